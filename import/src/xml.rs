//! XML as a stream of elements, whose faults get their lines.

use std::borrow::Cow;
use std::str::FromStr;

use platoon_input::{Fault, Faults, InputError};
use platoon_model::geometry::Point;
use quick_xml::Reader;
use quick_xml::escape::unescape;
use quick_xml::events::{BytesStart, Event};

use crate::remarks::quoted;

const EXPORT_AGAIN: &str = "correct it, or export the file again";

/// The text of the first start tag, without its brackets.
pub(crate) fn root(text: &str) -> Option<&str> {
    let mut reader = Reader::from_str(text);
    loop {
        let start = reader.buffer_position() as usize;
        match reader.read_event().ok()? {
            Event::Start(_) | Event::Empty(_) => {
                return text.get(start + 1..reader.buffer_position() as usize - 1);
            }
            Event::Text(between) if !between.trim().is_empty() => return None,
            Event::Eof => return None,
            _ => {}
        }
    }
}

/// An empty element opens and closes at once.
pub(crate) enum Item<'a> {
    Open(&'a str, Element<'a>),
    Text(&'a str),
    Close(&'a str),
}

pub(crate) struct Element<'a>(&'a BytesStart<'a>);

impl<'a> Element<'a> {
    pub(crate) fn attributes(&self) -> Result<Attributes<'a>, Fault> {
        let pairs = self.0.attributes().map(|found| {
            let attribute = found.map_err(malformed)?;
            // Hand-made files have bare ampersands in street names.
            let escaped = attribute.value.contains('&').then(|| unescape(&attribute.value).ok()).flatten();
            let unescaped = escaped.map(|text| Cow::Owned(text.into_owned()));
            Ok((attribute.key.0, unescaped.unwrap_or(attribute.value)))
        });
        pairs.collect::<Result<_, _>>().map(Attributes)
    }
}

pub(crate) struct Attributes<'a>(Vec<(&'a str, Cow<'a, str>)>);

impl Attributes<'_> {
    pub(crate) fn text(&self, key: &str) -> Option<&str> {
        self.0.iter().find(|(found, _)| *found == key).map(|(_, value)| value.trim())
    }

    pub(crate) fn required(&self, key: &str) -> Result<&str, Fault> {
        self.text(key).ok_or_else(|| Fault::new(format!("the attribute {key} is missing")).help(EXPORT_AGAIN))
    }

    pub(crate) fn number<T: FromStr>(&self, key: &str) -> Result<T, Fault> {
        let text = self.required(key)?;
        text.parse()
            .map_err(|_| Fault::new(format!("{key} {} is not a number", quoted(text))).help(EXPORT_AGAIN))
    }

    /// A number from 0 to `most`.
    pub(crate) fn quantity(&self, key: &str, most: f64) -> Result<f64, Fault> {
        let value = self.number(key)?;
        let out_of_range = || Fault::new(format!("{key} {value:?} is out of range")).help(EXPORT_AGAIN);
        (0.0..=most).contains(&value).then_some(value).ok_or_else(out_of_range)
    }

    /// `x` and `y`, where it has them.
    pub(crate) fn position(&self) -> Result<Option<Point>, Fault> {
        self.text("x").map(|_| Ok([self.number("x")?, self.number("y")?])).transpose()
    }
}

fn malformed(error: impl std::fmt::Display) -> Fault {
    Fault::new(format!("the XML is malformed: {error}")).help("download or export the file again")
}

/// Shows `visit` everything up to the end of the element `root`.
pub(crate) fn walk(
    text: &str,
    root: &str,
    mut visit: impl FnMut(Item) -> Result<(), Fault>,
) -> Result<(), InputError> {
    let (mut reader, mut faults) = (Reader::from_str(text), Faults::default());
    reader.config_mut().expand_empty_elements = true;
    // Lines are counted only up to a fault, and each stretch once.
    let (mut counted, mut line) = (0, 1);
    let mut line_at = |position: u64| {
        let position = (position as usize).clamp(counted, text.len());
        line += text.as_bytes()[counted..position].iter().filter(|&&byte| byte == b'\n').count();
        counted = position;
        line
    };
    loop {
        let visited = match reader.read_event() {
            Ok(Event::Start(element)) => visit(Item::Open(element.name().0, Element(&element))),
            Ok(Event::Text(text)) => visit(Item::Text(&text)),
            Ok(Event::End(element)) if element.name().0 == root => break,
            Ok(Event::End(element)) => visit(Item::Close(element.name().0)),
            Ok(Event::Eof) => {
                faults.push(
                    malformed(format!("it ends before </{root}>")).at_line(line_at(reader.buffer_position())),
                );
                break;
            }
            Ok(_) => Ok(()),
            Err(error) => {
                faults.push(malformed(error).at_line(line_at(reader.error_position())));
                break;
            }
        };
        faults.take(visited.map_err(|fault| fault.at_line(line_at(reader.buffer_position()))));
    }
    faults.finish()
}
