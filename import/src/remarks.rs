//! What a reader has to say about an input that it accepts.

use std::fmt::Display;
use std::path::{Path, PathBuf};

use platoon_model::text::counted;

use crate::paths::name_of;

#[derive(Debug, Default)]
pub(crate) struct Remarks {
    pub(crate) notes: Vec<String>,
    pub(crate) warnings: Vec<String>,
    /// The files that it was read from.
    pub(crate) files: Vec<PathBuf>,
}

impl Remarks {
    pub(crate) fn note(&mut self, text: impl Into<String>) {
        self.notes.push(text.into());
    }

    /// Notes what had to be assumed to read one of several files, if anything.
    pub(crate) fn note_on(&mut self, file: &Path, assumed: Option<&str>) {
        self.notes.extend(assumed.map(|note| format!("{}: {note}", name_of(file))));
    }

    pub(crate) fn warn(&mut self, text: impl Into<String>) {
        self.warnings.push(text.into());
    }

    /// Notes that `count` of a thing were left out, if any were.
    pub(crate) fn dropped(&mut self, count: usize, thing: &str, why: &str) {
        if count > 0 {
            self.note(format!("dropped {}: {why}", counted(count, thing)));
        }
    }
}

/// The first few items, and how many more there are.
pub(crate) fn listed<T: Display>(items: impl IntoIterator<Item = T>) -> String {
    let mut items = items.into_iter();
    let first = items.by_ref().take(6).map(|item| item.to_string()).collect::<Vec<_>>().join(", ");
    match items.count() {
        0 => first,
        more => format!("{first} and {more} more"),
    }
}

/// A user's text in quotes, cut short where it would flood a message.
pub(crate) fn quoted(text: &str) -> String {
    match text.char_indices().nth(60) {
        Some((end, _)) => format!("{:?}...", &text[..end]),
        None => format!("{text:?}"),
    }
}
