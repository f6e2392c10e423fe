//! Tables as people save them: delimited text or a workbook, with the header wherever it is.

mod cells;
mod delimited;
mod number;
mod row;
mod workbook;

use std::path::Path;

use platoon_common::input::{self, Fault, Faults, InputError, closest};

use crate::remarks::{listed, quoted};
use cells::{Cells, squashed};
use number::Marks;
pub(crate) use number::whole;
pub(crate) use row::Row;

/// A column's names, the proper one first.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Column(pub(crate) &'static [&'static str]);

impl Column {
    pub(crate) fn name(self) -> &'static str {
        self.0[0]
    }
}

/// What a kind of table holds.
pub(crate) struct Kind {
    pub(crate) columns: &'static [Column],
    /// Says which columns it needs.
    pub(crate) help: &'static str,
    pub(crate) most_rows: usize,
}

pub(crate) fn too_many_rows(most: usize) -> Fault {
    Fault::new(format!("the file is over the limit of {most} rows")).help("cut out the part that you need")
}

pub(crate) struct Table {
    kind: &'static Kind,
    cells: Cells,
    header: usize,
    /// The place of each column that it has, by the column's proper name.
    places: Vec<(&'static str, usize)>,
    marks: Marks,
    /// What had to be assumed to read it, such as its sheet.
    pub(crate) assumed: Option<String>,
}

impl Table {
    /// Reads a table, whose faults have no file yet.
    pub(crate) fn read(path: &Path, kind: &'static Kind, sheet: Option<&str>) -> Result<Self, InputError> {
        let bytes = input::read_bytes(path)?;
        let (cells, delimiter, assumed) = if workbook::is_one(&bytes) {
            let (cells, sheet) = workbook::read(&bytes, kind, sheet)?;
            (cells, None, sheet.map(|name| format!("the table is the one on the sheet {}", quoted(&name))))
        } else {
            let (cells, delimiter) = delimited::read(&input::decode(&bytes), kind)?;
            (cells, Some(delimiter), input::encoding_note(&bytes).map(Into::into))
        };
        let (score, header) = cells.header(kind);
        if score == 0 {
            let cause =
                if cells.rows.is_empty() { "the table is empty" } else { "no row names the table's columns" };
            return cells.malformed.finish_with(Err(Fault::new(cause).help(kind.help).into()));
        }
        let names: Vec<_> = cells.row(header).map(squashed).collect();
        let (mut places, mut faults) = (Vec::new(), Faults::default());
        for column in kind.columns {
            let place = column
                .0
                .iter()
                .map(|name| squashed(name))
                .find_map(|name| names.iter().position(|found| *found == name));
            if let Some(place) = place {
                places.push((column.name(), place));
                if names[place + 1..].contains(&names[place]) {
                    let cause = format!("two columns are called {}", quoted(cells.cell(header, place)));
                    faults.push(Fault::new(cause).at_line(cells.rows[header].0).help("rename or remove one"));
                }
            }
        }
        faults.finish()?;
        let used =
            (header + 1..cells.rows.len()).flat_map(|row| places.iter().map(move |&(_, place)| (row, place)));
        let marks = Marks::new(delimiter, used.map(|(row, place)| cells.cell(row, place)));
        Ok(Self { kind, cells, header, places, marks, assumed })
    }

    /// The faults of the rows that could not be split into cells, for a reader to add its own to.
    pub(crate) fn faults(&self) -> Faults {
        self.cells.malformed.clone()
    }

    fn place(&self, column: Column) -> Option<usize> {
        self.places.iter().find(|(name, _)| *name == column.name()).map(|&(_, place)| place)
    }

    pub(crate) fn has(&self, column: Column) -> bool {
        self.place(column).is_some()
    }

    /// The names of the columns that are not read.
    pub(crate) fn extra_columns(&self) -> impl Iterator<Item = &str> {
        let names = self.cells.row(self.header).enumerate();
        names
            .filter(|&(at, name)| !name.is_empty() && self.places.iter().all(|&(_, place)| place != at))
            .map(|(_, name)| name)
    }

    /// Checks that the table has these columns, and rows under them.
    pub(crate) fn require(&self, columns: &[Column]) -> Result<(), InputError> {
        let line = self.cells.rows[self.header].0;
        let mut faults = Faults::default();
        for column in columns.iter().filter(|&&column| !self.has(column)) {
            let name = column.name();
            let help = match closest(name, self.extra_columns()) {
                Some(near) => format!("if {} is that column, call it {name}", quoted(near)),
                None => self.kind.help.to_owned(),
            };
            let cause = format!(
                "there is no column {name} among {}",
                listed(self.cells.row(self.header).map(quoted))
            );
            faults.push(Fault::new(cause).at_line(line).help(help));
        }
        if faults.is_empty() && self.rows().next().is_none() {
            self.faults().finish()?;
            faults.push(Fault::new("the table is empty under its header").at_line(line).help("add a row"));
        }
        faults.finish()
    }

    /// The rows under the header, without comments, repeats of the header, a last row of totals, and
    /// rows that are empty in every column that is read.
    pub(crate) fn rows(&self) -> impl Iterator<Item = Row<'_>> {
        let cells = &self.cells;
        let holds_data = move |&row: &usize| {
            let read = |row| self.places.iter().map(move |&(_, place)| cells.cell(row, place));
            let comment = cells.rows[row].1.len() == 1 && cells.cell(row, 0).starts_with('#');
            let sum = row + 1 == cells.rows.len()
                && ["total", "totals", "sum"].contains(&squashed(cells.cell(row, 0)).as_str())
                && read(row).any(str::is_empty);
            !comment && !sum && read(row).any(|cell| !cell.is_empty()) && read(row).ne(read(self.header))
        };
        (self.header + 1..cells.rows.len()).filter(holds_data).map(|row| Row { table: self, row })
    }
}
