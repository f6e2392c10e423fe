//! What a search for a route is asked: from where, to where, and on what terms.

use platoon_model::{NodeId, driven_m};

use crate::resources::Resources;
use crate::street::Split;

/// Whether a search may give up. Where limits rule out every cheap route, a full search is long.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Precision {
    /// It gives up after a fixed number of labels that cost more than the cheapest route.
    Heuristic,
    /// The same, and a local search tries each of its dearer legs just once.
    Hurried,
    /// It finds the best route, if there is one.
    Exact,
}

/// Where a group is going, and on what terms.
#[derive(Clone, Copy)]
pub(crate) struct Goal<'a> {
    pub(crate) node: NodeId,
    pub(crate) speed_kmh: f64,
    pub(crate) limits: Resources,
    pub(crate) split: Split,
    /// Only routes that cost less are wanted.
    pub(crate) below: f64,
    /// Nodes that the route must not touch, sorted.
    pub(crate) forbidden: &'a [NodeId],
    /// The fastest and then the cheapest, in place of the cheapest and then the shortest.
    pub(crate) fastest: bool,
    pub(crate) precision: Precision,
}

impl Goal<'_> {
    /// The cheapest route for one pod.
    pub(crate) fn alone(node: NodeId, speed_kmh: f64, limits: Resources) -> Self {
        Self {
            node,
            speed_kmh,
            limits,
            split: Split::ALONE,
            below: f64::INFINITY,
            forbidden: &[],
            fastest: false,
            precision: Precision::Exact,
        }
    }

    /// The farthest that the group can still drive.
    #[inline]
    pub(crate) fn length_left(&self, used: Resources) -> f64 {
        let left = self.limits.padded() - used;
        left.length_m.min(driven_m(left.time_s, self.speed_kmh))
    }

    /// The figure to minimise, and the one that breaks its ties.
    #[inline]
    pub(crate) fn objective(&self, cost: f64, used: Resources) -> (f64, f64) {
        if self.fastest { (used.time_s, cost) } else { (cost, used.length_m) }
    }
}

/// A place where the route may begin, and what it took to get there.
#[derive(Clone, Copy)]
pub(crate) struct Start {
    /// The caller's name for it.
    pub(crate) id: u32,
    pub(crate) node: NodeId,
    pub(crate) cost: f64,
    pub(crate) used: Resources,
}

impl Start {
    pub(crate) fn at(node: NodeId) -> Self {
        Self { id: 0, node, cost: 0.0, used: Resources::default() }
    }
}
