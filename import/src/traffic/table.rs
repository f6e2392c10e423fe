//! The user's own traffic: a table of counts on streets, or of origin–destination trips.

use std::collections::BTreeMap;
use std::path::Path;

use platoon_common::input::{Fault, Faults, InputError};
use platoon_common::text::counted;
use platoon_common::{EdgeId, Network, NodeId};

use super::{MAX_VOLUME, Trips, trips, zones};
use crate::paths::name_of;
use crate::remarks::{Remarks, listed, quoted};
use crate::streets::Streets;
use crate::table::{Column, Kind, Row, Table, whole};

const FROM: Column = Column(&["from", "from_node_id", "from_node", "init_node", "tail"]);
const TO: Column = Column(&["to", "to_node_id", "to_node", "term_node", "head"]);
const EDGE: Column = Column(&["edge"]);
const LINK: Column = Column(&["link_id"]);
const ORIGIN: Column = Column(&["origin", "o"]);
const DESTINATION: Column = Column(&["destination", "d"]);
const ORIGIN_ZONE: Column = Column(&["origin_zone", "o_zone_id", "from_zone", "from_zone_id", "orig_taz"]);
const DESTINATION_ZONE: Column =
    Column(&["destination_zone", "d_zone_id", "to_zone", "to_zone_id", "dest_taz"]);
const TRIPS: Column = Column(&["trips", "demand"]);
const COUNT: Column = Column(&[
    "count",
    "vehicles_per_hour",
    "vehicles_per_h",
    "veh_per_h",
    "vehicles",
    "volume",
    "flow",
    "total",
]);

const TRAFFIC: Kind = Kind {
    columns: &[FROM, TO, EDGE, LINK, ORIGIN, DESTINATION, ORIGIN_ZONE, DESTINATION_ZONE, TRIPS, COUNT],
    help: "give the columns from, to and count, or origin, destination and trips",
    most_rows: Network::MAX_EDGES,
};

/// The flow on each link of the draft, and words that say where it comes from.
pub(super) fn flows(
    path: &Path,
    streets: &Streets,
    seed: u64,
    remarks: &mut Remarks,
) -> Result<(Vec<f64>, String), InputError> {
    let table = Table::read(path, &TRAFFIC, None)?;
    remarks.note_on(path, table.assumed.as_deref());
    let volume = if table.has(TRIPS) { TRIPS } else { COUNT };
    let ends = [[ORIGIN_ZONE, DESTINATION_ZONE], [ORIGIN, DESTINATION], [FROM, TO]]
        .into_iter()
        .find(|ends| ends.iter().any(|&end| table.has(end)));
    let are_trips = volume == TRIPS || ends.is_some_and(|ends| ends != [FROM, TO]);
    let by_id = !are_trips && (table.has(EDGE) || table.has(LINK) && ends.is_none());
    let ends = ends.unwrap_or([FROM, TO]);
    table.require(&if by_id { vec![volume] } else { vec![ends[0], ends[1], volume] })?;
    let mut reader = Reader { streets, file: name_of(path), volume, off_streets: Vec::new() };
    let found = match are_trips {
        true => reader.trips(&table, ends, seed, remarks)?,
        false => reader.counts(&table, by_id, seed)?,
    };
    if !reader.off_streets.is_empty() {
        let (file, lines) = (reader.file, listed(reader.off_streets));
        remarks.warn(format!(
            "{file}: rows on parts of the network that were dropped are left out (line {lines})"
        ));
    }
    Ok(found)
}

struct Reader<'a> {
    streets: &'a Streets,
    file: String,
    volume: Column,
    /// The lines that name something that was dropped.
    off_streets: Vec<usize>,
}

