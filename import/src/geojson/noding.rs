//! Joins lines where they share a vertex, and where one ends on another. Lines that only cross stay
//! apart, as a bridge and the road under it do.

use std::collections::HashMap;

use platoon_model::geometry::{Point, in_space};
use platoon_model::text::counted;
use rstar::RTree;
use rstar::primitives::{GeomWithData, Line};

use crate::crs::Crs;
use crate::remarks::Remarks;
use crate::ways::{Road, Segment};

/// How far a line may end from the one that it was meant to meet.
const TOLERANCE_M: f64 = 0.5;

/// The vertices of the lines, and the segments between them.
pub(super) fn segments<'a>(
    lines: impl Iterator<Item = (&'a [Point], Road)>,
    crs: Crs,
    remarks: &mut Remarks,
) -> (Vec<Point>, Vec<Segment>) {
    let (mut points, mut indexes, mut segments, mut line_of) =
        (Vec::new(), HashMap::new(), Vec::new(), Vec::new());
    for (number, (line, road)) in lines.enumerate() {
        let mut index = |&point: &Point| {
            // Adding zero makes one number of 0 and -0.
            *indexes.entry(point.map(|part| (part + 0.0).to_bits())).or_insert_with(|| {
                points.push(point);
                points.len() - 1
            })
        };
        let vertices: Vec<_> = line.iter().map(&mut index).collect();
        let pairs = vertices.windows(2).filter(|pair| pair[0] != pair[1]);
        segments.extend(pairs.map(|pair| Segment { ends: [pair[0], pair[1]], road }));
        line_of.resize(segments.len(), number);
    }
    let segments = snap_dangles(&points, &segments, &line_of, crs, remarks);
    (points, segments)
}

/// For each vertex that has just one neighbour, the first segment between the two.
fn dangles(vertices: usize, segments: &[Segment]) -> impl Iterator<Item = (usize, usize)> {
    let (mut first, mut several) = (vec![None; vertices], vec![false; vertices]);
    for (index, &Segment { ends: [a, b], .. }) in segments.iter().enumerate() {
        for (vertex, neighbour) in [(a, b), (b, a)] {
            several[vertex] |= first[vertex].get_or_insert((neighbour, index)).0 != neighbour;
        }
    }
    (0..vertices).filter_map(move |vertex| Some((vertex, first[vertex].filter(|_| !several[vertex])?.1)))
}

/// Moves each dangling end onto a vertex of another line that is near, or cuts that line's segment there.
fn snap_dangles(
    points: &[Point],
    segments: &[Segment],
    line_of: &[usize],
    crs: Crs,
    remarks: &mut Remarks,
) -> Vec<Segment> {
    let place = |vertex: usize| in_space(crs.coordinates(), points[vertex]);
    let metres = |a: usize, b: usize| crs.metres(points[a], points[b]);
    let tolerance = TOLERANCE_M / if let Crs::Projected(unit) = crs { unit.metres() } else { 1.0 };
    let lines =
        segments.iter().enumerate().filter(|(_, segment)| place(segment.ends[0]) != place(segment.ends[1]));
    let lines = lines.map(|(index, Segment { ends: [a, b], .. })| {
        GeomWithData::new(Line::new(place(*a), place(*b)), index)
    });
    let tree = RTree::bulk_load(lines.collect());

    // A vertex that others were moved onto stays where it is, so `moved_to` needs only one step.
    let (mut moved_to, mut fixed) = (Vec::from_iter(0..points.len()), vec![false; points.len()]);
    let (mut cuts, mut joined) = (HashMap::<[usize; 2], Vec<usize>>::new(), 0);
    let key = |[a, b]: [usize; 2]| [a.min(b), a.max(b)];
    for (end, own) in dangles(points.len(), segments) {
        let near = tree.locate_within_distance(place(end), tolerance * tolerance).map(|line| line.data);
        let others = near.filter(|&other| {
            line_of[other] != line_of[own]
                && segments[other].ends.iter().all(|end| !segments[own].ends.contains(end))
        });
        let Some(Segment { ends, .. }) = others.min().filter(|_| !fixed[end]).map(|other| segments[other])
        else {
            continue;
        };
        let vertex = ends.into_iter().find(|&vertex| metres(vertex, end) <= TOLERANCE_M);
        match vertex {
            Some(vertex) => moved_to[end] = moved_to[vertex],
            None => cuts.entry(key(ends)).or_default().push(end),
        }
        fixed[moved_to[end]] = true;
        joined += 1;
    }
    if joined > 0 {
        remarks.note(format!("joined {} to a line within {TOLERANCE_M} m", counted(joined, "loose end")));
    }
    let pieces = |&Segment { ends: [from, to], road }: &Segment| {
        let mut between = cuts.get(&key([from, to])).cloned().unwrap_or_default();
        between.sort_by(|&a, &b| metres(from, a).total_cmp(&metres(from, b)));
        let stops = [&[moved_to[from]], &between[..], &[moved_to[to]]].concat();
        (1..stops.len()).map(move |at| Segment { ends: [stops[at - 1], stops[at]], road })
    };
    segments.iter().flat_map(pieces).collect()
}
