//! The part of the network that a meeting can use, and which of its arcs each trip can.

pub(super) mod narrow;
mod reach;

use std::ops::Range;

use platoon_model::EdgeId;
use platoon_model::search::{Lists, Queue};

use crate::distance::Direction;
use crate::resources::Resources;
use crate::street::Street;

/// The origin's number in every area.
pub(crate) const ORIGIN: u32 = 0;

/// An edge, or a chain of edges that offers no choice.
#[derive(Clone)]
pub(crate) struct Arc {
    pub(crate) from: u32,
    pub(crate) to: u32,
    pub(crate) street: Street,
    edges: Range<usize>,
}

/// A pair of a trip and an arc that it may drive: one flow variable of the integer program.
#[derive(Clone, Copy)]
pub(crate) struct Link {
    pub(crate) trip: u32,
    pub(crate) arc: u32,
    /// Roughly the least cost from the arc to the trip's destination.
    pub(crate) ahead: f32,
}

/// Nodes are numbered from [`ORIGIN`].
#[derive(Default)]
pub(crate) struct Area {
    pub(crate) nodes: usize,
    /// By trip.
    pub(crate) destinations: Vec<u32>,
    pub(crate) arcs: Vec<Arc>,
    /// By rising trip.
    pub(crate) links: Vec<Link>,
    edges: Vec<EdgeId>,
    /// By link: the least that it takes from its trip, at its own speed and in the most company.
    pub(crate) usage: Vec<Resources>,
    /// By arc: its links.
    pub(crate) users: Lists<u32>,
    /// By [`Direction`], then by trip and node: each link and the node at its other end.
    hops: [Lists<(u32, u32)>; 2],
}

impl Area {
    /// The links along which a search for `trip` goes on from `node`, each with the next node.
    #[inline]
    pub(crate) fn hops(&self, direction: Direction, trip: usize, node: u32) -> &[(u32, u32)] {
        self.hops[direction as usize].of(trip * self.nodes + node as usize)
    }

    pub(crate) fn links_of(&self, trip: usize) -> Range<usize> {
        self.hops[0].places(trip * self.nodes..(trip + 1) * self.nodes)
    }

    #[inline]
    pub(crate) fn arc_of(&self, link: usize) -> &Arc {
        &self.arcs[self.links[link].arc as usize]
    }

    pub(crate) fn edges(&self, arc: u32) -> &[EdgeId] {
        &self.edges[self.arcs[arc as usize].edges.clone()]
    }

    /// A route for each trip, by the tree of shortest routes among `arcs`, which must reach every
    /// destination. It uses no arc twice, and no trip drives farther than on any of them.
    pub(crate) fn shortest_tree(&self, arcs: impl Iterator<Item = u32> + Clone) -> Vec<Vec<EdgeId>> {
        let leaving = Lists::new(self.nodes, arcs.map(|arc| (self.arcs[arc as usize].from as usize, arc)));
        let mut reached = vec![(f64::INFINITY, 0); self.nodes];
        reached[ORIGIN as usize].0 = 0.0;
        let mut queue = Queue::default();
        queue.push(0.0, ORIGIN);
        while let Some((here, node)) = queue.pop() {
            for &id in leaving.of(node as usize) {
                let arc = &self.arcs[id as usize];
                if here + arc.street.length_m < reached[arc.to as usize].0 {
                    reached[arc.to as usize] = (here + arc.street.length_m, id);
                    queue.push(here + arc.street.length_m, arc.to);
                }
            }
        }
        let route = |mut node: u32| {
            let mut edges = Vec::new();
            while node != ORIGIN {
                let arc = reached[node as usize].1;
                edges.extend(self.edges(arc).iter().rev());
                node = self.arcs[arc as usize].from;
            }
            edges.reverse();
            edges
        };
        self.destinations.iter().copied().map(route).collect()
    }
}
