//! What looks wrong in a table of orders that can be read.

use std::collections::HashMap;

use platoon_common::Order;
use platoon_common::input::closest;

use super::providers::Providers;
use super::times::DEADLINE;
use super::{AVOID, MAX_DETOUR, MAX_LENGTH, MAX_SPEED, MAX_WAIT, MIN_SPEED};
use crate::remarks::{Remarks, listed, quoted};
use crate::table::Table;

pub(super) fn remark_on_columns(table: &Table, remarks: &mut Remarks) {
    remarks.notes.extend(table.assumed.clone());
    let optional = [DEADLINE, AVOID, MAX_WAIT, MAX_DETOUR, MAX_LENGTH, MAX_SPEED, MIN_SPEED];
    let absent = || optional.iter().filter(|&&column| !table.has(column)).map(|column| column.name());
    let mut ignored = Vec::new();
    for name in table.extra_columns() {
        match closest(name, absent()) {
            Some(near) => {
                remarks.warn(format!("the column {} is ignored; did you mean {near}?", quoted(name)))
            }
            None => ignored.push(quoted(name)),
        }
    }
    if !ignored.is_empty() {
        remarks.note(format!("other columns are ignored: {}", listed(ignored)));
    }
}

pub(super) fn remark_on_orders(
    orders: &[Order],
    lines: &[usize],
    providers: &Providers,
    remarks: &mut Remarks,
) {
    let mut warn = |what: &str, applies: &dyn Fn(&Order) -> bool| {
        let found: Vec<_> =
            orders.iter().zip(lines).filter(|(order, _)| applies(order)).map(|(_, line)| line).collect();
        if !found.is_empty() {
            remarks.warn(format!("{what} (line {})", listed(found)));
        }
    };
    warn("an order whose origin is its destination has nothing to drive", &|order| {
        order.origin == order.destination
    });
    warn(
        "an order whose deadline is before its release will be late; write 24:30 for half past the next midnight",
        &|order| order.deadline_s.is_some_and(|deadline| deadline < order.release_s),
    );

    // A spreadsheet counts days, from midnight or from 1900, in a cell that has lost its format.
    let releases = || orders.iter().map(|order| order.release_s.0);
    let first = releases().fold(f64::INFINITY, f64::min);
    let days = if (36_526.0..55_000.0).contains(&first) { 31.0 } else { 1.0 - first };
    if releases().all(|release| release - first < days) {
        warn(
            "releases are read as seconds; if they count days, format the cells as dates or times",
            &|order| order.release_s.0.fract() > 0.0,
        );
    }
    let mut spellings = HashMap::new();
    for name in &providers.named {
        if let Some(other) = spellings.insert(name.as_str().to_lowercase(), name) {
            remarks.warn(format!("{other:?} and {name:?} differ only in case, but count as two providers"));
        }
    }
}
