//! Text for people: tables, remarks and progress.

use std::io::{self, Write};
use std::path::Path;

use indicatif::{ProgressBar, ProgressStyle};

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

pub(crate) fn show_tally(bar: &ProgressBar, tally: platoon_library::Tally) {
    bar.set_length(tally.runs as u64);
    bar.set_position(tally.done as u64);
}

/// Prints what a reader has to say about an input to standard error.
pub(crate) fn print_remarks(notes: &[String], warnings: &[String]) {
    notes.iter().for_each(|note| eprintln!("note: {note}"));
    warnings.iter().for_each(|warning| eprintln!("warning: {warning}"));
}
