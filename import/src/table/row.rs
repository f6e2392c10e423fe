//! One row of a table: its cells as text, numbers and nodes, and faults that name them.

use platoon_common::input::Fault;
use platoon_common::{Network, NodeId};

use super::{Column, Table, whole};
use crate::remarks::quoted;

#[derive(Clone, Copy)]
pub(crate) struct Row<'a> {
    pub(super) table: &'a Table,
    pub(super) row: usize,
}

impl<'a> Row<'a> {
    pub(crate) fn line(self) -> usize {
        self.table.cells.rows[self.row].0
    }

    /// A cell's text, which is empty too where the table has no such column.
    pub(crate) fn text(self, column: Column) -> &'a str {
        self.table.place(column).map_or("", |place| self.table.cells.cell(self.row, place))
    }

    /// A cell's text, unless it is empty or what other programs write for no value.
    pub(crate) fn value(self, column: Column) -> Option<&'a str> {
        let nothing = ["", "-", "na", "n/a", "nan", "nat", "null", "none"];
        Some(self.text(column)).filter(|text| !nothing.iter().any(|word| text.eq_ignore_ascii_case(word)))
    }

    /// A fault that names a cell's column and text, and goes on with `what`.
    pub(crate) fn fault(self, column: Column, what: &str) -> Fault {
        let name = self
            .table
            .place(column)
            .map_or(column.name(), |place| self.table.cells.cell(self.table.header, place));
        let cause = match self.text(column) {
            "" => format!("{name} is empty"),
            text => format!("{name} {} {what}", quoted(text)),
        };
        Fault::new(cause).at_line(self.line())
    }

    pub(crate) fn number(self, column: Column) -> Result<Option<f64>, Fault> {
        let parse =
            |text| self.table.marks.parse(text).map_err(|(what, help)| self.fault(column, what).help(help));
        self.value(column).map(parse).transpose()
    }

    /// The node that a cell names, even where a spreadsheet has made `86.0` of it.
    pub(crate) fn node(self, column: Column, network: &Network) -> Result<NodeId, Fault> {
        let text = self.text(column);
        network.find(text).map_or_else(|| network.require(column.name(), whole(text)), Ok).map_err(
            |unknown| {
                let fault = self.fault(column, &format!("is not a node of {}", network.name()));
                match text.to_uppercase().contains("E+") {
                    true => fault.help(
                        "a spreadsheet has rounded this id: format the column as text, and fill it again",
                    ),
                    false => fault.help(unknown.help.unwrap_or_default()),
                }
            },
        )
    }
}
