//! Which of the rows under the header hold data, and which cannot be read.

use platoon_input::Fault;

use super::cells::{Cells, Stored};
use super::header::Header;
use super::vocabulary::{is_blank, is_formula_error, squashed};
use crate::remarks::quoted;

#[derive(Default)]
pub(super) struct Body {
    /// Without comments, repeats of the header, a last row of totals, and rows that are empty in every
    /// column that is read.
    pub(super) rows: Vec<usize>,
    /// One for each row that is left out because it cannot be read.
    pub(super) malformed: Vec<Fault>,
}

/// Whether a row starts as a comment does.
pub(super) fn is_hashed(cells: &Cells, row: usize) -> bool {
    let first = cells.cell(row, 0).text;
    first.starts_with('#') && !is_blank(first) && !is_formula_error(first)
}

impl Body {
    pub(super) fn new(cells: &Cells, header: &Header) -> Self {
        let below = || header.row + 1..cells.rows.len();
        // Shops number their orders as #1001.
        let all_hashed = below().all(|row| is_hashed(cells, row));
        let is_comment = |row| {
            let first = cells.cell(row, 0).text;
            let is_id = all_hashed || first.len() > 1 && !first.contains(char::is_whitespace);
            // A table that is copied from a chat or a wiki keeps its Markdown fence.
            let is_fence = first.starts_with("```") && cells.row(row).len() == 1;
            is_fence || is_hashed(cells, row) && !(is_id && cells.row(row).len() > 2)
        };
        let read =
            |row| header.fields.iter().map(move |field| cells.own(row, field.place).map(|cell| cell.text));
        let is_total = |row| {
            row + 1 == cells.rows.len()
                && ["total", "totals", "sum"].contains(&squashed(cells.cell(row, 0).text).as_str())
                && read(row).any(|cell| cell.is_none())
        };
        let mut body = Self::default();
        for row in below().filter(|&row| !is_comment(row) && !is_total(row)) {
            if let Some(fault) = fault(cells, header, row) {
                body.malformed.push(fault.at_line(cells.rows[row].line));
            } else if header.fields.is_empty()
                || read(row).any(|cell| cell.is_some()) && read(row).ne(read(header.row))
            {
                body.rows.push(row);
            }
        }
        body
    }
}

fn fault(cells: &Cells, header: &Header, row: usize) -> Option<Fault> {
    let record = &cells.rows[row];
    if let (Some(width), Some(wanted)) = (record.width, cells.rows[header.row].width)
        && cells.row(row).next_back().is_some_and(|last| last.column >= wanted as usize)
    {
        let help = match record.stray_quote {
            true => "a quote is opened and never closed: close it, or remove it",
            false => "put quotes around a cell that holds the separator, or name the extra column",
        };
        return Some(
            Fault::new(format!("the row has {width} cells, but the header has {wanted}")).help(help),
        );
    }
    header.fields.iter().find_map(|field| {
        let cell = cells.cell(row, field.place);
        let title = || cells.cell(header.row, field.place).text;
        if cell.stored == Stored::Formula {
            let cause = format!("{} is the formula {}, saved with no value", title(), quoted(cell.text));
            Some(
                Fault::new(cause)
                    .help("open the workbook in a spreadsheet program and save it, or write values"),
            )
        } else if is_formula_error(cell.text) {
            let cause = format!("{} is {}, from a formula that failed", title(), cell.text);
            Some(Fault::new(cause).help("correct the formula, or write a value"))
        } else {
            let is_open = record.stray_quote && cell.text.starts_with('"');
            is_open.then(|| Fault::new("a quote is opened and never closed").help("close it, or remove it"))
        }
    })
}
