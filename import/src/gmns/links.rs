//! `link.csv`, and the shapes in `geometry.csv`.

use std::collections::{BTreeSet, HashMap};
use std::path::Path;

use platoon_common::Coordinates::Planar;
use platoon_common::geometry::{Point, distance, line_length};
use platoon_common::input::{Fault, InputError};
use platoon_common::{Edge, Network};

use super::{Ids, with_table};
use crate::draft::{Draft, Link};
use crate::remarks::{Remarks, listed, quoted};
use crate::table::{Column, Kind, Row, whole};

const ID: Column = Column(&["link_id", "road_link_id"]);
const FROM: Column = Column(&["from_node_id"]);
const TO: Column = Column(&["to_node_id"]);
const DIRECTED: Column = Column(&["directed"]);
const DIR_FLAG: Column = Column(&["dir_flag"]);
const LENGTH: Column = Column(&["length"]);
const SPEED: Column = Column(&["free_speed"]);
const LANES: Column = Column(&["lanes"]);
const USES: Column = Column(&["allowed_uses", "allowed_use"]);
const FACILITY: Column = Column(&["facility_type", "link_type_name"]);
const GEOMETRY: Column = Column(&["geometry"]);
const GEOMETRY_ID: Column = Column(&["geometry_id"]);

const LINKS: Kind = Kind {
    columns: &[ID, FROM, TO, DIRECTED, DIR_FLAG, LENGTH, SPEED, LANES, USES, FACILITY, GEOMETRY, GEOMETRY_ID],
    help: "link.csv needs the columns from_node_id and to_node_id",
    most_rows: Network::MAX_EDGES,
};

const SHAPES: Kind = Kind {
    columns: &[GEOMETRY_ID, GEOMETRY],
    help: "geometry.csv needs the columns geometry_id and geometry",
    most_rows: Network::MAX_EDGES,
};

/// Uses and facilities are free text, so a link is closed by the words that are known to exclude a pod.
const OTHER_USES: [&str; 21] = [
    "walk",
    "walking",
    "ped",
    "pedestrian",
    "foot",
    "bike",
    "bicycle",
    "cycle",
    "scooter",
    "wheelchair",
    "bus",
    "transit",
    "tram",
    "rail",
    "railway",
    "train",
    "subway",
    "ferry",
    "emergency",
    "parking",
    "none",
];
const MOTOR_USES: [&str; 8] = ["all", "auto", "car", "truck", "sov", "hov", "motor", "vehicle"];
const OTHER_FACILITIES: [&str; 16] = [
    "sidewalk",
    "crosswalk",
    "footway",
    "footpath",
    "walkway",
    "pedestrian",
    "steps",
    "path",
    "trail",
    "bikeway",
    "cycleway",
    "busway",
    "rail",
    "railway",
    "tram",
    "ferry",
];

pub(super) type Shapes = HashMap<String, Vec<Point>>;

/// The points of a WKT line. One that cannot be read has none, and its link is drawn straight.
fn points(wkt: &str) -> Vec<Point> {
    let list = wkt.split_once('(').map_or("", |(_, list)| list);
    let point = |text: &str| {
        let mut parts = text
            .split(['(', ')', ' '])
            .filter(|part| !part.is_empty())
            .map(|part| part.parse().ok().filter(|part: &f64| part.is_finite()));
        Some([parts.next()??, parts.next()??])
    };
    list.split(',').map(point).collect::<Option<_>>().unwrap_or_default()
}

pub(super) fn shapes(path: &Path, remarks: &mut Remarks) -> Result<Shapes, InputError> {
    with_table(path, &SHAPES, remarks, |table, _| {
        Ok(table
            .rows()
            .map(|row| (whole(row.text(GEOMETRY_ID)).to_owned(), points(row.text(GEOMETRY))))
            .collect())
    })
}

/// The points between a line's ends, in the order that leads from `from` to `to`. Which way round
/// a line is drawn is read from its ends, since `dir_flag` is often missing.
fn shape(mut line: Vec<Point>, [from, to]: [Point; 2]) -> Vec<Point> {
    let [first, .., last] = line[..] else { return Vec::new() };
    let [forward, backward] = [[first, last], [last, first]]
        .map(|[start, end]| distance(Planar, start, from) + distance(Planar, end, to));
    if backward < forward {
        line.reverse();
    }
    let on_its_link = forward.min(backward) <= line_length(Planar, &line);
    if on_its_link { line[1..line.len() - 1].to_vec() } else { Vec::new() }
}

