//! TNTP, the format of the Transportation Networks for Research collection.

mod files;
mod parse;
mod readme;
mod rows;

use std::collections::{BTreeMap, BTreeSet, VecDeque};
use std::path::Path;

use platoon_input::{self as input, Fault, Faults, InputError};
use platoon_model::geometry::Point;
use platoon_model::text::counted;
use platoon_model::units::typical;
use platoon_model::{Edge, Node, NodeId};

use crate::draft::{Delay, Draft, Link, Traffic, Trips};
use crate::length::{self, Evidence};
use crate::paths::name_of;
use crate::remarks::{Remarks, listed};
use crate::{LengthUnit, NetworkOptions};
pub(crate) use files::Files;
use parse::{Net, Parsed, Volume};

/// A typical speed outside this range, in km/h, is not in the unit that it was taken for.
const PLAUSIBLE_KMH: std::ops::Range<f64> = 8.0..150.0;

type Ids = BTreeMap<u64, NodeId>;

fn parsed<T>(path: &Path, parse: fn(&str) -> Parsed<T>, remarks: &mut Remarks) -> Result<T, InputError> {
    let (content, warnings) = parse(&input::read_text(path)?).map_err(|error| error.in_file(path))?;
    remarks.warnings.extend(warnings.iter().map(|warning| format!("{}: {warning}", name_of(path))));
    Ok(content)
}

/// The files by what they hold, where those of the links and of the trips have each other's names.
fn unswapped(files: &Files, remarks: &mut Remarks) -> Files {
    let mut files = files.clone();
    let holds_trips = |path: &Path| input::read_text(path).is_ok_and(|text| parse::holds_trips(&text));
    if let Some(trips) = &mut files.trips
        && holds_trips(&files.net)
        && !holds_trips(trips)
    {
        let [trips_name, net_name] = [&*trips, &files.net].map(|path| name_of(path));
        remarks.warn(format!(
            "{net_name} and {trips_name} have each other's names, and are read by what they hold"
        ));
        std::mem::swap(trips, &mut files.net);
    }
    files
}

/// The units that the header states, or else the README.
fn stated_units(files: &Files, net: &Net, remarks: &mut Remarks) -> Evidence {
    let in_readme = files
        .readme
        .as_ref()
        .and_then(|path| Some((readme::length_unit(&input::read_text(path).ok()?)?, name_of(path))));
    if let (Some(header), Some((other, file))) = (net.length_unit, &in_readme)
        && header != *other
    {
        let (other, header) = (other.name(), header.name());
        remarks.warn(format!("{file} says that lengths are in {other}, but the header says {header}"));
    }
    Evidence {
        stated: net.length_unit.map(|unit| (unit, "the source".into())).or(in_readme),
        speed_unit: net.speed_unit,
    }
}

pub(crate) fn read(
    files: &Files,
    options: &NetworkOptions,
    remarks: &mut Remarks,
) -> Result<Draft, InputError> {
    let mut faults = Faults::default();
    remarks.files.extend(files.all());
    let files = &unswapped(files, remarks);
    let net = parsed(&files.net, parse::net, remarks);
    let positions = match (&files.nodes, &files.geojson) {
        (Some(path), _) => faults.take(parsed(path, parse::nodes, remarks)),
        (None, Some(path)) => faults.take(parsed(path, parse::geojson, remarks)),
        (None, None) => None,
    };
    let flows =
        files.flows.as_ref().and_then(|path| Some((faults.take(parsed(path, parse::flows, remarks))?, path)));
    let trips = files.trips.as_ref().filter(|_| files.flows.is_none() || options.traffic.is_some());
    let trips = trips.and_then(|path| Some((faults.take(parsed(path, parse::trips, remarks))?, path)));
    let net = faults.finish_with(net)?;
    if net.links.is_empty() {
        return Err(Fault::new("the file holds no links")
            .help("check that it was downloaded whole")
            .in_file(&files.net)
            .into());
    }
    if let Some(stated) = net.stated_links.filter(|&stated| stated != net.links.len() as f64) {
        let (file, found) = (name_of(&files.net), net.links.len());
        remarks.warn(format!("{file} states {stated} links but holds {found}; check that it is whole"));
    }

    let (mut draft, ids) = draft(&net, positions.unwrap_or_default().into_iter().collect(), remarks);
    let evidence = stated_units(files, &net, remarks);
    let unit = length::convert(&mut draft, options.length_unit, &evidence, remarks);
    set_speeds(&mut draft, &net, unit, remarks);
    if let Some(((trips, total), path)) = trips {
        set_trips(&mut draft, &ids, &trips, total, name_of(path), remarks);
    }
    if let Some((flows, path)) = flows {
        set_flows(&mut draft, &net, flows, name_of(path), remarks);
    }
    if let (Traffic::Unknown, Some(path)) = (&draft.traffic, &files.packed_trips) {
        remarks.warn(format!("unpack {} to have its trips as the traffic", name_of(path)));
    }
    Ok(draft)
}

