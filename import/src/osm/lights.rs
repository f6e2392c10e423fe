//! Traffic signals. Mappers put most of them at the stop line, some metres before their junction.

use std::collections::BTreeSet;

use platoon_model::Coordinates::LonLat;
use platoon_model::geometry::{Point, distance};
use platoon_model::text::counted;

use crate::remarks::Remarks;
use crate::ways::Segment;

/// How far along its street a signal may be from its junction.
const SNAP_M: f64 = 30.0;
/// The most nodes on that stretch, which bounds the work where many lie in one place.
const MOST_STEPS: usize = 100;

/// Whether a node with this tag is a traffic signal.
pub(super) fn is_signal(key: &str, value: &str) -> bool {
    key == "highway" && value.split(';').any(|part| part.trim() == "traffic_signals")
}

/// Each pair of neighbouring nodes, both ways round and sorted.
struct Neighbours(Vec<[usize; 2]>);

impl Neighbours {
    fn new(segments: &[Segment]) -> Self {
        let ends = segments.iter().map(|segment| segment.ends).filter(|[from, to]| from != to);
        let mut pairs: Vec<_> = ends.flat_map(|[from, to]| [[from, to], [to, from]]).collect();
        pairs.sort_unstable();
        pairs.dedup();
        Self(pairs)
    }

    fn of(&self, node: usize) -> &[[usize; 2]] {
        &self.0[self.0.partition_point(|pair| pair[0] < node)..self.0.partition_point(|pair| pair[0] <= node)]
    }

    /// The nearest node along the street at which three or more streets meet.
    fn junction_near(&self, start: usize, nodes: &[(i64, Point)]) -> Option<usize> {
        if self.of(start).len() > 2 {
            return Some(start);
        }
        let follow = |&[mut from, mut to]: &[usize; 2]| {
            let mut length_m = 0.0;
            for _ in 0..MOST_STEPS {
                length_m += distance(LonLat, nodes[from].1, nodes[to].1);
                match *self.of(to) {
                    _ if length_m > SNAP_M => break,
                    [_, _, _, ..] => return Some((length_m, to)),
                    [[_, a], [_, b]] => (from, to) = (to, if a == from { b } else { a }),
                    _ => break,
                }
            }
            None
        };
        self.of(start).iter().filter_map(follow).min_by(|a, b| a.0.total_cmp(&b.0)).map(|(_, node)| node)
    }
}

/// The ids of the junctions that the signals on `segments` belong to. `nodes` are sorted by id.
pub(super) fn junctions(
    signals: &[i64],
    nodes: &[(i64, Point)],
    segments: &[Segment],
    remarks: &mut Remarks,
) -> BTreeSet<String> {
    let neighbours = Neighbours::new(if signals.is_empty() { &[] } else { segments });
    let placed = signals.iter().filter_map(|id| nodes.binary_search_by_key(id, |&(id, _)| id).ok());
    let on_streets = placed.filter(|&node| !neighbours.of(node).is_empty());
    let snapped: Vec<_> = on_streets.map(|node| neighbours.junction_near(node, nodes)).collect();
    let lit: BTreeSet<_> = snapped.iter().flatten().map(|&node| nodes[node].0.to_string()).collect();
    let count = snapped.iter().flatten().count();
    if count > 0 {
        remarks.note(format!(
            "snapped {} to {}; OpenStreetMap has no timings, so they are guessed",
            counted(count, "traffic signal"),
            counted(lit.len(), "junction")
        ));
    }
    remarks.dropped(snapped.len() - count, "traffic signal", &format!("no junction within {SNAP_M} m"));
    lit
}
