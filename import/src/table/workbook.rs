//! Spreadsheets: xlsx, and the xls, xlsb and ods that the same library reads.

use std::collections::BTreeMap;
use std::fmt::Display;
use std::io::Cursor;

use calamine::{Data, Dimensions, Reader, SheetType, SheetVisible, Sheets, XlsxFormulaMetadata};
use platoon_input::{Fault, InputError, MAX_FILE_BYTES};

use super::cells::{Cell, Cells, Stored};
use super::names::Names;
use crate::remarks::{listed, quoted};

type Workbook<'a> = Sheets<Cursor<&'a [u8]>>;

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

/// A cell's text, and how it is stored.
fn content(value: &Data, formula: Option<XlsxFormulaMetadata>) -> (String, Stored) {
    use XlsxFormulaMetadata::{Normal, Shared};
    match (value, formula) {
        (Data::Empty, Some(Normal { formula } | Shared { formula, .. })) => {
            (format!("={formula}"), Stored::Formula)
        }
        (Data::Empty, Some(_)) => ("=...".into(), Stored::Formula),
        (Data::Float(zero), Some(_)) if *zero == 0.0 => (text(value), Stored::ZeroFormula),
        (Data::DateTime(time), Some(_)) if time.as_f64() == 0.0 => (text(value), Stored::ZeroFormula),
        (Data::Float(_) | Data::Int(_), _) => (text(value), Stored::Number),
        _ => (text(value), Stored::Text),
    }
}

/// Gathers a sheet's cells into rows. Only those with content are kept, so one in a far corner costs no memory.
#[derive(Default)]
struct Rows {
    cells: Cells,
    line: usize,
    /// The row on `line`, by column.
    open: BTreeMap<usize, (String, Stored)>,
    open_bytes: u64,
}

impl Rows {
    fn add(&mut self, (row, column): (usize, usize), content: (String, Stored)) -> Result<(), Fault> {
        if row + 1 != self.line {
            self.close_row();
            self.line = row + 1;
        }
        if !content.0.is_empty() {
            self.open_bytes += (content.0.len() + size_of_val(&content)) as u64;
            self.open.insert(column, content);
        }
        if self.cells.bytes() + self.open_bytes > MAX_FILE_BYTES {
            return Err(Fault::new("the workbook unpacks to more than the limit on a file's size")
                .help("cut out the part that you need"));
        }
        Ok(())
    }

    fn close_row(&mut self) {
        let row = self.open.iter().map(|(&column, (text, stored))| Cell { column, text, stored: *stored });
        self.cells.push_row(self.line, row);
        self.open.clear();
        self.open_bytes = 0;
    }
}

fn sheet_cells(workbook: &mut Workbook, name: &str) -> Result<Cells, Fault> {
    let mut rows = Rows::default();
    if let Sheets::Xlsx(workbook) = workbook {
        let mut reader = workbook.worksheet_cells_reader(name).map_err(unreadable)?;
        while let Some(cell) = reader.next_cell_with_formula_metadata().map_err(unreadable)? {
            let is_formula = cell.formula.is_some();
            let content = content(&cell.value.into(), cell.formula);
            rows.cells.computed |= is_formula && matches!(content.1, Stored::Text | Stored::Number);
            rows.add((cell.pos.0 as usize, cell.pos.1 as usize), content)?;
        }
    } else {
        let range = workbook.worksheet_range(name).map_err(unreadable)?;
        let (above, left) = range.start().unwrap_or_default();
        for (row, column, value) in range.used_cells() {
            rows.add((above as usize + row, left as usize + column), content(value, None))?;
        }
    }
    rows.close_row();
    Ok(rows.cells)
}

fn merged_ranges(workbook: &mut Workbook, name: &str) -> Result<Vec<Dimensions>, Fault> {
    match workbook {
        Sheets::Xlsx(workbook) => workbook.merge_cells_by_sheet_name(name).map_err(unreadable),
        Sheets::Xlsb(workbook) => workbook.merge_cells_by_sheet_name(name).map_err(unreadable),
        Sheets::Xls(workbook) => workbook.merge_cells_by_sheet_name(name).map_err(unreadable),
        Sheets::Ods(_) => Ok(Vec::new()),
    }
}

/// The cells of the sheet that is `wanted`, or else of the one that holds the table, and the name
/// of that sheet if it had to be picked.
pub(super) fn read(
    bytes: &[u8],
    names: &Names,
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
        let (score, header) = names.header(&cells);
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
    let Some((_, mut cells, name)) = tables.into_iter().next() else { return Ok(Default::default()) };
    let corner = |(row, column): (u32, u32)| (column as usize, row as usize + 1);
    let merged = merged_ranges(&mut workbook, &name)?;
    cells.merged = merged.iter().map(|range| (corner(range.start), corner(range.end))).collect();
    Ok((cells, several.then_some(name)))
}