fn draft(net: &Net, positions: BTreeMap<u64, Point>, remarks: &mut Remarks) -> (Draft, Ids) {
    let numbers: BTreeSet<_> = net.links.iter().flat_map(|link| link.ends).collect();
    let ids: Ids = numbers.iter().copied().zip((0..).map(NodeId)).collect();
    // Where every node is a centroid, the links are the streets.
    let has_centroids =
        net.first_thru_node > 1 && numbers.last().is_some_and(|&last| last >= net.first_thru_node);
    let is_centroid = |number: u64| has_centroids && number < net.first_thru_node;
    let mut draft = Draft::default();
    for &number in &numbers {
        draft.nodes.push(Node::new(number.to_string(), positions.get(&number).copied()));
        if is_centroid(number) {
            draft.centroids += 1;
            draft.zones.insert(number.to_string(), vec![ids[&number]]);
        }
    }
    match draft.nodes.iter().filter(|node| node.position.is_none()).count() {
        0 => {}
        _ if positions.is_empty() => remarks.note("the source has no coordinates"),
        missing => remarks.warn(format!("the source has no coordinates for {}", counted(missing, "node"))),
    }
    let unused = positions.keys().filter(|number| !numbers.contains(number)).count();
    remarks.dropped(unused, "node", "on no link");
    draft.links.extend(net.links.iter().map(|row| Link {
        free_time: Some(row.free_time),
        connector: row.ends.into_iter().any(is_centroid),
        ..Edge::new(ids[&row.ends[0]], ids[&row.ends[1]], row.length, 0.0).into()
    }));
    (draft, ids)
}

/// Sets each link's speed and delay function, once its length is in metres.
fn set_speeds(draft: &mut Draft, net: &Net, unit: LengthUnit, remarks: &mut Remarks) {
    let streets = || draft.links.iter().zip(&net.links).filter(|(link, _)| !link.connector);
    let by_time = |link: &Link, minutes: f64| link.edge.length_m * 0.06 / minutes;
    let in_minutes = typical(streets().map(|(link, row)| by_time(link, row.free_time)))
        .is_some_and(|kmh| PLAUSIBLE_KMH.contains(&kmh));
    let scale = typical(streets().map(|(_, row)| row.speed)).and_then(|usual| {
        let (usual_scale, usual_name) = unit.usual_speed();
        let candidates = [
            (net.speed_unit.unwrap_or(0.0), None),
            (usual_scale, Some(usual_name.into())),
            (unit.metres() * 0.06, Some(format!("{unit}/min"))),
        ];
        let found = candidates.into_iter().find(|(scale, _)| PLAUSIBLE_KMH.contains(&(usual * scale)));
        match &found {
            Some((_, Some(name))) => {
                remarks.note(format!("the speed unit is inferred as {name}, to go with the lengths"))
            }
            Some((_, None)) => {}
            None => remarks
                .warn(format!("the speeds are ignored: a typical one of {usual} is plausible in no unit")),
        }
        found.map(|(scale, _)| scale)
    });
    let usable = |kmh: &f64| (0.1..1000.0).contains(kmh);
    for (link, row) in draft.links.iter_mut().zip(&net.links) {
        link.edge.speed_kmh = scale.map(|scale| row.speed * scale).filter(usable);
        let free_kmh = Some(by_time(link, row.free_time)).filter(|kmh| in_minutes && usable(kmh));
        let delay = Delay { capacity: row.capacity, b: row.b, power: row.power, free_kmh };
        link.delay = (row.capacity > 0.0 && row.b.is_finite() && !row.power.is_nan()).then_some(delay);
    }
}

fn set_flows(draft: &mut Draft, net: &Net, flows: Vec<Volume>, file: String, remarks: &mut Remarks) {
    // Parallel links take their rows in turn.
    let mut rows = BTreeMap::<_, VecDeque<_>>::new();
    for (ends, volume) in flows {
        rows.entry(ends).or_default().push_back(volume);
    }
    let mut missing = 0;
    for (link, row) in draft.links.iter_mut().zip(&net.links) {
        match rows.get_mut(&row.ends).and_then(VecDeque::pop_front) {
            Some(volume) => link.flow = volume,
            None => missing += 1,
        }
    }
    if missing == net.links.len() {
        return remarks.warn(format!("{file} is ignored: it names none of the network's links"));
    }
    if missing > 0 {
        remarks.warn(format!("{file} has no flow for {}, which count as empty", counted(missing, "link")));
    }
    draft.traffic = Traffic::Flows(file);
}

fn set_trips(
    draft: &mut Draft,
    ids: &Ids,
    volumes: &[Volume],
    stated: Option<f64>,
    file: String,
    remarks: &mut Remarks,
) {
    let total: f64 = volumes.iter().map(|(_, volume)| volume).sum();
    if let Some(stated) = stated.filter(|stated| (stated - total).abs() > 0.01 * stated) {
        remarks.warn(format!(
            "{file} states {stated:.0} trips but holds {:.0}; check that it is whole",
            total + 0.0
        ));
    }
    let numbers: BTreeSet<_> = volumes.iter().flat_map(|&(ends, _)| ends).collect();
    let (known, unknown): (Vec<u64>, Vec<u64>) =
        numbers.into_iter().partition(|number| ids.contains_key(number));
    if !unknown.is_empty() {
        remarks.warn(format!(
            "{file}: the trips of zones that no link names are left out ({})",
            listed(unknown)
        ));
    }
    draft.zones.extend(known.iter().map(|number| (number.to_string(), vec![ids[number]])));
    let zone_at: BTreeMap<_, _> = draft.zones.values().map(|nodes| nodes[0]).zip(0..).collect();
    let zone = |number| zone_at.get(ids.get(&number)?).copied();
    let trips = volumes
        .iter()
        .filter_map(|&([from, to], volume)| Some(Trips { from: zone(from)?, to: zone(to)?, volume }));
    match trips.collect::<Vec<_>>() {
        trips if trips.is_empty() => {
            remarks.warn(format!("{file} is ignored: it holds no trips on this network"))
        }
        trips => draft.traffic = Traffic::Trips(trips, file),
    }
}
