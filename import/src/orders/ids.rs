//! The orders' ids: the table's own, or else the numbers of its rows.

use std::collections::HashMap;

use platoon_input::Fault;
use platoon_model::PodId;

use super::columns::ID;
use crate::remarks::Remarks;
use crate::table::{Row, Table, whole};

pub(super) struct Ids<'a> {
    numbered: bool,
    /// Among ids such as 1.1 and 1.2, the id 1.0 is the user's own text.
    decimal: bool,
    first_lines: HashMap<&'a str, usize>,
}

impl<'a> Ids<'a> {
    pub(super) fn new(table: &Table, remarks: &mut Remarks) -> Self {
        let ids = || table.rows().map(|row| whole(row.text(ID)));
        let numbered = ids().all(str::is_empty);
        if numbered {
            remarks.note("the table has no ids, so its rows are numbered from 1");
        }
        let decimal = ids().any(|id| id.contains('.') && id.parse::<f64>().is_ok());
        Self { numbered, decimal, first_lines: HashMap::new() }
    }

    /// The id of the row that has this number.
    pub(super) fn read(&mut self, row: Row<'a>, number: usize) -> Result<PodId, Fault> {
        if self.numbered {
            return Ok(number.to_string().as_str().into());
        }
        let id = if self.decimal { row.text(ID) } else { whole(row.text(ID)) };
        let first = *self.first_lines.entry(id).or_insert(row.line());
        if id.is_empty() || first != row.line() {
            let help =
                "give each order its own id, or write id = \"\" under [orders.columns] to number the rows";
            return Err(row.fault(ID, &format!("is on line {first} too")).help(help));
        }
        Ok(id.into())
    }
}
