//! Users' text in SUMO's files.

use std::fmt::Write;

/// An id that SUMO takes, and that no other text gives: all but ASCII letters, digits and `_-.#` is
/// percent-encoded, as in a URL.
pub(super) fn id(text: &str) -> String {
    let mut id = String::from(if text.is_empty() { "%" } else { "" });
    for byte in text.bytes() {
        match byte.is_ascii_alphanumeric() || b"_-.#".contains(&byte) {
            true => id.push(byte.into()),
            false => write!(id, "%{byte:02X}").expect("writing to memory cannot fail"),
        }
    }
    id
}

/// Text as the value of an attribute. What XML has no way to hold becomes U+FFFD.
pub(super) fn value(text: &str) -> String {
    let escaped = text.chars().map(|letter| match letter {
        '&' | '<' | '>' | '"' | '\t' | '\n' | '\r' => format!("&#{};", u32::from(letter)),
        '\0'..' ' | '\u{fffe}' | '\u{ffff}' => '\u{fffd}'.into(),
        _ => letter.into(),
    });
    escaped.collect()
}

/// An element that keeps a name which [`id`] has to change, or else nothing.
pub(super) fn own_name(text: &str) -> String {
    match id(text) == text {
        true => String::new(),
        false => format!(r#"<param key="name" value="{}"/>"#, value(text)),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn ids_stay_apart_and_names_stay_text() {
        assert_eq!(
            ["a-1.b", "a b", "a%20b", ":ü", ""].map(id),
            ["a-1.b", "a%20b", "a%2520b", "%3A%C3%BC", "%"]
        );
        assert_eq!(own_name("7"), "");
        assert_eq!(
            own_name("\"/><&\n\0"),
            "<param key=\"name\" value=\"&#34;/&#62;&#60;&#38;&#10;\u{fffd}\"/>"
        );
    }
}
