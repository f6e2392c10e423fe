//! One row of a table: its cells as text, numbers and nodes, and faults that name them.

use platoon_input::Fault;
use platoon_model::{Network, NodeId};

use super::cells::{Cell, Cells, Stored};
use super::header::{Field, Header};
use super::kind::Column;
use super::number::{Marks, split_unit, whole};
use super::units::Quantity;
use super::vocabulary::{is_blank, narrowed};
use crate::remarks::quoted;

/// A table's cells, and all that it takes to read one.
pub(super) struct Contents {
    pub(super) cells: Cells,
    pub(super) header: Header,
    pub(super) marks: Marks,
}

impl Contents {
    /// What the table calls a column.
    pub(super) fn title(&self, field: Field) -> &str {
        self.cells.cell(self.header.row, field.place).text
    }
}

#[derive(Clone, Copy)]
pub(crate) struct Row<'a> {
    pub(super) contents: &'a Contents,
    pub(super) row: usize,
}

impl<'a> Row<'a> {
    pub(crate) fn line(self) -> usize {
        self.contents.cells.rows[self.row].line
    }

    pub(super) fn cell(self, field: Field) -> Cell<'a> {
        self.contents.cells.cell(self.row, field.place)
    }

    pub(crate) fn has(self, column: Column) -> bool {
        self.contents.header.field(column).is_some()
    }

    /// What the table calls a column, or else the column's proper name.
    pub(crate) fn title(self, column: Column) -> &'a str {
        self.contents.header.field(column).map_or(column.name(), |field| self.contents.title(field))
    }

    /// A cell's text, which is empty too where the table has no such column.
    pub(crate) fn text(self, column: Column) -> &'a str {
        self.contents.header.field(column).map_or("", |field| self.cell(field).text)
    }

    /// A cell's text, unless it is empty or what other programs write for no value.
    pub(crate) fn value(self, column: Column) -> Option<&'a str> {
        Some(self.text(column)).filter(|text| !is_blank(text))
    }

    /// A fault that names a cell's column and text, and goes on with `what`.
    pub(crate) fn fault(self, column: Column, what: &str) -> Fault {
        let name = self.title(column);
        let cause = match self.text(column) {
            "" => format!("{name} is empty"),
            text => format!("{name} {} {what}", quoted(text)),
        };
        Fault::new(cause).at_line(self.line())
    }

    /// A number as it is written. What may have a unit is read by [`Row::quantity`].
    pub(crate) fn number(self, column: Column) -> Result<Option<f64>, Fault> {
        let field = self.contents.header.field(column);
        field.zip(self.value(column)).map(|(field, text)| self.parse(field, text)).transpose()
    }

    /// A number with the unit that its cell names, as in `15 mph`, or else its header.
    pub(crate) fn quantity(self, column: Column) -> Result<Option<Quantity>, Fault> {
        self.contents.header.field(column).map_or(Ok(None), |field| self.quantity_in(field))
    }

    pub(super) fn quantity_in(self, field: Field) -> Result<Option<Quantity>, Fault> {
        let text = self.cell(field).text;
        if is_blank(text) {
            return Ok(None);
        }
        let own = split_unit(text)
            .and_then(|(figure, unit)| Some((figure, Some(field.column.dimension()?.unit(unit)?))));
        let (figure, unit) = own.unwrap_or((text, field.unit));
        Ok(Some(Quantity { value: self.parse(field, figure)?, unit }))
    }

    fn parse(self, field: Field, figure: &str) -> Result<f64, Fault> {
        let exact = figure
            .parse()
            .ok()
            .filter(|value: &f64| value.is_finite() && self.cell(field).stored == Stored::Number);
        let value = exact.map_or_else(|| self.contents.marks.parse(&narrowed(figure), field.place), Ok);
        value.map_err(|(what, help)| self.fault(field.column, what).help(help))
    }

    /// The node that a cell names, if any, even where a spreadsheet has made `86.0` of it.
    pub(crate) fn find_node(self, column: Column, network: &Network) -> Option<NodeId> {
        let text = self.text(column);
        network.find(text).or_else(|| network.find(whole(&narrowed(text))))
    }

    /// The node that a cell must name.
    pub(crate) fn node(self, column: Column, network: &Network) -> Result<NodeId, Fault> {
        let text = self.text(column);
        self.find_node(column, network).map_or_else(|| network.require(column.name(), text), Ok).map_err(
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
