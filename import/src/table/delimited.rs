//! CSV and its relatives. The delimiter is the one under which the header names the most columns.

use platoon_common::input::{Fault, InputError};

use super::cells::{Cells, HEADER_SEARCH_ROWS};
use super::{Kind, too_many_rows};

/// Hands over each record with its line and raw text, for as long as `take` wants more.
fn each_record(text: &str, delimiter: u8, mut take: impl FnMut(usize, &csv::StringRecord, &str) -> bool) {
    let mut reader = csv::ReaderBuilder::new()
        .delimiter(delimiter)
        .has_headers(false)
        .flexible(true)
        .from_reader(text.as_bytes());
    let (mut record, mut start, mut line) = (csv::StringRecord::new(), 0, 1);
    // Text that is in memory and valid, in rows of any length, leaves the reader nothing to fail on.
    while reader.read_record(&mut record).unwrap_or(false) {
        let end = reader.position().byte() as usize;
        let raw = text.get(start..end).unwrap_or_default();
        let own = raw.trim_start_matches('\n');
        if !take(line + raw.len() - own.len(), &record, own) {
            return;
        }
        line += raw.bytes().filter(|&byte| byte == b'\n').count();
        start = end;
    }
}

/// A field without the quotes that a space before them hid from the CSV reader.
fn unquoted(field: &str) -> &str {
    let inner = field.trim().strip_prefix('"').and_then(|rest| rest.strip_suffix('"'));
    inner.filter(|_| field.starts_with(' ')).unwrap_or(field)
}

pub(super) fn read(text: &str, kind: &Kind) -> Result<(Cells, u8), InputError> {
    let candidates = [b'|', b'\t', b';', b','].map(|delimiter| {
        let (mut top, mut widths) = (Cells::default(), Vec::new());
        each_record(text, delimiter, |line, record, _| {
            top.push_row(line, record.iter());
            widths.resize(top.rows.len(), record.len());
            top.rows.len() < HEADER_SEARCH_ROWS
        });
        let (score, header) = top.header(kind);
        (score, delimiter, header, widths.get(header).copied().filter(|_| score > 0).unwrap_or(usize::MAX))
    });
    let (_, delimiter, header, width) =
        candidates.into_iter().max_by_key(|found| found.0).unwrap_or_default();

    let mut cells = Cells::default();
    each_record(text, delimiter, |line, record, raw| {
        let under_header = cells.rows.len() > header && !raw.starts_with('#');
        if raw.trim_end().contains('\n') && raw.matches('"').count() % 2 == 1 {
            cells.malformed.push(
                Fault::new("a quote is opened and never closed").at_line(line).help("close it, or remove it"),
            );
        } else if under_header && record.iter().skip(width).any(|field| !field.trim().is_empty()) {
            let cause = format!("the row has {} cells, but the header has {width}", record.len());
            let help = format!(
                "put quotes around a cell that holds {:?}, or name the extra column",
                char::from(delimiter)
            );
            cells.malformed.push(Fault::new(cause).at_line(line).help(help));
        } else {
            cells.push_row(line, record.iter().map(unquoted));
        }
        cells.rows.len() <= header + 1 + kind.most_rows
    });
    if cells.rows.len() > header + 1 + kind.most_rows {
        return Err(too_many_rows(kind.most_rows).into());
    }
    Ok((cells, delimiter))
}
