//! Lines with OpenStreetMap's tags, simplified to streets: cut at junctions, and joined wherever nothing changes.

mod maxspeed;
mod tags;

use std::collections::HashMap;

use platoon_model::geometry::Point;
use platoon_model::{Edge, Node, NodeId};

use crate::crs::Crs;
use crate::draft::{Draft, Link};
use crate::remarks::Remarks;
pub(crate) use maxspeed::speed_limit;
use tags::Direction;
pub(crate) use tags::{Road, Use, classify, one_way};

/// The stretch between two neighbouring nodes of a way, by their indexes.
#[derive(Clone, Copy)]
pub(crate) struct Segment {
    pub(crate) ends: [usize; 2],
    pub(crate) road: Road,
}

impl Segment {
    /// The same stretch, as it is seen from `node`.
    fn from(mut self, node: usize) -> Self {
        if self.ends[0] != node {
            self.ends.reverse();
            self.road.directions.reverse();
        }
        self
    }
}

/// Notes how many ways are not driven, and why.
pub(crate) fn note_dropped(uses: impl Iterator<Item = Use> + Clone, thing: &str, remarks: &mut Remarks) {
    let count = |wanted| uses.clone().filter(|&usage| usage == wanted).count();
    remarks.dropped(count(Use::NotForDriving), thing, "not for driving, such as footways and parking aisles");
    remarks.dropped(count(Use::Closed), thing, "closed by access tags");
}

/// Takes from each segment the directions that an earlier one between the same nodes has. OSMnx and many
/// GIS layers draw a two-way street once from each end.
fn drop_repeats(segments: &mut Vec<Segment>, remarks: &mut Remarks) {
    let (before, mut seen) = (segments.len(), HashMap::<_, [bool; 2]>::with_capacity(segments.len()));
    segments.retain_mut(|&mut Segment { ends: [from, to], ref mut road }| {
        let taken = seen.entry([from.min(to), from.max(to)]).or_default();
        for (side, direction) in road.directions.iter_mut().enumerate() {
            let taken = &mut taken[side ^ usize::from(from > to)];
            direction.take_if(|_| *taken);
            *taken |= direction.is_some();
        }
        road.directions != [None, None]
    });
    remarks.dropped(before - segments.len(), "segment", "drawn twice between the same nodes");
}

/// The streets that `segments` make. `name` gives a junction its id, from its index and its rank among the junctions.
pub(crate) fn simplify(
    mut segments: Vec<Segment>,
    crs: Crs,
    position: impl Fn(usize) -> Point,
    name: impl Fn(usize, usize) -> String,
    remarks: &mut Remarks,
) -> Draft {
    segments.retain(|segment| segment.ends[0] != segment.ends[1]);
    drop_repeats(&mut segments, remarks);
    let chains = chains(&segments);
    let mut ends: Vec<_> =
        chains.iter().flat_map(|chain| [chain[0].ends[0], chain[chain.len() - 1].ends[1]]).collect();
    ends.sort_unstable();
    ends.dedup();
    let mut draft = Draft::default();
    draft.info.coordinates = Some(crs.coordinates());
    draft
        .nodes
        .extend(ends.iter().enumerate().map(|(rank, &end)| Node::new(name(end, rank), Some(position(end)))));

    let id = |end| NodeId(ends.partition_point(|&other| other < end) as u32);
    let length_m = |segment: &Segment| crs.metres(position(segment.ends[0]), position(segment.ends[1]));
    for chain in &chains {
        let (first, last) = (chain[0], chain[chain.len() - 1]);
        let mut link =
            Link::from(Edge::new(id(first.ends[0]), id(last.ends[1]), chain.iter().map(length_m).sum(), 0.0));
        link.edge.shape = chain[1..].iter().map(|segment| position(segment.ends[0])).collect();
        let back = link.reversed();
        for (mut link, direction) in [link, back].into_iter().zip(first.road.directions) {
            let Some(Direction { limit_kmh }) = direction else { continue };
            // Through traffic keeps off a side street even where its limit is the main road's.
            let kmh = |segment: &Segment| {
                limit_kmh.map_or(segment.road.usual_kmh, |limit| limit.min(segment.road.usual_kmh))
            };
            link.free_time = Some(chain.iter().map(|segment| length_m(segment) / kmh(segment)).sum());
            link.edge.speed_kmh = limit_kmh;
            draft.links.push(link);
        }
    }
    draft
}

/// Joins segments through each node where just two meet, with the same directions and speed limits.
/// No chain is empty, and none ends where it starts.
fn chains(segments: &[Segment]) -> Vec<Vec<Segment>> {
    let mut touching: Vec<_> = segments
        .iter()
        .enumerate()
        .flat_map(|(index, segment)| segment.ends.map(|node| (node, index)))
        .collect();
    touching.sort_unstable();
    // The segment that carries on from each end of each segment.
    let mut onward = vec![[None; 2]; segments.len()];
    for group in touching.chunk_by(|a, b| a.0 == b.0) {
        if let [(node, a), (_, b)] = *group {
            let [out, back] = segments[a].from(node).road.directions;
            if segments[b].from(node).road.directions == [back, out] {
                onward[a][usize::from(segments[a].ends[1] == node)] = Some(b);
                onward[b][usize::from(segments[b].ends[1] == node)] = Some(a);
            }
        }
    }
    let onward = |index: usize, node| onward[index][usize::from(segments[index].ends[1] == node)];

    let mut used = vec![false; segments.len()];
    let mut chains = Vec::new();
    // What is left after the chains that start at a junction are rings with none.
    let at_junctions = touching.iter().filter(|&&(node, index)| onward(index, node).is_none());
    for &(start, first) in at_junctions.chain(&touching) {
        let (mut chain, mut node, mut next) = (Vec::new(), start, Some(first));
        while let Some(index) = next.filter(|&index| !used[index]) {
            used[index] = true;
            let segment = segments[index].from(node);
            chain.push(segment);
            node = segment.ends[1];
            next = onward(index, node);
        }
        // No route would drive a loop, unless it has a node to go to.
        let second_half = chain.split_off(if node == start { chain.len() / 2 } else { chain.len() });
        chains.extend([chain, second_half].into_iter().filter(|chain| !chain.is_empty()));
    }
    chains
}
