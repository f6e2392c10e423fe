//! The text of each kind of TNTP file.

use platoon_common::Network;
use platoon_common::geometry::Point;
use platoon_common::input::{Fault, Faults, InputError};
use serde_json::Value;

use crate::LengthUnit;
use crate::length::speed_unit;
use crate::remarks::quoted;
use crate::table::whole;
use crate::traffic::MAX_VOLUME;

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

fn is_remark(line: &str) -> bool {
    line.starts_with(['<', '~', '#'])
}

fn words(line: &str) -> impl Iterator<Item = &str> {
    line.split(|letter: char| letter.is_whitespace() || matches!(letter, ';' | ':'))
        .filter(|word| !word.is_empty())
}

/// The lines before the first row: metadata, comments and column names.
fn preamble(text: &str) -> impl Iterator<Item = &str> {
    text.lines().map(str::trim).take_while(|line| !line.starts_with(|first: char| first.is_ascii_digit()))
}

/// The number after a metadata tag, and the line that it is on.
fn metadata(text: &str, tag: &str) -> Result<Option<f64>, Fault> {
    let found = preamble(text).zip(1..).find_map(|(line, number)| {
        let (name, rest) = line.strip_prefix('<')?.split_once('>')?;
        name.trim().eq_ignore_ascii_case(tag).then_some((words(rest).next()?, number))
    });
    found
        .map(|(word, line)| number(&format!("<{tag}>"), word, f64::MAX).map_err(|fault| fault.at_line(line)))
        .transpose()
}

/// The unit in brackets after a column's name, as in `Length (ft)`.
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
        Fault::new(format!("{field} is {}", quoted(word)))
            .help(format!("give a number {limit}, with a decimal point"))
    })
}

/// Parses each row, whose first values are the `columns`.
fn rows<T>(
    text: &str,
    columns: &[&str],
    mut parse: impl FnMut(&[&str]) -> Result<T, Fault>,
) -> Result<Vec<T>, InputError> {
    let (mut rows, mut faults, mut values) = (Vec::new(), Faults::default(), Vec::new());
    for (line, number) in text.lines().zip(1..).skip(preamble(text).count()) {
        values.clear();
        values.extend(words(line.split('~').next().unwrap_or_default()));
        if values.is_empty() || is_remark(values[0]) {
            continue;
        }
        let row = match values.len() < columns.len() {
            true => Err(Fault::new(format!(
                "the row has {} of the {} values that it needs",
                values.len(),
                columns.len()
            ))
            .help(format!("give {}, with tabs or spaces between them", columns.join(", ")))),
            false => parse(&values),
        };
        rows.extend(faults.take(row.map_err(|fault| fault.at_line(number))));
        if rows.len() > Network::MAX_EDGES {
            return Err(crate::table::too_many_rows(Network::MAX_EDGES).into());
        }
    }
    faults.finish().map(|()| rows)
}

pub(super) fn net(text: &str) -> Result<Net, InputError> {
    let mut faults = Faults::default();
    let [first_thru_node, stated_links, stated_nodes] =
        ["FIRST THRU NODE", "NUMBER OF LINKS", "NUMBER OF NODES"]
            .map(|tag| faults.take(metadata(text, tag)).flatten());
    Network::check_size(stated_nodes.unwrap_or(0.0) as usize, stated_links.unwrap_or(0.0) as usize)?;
    let links = rows(text, &["init node", "term node", "capacity", "length", "free-flow time"], |values| {
        let value =
            |at: usize, field| values.get(at).map_or(Ok(0.0), |word| number(field, word, f64::INFINITY));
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
    Ok(Net {
        links: faults.finish_with(links)?,
        first_thru_node: first_thru_node.unwrap_or(0.0) as u64,
        stated_links,
        length_unit: stated_unit(text, "length", |unit| unit.parse().ok()),
        speed_unit: stated_unit(text, "speed", speed_unit),
    })
}

pub(super) fn nodes(text: &str) -> Result<Vec<(u64, Point)>, InputError> {
    let coordinate = |word: &str| {
        let value = word.parse().ok().filter(|value: &f64| value.is_finite());
        value.ok_or_else(|| {
            Fault::new(format!("{} is not a coordinate", quoted(word)))
                .help("give a number, with a decimal point")
        })
    };
    rows(text, &["node", "x", "y"], |values| {
        Ok((id(values[0])?, [coordinate(values[1])?, coordinate(values[2])?]))
    })
}

/// The points of a GeoJSON feature collection that have a node's number.
pub(super) fn geojson(text: &str) -> Result<Vec<(u64, Point)>, InputError> {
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
    Ok(collection["features"].as_array().into_iter().flatten().filter_map(node).collect())
}

pub(super) fn flows(text: &str) -> Result<Vec<Volume>, InputError> {
    rows(text, &["from", "to", "volume"], |values| {
        Ok(([id(values[0])?, id(values[1])?], number("the volume", values[2], MAX_VOLUME)?))
    })
}

/// The pairs of zones that have trips, and the total that the file states.
pub(super) fn trips(text: &str) -> Result<(Vec<Volume>, Option<f64>), InputError> {
    let (mut trips, mut faults, mut origin) = (Vec::new(), Faults::default(), None);
    let malformed =
        |cause: &str| Fault::new(cause).help("write \"Origin 1\", and under it \"2 : 100.0; 3 : 50.0;\"");
    for (line, line_number) in text.lines().map(str::trim).zip(1..).filter(|(line, _)| !is_remark(line)) {
        let mut values = words(line).filter(|word| *word != ",");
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
                let (to, volume) = (id(first)?, number("the number of trips", second, MAX_VOLUME)?);
                trips.extend((volume > 0.0).then_some(([from, to], volume)));
            }
            Ok(())
        };
        faults.take(read().map_err(|fault: Fault| fault.at_line(line_number)));
    }
    faults.finish_with(metadata(text, "TOTAL OD FLOW").map(|total| (trips, total)).map_err(Into::into))
}
