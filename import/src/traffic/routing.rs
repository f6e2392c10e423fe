//! All-or-nothing assignment: each journey takes its fastest route on empty streets.
//!
//! Times and loads are integers, so neither a tie nor a sum depends on the number of threads.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use platoon_model::NodeId;
use platoon_model::search::Lists;
use platoon_model::units::typical;
use rayon::prelude::*;

use crate::streets::Streets;

/// Loads count in these parts of a vehicle.
const PARTS: f64 = 65_536.0;
/// A heap key holds the node in its low bits, and the time above them.
const NODE_BITS: u32 = 24;
const UNREACHED: u64 = u64::MAX;

/// Vehicles that drive from one node to another.
#[derive(Debug, Clone, Copy)]
pub(super) struct Journey {
    pub(super) from: NodeId,
    pub(super) to: NodeId,
    pub(super) vehicles: f64,
}

#[derive(Clone, Copy)]
struct Arc {
    time: u64,
    from: u32,
    to: u32,
    /// Nothing else enters its head, whose time is then final as soon as its tail's is.
    only_way_in: bool,
}

struct Graph {
    nodes: usize,
    /// By the node that they leave.
    arcs: Lists<Arc>,
}

impl Graph {
    /// The graph, and the link that each arc stands for.
    fn new(streets: &Streets) -> (Self, Vec<usize>) {
        let mut links = streets.links.clone();
        // In the order that `Lists` keeps, so that an arc and its link have the same index.
        links.sort_by_key(|&id| streets.link(id).edge.from);
        let all = || links.iter().map(|&id| streets.link(id));
        let usual_kmh = typical(all().filter_map(|link| link.edge.speed_kmh)).unwrap_or(1.0);
        let timed = all().all(|link| link.free_time.is_some_and(f64::is_finite));
        let times: Vec<_> = all()
            .map(|link| match link.free_time {
                Some(time) if timed => time,
                _ => link.edge.length_m / link.edge.speed_kmh.unwrap_or(usual_kmh),
            })
            .collect();
        // No route is longer than all streets together, so every time fits above the node bits.
        let scale = (1_u64 << (62 - NODE_BITS)) as f64 / times.iter().sum::<f64>();
        let nodes = streets.draft.nodes.len();
        let mut entering = vec![0; nodes];
        all().for_each(|link| entering[link.edge.to.index()] += 1);
        let arcs = all().zip(times).map(|(link, time)| Arc {
            time: 1 + ((time * scale) as u64).min(1 << (62 - NODE_BITS)),
            from: link.edge.from.0,
            to: link.edge.to.0,
            only_way_in: entering[link.edge.to.index()] == 1,
        });
        let arcs = Lists::new(nodes, arcs.map(|arc| (arc.from as usize, arc)));
        (Self { nodes, arcs }, links.iter().map(|id| id.index()).collect())
    }
}

/// One thread's memory for Dijkstra's algorithm, and the loads that it has found.
struct Search {
    times: Vec<u64>,
    via: Vec<u32>,
    /// The load that ends at each node, or has yet to be passed back from it.
    demand: Vec<u64>,
    settled: Vec<u32>,
    heap: BinaryHeap<Reverse<u64>>,
    loads: Vec<u64>,
    unrouted: u64,
}

impl Search {
    fn new(graph: &Graph) -> Self {
        let nodes = graph.nodes;
        Self {
            times: vec![UNREACHED; nodes],
            via: vec![0; nodes],
            demand: vec![0; nodes],
            settled: Vec::new(),
            heap: BinaryHeap::new(),
            loads: vec![0; graph.arcs.all().len()],
            unrouted: 0,
        }
    }

    /// Routes journeys that share an origin.
    fn route(&mut self, graph: &Graph, journeys: &[Journey]) {
        let origin = journeys[0].from;
        let mut wanted = 0_usize;
        for journey in journeys {
            let demand = &mut self.demand[journey.to.index()];
            wanted += usize::from(*demand == 0);
            *demand = demand.saturating_add(((journey.vehicles * PARTS).round() as u64).max(1));
        }
        self.times[origin.index()] = 0;
        self.heap.push(Reverse(origin.0.into()));
        while wanted > 0
            && let Some(Reverse(key)) = self.heap.pop()
        {
            let node = (key & ((1 << NODE_BITS) - 1)) as u32;
            if key >> NODE_BITS == self.times[node as usize] {
                wanted -= self.settle(graph, node);
            }
        }
        // Each node passes its load back to the one before it, from the leaves of the tree inwards.
        for node in self.settled.drain(..).rev().map(|node| node as usize) {
            self.times[node] = UNREACHED;
            let load = std::mem::take(&mut self.demand[node]);
            if load > 0 && node != origin.index() {
                let arc = self.via[node] as usize;
                let before = graph.arcs.all()[arc].from as usize;
                self.loads[arc] = self.loads[arc].saturating_add(load);
                self.demand[before] = self.demand[before].saturating_add(load);
            }
        }
        for Reverse(key) in self.heap.drain() {
            self.times[(key & ((1 << NODE_BITS) - 1)) as usize] = UNREACHED;
        }
        for journey in journeys {
            self.unrouted =
                self.unrouted.saturating_add(std::mem::take(&mut self.demand[journey.to.index()]));
        }
    }

    /// Settles a node and all that can be entered only through it. Returns how many were destinations.
    fn settle(&mut self, graph: &Graph, node: u32) -> usize {
        let (mut next, mut found) = (self.settled.len(), 0);
        self.settled.push(node);
        while let Some(&node) = self.settled.get(next) {
            let node = node as usize;
            next += 1;
            found += usize::from(self.demand[node] > 0);
            for index in graph.arcs.places(node..node + 1) {
                let arc = graph.arcs.all()[index];
                let time = self.times[node] + arc.time;
                if time < self.times[arc.to as usize] {
                    self.times[arc.to as usize] = time;
                    self.via[arc.to as usize] = index as u32;
                    if arc.only_way_in {
                        self.settled.push(arc.to);
                    } else {
                        self.heap.push(Reverse(time << NODE_BITS | u64::from(arc.to)));
                    }
                }
            }
        }
        found
    }
}

/// The vehicles on each link of the draft, and those that found no route.
pub(super) fn load(streets: &Streets, mut journeys: Vec<Journey>) -> (Vec<f64>, f64) {
    let (graph, links) = Graph::new(streets);
    journeys.sort_unstable_by_key(|journey| journey.from);
    let by_origin: Vec<_> = journeys.chunk_by(|a, b| a.from == b.from).collect();
    let share = by_origin.len().div_ceil(2 * rayon::current_num_threads()).max(1);
    let (loads, unrouted) = by_origin
        .par_chunks(share)
        .map(|origins| {
            let mut search = Search::new(&graph);
            origins.iter().for_each(|journeys| search.route(&graph, journeys));
            (search.loads, search.unrouted)
        })
        .reduce_with(|a, b| {
            (a.0.iter().zip(b.0).map(|(a, b)| a.saturating_add(b)).collect(), a.1.saturating_add(b.1))
        })
        .unwrap_or_default();
    let mut flows = vec![0.0; streets.draft.links.len()];
    for (link, load) in links.into_iter().zip(loads) {
        flows[link] = load as f64 / PARTS;
    }
    (flows, unrouted as f64 / PARTS)
}
