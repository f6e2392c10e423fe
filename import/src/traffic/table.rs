//! The user's own traffic: a table of counts on streets, or of origin–destination trips.

use std::collections::BTreeMap;
use std::path::Path;

use platoon_input::{Fault, Faults, InputError};
use platoon_model::text::counted;
use platoon_model::{EdgeId, NodeId};

use super::columns::{COUNT, EDGE, FROM, LINK, Layout, ORIGIN_ZONE, TO, TRAFFIC};
use super::{MAX_VOLUME, Trips, trips, zones};
use crate::paths::name_of;
use crate::remarks::{Remarks, listed, quoted};
use crate::streets::Streets;
use crate::table::{Column, Row, Table, whole};

/// How many rows that are left out get a warning each; the rest are counted.
const MAX_LISTED: usize = 10;

/// The flow on each link of the draft, and words that say where it comes from.
pub(super) fn flows(
    path: &Path,
    streets: &Streets,
    seed: u64,
    remarks: &mut Remarks,
) -> Result<(Vec<f64>, String), InputError> {
    let table = Table::read(path, &TRAFFIC, None)?;
    remarks.note_on(path, table.assumed.as_deref());
    let mut own = Remarks::default();
    let layout = Layout::of(&table, &mut own)?;
    let mut reader = Reader {
        table: &table,
        streets,
        file: name_of(path),
        volume: layout.volume,
        bad_rows: table.malformed().iter().map(|fault| vec![fault.clone()]).collect(),
        off_streets: Vec::new(),
        sound_rows: 0,
    };
    let found = match layout.trip_ends {
        Some(ends) => reader.trips(ends, seed, remarks),
        None => reader.counts(seed, &mut own),
    };
    reader.conclude(&mut own)?;
    remarks.notes.extend(own.notes.iter().map(|text| format!("{}: {text}", reader.file)));
    remarks.warnings.extend(own.warnings.iter().map(|text| format!("{}: {text}", reader.file)));
    Ok(found)
}

struct Reader<'a> {
    table: &'a Table,
    streets: &'a Streets,
    file: String,
    volume: Column,
    /// The faults of each row that cannot be used.
    bad_rows: Vec<Vec<Fault>>,
    /// The lines that name something that was dropped.
    off_streets: Vec<usize>,
    /// How many rows have a volume and no fault.
    sound_rows: usize,
}

