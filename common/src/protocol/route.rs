//! A plan as one pod knows it: its own streets and companions, and nobody else's destination.

use std::fmt;
use std::sync::{Arc, OnceLock};

use rustc_hash::FxHashMap;
use serde::{Deserialize, Deserializer, Serialize, Serializer};

use crate::{EdgeId, Leg, Network, NodeId, Pod, PodId, Sharing, Terms};

/// One leg of a pod's route.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Stage {
    /// Who drives it, this pod included, sorted by id. The first is the group's leader.
    pub pods: Arc<[PodId]>,
    /// Its streets; at least one.
    pub edges: Vec<EdgeId>,
    /// The group's top speed.
    pub speed_kmh: f64,
}

/// The rest of a pod's standing plan. It is empty at the destination.
///
/// Clones share the streets, and each has its own place on them, so cloning and advancing are cheap.
#[derive(Default)]
pub struct Route {
    whole: Arc<Whole>,
    /// The next street: its leg, and its position there.
    stage: u32,
    edge: u32,
    /// What [`Route::stages`] gives in the middle of a leg.
    #[expect(clippy::box_collection, reason = "a thin pointer keeps every message small")]
    rest: OnceLock<Box<Vec<Stage>>>,
}

/// A route from its start.
#[derive(Default)]
struct Whole {
    stages: Vec<Stage>,
    /// The highest id among its streets, if it is well formed.
    highest: Option<EdgeId>,
}

impl Route {
    fn new(stages: Vec<Stage>) -> Self {
        let well_formed =
            |stage: &Stage| !stage.pods.is_empty() && !stage.edges.is_empty() && stage.speed_kmh > 0.0;
        let highest = stages.iter().flat_map(|stage| stage.edges.iter().copied()).max();
        let highest = highest.filter(|_| stages.iter().all(well_formed));
        Self { whole: Arc::new(Whole { stages, highest }), stage: 0, edge: 0, rest: OnceLock::new() }
    }

    /// The route of a pod that drives `edges` by itself.
    pub fn alone(pod: &Pod, edges: Vec<EdgeId>) -> Self {
        let stage = Stage { pods: [pod.id.clone()].into(), edges, speed_kmh: pod.max_speed_kmh };
        Self::new(if stage.edges.is_empty() { Vec::new() } else { vec![stage] })
    }

    /// Each pod's route under the legs of a plan.
    pub fn from_legs(pods: &[Pod], legs: &[Leg]) -> Vec<Self> {
        let position: FxHashMap<_, _> = pods.iter().map(|pod| &pod.id).zip(0..).collect();
        let mut routes = vec![Vec::new(); pods.len()];
        for leg in legs.iter().filter(|leg| !leg.edges.is_empty()) {
            let members = || leg.pods.iter().filter_map(|id| position.get(id).copied());
            let speed_kmh =
                members().map(|member: usize| pods[member].max_speed_kmh).fold(f64::INFINITY, f64::min);
            let mut sorted = leg.pods.clone();
            sorted.sort_unstable();
            let stage = Stage { pods: sorted.into(), edges: leg.edges.clone(), speed_kmh };
            members().for_each(|member| routes[member].push(stage.clone()));
        }
        routes.into_iter().map(Self::new).collect()
    }

