//! The columns of a table of traffic, and whether they give counts or trips.

use platoon_input::InputError;
use platoon_model::Network;

use crate::remarks::{Remarks, quoted};
use crate::table::{Column, Table, TableKind};

pub(super) const FROM: Column = Column(&[
    "from",
    "from_node_id",
    "from_node",
    "init_node",
    "tail",
    "a_node",
    "start_{node}",
    "source_{node}",
]);
pub(super) const TO: Column =
    Column(&["to", "to_node_id", "to_node", "term_node", "head", "b_node", "end_{node}", "target_{node}"]);
pub(super) const EDGE: Column = Column(&["edge"]);
pub(super) const LINK: Column = Column(&["link_id"]);
const ORIGIN: Column = Column(&["origin", "o", "origin_{node}", "o_{node}"]);
const DESTINATION: Column = Column(&["destination", "d", "destination_{node}", "d_{node}"]);
pub(super) const ORIGIN_ZONE: Column = Column(&[
    "origin_zone",
    "o_zone_id",
    "from_zone",
    "from_zone_id",
    "orig_taz",
    "{origin}_{zone}",
    "o_{zone}",
]);
const DESTINATION_ZONE: Column = Column(&[
    "destination_zone",
    "d_zone_id",
    "to_zone",
    "to_zone_id",
    "dest_taz",
    "{destination}_{zone}",
    "d_{zone}",
]);
const TRIPS: Column = Column(&["trips", "demand"]);
pub(super) const COUNT: Column = Column(&[
    "count",
    "vehicles_per_hour",
    "vehicles_per_h",
    "veh_per_h",
    "vehicles",
    "volume",
    "flow",
    "total",
    "counts",
    "vph",
    "aadt",
]);

pub(super) const TRAFFIC: TableKind = TableKind {
    columns: &[FROM, TO, EDGE, LINK, ORIGIN, DESTINATION, ORIGIN_ZONE, DESTINATION_ZONE, TRIPS, COUNT],
    help: "give the columns from, to and count, or origin, destination and trips",
    most_rows: Network::MAX_EDGES,
};

/// The columns that a table is read by.
pub(super) struct Layout {
    pub(super) volume: Column,
    /// Where its trips start and end. With none, it holds counts.
    pub(super) trip_ends: Option<[Column; 2]>,
}

impl Layout {
    /// A column that is empty throughout decides nothing.
    pub(super) fn of(table: &Table, remarks: &mut Remarks) -> Result<Self, InputError> {
        let volume =
            if table.is_filled(TRIPS) || table.has(TRIPS) && !table.has(COUNT) { TRIPS } else { COUNT };
        let pairs = [[ORIGIN_ZONE, DESTINATION_ZONE], [ORIGIN, DESTINATION], [FROM, TO]];
        let filled = |pair: &[Column; 2]| pair.iter().filter(|&&end| table.is_filled(end)).count();
        let ends = [2, 1].into_iter().find_map(|count| pairs.into_iter().find(|pair| filled(pair) == count));
        let are_trips = volume == TRIPS || ends.is_some_and(|ends| ends != [FROM, TO]);
        let by_id = !are_trips && [EDGE, LINK].into_iter().any(|id| table.is_filled(id));
        let ends = ends.unwrap_or([FROM, TO]);
        table.require(&if by_id { vec![volume] } else { vec![ends[0], ends[1], volume] })?;

        remarks.warnings.extend(table.warnings(if are_trips { &[] } else { &[FROM, TO] }));
        let others = pairs
            .into_iter()
            .filter(|pair| *pair != ends && filled(pair) == 2)
            .map(|pair| (ends[0], pair[0]));
        let other_volume = (volume == TRIPS && table.is_filled(COUNT)).then_some((TRIPS, COUNT));
        for (read, ignored) in others.chain(other_volume) {
            let [read, ignored] = [read, ignored].map(|column| quoted(table.title(column)));
            remarks.warn(format!(
                "the table is read as trips by {read}, so {ignored} is ignored; remove the one not meant"
            ));
        }
        if let Some(unit) = table.unit(volume).filter(|unit| unit.scale != 1.0) {
            let title = quoted(table.title(volume));
            remarks.note(format!("{title} is in {}, and is turned into the mean for an hour", unit.name));
        }
        Ok(Self { volume, trip_ends: are_trips.then_some(ends) })
    }
}
