//! JSON that is safe inside a `<script>` element, and whose strings are fit to show.

use std::io::{self, Write};

use platoon_common::text::printable;
use serde::Serialize;
use serde_json::ser::{CharEscape, CompactFormatter, Formatter, Serializer};

pub(super) fn embeddable(value: &impl Serialize) -> io::Result<Vec<u8>> {
    let mut serializer = Serializer::with_formatter(Vec::new(), Embeddable);
    value.serialize(&mut serializer)?;
    Ok(serializer.into_inner())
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
            visible => return CompactFormatter.write_char_escape(out, visible),
        };
        out.write_all(shown(control.encode_utf8(&mut [0; 4])).as_bytes())
    }

    /// Whole numbers lose their `.0`.
    fn write_f64<W: ?Sized + Write>(&mut self, out: &mut W, value: f64) -> io::Result<()> {
        write!(out, "{value}")
    }
}
