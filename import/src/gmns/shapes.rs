//! The shapes of links, in WKT, and `geometry.csv`, which may hold them.

use std::collections::HashMap;
use std::path::Path;

use platoon_input::InputError;
use platoon_model::Coordinates::Planar;
use platoon_model::Network;
use platoon_model::geometry::{Point, distance, line_length};

use super::tables::with_table;
use crate::remarks::Remarks;
use crate::table::{Column, TableKind, whole};

pub(super) const GEOMETRY: Column = Column(&["geometry"]);
pub(super) const GEOMETRY_ID: Column = Column(&["geometry_id"]);

const SHAPES: TableKind = TableKind {
    columns: &[GEOMETRY_ID, GEOMETRY],
    help: "geometry.csv needs the columns geometry_id and geometry",
    most_rows: Network::MAX_EDGES,
};

pub(super) type Shapes = HashMap<String, Vec<Point>>;

/// The points of a WKT line. One that cannot be read has none, and its link is drawn straight.
pub(super) fn points(wkt: &str) -> Vec<Point> {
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

pub(super) fn read(path: &Path, remarks: &mut Remarks) -> Result<Shapes, InputError> {
    with_table(path, &SHAPES, &[GEOMETRY], remarks, |table, _| {
        Ok(table
            .rows()
            .map(|row| (whole(row.text(GEOMETRY_ID)).to_owned(), points(row.text(GEOMETRY))))
            .collect())
    })
}

/// The points between a line's ends, in the order that leads from `from` to `to`. Which way round
/// a line is drawn is read from its ends, since `dir_flag` is often missing.
pub(super) fn shape(mut line: Vec<Point>, [from, to]: [Point; 2]) -> Vec<Point> {
    let [first, .., last] = line[..] else { return Vec::new() };
    let [forward, backward] = [[first, last], [last, first]]
        .map(|[start, end]| distance(Planar, start, from) + distance(Planar, end, to));
    if backward < forward {
        line.reverse();
    }
    let on_its_link = forward.min(backward) <= line_length(Planar, &line);
    if on_its_link { line[1..line.len() - 1].to_vec() } else { Vec::new() }
}
