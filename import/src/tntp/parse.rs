//! The text of each kind of TNTP file.

use platoon_input::{Fault, Faults, InputError};
use platoon_model::Network;
use platoon_model::geometry::Point;
use serde_json::Value;

use super::rows::{Column, FROM, Layout, Rows, TO, is_remark, preamble, values};
use crate::LengthUnit;
use crate::draft::MAX_VOLUME;
use crate::length::speed_unit;
use crate::remarks::quoted;
use crate::table::{is_blank, whole, words};

/// A figure that the file leaves out is NaN.
pub(super) struct LinkRow {
    pub(super) ends: [u64; 2],
    pub(super) capacity: f64,
    pub(super) length: f64,
    pub(super) free_time: f64,
    pub(super) b: f64,
    pub(super) power: f64,
    pub(super) speed: f64,
}

pub(super) struct Net {
    pub(super) links: Vec<LinkRow>,
    pub(super) first_thru_node: u64,
    pub(super) stated_links: Option<f64>,
    pub(super) length_unit: Option<LengthUnit>,
    /// The km/h in one unit of its speeds.
    pub(super) speed_unit: Option<f64>,
}

/// Vehicles per hour between two nodes or zones.
pub(super) type Volume = ([u64; 2], f64);

/// What a file holds, and what looks wrong in it.
pub(super) type Parsed<T> = Result<(T, Vec<String>), InputError>;

const CAPACITY: Column = ("capacity", "capacity cap");
const LENGTH: Column = ("length", "length len linklength distance dist");
const TIME: Column =
    ("free-flow time", "freeflowtime freeflowtraveltime fftime fftt fft ftime traveltime time t0");
const SPEED: Column = ("speed", "speed speedlimit freespeed freeflowspeed ffspeed");

const NET: Layout = Layout {
    columns: &[FROM, TO, CAPACITY, LENGTH, TIME, ("B", "b alpha"), ("power", "power beta"), SPEED],
    needed: 5,
    optional: &[CAPACITY, TIME],
};
const NODES: Layout = Layout {
    columns: &[
        ("node", "node nodeid id n"),
        ("x", "x xcoord lon long lng longitude"),
        ("y", "y ycoord lat latitude"),
    ],
    needed: 3,
    optional: &[],
};
const FLOWS: Layout =
    Layout { columns: &[FROM, TO, ("volume", "volume vol flow")], needed: 3, optional: &[] };

/// Whether a text is that of a table of trips, whatever its file is called.
pub(super) fn holds_trips(text: &str) -> bool {
    preamble(text).any(|line| {
        let mut values = values(line);
        values.next().is_some_and(|first| first.eq_ignore_ascii_case("origin"))
            && values.next().is_some_and(|second| id(second).is_ok())
    })
}

/// Whether a text can be that of a node file. A table of renumbered nodes has just two columns.
pub(super) fn holds_positions(text: &str) -> bool {
    let first_row = text.lines().nth(preamble(text).count()).unwrap_or_default();
    let names_axis =
        |line: &str| words(line).iter().any(|word| NODES.columns[1].1.split(' ').any(|name| name == word));
    values(first_row).count() >= 3 && (preamble(text).all(str::is_empty) || preamble(text).any(names_axis))
}

/// The number after a metadata tag, and the line that it is on.
fn metadata(text: &str, tag: &str) -> Result<Option<f64>, Fault> {
    let found = preamble(text).zip(1..).find_map(|(line, number)| {
        let (name, rest) = line.strip_prefix('<')?.split_once('>')?;
        name.trim().eq_ignore_ascii_case(tag).then_some((values(rest).next()?, number))
    });
    found
        .map(|(word, line)| number(&format!("<{tag}>"), word, f64::MAX).map_err(|fault| fault.at_line(line)))
        .transpose()
}

/// The unit in brackets after a column's name in any remark, as in `<ORIGINAL HEADER> Length (ft)`.
fn stated_unit<T>(text: &str, column: &str, parse: impl Fn(&str) -> Option<T>) -> Option<T> {
    preamble(text).map(str::to_lowercase).find_map(|line| {
        line.match_indices(column).find_map(|(at, _)| {
            let rest = line[at + column.len()..].trim_start_matches([' ', '_']).trim_start_matches("limit");
            parse(rest.trim_start().strip_prefix(['(', '['])?.split([')', ']']).next()?)
        })
    })
}

fn id(word: &str) -> Result<u64, Fault> {
    whole(word).parse().map_err(|_| {
        Fault::new(format!("{} is not a node's number", quoted(word)))
            .help("correct it, or start a comment with ~")
    })
}

fn number(field: &str, word: &str, most: f64) -> Result<f64, Fault> {
    word.parse().ok().filter(|value| (0.0..=most).contains(value)).ok_or_else(|| {
        let limit = if most < f64::MAX { format!("from 0 to {most:e}") } else { "of 0 or more".into() };
        Fault::new(format!("{field} is {}", if word.is_empty() { "missing".into() } else { quoted(word) }))
            .help(format!("give a number {limit}, with a decimal point"))
    })
}

