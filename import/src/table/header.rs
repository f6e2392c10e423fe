//! Where a table's columns are.

use platoon_input::{Fault, Faults, InputError, closest};

use super::cells::Cells;
use super::kind::{Column, TableKind};
use super::names::{Match, Names, Naming, is_same};
use super::units::Unit;
use crate::remarks::{listed, quoted};

/// A column that a table has.
#[derive(Debug, Clone, Copy)]
pub(super) struct Field {
    pub(super) column: Column,
    pub(super) place: usize,
    pub(super) unit: Option<Unit>,
}

pub(super) struct Header {
    pub(super) row: usize,
    /// The columns that are read.
    pub(super) fields: Vec<Field>,
    /// Those that are not, since another has a better name for the same thing.
    pub(super) duplicates: Vec<Field>,
}

impl Header {
    pub(super) fn find(cells: &Cells, names: &Names, kind: &TableKind) -> Result<Self, InputError> {
        let (score, row) = names.header(cells);
        if cells.rows.is_empty() {
            return Err(Fault::new("the table is empty").help(kind.help).into());
        }
        let titles = || cells.row(row).map(|cell| cell.text);
        // With no name of ours, a row of words may still be the header, whose columns a reader then asks for.
        if score == 0 && (titles().len() < 2 || !titles().all(|title| title.contains(char::is_alphabetic))) {
            return Err(Fault::new("no row names the table's columns").help(kind.help).into());
        }
        let line = cells.rows[row].line;
        let mut faults = Faults::default();
        for (own, found) in names
            .mapped
            .iter()
            .filter(|(own, _)| !own.is_empty() && !titles().any(|title| is_same(own, title)))
        {
            let cause =
                format!("{} is mapped to {}, but there is no such column", found.column.name(), quoted(own));
            let help = match closest(own, titles()) {
                Some(near) => format!("did you mean {}?", quoted(near)),
                None => format!("the columns are {}", listed(titles().map(quoted))),
            };
            faults.push(Fault::new(cause).at_line(line).help(help));
        }

        let named =
            cells.row(row).flat_map(|cell| names.find(cell.text).into_iter().map(move |found| (found, cell)));
        let mut named: Vec<_> = named.collect();
        // A column that is mapped is read from nowhere else.
        named.retain(|(found, _)| {
            found.naming == Naming::Mapped
                || names.mapped.iter().all(|(_, mapped)| mapped.column != found.column)
        });
        named.sort_by_key(|(found, _)| (found.naming, found.rank));
        let mut header = Self { row, fields: Vec::new(), duplicates: Vec::new() };
        for (Match { column, unit, .. }, cell) in named {
            let field = Field { column, place: cell.column, unit };
            match header.field(column) {
                None => header.fields.push(field),
                Some(read) if is_same(cells.cell(row, read.place).text, cell.text) => {
                    let cause = format!("two columns are called {}", quoted(cell.text));
                    faults.push(Fault::new(cause).at_line(line).help("rename or remove one"));
                }
                Some(_) => header.duplicates.push(field),
            }
        }
        faults.finish().map(|()| header)
    }

    pub(super) fn field(&self, column: Column) -> Option<Field> {
        self.fields.iter().find(|field| field.column == column).copied()
    }

    pub(super) fn reads(&self, place: usize) -> bool {
        self.fields.iter().any(|field| field.place == place)
    }
}
