//! Lights and timings for junctions whose source states none.

use std::collections::BTreeMap;

use super::phases::{Approach, angle, phases};
use super::{Guessed, Network, Signal};
use crate::{EdgeId, NodeId};

/// SUMO's default plan: two equal phases, each of which ends with 3 s of amber.
const CYCLE_S: f64 = 90.0;
const GREEN_S: f64 = 42.0;
/// Lit nodes with a street this short between them are one crossing, as on a dual carriageway.
const ONE_CROSSING_M: f64 = 30.0;
/// One in this many crossings is busy.
const BUSY_ONE_IN: usize = 5;
/// A faster road is joined by ramps, and has no lights.
const MOST_KMH: f64 = 80.0;

impl Network {
    /// Gives the default plan to those of `junctions` that have no light yet.
    #[doc(hidden)]
    #[must_use]
    pub fn with_guessed_timings(&self, junctions: impl IntoIterator<Item = NodeId>) -> Self {
        self.with_default_plans(junctions, 0, Guessed::Timing)
    }

    /// Adds lights to the busiest fifth of the crossings, where they have none. A crossing is as busy as
    /// the lighter of its two directions.
    #[doc(hidden)]
    #[must_use]
    pub fn with_guessed_signals(&self, seed: u64) -> Self {
        let coordinates = self.coordinates();
        let flow = |phase: &[Approach]| -> f64 {
            phase
                .iter()
                .map(|approach| self.edge(approach.edge))
                .map(|edge| edge.density * edge.length_m)
                .sum()
        };
        let mut crossings: Vec<_> = (self.node_ids().filter(|&node| self.can_have_lights(node)))
            .filter_map(|node| {
                let [first, second] = phases(self, coordinates, node);
                (!second.is_empty()).then(|| (flow(&first).min(flow(&second)), self.draw(seed, node), node))
            })
            .collect();
        crossings.sort_by(|a, b| b.0.total_cmp(&a.0).then(a.1.cmp(&b.1)));
        crossings.truncate(crossings.len().div_ceil(BUSY_ONE_IN));
        self.with_default_plans(crossings.into_iter().map(|(.., node)| node), seed, Guessed::Light)
    }

    /// The streets into and out of a node, each with the node at its other end.
    fn arms(&self, node: NodeId) -> impl Iterator<Item = (EdgeId, NodeId)> {
        let entering = self.entering(node).iter().map(|&id| (id, self.edge(id).from));
        entering.chain(self.leaving(node).iter().map(|&id| (id, self.edge(id).to)))
    }

    /// Whether three or more town streets meet at a node.
    fn can_have_lights(&self, node: NodeId) -> bool {
        let mut neighbours: Vec<_> = self.arms(node).map(|(_, other)| other).collect();
        neighbours.sort_unstable();
        neighbours.dedup();
        let is_slow = |id| self.edge(id).speed_kmh.is_none_or(|kmh| kmh <= MOST_KMH);
        neighbours.len() >= 3 && self.arms(node).all(|(id, _)| is_slow(id))
    }

