//! The text of a table, before anything is known of its columns.

use platoon_common::input::Faults;

use super::Kind;

/// How many rows that are not empty may stand above the header.
pub(super) const HEADER_SEARCH_ROWS: usize = 50;

/// A name without its case, spaces and punctuation.
pub(super) fn squashed(name: &str) -> String {
    name.chars().filter(|letter| letter.is_alphanumeric()).flat_map(char::to_lowercase).collect()
}

/// Rows of trimmed text, in one allocation. Empty rows and the empty cells at a row's end are left out.
#[derive(Default)]
pub(super) struct Cells {
    pub(super) text: String,
    /// Where each cell ends in `text`.
    pub(super) ends: Vec<usize>,
    /// Each row's line, and its cells in `ends`.
    pub(super) rows: Vec<(usize, std::ops::Range<usize>)>,
    /// Why other rows are left out.
    pub(super) malformed: Faults,
}

impl Cells {
    pub(super) fn push_row<'a>(&mut self, line: usize, cells: impl Iterator<Item = &'a str>) {
        let first = self.ends.len();
        let mut used = first;
        for cell in cells {
            let cell = cell.trim_matches(|letter: char| {
                letter.is_whitespace() || matches!(letter, '\u{feff}' | '\u{200b}')
            });
            self.text.push_str(cell);
            self.ends.push(self.text.len());
            if !cell.is_empty() {
                used = self.ends.len();
            }
        }
        self.ends.truncate(used);
        if used > first {
            self.rows.push((line, first..used));
        }
    }

    pub(super) fn cell(&self, row: usize, column: usize) -> &str {
        let at = self.rows[row].1.clone().nth(column);
        at.map_or("", |at| &self.text[at.checked_sub(1).map_or(0, |before| self.ends[before])..self.ends[at]])
    }

    pub(super) fn row(&self, row: usize) -> impl Iterator<Item = &str> {
        (0..self.rows[row].1.len()).map(move |column| self.cell(row, column))
    }

    /// The first of the rows that name the most columns of `kind`, after that number.
    pub(super) fn header(&self, kind: &Kind) -> (usize, usize) {
        let scores = (0..self.rows.len().min(HEADER_SEARCH_ROWS)).map(|row| {
            let names: Vec<_> = self.row(row).map(squashed).collect();
            let named = kind
                .columns
                .iter()
                .filter(|column| column.0.iter().any(|name| names.contains(&squashed(name))));
            (named.count(), row)
        });
        scores.rev().max_by_key(|&(score, _)| score).unwrap_or_default()
    }
}
