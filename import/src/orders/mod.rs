//! A table of orders.

mod calendar;
mod doubts;
mod places;
mod providers;
mod times;

use std::collections::{BTreeSet, HashMap};
use std::path::Path;

use platoon_common::input::{Faults, InputError};
use platoon_common::{Limits, Network, Order, ProviderId};

use crate::paths::name_of;
use crate::remarks::Remarks;
use crate::table::{Column, Kind, Row, Table, whole};
pub use calendar::DateOrder;
use doubts::{remark_on_columns, remark_on_orders};
use places::{DESTINATION, ORIGIN, Places};
use providers::Providers;
use times::{Clock, DEADLINE, RELEASE};

const ID: Column = Column(&["id", "order_id", "order"]);
const PROVIDER: Column = Column(&["provider", "provider_id", "lsp", "carrier"]);
const AVOID: Column = Column(&["avoid"]);
const MAX_WAIT: Column = Column(&["max_wait_s"]);
const MAX_DETOUR: Column = Column(&["max_detour"]);
const MAX_LENGTH: Column = Column(&["max_length_m"]);
const MAX_SPEED: Column = Column(&["max_speed_kmh"]);
const MIN_SPEED: Column = Column(&["min_speed_kmh"]);

const ORDERS: Kind = Kind {
    columns: &[
        ID,
        PROVIDER,
        RELEASE,
        DEADLINE,
        AVOID,
        MAX_WAIT,
        MAX_DETOUR,
        MAX_LENGTH,
        MAX_SPEED,
        MIN_SPEED,
        ORIGIN.node,
        ORIGIN.xy[0],
        ORIGIN.xy[1],
        ORIGIN.lon_lat[0],
        ORIGIN.lon_lat[1],
        DESTINATION.node,
        DESTINATION.xy[0],
        DESTINATION.xy[1],
        DESTINATION.lon_lat[0],
        DESTINATION.lon_lat[1],
    ],
    help: "a table of orders has a header with id, provider, origin, destination and release_s",
    most_rows: Order::MAX_COUNT,
};

/// How to read a table of orders.
#[derive(Debug, Clone, Default)]
#[non_exhaustive]
pub struct OrderOptions {
    /// The providers that orders may name, if not any.
    pub providers: Option<Vec<ProviderId>>,
    /// Settles dates such as `03/04/2026`.
    pub date_order: Option<DateOrder>,
    /// The workbook's sheet, where several hold orders.
    pub sheet: Option<String>,
}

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
///
/// # Errors
/// Names the file, and the line of each fault in it.
pub fn read_orders(path: &Path, network: &Network, options: &OrderOptions) -> Result<OrderTable, InputError> {
    let mut remarks = Remarks::default();
    let orders = Table::read(path, &ORDERS, options.sheet.as_deref())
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
    table.require(
        &[vec![ID, PROVIDER], ORIGIN.needed(table), DESTINATION.needed(table), vec![RELEASE]].concat(),
    )?;
    remark_on_columns(table, remarks);
    let mut faults = table.faults();
    let clock = Clock::new(table, options.date_order, &mut faults, remarks);
    let mut places = Places::new(network);
    let mut providers = Providers { fixed: options.providers.as_deref(), named: BTreeSet::new() };
    // Among ids such as 1.1 and 1.2, the id 1.0 is the user's own text.
    let decimal_ids =
        table.rows().map(|row| whole(row.text(ID))).any(|id| id.contains('.') && id.parse::<f64>().is_ok());
    let mut first_lines = HashMap::new();
    let (mut orders, mut lines) = (Vec::new(), Vec::new());
    for row in table.rows() {
        let id = if decimal_ids { row.text(ID) } else { whole(row.text(ID)) };
        let first = *first_lines.entry(id).or_insert(row.line());
        if id.is_empty() || first != row.line() {
            faults.push(row.fault(ID, &format!("is on line {first} too")).help("give each order its own id"));
        }
        let provider = faults.take(providers.read(row));
        let [origin, destination] = [&ORIGIN, &DESTINATION].map(|end| faults.take(places.read(row, end)));
        let times = clock.read(row, &mut faults);
        let limits = limits(row, &providers, &mut faults);
        if let (Some(provider), Some(origin), Some(destination), Some((release_s, deadline_s))) =
            (provider, origin, destination, times)
        {
            let mut order = Order::new(id, provider, origin, destination, release_s);
            (order.deadline_s, order.limits) = (deadline_s, limits);
            orders.push(order);
            lines.push(row.line());
        }
    }
    faults.finish()?;
    places.remark(remarks);
    remark_on_orders(&orders, &lines, &providers, remarks);
    Ok(orders)
}

fn limits(row: Row, providers: &Providers, faults: &mut Faults) -> Limits {
    let mut limits = Limits::default();
    [limits.max_wait_s, limits.max_detour, limits.max_length_m, limits.max_speed_kmh, limits.min_speed_kmh] =
        [MAX_WAIT, MAX_DETOUR, MAX_LENGTH, MAX_SPEED, MIN_SPEED]
            .map(|column| faults.take(row.number(column)).flatten());
    // A row's least speed cannot be judged against a top speed that its provider has yet to give.
    let mut any_speed = Limits::default();
    any_speed.max_speed_kmh = Some(f64::MAX);
    faults.extend(limits.or(&any_speed).faults().into_iter().map(|fault| fault.at_line(row.line())));
    let avoided = row.value(AVOID).or(providers.find(row.text(AVOID)).map(ProviderId::as_str));
    let avoided = avoided.unwrap_or_default().split('|').map(str::trim).filter(|name| !name.is_empty());
    let avoided: Vec<_> =
        avoided.map(|name| providers.find(name).cloned().unwrap_or_else(|| whole(name).into())).collect();
    limits.avoid = Some(avoided).filter(|avoided| !avoided.is_empty());
    limits
}