    /// A random number for a node: SplitMix64 over its name, so that it is the same in every district
    /// that is cut from a city.
    fn draw(&self, seed: u64, node: NodeId) -> u64 {
        let mix = |state: u64| {
            let state = state.wrapping_add(0x9e37_79b9_7f4a_7c15);
            let state = (state ^ (state >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
            let state = (state ^ (state >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
            state ^ (state >> 31)
        };
        self.node(node).name.as_str().bytes().fold(mix(seed), |state, byte| mix(state ^ u64::from(byte)))
    }

    /// The nodes of one crossing share their offset and the direction that goes first, so that a pod
    /// that drives straight across it stops once.
    fn with_default_plans(
        &self,
        nodes: impl IntoIterator<Item = NodeId>,
        seed: u64,
        guessed: Guessed,
    ) -> Self {
        let is_unlit = |&node: &NodeId| {
            let approaches = self.entering(node);
            !approaches.is_empty() && approaches.iter().all(|&id| self.edge(id).signal.is_none())
        };
        let mut unlit = nodes.into_iter().filter(is_unlit).peekable();
        let Some(coordinates) = unlit.peek().map(|_| self.coordinates()) else { return self.clone() };
        let mut left: BTreeMap<_, _> = unlit.map(|node| (node, phases(self, coordinates, node))).collect();
        let mut signals = Vec::new();
        while let Some((leader, its_phases)) = left.pop_first() {
            let offset_s = (self.draw(seed, leader) % CYCLE_S as u64) as f64;
            let first_axis = its_phases[0][0].axis;
            let mut crossing = vec![(leader, its_phases)];
            while let Some((node, mut phases)) = crossing.pop() {
                let is_near = |&(id, _): &(EdgeId, NodeId)| self.edge(id).length_m <= ONE_CROSSING_M;
                crossing
                    .extend(self.arms(node).filter(is_near).filter_map(|(_, next)| left.remove_entry(&next)));
                // An empty phase stands for the direction across the other.
                let [first, second] = phases.each_ref().map(|phase| {
                    let angles = phase.iter().map(|approach| angle(approach.axis, first_axis));
                    angles.reduce(f64::min).unwrap_or(std::f64::consts::FRAC_PI_4)
                });
                if second < first {
                    phases.reverse();
                }
                for (phase, start_s) in phases.iter().zip([offset_s, (offset_s + CYCLE_S / 2.0) % CYCLE_S]) {
                    let signal = Signal { guessed: Some(guessed), ..Signal::new(CYCLE_S, start_s, GREEN_S) };
                    signals.extend(phase.iter().map(|approach| (approach.edge, Some(signal))));
                }
            }
        }
        self.with_signals(signals)
    }
}

#[cfg(test)]
mod tests {
    use crate::{Edge, Network, NetworkInfo, Node, NodeId, SignalCounts};

    /// Five by five nodes with two-way streets. Those into the centre, node 12, are the busiest.
    fn grid(block_m: f64, placed: bool) -> Network {
        let place = |node: u32| [node % 5, node / 5].map(|steps| f64::from(steps) * block_m);
        let nodes = (0..25).map(|node| Node::new(node.to_string(), placed.then(|| place(node))));
        let pairs = (0..25_u32).flat_map(|from| (0..25_u32).map(move |to| (from, to)));
        let edges = pairs
            .filter(|(from, to)| (from % 5).abs_diff(to % 5) + (from / 5).abs_diff(to / 5) == 1)
            .map(|(from, to)| Edge::new(NodeId(from), NodeId(to), block_m, if to == 12 { 9.0 } else { 1.0 }));
        Network::new(NetworkInfo::default(), nodes.collect(), edges.collect()).unwrap()
    }

    fn offset_s(network: &Network, from: u32, to: u32) -> f64 {
        network.edge(network.between(NodeId(from), NodeId(to)).next().unwrap()).signal.unwrap().offset_s
    }

    #[test]
    fn oncoming_streets_share_the_green_and_crossing_ones_take_turns() {
        let lit = grid(100.0, true).with_guessed_timings([NodeId(12)]);
        let [west, east, south, north] = [11, 13, 7, 17].map(|from| offset_s(&lit, from, 12));
        assert_eq!((west, south, (west - south).abs()), (east, north, 45.0));
        assert_eq!(
            lit.signal_counts(),
            SignalCounts { junctions: 1, guessed_timings: 1, guessed_junctions: 0 }
        );
    }

    #[test]
    fn the_nodes_of_one_crossing_are_green_together() {
        let lit = grid(20.0, true).with_guessed_timings([6, 7, 11, 12].map(NodeId));
        let along = [(5, 6), (6, 7), (13, 12), (12, 11)].map(|(from, to)| offset_s(&lit, from, to));
        let across = [(1, 6), (6, 11), (17, 12), (12, 7)].map(|(from, to)| offset_s(&lit, from, to));
        assert_eq!((along, across), ([along[0]; 4], [(along[0] + 45.0) % 90.0; 4]));
    }

    #[test]
    fn the_busiest_fifth_of_the_crossings_get_seeded_lights() {
        for plain in [grid(100.0, true), grid(100.0, false)] {
            let lit = plain.with_guessed_signals(1);
            // The four corners are no crossings, which leaves 21.
            let counts = SignalCounts { junctions: 5, guessed_timings: 5, guessed_junctions: 5 };
            assert_eq!(Network::from_json(&lit.to_json()).unwrap().signal_counts(), counts);
            assert!(lit.entering(NodeId(12)).iter().all(|&id| lit.edge(id).signal.is_some()));
            assert_eq!(lit.edges(), plain.with_guessed_signals(1).edges());
            assert_ne!(lit.edges(), plain.with_guessed_signals(2).edges());
            assert_eq!(lit.without_signals().to_json(), plain.to_json());
        }
    }

    #[test]
    fn a_guess_leaves_the_lights_that_are_there() {
        let known = grid(100.0, true).with_guessed_timings([NodeId(12)]);
        let more = known.with_guessed_signals(7);
        assert_eq!(offset_s(&more, 11, 12), offset_s(&known, 11, 12));
        assert_eq!(
            more.signal_counts().to_string(),
            "traffic lights stand at 5 junctions; the lights are guessed at 4 of them; the timings are guessed"
        );
    }
}
