//! The columns of a table of orders, under the names that order systems give them.

use std::sync::LazyLock;

use platoon_input::InputError;
use platoon_model::{Limits, Order};

use crate::remarks::quoted;
use crate::table::{Column, Table, TableKind, words};

pub(super) const ID: Column = Column(&[
    "id",
    "order_id",
    "order",
    "order_{id}",
    "shipment_{id}",
    "delivery_{id}",
    "job_{id}",
    "parcel_{id}",
    "tracking_{id}",
]);
pub(super) const PROVIDER: Column = Column(&[
    "provider",
    "provider_id",
    "lsp",
    "carrier",
    "provider_name",
    "carrier_name",
    "carrier_{id}",
    "courier",
    "courier_company",
    "delivery_company",
    "operator",
]);
pub(super) const AVOID: Column = Column(&["avoid"]);

/// Where a hard limit is kept.
type Field = fn(&mut Limits) -> &mut Option<f64>;

pub(super) const LIMITS: &[(Column, Field)] = &[
    (Column(&["max_wait_s", "max_wait"]), |limits| &mut limits.max_wait_s),
    (Column(&["max_detour"]), |limits| &mut limits.max_detour),
    (Column(&["max_length_m", "max_length", "max_range"]), |limits| &mut limits.max_length_m),
    (Column(&["max_speed_kmh", "max_speed"]), |limits| &mut limits.max_speed_kmh),
    (Column(&["min_speed_kmh", "min_speed"]), |limits| &mut limits.min_speed_kmh),
];

/// The columns that can give a release or a deadline: a time, which may have a date, and a date, which
/// may have a time.
#[derive(Clone, Copy, PartialEq)]
pub(super) struct Moment {
    pub(super) time: Column,
    pub(super) date: Column,
}

pub(super) const RELEASE: Moment = Moment {
    time: Column(&[
        "release_s",
        "release",
        "release_time",
        "{release}",
        "{release}_{time}",
        "{release}_from",
        "pickup_after",
        "pickup_{time}",
        "departure_{time}",
        "start_{time}",
        "order_{time}",
        "requested_at",
        "ordered_{time}",
        "created_{time}",
    ]),
    date: Column(&[
        "release_date",
        "{release}_date",
        "pickup_date",
        "departure_date",
        "start_date",
        "order_date",
    ]),
};

pub(super) const DEADLINE: Moment = Moment {
    time: Column(&[
        "deadline_s",
        "deadline",
        "deadline_time",
        "{deadline}",
        "{deadline}_{time}",
        "deliver_before",
        "window_end",
        "time_window_end",
        "delivery_window_end",
    ]),
    date: Column(&["deadline_date", "{deadline}_date"]),
};

/// The date of both times, where they have none of their own.
pub(super) const DATE: Column = Column(&["date", "delivery_date", "service_date", "day"]);

/// The columns that can give one end of an order.
pub(super) struct End {
    pub(super) node: Column,
    /// Both coordinates in one cell.
    pub(super) point: Column,
    pub(super) xy: [Column; 2],
    pub(super) lon_lat: [Column; 2],
}

pub(super) const ORIGIN: End = End {
    node: Column(&[
        "origin",
        "origin_node",
        "origin_id",
        "from",
        "{origin}_{node}",
        "{start}_{node}",
        "{origin}",
    ]),
    point: Column(&["origin_point", "{origin}_{place}", "{start}_{place}"]),
    xy: [
        Column(&["origin_x", "from_x", "{origin}_{x}", "{start}_{x}", "{x}_{origin}"]),
        Column(&["origin_y", "from_y", "{origin}_{y}", "{start}_{y}", "{y}_{origin}"]),
    ],
    lon_lat: [
        Column(&[
            "origin_lon",
            "{origin}_{lon}",
            "{origin}_location_{lon}",
            "{start}_{lon}",
            "{lon}_{origin}",
        ]),
        Column(&[
            "origin_lat",
            "{origin}_{lat}",
            "{origin}_location_{lat}",
            "{start}_{lat}",
            "{lat}_{origin}",
        ]),
    ],
};

