//! Text for people: tables, remarks and progress.

use std::io::{self, Write};
use std::path::Path;

use indicatif::{ProgressBar, ProgressStyle};
use platoon_common::text::printable;
use unicode_width::UnicodeWidthStr;

/// A table, with no line end after it. A column whose heading starts with `>` is set flush right.
pub(crate) fn table(headings: &[&str], rows: &[impl AsRef<[String]>]) -> String {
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

pub(crate) fn list_files(folder: &Path, files: &[String], out: &mut impl Write) -> io::Result<()> {
    writeln!(out, "Results are in {}: {}", folder.display(), files.join(", "))
}

/// A bar on standard error, which shows only on a terminal.
pub(crate) fn progress_bar(total: usize, unit: &'static str) -> ProgressBar {
    let style = ProgressStyle::with_template("{wide_bar} {human_pos}/{human_len} {msg}, {eta} left");
    ProgressBar::new(total as u64)
        .with_style(style.unwrap_or_else(|_| ProgressStyle::default_bar()))
        .with_message(unit)
}

pub(crate) fn show_tally(bar: &ProgressBar, tally: crate::Tally) {
    bar.set_length(tally.runs as u64);
    bar.set_position(tally.done as u64);
}

/// Prints what a reader has to say about an input to standard error.
pub(crate) fn print_remarks(notes: &[String], warnings: &[String]) {
    notes.iter().for_each(|note| eprintln!("note: {note}"));
    warnings.iter().for_each(|warning| eprintln!("warning: {warning}"));
}

/// A table that the pages show too.
pub(crate) fn drawn(shared: &platoon_report::text::Table) -> String {
    let aligned = |(column, heading): (usize, &String)| {
        if column < shared.labels { heading.clone() } else { format!(">{heading}") }
    };
    let headings: Vec<_> = shared.headings.iter().enumerate().map(aligned).collect();
    table(&headings.iter().map(String::as_str).collect::<Vec<_>>(), &shared.rows)
}
