//! Shortest paths among the links of one trip, with and without resource limits.

use platoon_model::search::Queue;

use super::area::{Area, ORIGIN};
use crate::distance::Direction;
use crate::limit::Effort;
use crate::resources::Resources;

const NONE: u32 = u32::MAX;

/// Dijkstra's algorithm from the origin, or back from a trip's destination.
#[derive(Default)]
pub(crate) struct Dijkstra {
    /// By node.
    pub(crate) distance: Vec<f64>,
    /// By node: the link and the node from which it was reached.
    via: Vec<(u32, u32)>,
    queue: Queue,
}

impl Dijkstra {
    /// `reach` gives the distance past a link, from the link, the next node and the distance before
    /// it. `go_on` is asked as each node is settled.
    #[inline]
    pub(crate) fn run(
        &mut self,
        (area, trip, direction): (&Area, usize, Direction),
        effort: &Effort<'_>,
        mut reach: impl FnMut(usize, usize, f64) -> f64,
        mut go_on: impl FnMut(&Self, u32, f64) -> bool,
    ) {
        let start = if direction == Direction::To { area.destinations[trip] } else { ORIGIN };
        self.distance.clear();
        self.distance.resize(area.nodes, f64::INFINITY);
        self.via.resize(area.nodes, (0, 0));
        self.distance[start as usize] = 0.0;
        self.queue.clear();
        self.queue.push(0.0, start);
        let mut work = 5 + area.nodes / 32;
        while let Some((here, node)) = self.queue.pop() {
            if here > self.distance[node as usize] {
                continue;
            }
            if !go_on(self, node, here) {
                break;
            }
            work += 6;
            for &(link, next) in area.hops(direction, trip, node) {
                let there = reach(link as usize, next as usize, here);
                if there < self.distance[next as usize] {
                    self.distance[next as usize] = there;
                    self.via[next as usize] = (link, node);
                    self.queue.push(there, next);
                }
            }
        }
        effort.spend(work);
    }

    /// Distances to every node.
    #[inline]
    pub(crate) fn all(
        &mut self,
        of: (&Area, usize, Direction),
        effort: &Effort<'_>,
        weight: impl Fn(usize) -> f64,
    ) -> &[f64] {
        self.run(of, effort, |link, _, here| here + weight(link), |_, _, _| true);
        &self.distance
    }

    /// The links from the origin to `destination`, where the search came back from there.
    pub(crate) fn path(&self, destination: u32) -> impl Iterator<Item = u32> {
        let next = move |&(_, node): &(u32, u32)| (node != destination).then(|| self.via[node as usize]);
        std::iter::successors(Some(self.via[ORIGIN as usize]), next).map(|(link, _)| link)
    }
}

#[derive(Clone, Copy)]
struct Label {
    weight: f64,
    used: Resources,
    node: u32,
    previous: u32,
    link: u32,
    sibling: u32,
}

/// The lightest path within limits, by A* over labels that no other label dominates.
#[derive(Default)]
pub(crate) struct LabelSetting {
    labels: Vec<Label>,
    settled: Vec<u32>,
    queue: Queue,
}

/// What a [`LabelSetting`] search knows of one trip.
pub(crate) struct Bounds<'a> {
    pub(crate) limits: Resources,
    /// By node: the least that the rest of the way uses, and the least that it weighs.
    pub(crate) rest: &'a [Resources],
    pub(crate) ahead: &'a [f64],
    /// Only lighter paths are wanted.
    pub(crate) below: f64,
}

impl LabelSetting {
    /// A lower bound on the weight, which is exact unless the search grew too large. Where it finds
    /// a path, that replaces `path`.
    pub(crate) fn run(
        &mut self,
        (area, trip): (&Area, usize),
        weights: &[f64],
        bounds: &Bounds<'_>,
        path: &mut Vec<u32>,
        effort: &Effort<'_>,
    ) -> f64 {
        const MAX_LABELS: usize = 100_000;
        self.settled.clear();
        self.settled.resize(area.nodes, NONE);
        self.labels.clear();
        let used = Resources::default();
        self.labels.push(Label { weight: 0.0, used, node: ORIGIN, previous: NONE, link: 0, sibling: NONE });
        self.queue.clear();
        self.queue.push(bounds.ahead[ORIGIN as usize], 0);
        let dominance_margin = bounds.limits.dominance_margin();
        while let Some((key, at)) = self.queue.pop() {
            let mut label = self.labels[at as usize];
            if label.node == area.destinations[trip] {
                path.clear();
                while label.previous != NONE {
                    path.push(label.link);
                    label = self.labels[label.previous as usize];
                }
                path.reverse();
                return key;
            }
            if self.labels.len() > MAX_LABELS || effort.is_over() {
                return key;
            }
            effort.spend(7);
            if self.is_dominated(label.node, label.used + dominance_margin, effort) {
                continue;
            }
            self.labels[at as usize].sibling = std::mem::replace(&mut self.settled[label.node as usize], at);
            for &(link, node) in area.hops(Direction::From, trip, label.node) {
                let (weight, used) =
                    (label.weight + weights[link as usize], label.used + area.usage[link as usize]);
                let key = weight + bounds.ahead[node as usize];
                if key < bounds.below
                    && (used + bounds.rest[node as usize]).fits(bounds.limits)
                    && !self.is_dominated(node, used + dominance_margin, effort)
                {
                    self.queue.push(key, self.labels.len() as u32);
                    self.labels.push(Label { weight, used, node, previous: at, link, sibling: NONE });
                }
            }
        }
        bounds.below
    }

    /// Labels are settled lightest first, so any that used no more dominates a later one.
    #[inline]
    fn is_dominated(&self, node: u32, used: Resources, effort: &Effort<'_>) -> bool {
        let mut at = self.settled[node as usize];
        let mut compared = 0;
        while let Some(other) = self.labels.get(at as usize).filter(|other| !other.used.fits(used)) {
            at = other.sibling;
            compared += 1;
        }
        effort.spend(compared / 2);
        at != NONE
    }
}
