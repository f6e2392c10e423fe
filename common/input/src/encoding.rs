//! From the bytes of a text file, however it was saved, to its text.

use std::borrow::Cow;

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

/// The Unicode encoding that the bytes are in, if they are in one.
fn unicode_encoding(bytes: &[u8]) -> Option<&'static Encoding> {
    match (Encoding::for_bom(bytes), bytes) {
        (Some((marked, _)), _) => Some(marked),
        // Text files hold no zero byte, except as the high half of a Latin letter in UTF-16.
        (None, [1..=255, 0, ..]) => Some(UTF_16LE),
        (None, [0, 1..=255, ..]) => Some(UTF_16BE),
        (None, _) => std::str::from_utf8(bytes).ok().map(|_| UTF_8),
    }
}

/// What to tell the user where [`decode`] has to assume Windows-1252, which no file marks.
pub fn encoding_note(bytes: &[u8]) -> Option<&'static str> {
    let note = "the text is read as Windows-1252; if names look wrong, save it as UTF-8";
    unicode_encoding(bytes).is_none().then_some(note)
}

/// Windows-1252, or UTF-8 into which some of it was pasted.
fn decode_legacy(bytes: &[u8]) -> Cow<'_, str> {
    let legacy = |bytes| WINDOWS_1252.decode_without_bom_handling(bytes).0;
    let sound =
        bytes.utf8_chunks().flat_map(|chunk| chunk.valid().chars()).filter(|letter| !letter.is_ascii());
    if sound.count() < bytes.utf8_chunks().filter(|chunk| !chunk.invalid().is_empty()).count() {
        return legacy(bytes);
    }
    bytes
        .utf8_chunks()
        .flat_map(|chunk| [chunk.valid().into(), legacy(chunk.invalid())])
        .collect::<String>()
        .into()
}

/// Decodes UTF-8, UTF-16 or else Windows-1252, drops a byte-order mark, and ends all lines in `\n`.
pub fn decode(bytes: &[u8]) -> String {
    let text = unicode_encoding(bytes)
        .map_or_else(|| decode_legacy(bytes), |found| found.decode_with_bom_removal(bytes).0);
    let text = text.trim_start_matches('\u{feff}').trim_end_matches('\u{1a}');
    if text.contains('\r') { text.replace("\r\n", "\n").replace('\r', "\n") } else { text.to_owned() }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_stray_legacy_byte_does_not_garble_the_rest_of_a_utf8_file() {
        assert_eq!(decode(b"M\xc3\xbcller \x80\r\n"), "Müller €\n");
        assert_eq!(decode(b"M\xfcller \x80\r"), "Müller €\n");
    }
}
