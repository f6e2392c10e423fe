//! OpenStreetMap: the drivable ways, cut at junctions and joined wherever nothing changes.

pub(crate) mod pbf;
mod tags;
pub(crate) mod xml;

use platoon_common::Coordinates::LonLat;
use platoon_common::geometry::{Point, distance, on_globe};
use platoon_common::text::counted;
use platoon_common::{Edge, Node, NodeId};

use crate::draft::{Draft, Link};
use crate::remarks::Remarks;
use tags::{Lane, Road, Use};

const ATTRIBUTION: &str = "© OpenStreetMap contributors, under the Open Database License";

struct Way {
    id: i64,
    nodes: Vec<i64>,
    usage: Use,
}

/// The highways of a file, and at least the nodes that they use.
#[derive(Default)]
pub(crate) struct Extract {
    nodes: Vec<(i64, Point)>,
    ways: Vec<Way>,
}

/// The stretch between two neighbouring nodes of a way, which are places in the extract's nodes.
#[derive(Clone, Copy)]
struct Segment {
    ends: [usize; 2],
    road: Road,
}

impl Segment {
    /// The same stretch, as it is seen from `node`.
    fn from(mut self, node: usize) -> Self {
        if self.ends[0] != node {
            self.ends.reverse();
            self.road.lanes.reverse();
        }
        self
    }
}

impl Extract {
    /// The segments of the drivable ways. Sorts the extract, so that its order in the file does not matter.
    fn segments(&mut self, remarks: &mut Remarks) -> Vec<Segment> {
        self.nodes.retain(|&(_, point)| on_globe(point));
        self.nodes.sort_by_key(|&(id, _)| id);
        self.nodes.dedup_by_key(|&mut (id, _)| id);
        self.ways.sort_by_key(|way| way.id);
        self.ways.dedup_by_key(|way| way.id);
        let (mut segments, mut cut) = (Vec::new(), 0);
        for way in &self.ways {
            let Use::Drivable(road) = way.usage else { continue };
            let places: Vec<_> =
                way.nodes.iter().map(|id| self.nodes.binary_search_by_key(id, |&(id, _)| id).ok()).collect();
            cut += usize::from(places.contains(&None));
            let pairs = places.windows(2).filter_map(|pair| Some([pair[0]?, pair[1]?]));
            segments.extend(pairs.filter(|[from, to]| from != to).map(|ends| Segment { ends, road }));
        }
        let count = |usage| self.ways.iter().filter(|way| way.usage == usage).count();
        remarks.dropped(
            count(Use::NotForDriving),
            "way",
            "not for driving, such as footways and parking aisles",
        );
        remarks.dropped(count(Use::Closed), "way", "closed by access tags");
        if cut > 0 {
            remarks.note(format!("cut {} at the edge of the extract", counted(cut, "way")));
        }
        segments
    }

    pub(crate) fn into_draft(mut self, remarks: &mut Remarks) -> Draft {
        let chains = chains(&self.segments(remarks));
        let mut ends: Vec<_> =
            chains.iter().flat_map(|chain| [chain[0].ends[0], chain[chain.len() - 1].ends[1]]).collect();
        ends.sort_unstable();
        ends.dedup();
        let mut draft = Draft::default();
        draft.info.coordinates = Some(LonLat);
        draft.info.attribution = Some(ATTRIBUTION.into());
        draft.nodes.extend(
            ends.iter().map(|&end| Node::new(self.nodes[end].0.to_string(), Some(self.nodes[end].1))),
        );

        let id = |end| NodeId(ends.partition_point(|&other| other < end) as u32);
        let length_m = |segment: &Segment| {
            distance(LonLat, self.nodes[segment.ends[0]].1, self.nodes[segment.ends[1]].1)
        };
        for chain in &chains {
            let (first, last) = (chain[0], chain[chain.len() - 1]);
            let mut link = Link::from(Edge::new(
                id(first.ends[0]),
                id(last.ends[1]),
                chain.iter().map(length_m).sum(),
                0.0,
            ));
            link.edge.shape = chain[1..].iter().map(|segment| self.nodes[segment.ends[0]].1).collect();
            let back = link.reversed();
            for (mut link, lane) in [link, back].into_iter().zip(first.road.lanes) {
                let Some(Lane { limit_kmh }) = lane else { continue };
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
            let [out, back] = segments[a].from(node).road.lanes;
            if segments[b].from(node).road.lanes == [back, out] {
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
