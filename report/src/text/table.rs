//! Tables of text, for the terminal and the pages.

use std::fmt;

use platoon_model::text::printable;
use serde::Serialize;
use unicode_width::UnicodeWidthStr;

/// A label that starts with two spaces is that of a part of a row above.
#[derive(Debug, Serialize)]
pub struct Table {
    pub headings: Vec<String>,
    /// How many columns at the left hold names and not figures.
    pub labels: usize,
    pub rows: Vec<Vec<String>>,
}

impl fmt::Display for Table {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let aligned = |(column, heading): (usize, &String)| {
            if column < self.labels { heading.clone() } else { format!(">{heading}") }
        };
        let headings: Vec<_> = self.headings.iter().enumerate().map(aligned).collect();
        f.write_str(&table(&headings.iter().map(String::as_str).collect::<Vec<_>>(), &self.rows))
    }
}

/// A table, with no line end after it. A column whose heading starts with `>` is set flush right.
pub fn table(headings: &[&str], rows: &[impl AsRef<[String]>]) -> String {
    let first = headings.iter().map(|heading| heading.trim_start_matches('>').to_owned()).collect();
    let rows = rows.iter().map(|row| row.as_ref().iter().map(|cell| printable(cell)).collect());
    let rows: Vec<Vec<String>> = std::iter::once(first).chain(rows).collect();
    let widths: Vec<usize> = (0..headings.len())
        .map(|column| rows.iter().map(|row| row[column].width()).max().unwrap_or(0))
        .collect();
    let line = |row: &Vec<String>| {
        let cells = row.iter().zip(headings).zip(&widths).map(|((cell, heading), width)| {
            let gap = " ".repeat(width - cell.width());
            if heading.starts_with('>') { gap + cell } else { format!("{cell}{gap}") }
        });
        cells.collect::<Vec<_>>().join("  ").trim_end().to_owned()
    };
    rows.iter().map(line).collect::<Vec<_>>().join("\n")
}