pub(super) const DESTINATION: End = End {
    node: Column(&[
        "destination",
        "destination_node",
        "destination_id",
        "dest",
        "to",
        "{destination}_{node}",
        "{end}_{node}",
        "{destination}",
    ]),
    point: Column(&["destination_point", "{destination}_{place}", "{end}_{place}"]),
    xy: [
        Column(&["destination_x", "dest_x", "to_x", "{destination}_{x}", "{end}_{x}", "{x}_{destination}"]),
        Column(&["destination_y", "dest_y", "to_y", "{destination}_{y}", "{end}_{y}", "{y}_{destination}"]),
    ],
    lon_lat: [
        Column(&[
            "destination_lon",
            "{destination}_{lon}",
            "{destination}_location_{lon}",
            "{end}_{lon}",
            "{lon}_{destination}",
        ]),
        Column(&[
            "destination_lat",
            "{destination}_{lat}",
            "{destination}_location_{lat}",
            "{end}_{lat}",
            "{lat}_{destination}",
        ]),
    ],
};

pub(super) static ORDERS: LazyLock<TableKind> = LazyLock::new(|| {
    let mut columns =
        vec![ID, PROVIDER, RELEASE.time, RELEASE.date, DEADLINE.time, DEADLINE.date, DATE, AVOID];
    for end in [ORIGIN, DESTINATION] {
        columns.extend([[end.node, end.point], end.xy, end.lon_lat].concat());
    }
    columns.extend(LIMITS.iter().map(|limit| limit.0));
    TableKind {
        columns: columns.leak(),
        help: "a table of orders has a header with origin, destination and release_s; map other names in the \
               scenario, with lines such as origin_lat = \"SHOP_LAT\" under [orders.columns]",
        most_rows: Order::MAX_COUNT,
    }
});

/// The columns that a table can do without, and so would miss in silence under another name.
pub(super) fn optional(table: &Table) -> Vec<Column> {
    let mut columns = vec![PROVIDER, AVOID];
    columns.extend(LIMITS.iter().map(|limit| limit.0));
    columns.extend((!table.has(DEADLINE.date)).then_some(DEADLINE.time));
    columns
}

/// The unread columns whose names hold a word for a longitude, and those for a latitude.
fn unread_degrees(table: &Table) -> [Vec<&str>; 2] {
    [&["lon", "lng", "long", "longitude"][..], &["lat", "latitude"]].map(|names| {
        let is_one = |title: &&str| words(title).iter().any(|word| names.contains(&word.as_str()));
        table.extra_columns().filter(is_one).collect()
    })
}

impl End {
    /// The columns that the table needs for this end, by those that it has.
    fn needed(&self, table: &Table) -> Vec<Column> {
        let has = |column: &Column| table.has(*column);
        let pairs = [self.xy, self.lon_lat];
        if has(&self.node) || has(&self.point) || pairs.iter().any(|pair| pair.iter().all(has)) {
            return Vec::new();
        }
        let in_degrees = unread_degrees(table).iter().all(|titles| !titles.is_empty());
        let pair = pairs.into_iter().find(|pair| pair.iter().any(has)).or(in_degrees.then_some(self.lon_lat));
        pair.map_or(vec![self.node], Vec::from)
    }
}

/// Checks that the table says where and when. The help for a missing column is the line that maps it.
pub(super) fn require(table: &Table) -> Result<(), InputError> {
    let release = if table.has(RELEASE.date) { RELEASE.date } else { RELEASE.time };
    let degrees = unread_degrees(table);
    table.require_with(
        &[ORIGIN.needed(table), DESTINATION.needed(table), vec![release]].concat(),
        |column, near| {
            // Tables name the origin before the destination.
            let axis =
                |end: &End| end.lon_lat.iter().position(|&own| own == column).map(|axis| &degrees[axis]);
            let by_order =
                axis(&ORIGIN).and_then(|titles| titles.first()).or_else(|| axis(&DESTINATION)?.last());
            let by_content = || {
                let timed = table.extra_samples().find(|(_, cell)| super::calendar::is_time(cell));
                timed.filter(|_| column == RELEASE.time).map(|(title, _)| title)
            };
            match by_order.copied().or_else(by_content).or(near) {
                Some(title) => format!("if {} is that column, {}", quoted(title), mapping(column, title)),
                None => format!("if it has another name, {}", mapping(column, "ITS NAME")),
            }
        },
    )
}

/// How to have a header read as a column.
pub(super) fn mapping(column: Column, title: &str) -> String {
    format!("write {} = {} under [orders.columns] in the scenario", column.name(), quoted(title))
}
