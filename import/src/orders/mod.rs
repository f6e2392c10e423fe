//! A table of orders.

mod calendar;
mod columns;
mod doubts;
mod ids;
mod map;
mod notation;
mod options;
mod places;
mod providers;
mod times;

use std::path::Path;

use platoon_input::{Faults, InputError};
use platoon_model::{Limits, Network, Order};

use crate::paths::name_of;
use crate::remarks::Remarks;
use crate::table::{Row, Table};
pub use calendar::DateOrder;
use columns::{AVOID, LIMITS, ORDERS};
use doubts::{remark_on_columns, remark_on_orders};
use ids::Ids;
pub use options::OrderOptions;
use places::{Ends, Places};
use providers::Providers;
use times::Clock;

/// Orders, and what there is to say about how they were read.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct OrderTable {
    /// The orders in the table's order, each with only the limits of its own row.
    pub orders: Vec<Order>,
    /// What was inferred or left out.
    pub notes: Vec<String>,
    /// What looks wrong.
    pub warnings: Vec<String>,
}

/// Reads orders from a CSV or TSV file or a workbook.
pub fn read_orders(path: &Path, network: &Network, options: &OrderOptions) -> Result<OrderTable, InputError> {
    let mut remarks = Remarks::default();
    let mapping: Vec<_> = options.columns.iter().map(|(ours, own)| (ours.as_str(), own.trim())).collect();
    let orders = Table::read_mapped(path, &ORDERS, options.sheet.as_deref(), &mapping)
        .and_then(|table| read(&table, network, options, &mut remarks))
        .map_err(|error| error.in_file(path))?;
    let file = name_of(path);
    let [notes, warnings] = [remarks.notes, remarks.warnings]
        .map(|texts| texts.iter().map(|text| format!("{file}: {text}")).collect());
    Ok(OrderTable { orders, notes, warnings })
}

fn read(
    table: &Table,
    network: &Network,
    options: &OrderOptions,
    remarks: &mut Remarks,
) -> Result<Vec<Order>, InputError> {
    columns::require(table)?;
    remark_on_columns(table, remarks);
    let mut faults = table.faults();
    let clock = match Clock::new(table, options, remarks) {
        Ok(clock) => clock,
        Err(error) => return faults.finish_with(Err(error)),
    };
    let mut ids = Ids::new(table, remarks);
    let mut places = Places::new(table, network, remarks);
    let providers = Providers::new(table, options, remarks);
    let (mut orders, mut lines) = (Vec::new(), Vec::new());
    for (row, number) in table.rows().zip(1..).filter(|&(row, _)| !clock.skips(row)) {
        let id = faults.take(ids.read(row, number));
        let provider = faults.take(providers.read(row));
        let ends = places.read(row).map_err(|found| faults.extend(found)).ok();
        let ends = ends.filter(|ends| !(ends.is_outside && options.drop_outside));
        let times = clock.read(row, &mut faults);
        let limits = limits(row, &providers, &mut faults);
        if let (
            Some(id),
            Some(provider),
            Some(Ends { nodes: [origin, destination], .. }),
            Some((release_s, deadline_s)),
        ) = (id, provider, ends, times)
        {
            let mut order = Order::new(id, provider, origin, destination, release_s);
            (order.deadline_s, order.limits) = (deadline_s, limits);
            orders.push(order);
            lines.push(row.line());
        }
    }
    faults.finish()?;
    places.conclude(options.drop_outside, remarks)?;
    providers.deal(&mut orders, options.seed, remarks)?;
    remark_on_orders(&orders, &lines, remarks);
    Ok(orders)
}

fn limits(row: Row, providers: &Providers, faults: &mut Faults) -> Limits {
    let mut limits = Limits::default();
    for &(column, field) in LIMITS {
        *field(&mut limits) = faults.take(row.quantity(column)).flatten().map(|limit| limit.scaled());
    }
    // A row's least speed cannot be judged against a top speed that its provider has yet to give.
    let mut any_speed = Limits::default();
    any_speed.max_speed_kmh = Some(f64::MAX);
    faults.extend(limits.or(&any_speed).faults().into_iter().map(|fault| fault.at_line(row.line())));
    limits.avoid = providers.list(row.text(AVOID));
    limits
}
