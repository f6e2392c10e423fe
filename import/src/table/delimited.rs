//! CSV and its relatives. The delimiter is the one under which the header names the most columns.

use csv::StringRecord;
use platoon_input::InputError;

use super::cells::{Cell, Cells, Stored};
use super::kind::too_many_rows;
use super::names::{HEADER_SEARCH_ROWS, Names};

/// Hands over each record with its line and raw text, for as long as `take` wants more.
fn each_record(text: &str, delimiter: u8, mut take: impl FnMut(usize, &StringRecord, &str) -> bool) {
    let mut reader = csv::ReaderBuilder::new()
        .delimiter(delimiter)
        .has_headers(false)
        .flexible(true)
        .from_reader(text.as_bytes());
    let (mut record, mut start, mut line) = (StringRecord::new(), 0, 1);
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

fn has_odd_quotes(text: &str) -> bool {
    text.matches('"').count() % 2 == 1
}

/// The cells of one line by itself, where a quote with no partner is text.
fn split_line(line: &str, delimiter: u8) -> StringRecord {
    if has_odd_quotes(line) || !line.contains('"') {
        return line.split(char::from(delimiter)).collect();
    }
    let mut fields = StringRecord::new();
    each_record(line, delimiter, |_, record, _| {
        fields.clone_from(record);
        false
    });
    fields
}

/// Whether a record of several lines is rows that a stray quote has joined, and no cell with line breaks.
fn swallows_rows(raw: &str, delimiter: u8, width: Option<usize>) -> bool {
    let Some((first, rest)) = raw.trim_end().split_once('\n') else { return false };
    let is_row = |line: &str| Some(split_line(line, delimiter).len()) == width;
    let later = || rest.lines().filter(|line| !line.trim().is_empty());
    has_odd_quotes(raw) || is_row(first) && 2 * later().filter(|line| is_row(line)).count() >= later().count()
}

/// Reads rows until there are more than `most`. `width` is that of the header, once it is known.
fn split(text: &str, delimiter: u8, width: Option<usize>, most: usize) -> Cells {
    let mut cells = Cells::default();
    let mut add = |line, fields: &StringRecord, stray_quote| {
        let row = fields.iter().enumerate();
        let row = row.map(|(column, field)| Cell { column, text: unquoted(field), stored: Stored::Text });
        if let Some(record) = cells.push_row(line, row) {
            (record.width, record.stray_quote) = (Some(fields.len() as u32), stray_quote);
        }
        cells.rows.len() <= most
    };
    each_record(text, delimiter, |line, record, raw| match swallows_rows(raw, delimiter, width) {
        true => raw
            .lines()
            .zip(line..)
            .all(|(own, line)| add(line, &split_line(own, delimiter), has_odd_quotes(own))),
        false => add(line, record, false),
    });
    cells
}

pub(super) fn read(text: &str, names: &Names, most_rows: usize) -> Result<(Cells, u8), InputError> {
    let candidates = [b'|', b'\t', b';', b','].map(|delimiter| {
        let top = split(text, delimiter, None, HEADER_SEARCH_ROWS);
        let (score, header) = names.header(&top);
        let width = top.rows.get(header).and_then(|record| record.width);
        (score, width.map(|width| width as usize), delimiter, header)
    });
    let (_, width, delimiter, header) =
        candidates.into_iter().max_by_key(|&(score, width, ..)| (score, width)).unwrap_or_default();
    let most = header + 1 + most_rows;
    let cells = split(text, delimiter, width, most);
    if cells.rows.len() > most {
        return Err(too_many_rows(most_rows).into());
    }
    Ok((cells, delimiter))
}
