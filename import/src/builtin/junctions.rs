//! Cuts roads that are drawn over each other into streets between junctions.

use std::collections::BTreeSet;

use platoon_model::Coordinates::Planar;
use platoon_model::geometry::{Point, distance};
use rstar::RTree;
use rstar::primitives::{GeomWithData, Line};

/// Crossings that are nearer than this make one junction.
const MERGE_M: f64 = 55.0;

/// The stretch of one road between two junctions.
pub(super) struct Street {
    pub(super) road: usize,
    pub(super) ends: [usize; 2],
    /// The points between its ends.
    pub(super) shape: Vec<Point>,
}

/// How far along each of two segments they cross, if they do.
fn crossing(a: &Line<Point>, b: &Line<Point>) -> Option<[f64; 2]> {
    let step = |from: Point, to: Point| [to[0] - from[0], to[1] - from[1]];
    let cross = |u: Point, v: Point| u[0] * v[1] - u[1] * v[0];
    let (along_a, along_b, gap) = (step(a.from, a.to), step(b.from, b.to), step(a.from, b.from));
    let shares = [along_b, along_a].map(|other| cross(gap, other) / cross(along_a, along_b));
    shares.iter().all(|share| (0.0..=1.0).contains(share)).then_some(shares)
}

/// The junctions and streets of `roads`, of which only the pairs that `meet` form junctions.
/// The first `main` roads keep their line where crossings merge, and loose ends are cut off.
pub(super) fn cut(
    roads: &[&[Point]],
    main: usize,
    meet: impl Fn(usize, usize) -> bool,
) -> (Vec<Point>, Vec<Street>) {
    let segments = roads.iter().enumerate().flat_map(|(road, points)| {
        let lines = points.windows(2).map(|pair| Line::new(pair[0], pair[1]));
        lines.enumerate().map(move |(step, line)| GeomWithData::new(line, (road, step)))
    });
    let tree = RTree::bulk_load(segments.collect());
    let mut crossings: Vec<_> = tree
        .intersection_candidates_with_other_tree(&tree)
        .filter(|(a, b)| a.data.0 < b.data.0 && meet(a.data.0, b.data.0))
        .filter_map(|(a, b)| Some((b.data, a.data, crossing(b.geom(), a.geom())?)))
        .collect();
    crossings.sort_by_key(|&(later, earlier, _)| (later.0 >= main, earlier, later));

    let mut junctions: Vec<Point> = Vec::new();
    let mut stops = vec![Vec::new(); roads.len()];
    for (later, earlier, shares) in crossings {
        let (from, to) = (roads[later.0][later.1], roads[later.0][later.1 + 1]);
        let point = [0, 1].map(|axis| from[axis] + shares[0] * (to[axis] - from[axis]));
        let near = junctions.iter().position(|&other| distance(Planar, point, other) < MERGE_M);
        let junction = near.unwrap_or_else(|| {
            junctions.push(point);
            junctions.len() - 1
        });
        for ((road, step), share) in [later, earlier].into_iter().zip(shares) {
            stops[road].push((step as f64 + share, junction));
        }
    }

    let mut joined = BTreeSet::new();
    let mut streets = Vec::new();
    for (road, (stops, points)) in stops.iter_mut().zip(roads).enumerate() {
        stops.sort_by(|a, b| a.0.total_cmp(&b.0));
        let lap = points.len() - 1;
        if let Some(&(at, junction)) = stops.first().filter(|_| points[0] == points[lap]) {
            stops.push((at + lap as f64, junction));
        }
        for pair in stops.windows(2) {
            let ends = [pair[0].1, pair[1].1];
            if ends[0] != ends[1] && joined.insert((ends[0].min(ends[1]), ends[0].max(ends[1]))) {
                let clear = |point: &Point| {
                    ends.iter().all(|&end| distance(Planar, *point, junctions[end]) > MERGE_M)
                };
                let between = pair[0].0 as usize + 1..=pair[1].0 as usize;
                let shape = between.map(|step| points[step % lap]).filter(clear).collect();
                streets.push(Street { road, ends, shape });
            }
        }
    }
    (junctions, streets)
}
