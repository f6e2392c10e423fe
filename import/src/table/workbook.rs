//! Spreadsheets: xlsx, and the xls, xlsb and ods that the same library reads.

use std::fmt::Display;
use std::io::Cursor;

use calamine::{Data, Reader, SheetType, SheetVisible, Sheets};
use platoon_common::input::{Fault, InputError, MAX_FILE_BYTES};

use super::Kind;
use super::cells::Cells;
use crate::remarks::{listed, quoted};

/// As many as a spreadsheet has.
const MAX_COLUMNS: usize = 16_384;

/// Whether the bytes start as a zip archive or an old Office file does.
pub(super) fn is_one(bytes: &[u8]) -> bool {
    bytes.starts_with(b"PK\x03\x04") || bytes.starts_with(b"\xd0\xcf\x11\xe0")
}

/// A cell as a CSV file would have it.
fn text(cell: &Data) -> String {
    match cell {
        // A spreadsheet keeps a time of day as a date at the very start of its calendar.
        Data::DateTime(time) if time.is_duration() || time.as_f64() < 60.0 => {
            let seconds = (time.as_f64() * 86_400_000.0).round() / 1000.0;
            format!(
                "{}:{:02}:{:06.3}",
                (seconds / 3600.0).floor(),
                (seconds / 60.0).floor() % 60.0,
                seconds % 60.0
            )
        }
        Data::DateTime(time) => {
            let (year, month, day, hour, minute, second, milli) = time.to_ymd_hms_milli();
            format!("{year}-{month:02}-{day:02} {hour:02}:{minute:02}:{second:02}.{milli:03}")
        }
        Data::DurationIso(time) => {
            time.trim_start_matches("PT").trim_end_matches('S').replace(['H', 'M'], ":")
        }
        other => other.to_string(),
    }
}

fn unreadable(error: impl Display) -> Fault {
    Fault::new(format!("the workbook cannot be read: {error}"))
        .help("save it again as .xlsx or CSV, with no password")
}

/// The cells of an xlsx sheet are streamed, so that one stray cell in a far corner costs no memory.
fn sheet_cells(workbook: &mut Sheets<Cursor<&[u8]>>, name: &str) -> Result<Cells, Fault> {
    let (mut cells, mut row, mut line) = (Cells::default(), Vec::new(), 0);
    let mut add = |(at, column): (usize, usize), cell: &Data| {
        if at + 1 != line {
            cells.push_row(line, row.iter().map(String::as_str));
            row.clear();
            line = at + 1;
        }
        if *cell != Data::Empty && column < MAX_COLUMNS {
            row.resize(row.len().max(column + 1), String::new());
            row[column] = text(cell);
        }
        match (cells.text.len() + size_of_val(&cells.ends[..])) as u64 > MAX_FILE_BYTES {
            true => Err(Fault::new("the workbook unpacks to more than the limit on a file's size")
                .help("cut out the part that you need")),
            false => Ok(()),
        }
    };
    if let Sheets::Xlsx(workbook) = workbook {
        let mut reader = workbook.worksheet_cells_reader(name).map_err(unreadable)?;
        while let Some(cell) = reader.next_cell().map_err(unreadable)? {
            let (at, column) = cell.get_position();
            add((at as usize, column as usize), &cell.get_value().clone().into())?;
        }
    } else {
        let range = workbook.worksheet_range(name).map_err(unreadable)?;
        let above = range.start().map_or(0, |(at, _)| at as usize);
        range.used_cells().try_for_each(|(at, column, cell)| add((above + at, column), cell))?;
    }
    cells.push_row(line, row.iter().map(String::as_str));
    Ok(cells)
}

/// The cells of the sheet that is `wanted`, or else of the one that holds the table, and the name
/// of that sheet if it had to be picked.
pub(super) fn read(
    bytes: &[u8],
    kind: &Kind,
    wanted: Option<&str>,
) -> Result<(Cells, Option<String>), InputError> {
    let mut workbook = calamine::open_workbook_auto_from_rs(Cursor::new(bytes)).map_err(unreadable)?;
    let mut sheets = workbook.sheets_metadata().to_vec();
    sheets.retain(|sheet| match wanted {
        Some(wanted) => sheet.name.trim().to_lowercase() == wanted.trim().to_lowercase(),
        None => sheet.typ == SheetType::WorkSheet && sheet.visible == SheetVisible::Visible,
    });
    if let (Some(wanted), []) = (wanted, sheets.as_slice()) {
        let names = listed(workbook.sheet_names().iter().map(|name| quoted(name)));
        return Err(Fault::new(format!("there is no sheet {}", quoted(wanted)))
            .help(format!("its sheets are {names}"))
            .into());
    }

    let several = sheets.len() > 1;
    let mut tables = Vec::new();
    for sheet in sheets {
        let cells = sheet_cells(&mut workbook, &sheet.name)?;
        let (score, header) = cells.header(kind);
        // Optional columns make no sheet a better table than another.
        tables.push(((score.min(5), cells.rows.len() > header + 1), cells, sheet.name));
    }
    let best = tables.iter().map(|table| table.0).max().unwrap_or_default();
    tables.retain(|table| table.0 == best);
    if tables.len() > 1 && best.0 > 1 {
        let cause = format!(
            "several sheets hold such a table: {}",
            listed(tables.iter().map(|table| quoted(&table.2)))
        );
        let help = "for orders, pick one with --sheet or the scenario's orders.sheet; or save it as a file of its own";
        return Err(Fault::new(cause).help(help).into());
    }
    Ok(tables.into_iter().next().map(|(_, cells, name)| (cells, several.then_some(name))).unwrap_or_default())
}