impl Reader<'_> {
    fn volume(&self, row: Row) -> Result<f64, Fault> {
        match row.number(self.volume)? {
            Some(volume) if (0.0..=MAX_VOLUME).contains(&volume) => Ok(volume),
            _ => Err(row
                .fault(self.volume, "is not a number of vehicles")
                .help(format!("give those in one hour, from 0 to {MAX_VOLUME:e}"))),
        }
    }

    fn trips(
        &mut self,
        table: &Table,
        ends: [Column; 2],
        seed: u64,
        remarks: &mut Remarks,
    ) -> Result<(Vec<f64>, String), InputError> {
        let streets = self.streets;
        let mut zones = zones::members(streets);
        let named: BTreeMap<_, _> = streets.draft.zones.keys().map(String::as_str).zip(0..).collect();
        let mut of_node = BTreeMap::<NodeId, usize>::new();
        let (mut trips, mut faults) = (Vec::new(), table.faults());
        for row in table.rows() {
            let [from, to] = ends.map(|end| {
                let zone = named.get(row.text(end)).or(named.get(whole(row.text(end)))).copied();
                let by_zone = ends[0] == ORIGIN_ZONE && !named.is_empty();
                faults.take(match (row.node(end, &streets.whole), zone) {
                    (Ok(node), _) if streets.has(node) && !by_zone => {
                        Ok(Some(*of_node.entry(node).or_insert_with(|| {
                            zones.push(vec![node]);
                            zones.len() - 1
                        })))
                    }
                    (_, Some(zone)) => Ok(Some(zone)),
                    _ if by_zone => Err(row
                        .fault(end, "is not a zone")
                        .help(format!("its zones are {}", listed(named.keys())))),
                    (node, None) => node.map(|_| None),
                })
            });
            match (from, to, faults.take(self.volume(row))) {
                (Some(Some(from)), Some(Some(to)), Some(volume)) => trips.push(Trips { from, to, volume }),
                _ => self.off_streets.push(row.line()),
            }
        }
        faults.finish()?;
        Ok(trips::assign(streets, &zones, &trips, &self.file, seed, remarks))
    }

    fn counts(&mut self, table: &Table, by_id: bool, seed: u64) -> Result<(Vec<f64>, String), InputError> {
        let streets = self.streets;
        let mut named = BTreeMap::<&str, Vec<EdgeId>>::new();
        for id in streets.whole.edge_ids().filter(|_| by_id) {
            if let Some(name) = &streets.link(id).id {
                named.entry(name).or_default().push(id);
            }
        }
        let mut counts = BTreeMap::<EdgeId, f64>::new();
        let mut faults = table.faults();
        for row in table.rows() {
            let links = match by_id {
                false => self.between(row),
                true if table.has(EDGE) => self.by_index(row).map_err(Into::into),
                true => (named.get(row.text(LINK)).or(named.get(whole(row.text(LINK)))).cloned())
                    .ok_or_else(|| row.fault(LINK, "is not a link of the source").help(TRAFFIC.help).into()),
            };
            let Some((mut links, volume)) = faults.take(links).zip(faults.take(self.volume(row))) else {
                continue;
            };
            links.retain(|id| streets.links.binary_search(id).is_ok());
            if links.is_empty() {
                self.off_streets.push(row.line());
            }
            // Parallel edges share the count between their ends; each edge of one link has all of it.
            let share = if by_id { volume } else { volume / links.len() as f64 };
            if links.iter().filter(|&&id| counts.insert(id, share).is_some()).count() > 0 {
                faults.push(
                    Fault::new("this street has a count on an earlier line")
                        .at_line(row.line())
                        .help("keep one row for each street and direction"),
                );
            }
        }
        faults.finish()?;

        let mut origin = format!("from the counts in {}", self.file);
        let mut flows = vec![0.0; streets.draft.links.len()];
        if counts.len() < streets.links.len() {
            flows = super::estimate(streets, seed);
            let estimated: f64 = counts.keys().map(|id| flows[id.index()] + 1.0).sum();
            // A count on a street that the estimate misses must not inflate the whole city.
            let scale =
                if counts.is_empty() { 1.0 } else { (counts.values().sum::<f64>() / estimated).min(10.0) };
            flows.iter_mut().for_each(|flow| *flow *= scale);
            let edges = counted(counts.len(), "edge");
            origin += &format!(" on {edges}, and elsewhere an estimate (seed {seed}) scaled to them");
        }
        for (id, count) in counts {
            flows[id.index()] = count;
        }
        Ok((flows, origin))
    }

    fn between(&self, row: Row) -> Result<Vec<EdgeId>, InputError> {
        let network = &self.streets.whole;
        let mut faults = Faults::default();
        let from = faults.take(row.node(FROM, network));
        let to = faults.finish_with(row.node(TO, network).map_err(Into::into))?;
        let links: Vec<_> = from.into_iter().flat_map(|from| network.between(from, to)).collect();
        if links.is_empty() {
            let cause =
                format!("no street leads from {} to {}", quoted(row.text(FROM)), quoted(row.text(TO)));
            let help =
                "name the two ends of one edge, in its direction; for trips, call the last column trips";
            return Err(Fault::new(cause).at_line(row.line()).help(help).into());
        }
        Ok(links)
    }

    fn by_index(&self, row: Row) -> Result<Vec<EdgeId>, Fault> {
        let links = &self.streets.links;
        let link = whole(row.text(EDGE)).parse().ok().and_then(|index: usize| links.get(index));
        link.map(|&link| vec![link]).ok_or_else(|| {
            row.fault(EDGE, "is not an edge")
                .help(format!("give its place among the {} imported edges, from 0", links.len()))
        })
    }
}
