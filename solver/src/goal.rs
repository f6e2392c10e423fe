//! What a search for a route is asked: from where, to where, and on what terms.

use platoon_common::NodeId;

use crate::usage::Usage;

/// What a search does where limits bar every cheap route, which makes it long.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Pace {
    /// It gives up.
    Hasty,
    Thorough,
}

/// Where a group is going, and on what terms.
#[derive(Clone, Copy)]
pub(crate) struct Goal<'a> {
    pub(crate) node: NodeId,
    pub(crate) speed_kmh: f64,
    pub(crate) limits: Usage,
    /// The multiple of a street's cost that the group pays, and the part that each member does.
    pub(crate) factor: f64,
    pub(crate) share: f64,
    /// Only routes that cost less are wanted.
    pub(crate) below: f64,
    /// Nodes that the route must not touch, sorted.
    pub(crate) barred: &'a [NodeId],
    /// The fastest and then the cheapest, in place of the cheapest and then the shortest.
    pub(crate) fastest: bool,
    pub(crate) pace: Pace,
}

impl Goal<'_> {
    /// The cheapest route for one pod.
    pub(crate) fn alone(node: NodeId, speed_kmh: f64, limits: Usage) -> Self {
        Self {
            node,
            speed_kmh,
            limits,
            factor: 1.0,
            share: 1.0,
            below: f64::INFINITY,
            barred: &[],
            fastest: false,
            pace: Pace::Thorough,
        }
    }

    /// The farthest that the group can still drive.
    #[inline]
    pub(crate) fn length_left(&self, used: Usage) -> f64 {
        let left = self.limits.padded() - used;
        left.length_m.min(left.time_s * self.speed_kmh / 3.6)
    }

    /// What counts first, and what breaks a tie.
    #[inline]
    pub(crate) fn merit(&self, cost: f64, used: Usage) -> (f64, f64) {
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
    pub(crate) used: Usage,
}

impl Start {
    pub(crate) fn at(node: NodeId) -> Self {
        Self { id: 0, node, cost: 0.0, used: Usage::default() }
    }
}