/// Notes in `unknown` the uses that open a link only because nothing is known against them.
fn is_open(row: Row, unknown: &mut BTreeSet<String>) -> bool {
    let lower = row.text(USES).to_lowercase();
    let mut uses: Vec<_> = lower
        .split(|letter: char| !letter.is_alphanumeric())
        .filter(|word| !matches!(*word, "" | "null"))
        .collect();
    if !uses.is_empty() {
        uses.retain(|word| !OTHER_USES.contains(word));
        if !uses.iter().any(|word| MOTOR_USES.iter().any(|known| word.starts_with(known))) {
            unknown.extend(uses.iter().map(|word| quoted(word)));
        }
        return !uses.is_empty();
    }
    let facility = row.text(FACILITY).to_lowercase();
    !facility.split([' ', '_', '-']).any(|word| OTHER_FACILITIES.contains(&word))
        && whole(row.text(LANES)) != "0"
}

/// Early versions of GMNS have no `directed`, and mark a link that goes both ways with `dir_flag` 0.
fn is_directed(row: Row, has_column: bool) -> Result<bool, Fault> {
    match row.value(DIRECTED).map(|text| whole(text).to_lowercase()).as_deref() {
        None => Ok(has_column || whole(row.text(DIR_FLAG)) != "0"),
        Some("1" | "true" | "t" | "yes" | "y" | "wahr") => Ok(true),
        Some("0" | "false" | "f" | "no" | "n" | "falsch") => Ok(false),
        Some(_) => Err(row
            .fault(DIRECTED, "is neither true nor false")
            .help("write 1 for one direction, or 0 for both")),
    }
}

fn figure(row: Row, column: Column) -> Result<Option<f64>, Fault> {
    match row.number(column)? {
        Some(value) if !(0.0..=1e9).contains(&value) => {
            Err(row.fault(column, "is out of range").help("give a number from 0 to 1e9"))
        }
        value => Ok(value),
    }
}

/// Adds the links that are open to motor traffic, in the source's units. A missing length is NaN.
pub(super) fn read(
    path: &Path,
    ids: &Ids,
    shapes: &Shapes,
    draft: &mut Draft,
    remarks: &mut Remarks,
) -> Result<(), InputError> {
    with_table(path, &LINKS, remarks, |table, remarks| {
        table.require(&[FROM, TO])?;
        let mut faults = table.faults();
        let (mut closed, mut unknown) = (0, BTreeSet::new());
        for row in table.rows() {
            if !is_open(row, &mut unknown) {
                closed += 1;
                continue;
            }
            let [from, to] = [FROM, TO].map(|column| {
                let unknown =
                    || row.fault(column, "is not in node.csv").help("add the node, or correct the link");
                faults.take(ids.get(whole(row.text(column))).copied().ok_or_else(unknown))
            });
            let [length, speed] = [LENGTH, SPEED].map(|column| faults.take(figure(row, column)));
            let directed = faults.take(is_directed(row, table.has(DIRECTED)));
            let (Some(from), Some(to), Some(length), Some(speed), Some(directed)) =
                (from, to, length, speed, directed)
            else {
                continue;
            };
            let mut link = Link {
                id: row.value(ID).map(|id| whole(id).into()),
                connector: from.1 || to.1 || row.text(FACILITY).to_lowercase().contains("centroid"),
                ..Edge::new(from.0, to.0, length.unwrap_or(f64::NAN), 0.0).into()
            };
            link.edge.speed_kmh = speed.filter(|&speed| speed > 0.0);
            if let Some(ends) = draft.ends(&link) {
                let line = row
                    .value(GEOMETRY)
                    .map(points)
                    .or_else(|| shapes.get(whole(row.text(GEOMETRY_ID))).cloned());
                link.edge.shape = shape(line.unwrap_or_default(), ends);
            } else if length.is_none() {
                faults.push(
                    row.fault(LENGTH, "is not a number")
                        .help("give the link a length, or its nodes coordinates"),
                );
            }
            let back = (!directed).then(|| link.reversed());
            draft.links.push(link);
            draft.links.extend(back);
        }
        remarks.dropped(closed, "link", "closed to motor traffic");
        if !unknown.is_empty() {
            remarks.warn(format!(
                "allowed_uses that platoon does not know count as motor traffic: {}",
                listed(unknown)
            ));
        }
        faults.finish()
    })
}
