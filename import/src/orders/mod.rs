//! A table of orders.

mod calendar;
mod places;
mod times;

use std::collections::{BTreeSet, HashMap};
use std::path::Path;

use platoon_common::input::{Fault, Faults, InputError, closest};
use platoon_common::{Limits, Network, Order, ProviderId};

use crate::remarks::{Remarks, listed, quoted};
use crate::source::name_of;
use crate::table::{Column, Kind, Row, Table, whole};
pub use calendar::DateOrder;
use places::{DESTINATION, ORIGIN, Places};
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

struct Providers<'a> {
    /// The only ones that orders may name.
    fixed: Option<&'a [ProviderId]>,
    /// Those that orders have named, so that they share one copy of each name.
    named: BTreeSet<ProviderId>,
}

impl Providers<'_> {
    fn find(&self, name: &str) -> Option<&ProviderId> {
        match self.fixed {
            Some(fixed) => {
                [name, whole(name)].iter().find_map(|name| fixed.iter().find(|known| known.as_str() == *name))
            }
            None => self.named.get(whole(name)),
        }
    }

    fn read(&mut self, row: Row) -> Result<ProviderId, Fault> {
        let name = row.text(PROVIDER);
        let help = match (self.find(name), self.fixed) {
            (Some(known), _) => return Ok(known.clone()),
            (None, None) if name.is_empty() => "name the company that delivers the order".into(),
            (None, None) => {
                self.named.insert(whole(name).into());
                return Ok(whole(name).into());
            }
            (None, Some(fixed)) => match closest(name, fixed.iter().map(ProviderId::as_str)) {
                Some(near) => format!("did you mean {}?", quoted(near)),
                None => format!(
                    "add it to the scenario, or use one of {}",
                    listed(fixed.iter().map(|known| quoted(known.as_str())))
                ),
            },
        };
        Err(row.fault(PROVIDER, "is not one of the scenario's providers").help(help))
    }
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

fn remark_on_columns(table: &Table, remarks: &mut Remarks) {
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

fn remark_on_orders(orders: &[Order], lines: &[usize], providers: &Providers, remarks: &mut Remarks) {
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
    warn("avoid names a provider that is not in the run; names are separated by |", &|order| {
        order.limits.avoid.iter().flatten().any(|name| providers.find(name.as_str()).is_none())
    });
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
