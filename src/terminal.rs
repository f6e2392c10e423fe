//! Text for people: tables, figures and progress.

use std::io::{self, Write};
use std::path::Path;

use indicatif::{ProgressBar, ProgressStyle};
use platoon_common::text::printable;

/// A table whose first `left` columns are aligned left and the others right.
pub(crate) fn table(
    header: &[&str],
    left: usize,
    rows: &[Vec<String>],
    out: &mut impl Write,
) -> io::Result<()> {
    let header = header.iter().map(|&name| name.to_owned()).collect();
    let rows = rows.iter().map(|row| row.iter().map(|cell| printable(cell)).collect());
    let rows: Vec<Vec<String>> = std::iter::once(header).chain(rows).collect();
    let width =
        |column: usize| rows.iter().map(|row| row[column].chars().count()).max().unwrap_or(0).min(200);
    let widths: Vec<usize> = (0..rows[0].len()).map(width).collect();
    for row in &rows {
        let pad = |(column, (cell, &width)): (usize, (&String, &usize))| {
            if column < left { format!("{cell:<width$}") } else { format!("{cell:>width$}") }
        };
        writeln!(
            out,
            "{}",
            row.iter().zip(&widths).enumerate().map(pad).collect::<Vec<_>>().join("  ").trim_end()
        )?;
    }
    Ok(())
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