impl Reader<'_> {
    /// A row's place and volume. A row that lacks either is left out.
    fn accept<T>(&mut self, row: Row, place: Result<T, Vec<Fault>>) -> Option<(T, f64)> {
        let volume =
            row.quantity(self.volume).and_then(|volume| match volume.map(|volume| volume.scaled()) {
                Some(volume) if !(0.0..=MAX_VOLUME).contains(&volume) => Err(row
                    .fault(self.volume, "is not a number of vehicles")
                    .help(format!("give those in one hour, from 0 to {MAX_VOLUME:e}"))),
                volume => Ok(volume),
            });
        match (place, volume) {
            (_, Ok(None)) => None,
            (Ok(place), Ok(Some(volume))) => {
                self.sound_rows += 1;
                Some((place, volume))
            }
            (place, volume) => {
                self.bad_rows.push(place.err().into_iter().flatten().chain(volume.err()).collect());
                None
            }
        }
    }

    /// Warns of the rows that are left out, or refuses the table if that is all of them.
    fn conclude(&self, remarks: &mut Remarks) -> Result<(), InputError> {
        if self.sound_rows == 0 {
            self.bad_rows.iter().flatten().cloned().collect::<Faults>().finish()?;
            let cause = format!("{} is empty in every row", self.table.title(self.volume));
            return Err(Fault::new(cause).help("give the vehicles in one hour").into());
        }
        for fault in self.bad_rows.iter().take(MAX_LISTED).filter_map(|faults| faults.first()) {
            remarks.warn(format!("a row is left out: {fault}"));
        }
        if self.bad_rows.len() > MAX_LISTED {
            let all = counted(self.table.rows().len() + self.table.malformed().len(), "row");
            remarks.warn(format!("in all, {} of {all} are left out", self.bad_rows.len()));
        }
        if !self.off_streets.is_empty() {
            let lines = listed(&self.off_streets);
            remarks
                .warn(format!("rows on parts of the network that were dropped are left out (line {lines})"));
        }
        Ok(())
    }

    fn trips(&mut self, ends: [Column; 2], seed: u64, remarks: &mut Remarks) -> (Vec<f64>, String) {
        let (table, streets) = (self.table, self.streets);
        let mut zones = zones::members(streets);
        let named: BTreeMap<_, _> = streets.draft.zones.keys().map(String::as_str).zip(0..).collect();
        let by_zone = ends[0] == ORIGIN_ZONE && !named.is_empty();
        let known_zones = format!("its zones are {}", listed(named.keys()));
        let mut of_node = BTreeMap::<NodeId, usize>::new();
        let mut trips = Vec::new();
        for row in table.rows() {
            let pair = both(ends.map(|end| {
                let zone = named.get(row.text(end)).or(named.get(whole(row.text(end)))).copied();
                match (row.find_node(end, &streets.whole), zone) {
                    (Some(node), _) if streets.has(node) && !by_zone => {
                        Ok(Some(*of_node.entry(node).or_insert_with(|| {
                            zones.push(vec![node]);
                            zones.len() - 1
                        })))
                    }
                    (_, Some(zone)) => Ok(Some(zone)),
                    _ if by_zone => Err(row.fault(end, "is not a zone").help(&known_zones)),
                    _ => row.node(end, &streets.whole).map(|_| None),
                }
            }));
            match self.accept(row, pair) {
                Some(([Some(from), Some(to)], volume)) => trips.push(Trips { from, to, volume }),
                Some(_) => self.off_streets.push(row.line()),
                None => {}
            }
        }
        trips::assign(streets, &zones, &trips, &self.file, seed, remarks)
    }

    /// The count on each edge that has one.
    fn counted_edges(&mut self, remarks: &mut Remarks) -> BTreeMap<EdgeId, f64> {
        let (table, streets) = (self.table, self.streets);
        let id = [EDGE, LINK].into_iter().find(|&column| table.is_filled(column));
        let mut named = BTreeMap::<&str, Vec<EdgeId>>::new();
        for edge in streets.whole.edge_ids().filter(|_| id == Some(LINK)) {
            if let Some(name) = &streets.link(edge).id {
                named.entry(name).or_default().push(edge);
            }
        }
        let by_id = |row: Row, id| match id == EDGE {
            true => by_index(row, streets),
            false => (named.get(row.text(LINK)).or(named.get(whole(row.text(LINK)))).cloned())
                .ok_or_else(|| row.fault(LINK, "is not a link of the source").help(TRAFFIC.help)),
        };
        // Beside ids, `from` and `to` may be the names of cross streets, or times of day.
        let has_ends = table.rows().any(|row| between(row, streets).is_ok());
        let (mut counts, mut contradictory) = (BTreeMap::new(), Vec::new());
        for row in table.rows() {
            let id_alone = id.filter(|_| !has_ends || row.value(FROM).or(row.value(TO)).is_none());
            let mut links = id_alone
                .map_or_else(|| between(row, streets), |id| by_id(row, id).map_err(|fault| vec![fault]));
            // An id beside the ends picks one of parallel edges.
            if let (Ok(links), None, Some(Ok(picked))) = (&mut links, id_alone, id.map(|id| by_id(row, id))) {
                match links.iter().any(|link| picked.contains(link)) {
                    true => links.retain(|link| picked.contains(link)),
                    false => contradictory.push(row.line()),
                }
            }
            let Some((mut links, volume)) = self.accept(row, links) else { continue };
            links.retain(|link| streets.links.binary_search(link).is_ok());
            if links.is_empty() {
                self.off_streets.push(row.line());
            } else if links.iter().any(|link| counts.contains_key(link)) {
                let fault = Fault::new("this street has a count on an earlier line").at_line(row.line());
                self.bad_rows.push(vec![fault.help("keep one row for each street and direction")]);
            } else {
                // Parallel edges share the count between their ends; each edge of one link has all of it.
                let share = if id_alone.is_some() { volume } else { volume / links.len() as f64 };
                counts.extend(links.into_iter().map(|link| (link, share)));
            }
        }
        if let Some(id) = id.filter(|_| !contradictory.is_empty()) {
            let [id, from, to] = [id, FROM, TO].map(|column| quoted(table.title(column)));
            let lines = listed(contradictory);
            remarks.warn(format!(
                "{id} names another street than {from} and {to}, and is ignored (line {lines})"
            ));
        }
        let uncounted = table.rows().filter(|row| row.value(COUNT).is_none()).count();
        remarks.dropped(uncounted, "row", "no count");
        counts
    }

    fn counts(&mut self, seed: u64, remarks: &mut Remarks) -> (Vec<f64>, String) {
        let (streets, counts) = (self.streets, self.counted_edges(remarks));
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
        (flows, origin)
    }
}

/// Both values, or else the faults.
fn both<T>(pair: [Result<T, Fault>; 2]) -> Result<[T; 2], Vec<Fault>> {
    match pair {
        [Ok(first), Ok(second)] => Ok([first, second]),
        pair => Err(pair.into_iter().filter_map(Result::err).collect()),
    }
}

fn between(row: Row, streets: &Streets) -> Result<Vec<EdgeId>, Vec<Fault>> {
    let [from, to] = both([FROM, TO].map(|end| row.node(end, &streets.whole)))?;
    let links: Vec<_> = streets.whole.between(from, to).collect();
    if links.is_empty() {
        let cause = format!("no street leads from {} to {}", quoted(row.text(FROM)), quoted(row.text(TO)));
        let help = "name the two ends of one edge, in its direction; for trips, call the last column trips";
        return Err(vec![Fault::new(cause).at_line(row.line()).help(help)]);
    }
    Ok(links)
}

fn by_index(row: Row, streets: &Streets) -> Result<Vec<EdgeId>, Fault> {
    let links = &streets.links;
    let link = whole(row.text(EDGE)).parse().ok().and_then(|index: usize| links.get(index));
    link.map(|&link| vec![link]).ok_or_else(|| {
        row.fault(EDGE, "is not an edge")
            .help(format!("give its place among the {} imported edges, from 0", links.len()))
    })
}
