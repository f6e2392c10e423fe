//! JSON that is safe inside a `<script>` element, and whose strings are fit to show.

use std::io::{self, Write};

use platoon_model::text::printable;
use serde::Serialize;
use serde_json::ser::{CharEscape, CompactFormatter, Formatter, Serializer};

pub(super) fn embeddable(value: &impl Serialize) -> io::Result<Vec<u8>> {
    let mut json = Vec::new();
    embed(value, &mut json).map(|()| json)
}

fn embed(value: &impl Serialize, out: &mut Vec<u8>) -> io::Result<()> {
    Ok(value.serialize(&mut Serializer::with_formatter(out, Embeddable))?)
}

/// An object of lists that is written row by row. Past a limit its bytes are only counted.
pub(super) struct Lists {
    json: Vec<u8>,
    max_bytes: usize,
    dropped_bytes: usize,
    /// What stands before the next row.
    separator: &'static str,
}

impl Lists {
    pub(super) fn new(max_bytes: usize) -> Self {
        Self { json: Vec::new(), max_bytes, dropped_bytes: 0, separator: "" }
    }

    /// Begins the next list. Its name needs no escapes.
    pub(super) fn begin(&mut self, name: &str) -> io::Result<()> {
        self.separator = "";
        let before = if self.json.is_empty() { "{" } else { "]," };
        write!(self.json, "{before}\"{name}\":[")
    }

    pub(super) fn push<T: Serialize>(&mut self, row: &T) -> io::Result<()> {
        let start = self.json.len();
        self.json.extend(std::mem::replace(&mut self.separator, ",").as_bytes());
        embed(row, &mut self.json)?;
        if self.json.len() > self.max_bytes {
            self.dropped_bytes += self.json.drain(start..).len();
        }
        Ok(())
    }

    /// The object, or else how many bytes it would have taken.
    pub(super) fn finish(mut self) -> Result<Vec<u8>, usize> {
        self.json.extend(b"]}");
        if self.dropped_bytes == 0 { Ok(self.json) } else { Err(self.json.len() + self.dropped_bytes) }
    }
}

/// What stands between the quotes for a text that has no quote in it.
fn shown(text: &str) -> String {
    printable(text).replace('\\', r"\\").replace('<', r"\u003c")
}

struct Embeddable;

impl Formatter for Embeddable {
    fn write_string_fragment<W: ?Sized + Write>(&mut self, out: &mut W, text: &str) -> io::Result<()> {
        // Most text is plain. The controls below a space come as escapes, never in a fragment.
        if text.is_ascii() && !text.contains('<') && !text.contains('\u{7f}') {
            return out.write_all(text.as_bytes());
        }
        out.write_all(shown(text).as_bytes())
    }

    fn write_char_escape<W: ?Sized + Write>(&mut self, out: &mut W, escape: CharEscape) -> io::Result<()> {
        let control = match escape {
            CharEscape::Backspace => '\u{8}',
            CharEscape::FormFeed => '\u{c}',
            CharEscape::LineFeed => '\n',
            CharEscape::CarriageReturn => '\r',
            CharEscape::Tab => '\t',
            CharEscape::AsciiControl(byte) => byte.into(),
            CharEscape::Quote | CharEscape::ReverseSolidus | CharEscape::Solidus => {
                return CompactFormatter.write_char_escape(out, escape);
            }
        };
        out.write_all(shown(control.encode_utf8(&mut [0; 4])).as_bytes())
    }

    /// Whole numbers lose their `.0`.
    fn write_f64<W: ?Sized + Write>(&mut self, out: &mut W, value: f64) -> io::Result<()> {
        write!(out, "{value}")
    }
}