    /// The legs that these pods' routes make up: the reverse of [`Route::from_legs`].
    pub fn to_legs<'a>(routes: impl IntoIterator<Item = (&'a PodId, &'a Route)>) -> Vec<Leg> {
        let mut led = Vec::new();
        for (pod, route) in routes {
            led.extend(route.legs().enumerate().filter(|(_, (stage, _))| stage.pods.first() == Some(pod)));
        }
        // Groups only split, so a leg has the same position in the routes of all its pods.
        led.sort_by_key(|&(position, _)| position);
        led.into_iter()
            .map(|(_, (stage, edges))| Leg { pods: stage.pods.to_vec(), edges: edges.to_vec() })
            .collect()
    }

    /// Its legs, in order.
    pub fn stages(&self) -> &[Stage] {
        if self.edge == 0 {
            return &self.whole.stages[self.stage as usize..];
        }
        self.rest.get_or_init(|| Box::new(self.legs().map(trimmed).collect()))
    }

    /// Its streets in order, each with the leg that it is part of.
    pub fn steps(&self) -> impl Iterator<Item = (&Stage, EdgeId)> + Clone {
        self.stages().iter().flat_map(|stage| stage.edges.iter().map(move |&edge| (stage, edge)))
    }

    /// Drops the first street, once it is driven.
    pub fn advance(&mut self) {
        let Some(stage) = self.current() else { return };
        let is_last = self.edge as usize + 1 >= stage.edges.len();
        (self.stage, self.edge) = if is_last { (self.stage + 1, 0) } else { (self.stage, self.edge + 1) };
        self.rest.take();
    }

    /// Whether it is well formed, starts at `node`, and has only streets that `network` knows.
    #[inline]
    pub fn starts_at(&self, network: &Network, node: NodeId) -> bool {
        self.whole.highest.is_some_and(|highest| highest.index() < network.edges().len())
            && self.next_edge().is_some_and(|edge| network.edge(edge).from == node)
    }

    /// Whether it takes `pod` from `node` to its destination without a gap, and has it on every leg.
    pub fn takes(&self, pod: &Pod, node: NodeId, network: &Network) -> bool {
        let drive = |at, (_, edge)| (network.edge(edge).from == at).then(|| network.edge(edge).to);
        (self.is_done() || self.starts_at(network, node))
            && self.legs().all(|(stage, _)| stage.pods.contains(&pod.id))
            && self.ahead().try_fold(node, drive).is_some_and(|end| network.node(end).name == pod.destination)
    }

    /// Whether none of its streets is closed.
    pub fn is_open(&self, network: &Network) -> bool {
        self.ahead().all(|(_, edge)| network.is_open(edge))
    }

    /// What it means for its pod, at the costs of `network`.
    pub fn terms(&self, network: &Network, sharing: Sharing) -> Terms {
        let mut terms = Terms::default();
        for (stage, edges) in self.legs() {
            let share = sharing.share(stage.pods.len());
            for &id in edges {
                terms.price += network.price(id, share);
                terms.tour_cost += network.cost(id);
                terms.length_m += network.edge(id).length_m;
                terms.time_s += network.planned_s(id, stage.speed_kmh);
            }
        }
        terms
    }
}

/// Views that copy nothing. A [`Stage`] that they give still lists the streets that are driven.
/// Shared among platoon's crates, and not part of its API.
#[doc(hidden)]
impl Route {
    /// Its legs, each with the streets that are left of it.
    pub fn legs(&self) -> impl Iterator<Item = (&Stage, &[EdgeId])> + Clone {
        let driven = std::iter::once(self.edge as usize).chain(std::iter::repeat(0));
        let stages = self.whole.stages[self.stage as usize..].iter();
        stages.zip(driven).map(|(stage, driven)| (stage, &stage.edges[driven..]))
    }

    /// As [`Route::steps`].
    pub fn ahead(&self) -> impl Iterator<Item = (&Stage, EdgeId)> + Clone {
        self.legs().flat_map(|(stage, edges)| edges.iter().map(move |&edge| (stage, edge)))
    }

    /// The leg that it is on.
    #[inline]
    pub fn current(&self) -> Option<&Stage> {
        self.whole.stages.get(self.stage as usize)
    }

    #[inline]
    pub fn next_edge(&self) -> Option<EdgeId> {
        self.current()?.edges.get(self.edge as usize).copied()
    }

    /// Who drives the next street, sorted by id.
    #[inline]
    pub fn company(&self) -> &[PodId] {
        self.current().map_or(&[], |stage| &stage.pods)
    }

    #[inline]
    pub fn is_done(&self) -> bool {
        self.current().is_none()
    }
}

fn trimmed((stage, edges): (&Stage, &[EdgeId])) -> Stage {
    Stage { pods: stage.pods.clone(), edges: edges.to_vec(), speed_kmh: stage.speed_kmh }
}

impl Clone for Route {
    #[inline]
    fn clone(&self) -> Self {
        Self { whole: self.whole.clone(), stage: self.stage, edge: self.edge, rest: OnceLock::new() }
    }
}

impl PartialEq for Route {
    fn eq(&self, other: &Self) -> bool {
        self.stages() == other.stages()
    }
}

impl fmt::Debug for Route {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Route").field(&self.stages()).finish()
    }
}

/// A route travels as the list of the legs that are left.
impl Serialize for Route {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        self.stages().serialize(serializer)
    }
}

impl<'de> Deserialize<'de> for Route {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        Vec::deserialize(deserializer).map(Self::new)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::fixtures::leg;
    use crate::protocol::{decode, encode};

    #[test]
    fn a_route_that_has_advanced_shows_and_sends_only_what_is_left() {
        let pods = ["a", "b"].map(|id| Pod::new(id, "A", "9"));
        let route =
            |first: &[u32]| Route::from_legs(&pods, &[leg(&["a", "b"], first), leg(&["a"], &[7])]).remove(0);
        let whole = route(&[4, 5, 6]);
        let mut driven = whole.clone();
        driven.advance();
        assert_eq!(driven.stages()[0].edges, [EdgeId(5), EdgeId(6)]);
        driven.advance();
        assert_eq!(decode::<Route>(&encode(&driven)).unwrap(), route(&[6]));
        assert_eq!(whole, route(&[4, 5, 6]));
        (0..5).for_each(|_| driven.advance());
        assert!(driven.stages().is_empty());
    }
}