pub(super) fn net(text: &str) -> Parsed<Net> {
    if holds_trips(text) {
        return Err(Fault::new("the file holds trips, not links")
            .help("name the file of links with _net")
            .into());
    }
    let mut faults = Faults::default();
    let [first_thru_node, stated_links, stated_nodes] =
        ["FIRST THRU NODE", "NUMBER OF LINKS", "NUMBER OF NODES"]
            .map(|tag| faults.take(metadata(text, tag)).flatten());
    Network::check_size(stated_nodes.unwrap_or(0.0) as usize, stated_links.unwrap_or(0.0) as usize)?;
    let mut rows = Rows::new(text, &NET)?;
    let links = rows.parse(|values| {
        let value = |at: usize, field| match values[at] {
            "" => Ok(f64::NAN),
            word => number(field, word, f64::INFINITY),
        };
        Ok(LinkRow {
            ends: [id(values[0])?, id(values[1])?],
            capacity: value(2, "the capacity")?,
            length: number("the length", values[3], 1e9)?,
            free_time: value(4, "the free-flow time")?,
            b: value(5, "B")?,
            power: value(6, "the power")?,
            speed: value(7, "the speed")?,
        })
    });
    let length_unit = |unit: &str| unit.parse().ok();
    let net = Net {
        links: faults.finish_with(links)?,
        first_thru_node: first_thru_node.unwrap_or(0.0) as u64,
        stated_links,
        length_unit: rows.unit(LENGTH).and_then(length_unit).or(stated_unit(text, "length", length_unit)),
        speed_unit: rows.unit(SPEED).and_then(speed_unit).or(stated_unit(text, "speed", speed_unit)),
    };
    let unread =
        [(LENGTH, net.length_unit.is_none()), (SPEED, net.speed_unit.is_none())].map(|(column, unknown)| {
            let unit = quoted(&rows.unit(column).filter(|_| unknown)?.replace('/', " "));
            Some(format!("the header gives the {} in {unit}, which is no unit that platoon knows", column.0))
        });
    rows.warnings.extend(unread.into_iter().flatten());
    Ok((net, rows.warnings))
}

pub(super) fn nodes(text: &str) -> Parsed<Vec<(u64, Point)>> {
    let coordinate = |word: &str| {
        let value = word.parse().ok().filter(|value: &f64| value.is_finite());
        value.ok_or_else(|| {
            Fault::new(format!("{} is not a coordinate", quoted(word)))
                .help("give a number, with a decimal point")
        })
    };
    let mut rows = Rows::new(text, &NODES)?;
    let nodes = rows.parse(|values| match values {
        [_, "", ""] => Ok(None),
        _ => Ok(Some((id(values[0])?, [coordinate(values[1])?, coordinate(values[2])?]))),
    })?;
    Ok((nodes.into_iter().flatten().collect(), rows.warnings))
}

/// The points of a GeoJSON feature collection that have a node's number.
pub(super) fn geojson(text: &str) -> Parsed<Vec<(u64, Point)>> {
    let collection: Value = serde_json::from_str(text)
        .map_err(|error| Fault::from(error).help("repair the GeoJSON file, or remove it"))?;
    let node = |feature: &Value| {
        let properties = feature["properties"].as_object().into_iter().flatten();
        let mut ids = properties
            .filter(|(key, _)| ["id", "node", "node_id", "nodeid"].contains(&key.to_lowercase().as_str()));
        let number = ids.next().map_or(&feature["id"], |(_, value)| value).to_string();
        let position = &feature["geometry"]["coordinates"];
        Some((id(number.trim_matches('"')).ok()?, [position[0].as_f64()?, position[1].as_f64()?]))
    };
    Ok((collection["features"].as_array().into_iter().flatten().filter_map(node).collect(), Vec::new()))
}

/// The links that have a volume.
pub(super) fn flows(text: &str) -> Parsed<Vec<Volume>> {
    let mut rows = Rows::new(text, &FLOWS)?;
    let flows = rows.parse(|values| match values[2] {
        "" => Ok(None),
        volume => Ok(Some(([id(values[0])?, id(values[1])?], number("the volume", volume, MAX_VOLUME)?))),
    })?;
    Ok((flows.into_iter().flatten().collect(), rows.warnings))
}

/// The pairs of zones that have trips, and the total that the file states.
pub(super) fn trips(text: &str) -> Parsed<(Vec<Volume>, Option<f64>)> {
    let (mut trips, mut faults, mut origin) = (Vec::new(), Faults::default(), None);
    let malformed =
        |cause: &str| Fault::new(cause).help("write \"Origin 1\", and under it \"2 : 100.0; 3 : 50.0;\"");
    for (line, line_number) in text.lines().map(str::trim).zip(1..).filter(|(line, _)| !is_remark(line)) {
        let mut values = values(line).filter(|word| *word != ",");
        let mut read = || {
            while let Some(first) = values.next() {
                let second = values
                    .next()
                    .ok_or_else(|| malformed(&format!("{} has no number after it", quoted(first))))?;
                if first.eq_ignore_ascii_case("origin") {
                    // The entries under a faulty origin have no fault of their own.
                    origin = Some(0);
                    origin = Some(id(second)?);
                    continue;
                }
                let from = origin.ok_or_else(|| malformed("trips come before any origin"))?;
                let volume = if is_blank(second) { "0" } else { second };
                let (to, volume) = (id(first)?, number("the number of trips", volume, MAX_VOLUME)?);
                trips.extend((volume > 0.0).then_some(([from, to], volume)));
            }
            Ok(())
        };
        faults.take(read().map_err(|fault: Fault| fault.at_line(line_number)));
    }
    faults.finish_with(
        metadata(text, "TOTAL OD FLOW").map(|total| ((trips, total), Vec::new())).map_err(Into::into),
    )
}
