//! Tables as people save them: delimited text or a workbook, with the header wherever it is.
//!
//! A reader describes its [`TableKind`] of table, and gets [`Row`]s. It must pass on what the table has to
//! say: [`Table::faults`], [`Table::assumed`] and [`Table::warnings`].

mod body;
mod cells;
mod delimited;
mod doubts;
mod header;
mod kind;
mod names;
mod number;
mod row;
mod units;
mod vocabulary;
mod workbook;

use std::path::Path;

use platoon_input::{self as input, Fault, Faults, InputError, closest};

use crate::remarks::{listed, quoted};
use body::Body;
use header::Header;
pub(crate) use kind::{Column, TableKind, too_many_rows};
use names::{Names, resembles};
use number::Marks;
pub(crate) use number::whole;
use row::Contents;
pub(crate) use row::Row;
use units::Unit;
pub(crate) use vocabulary::{is_blank, narrowed, squashed, words};

pub(crate) struct Table {
    kind: &'static TableKind,
    contents: Contents,
    body: Body,
    /// What had to be assumed to read it, such as its sheet.
    pub(crate) assumed: Option<String>,
}

impl Table {
    /// Reads a table, whose faults have no file yet.
    pub(crate) fn read(
        path: &Path,
        kind: &'static TableKind,
        sheet: Option<&str>,
    ) -> Result<Self, InputError> {
        let table = Self::read_mapped(path, kind, sheet, &[])?;
        match table.contents.header.fields.is_empty() {
            true => Err(Fault::new("no row names the table's columns").help(kind.help).into()),
            false => Ok(table),
        }
    }

    /// Likewise, where `mapping` pairs names of ours with the table's own. The table may have none of our
    /// columns, so that [`Table::require_with`] can say how to map each.
    pub(crate) fn read_mapped(
        path: &Path,
        kind: &'static TableKind,
        sheet: Option<&str>,
        mapping: &[(&str, &str)],
    ) -> Result<Self, InputError> {
        let names = Names::new(kind, mapping)?;
        let bytes = input::read_bytes(path)?;
        let (cells, delimiter, assumed) = if workbook::is_one(&bytes) {
            let (cells, sheet) = workbook::read(&bytes, &names, sheet)?;
            (cells, None, sheet.map(|name| format!("the table is the one on the sheet {}", quoted(&name))))
        } else {
            let (cells, delimiter) = delimited::read(&input::decode(&bytes), &names, kind.most_rows)?;
            (cells, Some(delimiter), input::encoding_note(&bytes).map(Into::into))
        };
        let header = Header::find(&cells, &names, kind)?;
        let body = Body::new(&cells, &header);
        let marks = Marks::new(delimiter, &cells, &header, &body.rows);
        Ok(Self { kind, contents: Contents { cells, header, marks }, body, assumed })
    }

    /// The faults of the rows that cannot be read, for a reader to add its own to.
    pub(crate) fn faults(&self) -> Faults {
        self.malformed().iter().cloned().collect()
    }

    /// A fault for each row that cannot be read.
    pub(crate) fn malformed(&self) -> &[Fault] {
        &self.body.malformed
    }

    /// What looks wrong in it, with any column that is ignored but resembles an absent one of `wanted`.
    pub(crate) fn warnings(&self, wanted: &[Column]) -> Vec<String> {
        let lookalikes = self.extra_columns().filter_map(|title| {
            let near = self.resembled(title, wanted)?.name();
            Some(format!("the column {} is ignored; did you mean {near}?", quoted(title)))
        });
        let mut warnings: Vec<_> = lookalikes.take(20).collect();
        warnings.extend(self.contents.marks.doubts.iter().cloned());
        warnings.extend(doubts::warnings(&self.contents, &self.body.rows));
        warnings
    }

    /// The absent one of `wanted` that a header may be meant as.
    pub(crate) fn resembled(&self, title: &str, wanted: &[Column]) -> Option<Column> {
        wanted.iter().copied().find(|&column| !self.has(column) && resembles(title, column))
    }

    pub(crate) fn has(&self, column: Column) -> bool {
        self.contents.header.field(column).is_some()
    }

    /// Whether it has a column, with a value in some row.
    pub(crate) fn is_filled(&self, column: Column) -> bool {
        self.has(column) && self.rows().any(|row| row.value(column).is_some())
    }

    /// What it calls a column, or else the column's proper name.
    pub(crate) fn title(&self, column: Column) -> &str {
        self.contents.header.field(column).map_or(column.name(), |field| self.contents.title(field))
    }

    /// The unit that a column's header names, as `free_speed (km/h)` and `length_mi` do.
    pub(crate) fn unit(&self, column: Column) -> Option<Unit> {
        self.contents.header.field(column)?.unit
    }

    /// The names of the columns that are not read.
    pub(crate) fn extra_columns(&self) -> impl Iterator<Item = &str> {
        self.extra_samples().map(|(title, _)| title)
    }

    /// The name of each column that is not read, and its cell in the first row.
    pub(crate) fn extra_samples(&self) -> impl Iterator<Item = (&str, &str)> {
        let Contents { cells, header, .. } = &self.contents;
        cells.row(header.row).filter(|title| !header.reads(title.column)).map(|title| {
            (title.text, self.body.rows.first().map_or("", |&row| cells.cell(row, title.column).text))
        })
    }

    /// Checks that the table has these columns, and rows under them.
    pub(crate) fn require(&self, columns: &[Column]) -> Result<(), InputError> {
        self.require_with(columns, |column, near| match near {
            Some(near) => format!("if {} is that column, call it {}", quoted(near), column.name()),
            None => self.kind.help.to_owned(),
        })
    }

    /// Likewise, where `help` says what to do about a missing column, given any header that resembles it.
    pub(crate) fn require_with(
        &self,
        columns: &[Column],
        help: impl Fn(Column, Option<&str>) -> String,
    ) -> Result<(), InputError> {
        let Contents { cells, header, .. } = &self.contents;
        let line = cells.rows[header.row].line;
        let mut faults = Faults::default();
        for &column in columns.iter().filter(|&&column| !self.has(column)) {
            let name = column.name();
            let near = closest(name, self.extra_columns());
            let near = near.or_else(|| self.extra_columns().find(|title| resembles(title, column)));
            let titles = listed(cells.row(header.row).map(|title| quoted(title.text)));
            let cause = format!("there is no column {name} among {titles}");
            faults.push(Fault::new(cause).at_line(line).help(help(column, near)));
        }
        if faults.is_empty() && self.body.rows.is_empty() {
            self.faults().finish()?;
            faults.push(Fault::new("the table is empty under its header").at_line(line).help("add a row"));
        }
        faults.finish()
    }

    /// The rows that hold data and can be read.
    pub(crate) fn rows(&self) -> impl ExactSizeIterator<Item = Row<'_>> {
        self.body.rows.iter().map(|&row| Row { contents: &self.contents, row })
    }
}
