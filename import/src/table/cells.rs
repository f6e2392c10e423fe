//! The text of a table, before anything is known of its columns.

use std::collections::BTreeMap;
use std::ops::Range;

/// What a workbook knows of a cell beside its text.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub(super) enum Stored {
    #[default]
    Text,
    /// A point in it is decimal, however the table's text writes numbers.
    Number,
    /// A formula with no value; the text is the formula.
    Formula,
    /// A formula with the value 0, which some programs write in place of computing it.
    ZeroFormula,
}

#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Cell<'a> {
    pub(super) column: usize,
    pub(super) text: &'a str,
    pub(super) stored: Stored,
}

pub(super) struct RawRow {
    pub(super) line: usize,
    /// How many cells a line of text has, with the empty ones. A workbook's rows have no end.
    pub(super) width: Option<u32>,
    /// Whether a quote in it had to be taken as text, to keep it from swallowing the next lines.
    pub(super) stray_quote: bool,
    cells: Range<usize>,
}

/// The cells that are not empty, trimmed and in one allocation. Empty rows are left out.
#[derive(Default)]
pub(super) struct Cells {
    text: String,
    /// Where each cell ends in `text`.
    ends: Vec<usize>,
    columns: Vec<(u32, Stored)>,
    pub(super) rows: Vec<RawRow>,
    /// Whether some formula has a value other than 0, which shows that the formulas were computed.
    pub(super) computed: bool,
    /// The last column and line of each range of merged cells, by its first.
    pub(super) merged: BTreeMap<(usize, usize), (usize, usize)>,
}

impl Cells {
    /// Adds a row, whose cells come by rising column. Gives its record, unless it is empty.
    pub(super) fn push_row<'a>(
        &mut self,
        line: usize,
        cells: impl Iterator<Item = Cell<'a>>,
    ) -> Option<&mut RawRow> {
        let first = self.ends.len();
        for cell in cells {
            let text = cell.text.trim_matches(|letter: char| {
                letter.is_whitespace() || matches!(letter, '\u{feff}' | '\u{200b}')
            });
            if !text.is_empty() {
                self.text.push_str(text);
                self.ends.push(self.text.len());
                self.columns.push((cell.column as u32, cell.stored));
            }
        }
        if self.ends.len() == first {
            return None;
        }
        self.rows.push(RawRow { line, width: None, stray_quote: false, cells: first..self.ends.len() });
        self.rows.last_mut()
    }

    /// About how much memory they take.
    pub(super) fn bytes(&self) -> u64 {
        (self.text.len() + size_of_val(&self.ends[..]) + size_of_val(&self.columns[..])) as u64
    }

    fn at(&self, index: usize) -> Cell<'_> {
        let start = index.checked_sub(1).map_or(0, |before| self.ends[before]);
        let (column, stored) = self.columns[index];
        Cell { column: column as usize, text: &self.text[start..self.ends[index]], stored }
    }

    /// A cell that has text of its own.
    pub(super) fn own(&self, row: usize, column: usize) -> Option<Cell<'_>> {
        let range = self.rows[row].cells.clone();
        let found = self.columns[range.clone()].binary_search_by_key(&column, |&(at, _)| at as usize);
        found.ok().map(|offset| self.at(range.start + offset))
    }

    /// A cell as a spreadsheet shows it: one that is merged with a cell above it has that one's text.
    pub(super) fn cell(&self, row: usize, column: usize) -> Cell<'_> {
        let above = || {
            let line = self.rows[row].line;
            let (&(_, first), &(_, last)) = self.merged.range((column, 0)..(column, line)).next_back()?;
            let top = self.rows.binary_search_by_key(&first, |record| record.line).ok();
            self.own(top.filter(|_| line <= last)?, column)
        };
        self.own(row, column).or_else(above).unwrap_or_default()
    }

    /// The cells of a row that have text of their own.
    pub(super) fn row(&self, row: usize) -> impl DoubleEndedIterator<Item = Cell<'_>> + ExactSizeIterator {
        self.rows[row].cells.clone().map(|index| self.at(index))
    }
}
