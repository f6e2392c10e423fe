//! What looks wrong in a table of orders that can be read.

use platoon_model::Order;

use super::calendar;
use super::columns::{self, DATE, DEADLINE, LIMITS, RELEASE};
use crate::remarks::{Remarks, listed, quoted};
use crate::table::{Table, squashed};

pub(super) fn remark_on_columns(table: &Table, remarks: &mut Remarks) {
    remarks.notes.extend(table.assumed.clone());
    let optional = columns::optional(table);
    remarks.warnings.extend(table.warnings(&optional));

    let times = [RELEASE.time, DEADLINE.time].into_iter();
    for column in
        times.filter(|column| !squashed(table.title(*column)).contains(column.name().trim_end_matches("_s")))
    {
        remarks.note(format!("{} is read as {}", quoted(table.title(column)), column.name()));
    }

    // A time or a date under a name of the firm's own is known by its look.
    let lacks_time = [RELEASE, DEADLINE].into_iter().find(|moment| !table.has(moment.time));
    let is_dated = table.has(RELEASE.date)
        || table.has(DATE)
        || table.rows().next().is_some_and(|row| calendar::has_date(row.text(RELEASE.time)));
    let (mut ignored, mut timed) = (Vec::new(), 0);
    for (title, cell) in
        table.extra_samples().filter(|(title, _)| table.resembled(title, &optional).is_none())
    {
        let meant = match calendar::is_time(cell) {
            true => lacks_time.map(|moment| moment.time),
            false => (!is_dated && calendar::has_date(cell)).then_some(DATE),
        };
        match meant.filter(|_| timed < 6) {
            Some(column) => {
                timed += 1;
                remarks.warn(format!(
                    "the column {} is ignored, but holds values such as {}; to use it, {}",
                    quoted(title),
                    quoted(cell),
                    columns::mapping(column, title)
                ));
            }
            None => ignored.push(quoted(title)),
        }
    }
    if !ignored.is_empty() {
        remarks.note(format!("other columns are ignored: {}", listed(ignored)));
    }

    for &(column, _) in LIMITS.iter().filter(|(column, _)| column.has_unit()) {
        if table.rows().any(|row| matches!(row.quantity(column), Ok(Some(limit)) if limit.unit.is_none())) {
            let title = quoted(table.title(column));
            remarks.warn(format!("{title} names no unit, so it is read as {}", column.name()));
        }
    }
}

pub(super) fn remark_on_orders(orders: &[Order], lines: &[usize], remarks: &mut Remarks) {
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
    let days = if calendar::SERIAL_DAYS.contains(&first) { 31.0 } else { 1.0 - first };
    if releases().all(|release| release - first < days) {
        warn(
            "releases are read as seconds; if they count days, format the cells as dates or times",
            &|order| order.release_s.0.fract() > 0.0,
        );
    }
}
