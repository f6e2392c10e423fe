//! `.osm`, as the OpenStreetMap site, Overpass and the editors write it.

use std::borrow::Cow;
use std::str::FromStr;

use platoon_common::geometry::{Point, on_globe};
use platoon_common::input::{Fault, Faults, InputError};
use quick_xml::Reader;
use quick_xml::events::{BytesStart, Event};

use super::{Extract, Way, tags};
use crate::remarks::quoted;

/// Whether a text opens an `osm` element near its start.
pub(crate) fn is_one(text: &str) -> bool {
    text.trim_start().starts_with('<')
        && text
            .split('<')
            .take(20)
            .any(|tag| tag.strip_prefix("osm").is_some_and(|rest| !rest.starts_with(char::is_alphabetic)))
}

struct Attributes<'a>(Vec<(&'a str, Cow<'a, str>)>);

impl<'a> Attributes<'a> {
    fn of(element: &'a BytesStart) -> Result<Self, Fault> {
        let pairs =
            element.attributes().map(|found| found.map(|attribute| (attribute.key.0, attribute.value)));
        pairs.collect::<Result<_, _>>().map(Self).map_err(malformed)
    }

    fn text(&self, key: &str) -> Option<&str> {
        self.0.iter().find(|(found, _)| *found == key).map(|(_, value)| value.trim())
    }

    fn number<T: FromStr>(&self, key: &str) -> Result<T, Fault> {
        let help = "correct it, or export the file again";
        let text =
            self.text(key).ok_or_else(|| Fault::new(format!("the attribute {key} is missing")).help(help))?;
        text.parse().map_err(|_| Fault::new(format!("{key} {} is not a number", quoted(text))).help(help))
    }

    fn position(&self) -> Result<Point, Fault> {
        let point @ [lon, lat] = [self.number("lon")?, self.number("lat")?];
        let off = || Fault::new(format!("lon {lon} and lat {lat} are not on the globe")).help("give degrees");
        on_globe(point).then_some(point).ok_or_else(off)
    }

    /// Editors keep what their user has deleted in the file.
    fn is_deleted(&self) -> bool {
        self.text("action") == Some("delete") || self.text("visible") == Some("false")
    }
}

fn malformed(error: impl std::fmt::Display) -> Fault {
    Fault::new(format!("the XML is malformed: {error}")).help("download or export the file again")
}

/// A way whose end tag is still to come.
#[derive(Default)]
struct OpenWay {
    id: i64,
    nodes: Vec<i64>,
    tags: Vec<(String, String)>,
}

fn take(element: &BytesStart, way: &mut Option<OpenWay>, extract: &mut Extract) -> Result<(), Fault> {
    match (element.name().0, way) {
        ("node", _) => {
            let node = Attributes::of(element)?;
            if !node.is_deleted() {
                extract.nodes.push((node.number("id")?, node.position()?));
            }
        }
        ("way", way) => {
            let attributes = Attributes::of(element)?;
            *way = Some(OpenWay { id: attributes.number("id")?, ..OpenWay::default() })
                .filter(|_| !attributes.is_deleted());
        }
        ("nd", Some(way)) => {
            let node = Attributes::of(element)?;
            let id = node.number("ref")?;
            way.nodes.push(id);
            // Overpass can put the positions in the way, and list no nodes.
            if node.text("lat").is_some() {
                extract.nodes.push((id, node.position()?));
            }
        }
        ("tag", Some(way)) => {
            let tag = Attributes::of(element)?;
            way.tags.extend(tag.text("k").zip(tag.text("v")).map(|(key, value)| (key.into(), value.into())));
        }
        _ => {}
    }
    Ok(())
}

pub(crate) fn read(text: &str) -> Result<Extract, InputError> {
    let mut reader = Reader::from_str(text);
    let (mut extract, mut faults, mut way) = (Extract::default(), Faults::default(), None);
    // Lines are counted only up to a fault, and each stretch once.
    let (mut counted, mut line) = (0, 1);
    let mut line_at = |position: u64| {
        let position = (position as usize).clamp(counted, text.len());
        line += text.as_bytes()[counted..position].iter().filter(|&&byte| byte == b'\n').count();
        counted = position;
        line
    };
    let last = loop {
        match reader.read_event() {
            Ok(Event::Empty(element)) if element.name().0 == "osm" => break Ok(extract),
            Ok(Event::Empty(element)) if element.name().0 == "way" => {}
            Ok(Event::Start(element) | Event::Empty(element)) => {
                let taken = take(&element, &mut way, &mut extract);
                faults.take(taken.map_err(|fault| fault.at_line(line_at(reader.buffer_position()))));
            }
            Ok(Event::End(element)) if element.name().0 == "osm" => break Ok(extract),
            Ok(Event::End(element)) if element.name().0 == "way" => {
                let whole =
                    |OpenWay { id, nodes, tags }| Some(Way { id, nodes, usage: tags::classify(&tags)? });
                extract.ways.extend(way.take().and_then(whole));
            }
            Ok(Event::Eof) => {
                break Err(malformed("it ends before </osm>").at_line(line_at(reader.buffer_position())));
            }
            Ok(_) => {}
            Err(error) => break Err(malformed(error).at_line(line_at(reader.error_position()))),
        }
    };
    faults.finish_with(last.map_err(Into::into))
}
