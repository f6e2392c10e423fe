//! A plan as one pod knows it: its own streets and companions, and nobody else's destination.

use std::fmt;
use std::sync::{Arc, OnceLock};

use rustc_hash::FxHashMap;
use serde::{Deserialize, Deserializer, Serialize, Serializer};

use crate::{EdgeId, Leg, Network, NodeId, Pod, PodId, Sharing, Terms};

/// One leg of a route, as messages have it.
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

impl Stage {
    pub(crate) fn of((company, edges): (&Company, &[EdgeId])) -> Self {
        Self { pods: company.pods.clone(), edges: edges.to_vec(), speed_kmh: company.speed_kmh }
    }
}

/// Only the deprecated [`Route::stages`] fills this.
type StageLists = OnceLock<Box<[OnceLock<Vec<Stage>>]>>;

/// Those who drive one leg of a route.
#[derive(Debug, PartialEq)]
pub struct Company {
    /// Sorted by id. The first is the leader.
    pub pods: Arc<[PodId]>,
    /// Their top speed.
    pub speed_kmh: f64,
}

/// The rest of a pod's standing plan. It is empty at the destination.
///
/// Clones share the streets, and each has its own place on them, so cloning and advancing are cheap.
#[derive(Clone, Default)]
pub struct Route {
    whole: Arc<Whole>,
    /// The positions of the next street and of its leg.
    edge: u32,
    leg: u32,
}

/// A route from its start.
#[derive(Default)]
struct Whole {
    edges: Vec<EdgeId>,
    /// Each with the number of streets up to its end.
    legs: Vec<(Company, usize)>,
    /// The highest id among its streets, if it is well formed.
    highest: Option<EdgeId>,
    released: StageLists,
}

impl Whole {
    fn push(&mut self, pods: Arc<[PodId]>, edges: &[EdgeId], speed_kmh: f64) {
        let is_sound =
            !pods.is_empty() && speed_kmh > 0.0 && (self.legs.is_empty() || self.highest.is_some());
        self.highest = edges.iter().max().filter(|_| is_sound).and_then(|&id| self.highest.max(Some(id)));
        self.edges.extend_from_slice(edges);
        self.legs.push((Company { pods, speed_kmh }, self.edges.len()));
    }

    fn into_route(self) -> Route {
        Route { whole: Arc::new(self), edge: 0, leg: 0 }
    }
}

impl Route {
    /// The route of a pod that drives `edges` by itself.
    pub fn alone(pod: &Pod, edges: Vec<EdgeId>) -> Self {
        let mut whole = Whole::default();
        if !edges.is_empty() {
            whole.push([pod.id.clone()].into(), &edges, pod.max_speed_kmh);
        }
        whole.into_route()
    }

    /// Each pod's route under the legs of a plan.
    pub fn from_legs(pods: &[Pod], legs: &[Leg]) -> Vec<Self> {
        let position: FxHashMap<_, _> = pods.iter().map(|pod| &pod.id).zip(0..).collect();
        let mut routes: Vec<_> = pods.iter().map(|_| Whole::default()).collect();
        for leg in legs.iter().filter(|leg| !leg.edges.is_empty()) {
            let members = || leg.pods.iter().filter_map(|id| position.get(id).copied());
            let speed_kmh =
                members().map(|member: usize| pods[member].max_speed_kmh).fold(f64::INFINITY, f64::min);
            let mut sorted = leg.pods.clone();
            sorted.sort_unstable();
            let sorted: Arc<[PodId]> = sorted.into();
            members().for_each(|member| routes[member].push(sorted.clone(), &leg.edges, speed_kmh));
        }
        routes.into_iter().map(Whole::into_route).collect()
    }

    /// The legs that these pods' routes make up: the reverse of [`Route::from_legs`].
    pub fn to_legs<'a>(routes: impl IntoIterator<Item = (&'a PodId, &'a Route)>) -> Vec<Leg> {
        let mut led = Vec::new();
        for (pod, route) in routes {
            led.extend(
                route.legs().enumerate().filter(|(_, (company, _))| company.pods.first() == Some(pod)),
            );
        }
        // Groups only split, so a leg has the same position in the routes of all its pods.
        led.sort_by_key(|&(position, _)| position);
        led.into_iter()
            .map(|(_, (company, edges))| Leg { pods: company.pods.to_vec(), edges: edges.to_vec() })
            .collect()
    }

    #[inline]
    pub fn edges(&self) -> &[EdgeId] {
        &self.whole.edges[self.edge as usize..]
    }

    /// Its legs, each with the streets that are left of it.
    #[inline]
    pub fn legs(&self) -> impl Iterator<Item = (&Company, &[EdgeId])> + Clone {
        self.whole.legs[self.leg as usize..].iter().scan(self.edge as usize, |start, (company, end)| {
            Some((company, &self.whole.edges[std::mem::replace(start, *end)..*end]))
        })
    }

    /// Its streets, each with those who drive it.
    pub fn ahead(&self) -> impl Iterator<Item = (&Company, EdgeId)> + Clone {
        self.legs().flat_map(|(company, edges)| edges.iter().map(move |&edge| (company, edge)))
    }

    /// The street that comes after so many others, with those who drive it.
    #[inline]
    pub fn street(&self, after: usize) -> Option<(&Company, EdgeId)> {
        let position = self.edge as usize + after;
        let (company, _) = self.whole.legs[self.leg as usize..].iter().find(|&&(_, end)| position < end)?;
        Some((company, self.whole.edges[position]))
    }

    /// Who drives the next street, sorted by id.
    #[inline]
    pub fn company(&self) -> &[PodId] {
        self.whole.legs.get(self.leg as usize).map_or(&[], |(company, _)| &company.pods)
    }

    #[inline]
    pub fn is_done(&self) -> bool {
        self.leg as usize == self.whole.legs.len()
    }

    /// Drops the first street, once it is driven.
    pub fn advance(&mut self) {
        if let Some(&(_, end)) = self.whole.legs.get(self.leg as usize) {
            self.edge = (self.edge + 1).min(end as u32);
            self.leg += u32::from(self.edge as usize == end);
        }
    }

    /// Where [`Route::stages`] keeps its lists, how many there can be, and which is this route's.
    pub(crate) fn stage_lists(&self) -> (&StageLists, usize, usize) {
        let Whole { edges, legs, released, .. } = &*self.whole;
        (released, edges.len() + legs.len() + 1, (self.edge + self.leg) as usize)
    }

    /// Whether it is well formed, starts at `node`, and has only streets that `network` knows.
    #[inline]
    pub fn starts_at(&self, network: &Network, node: NodeId) -> bool {
        self.whole.highest.is_some_and(|highest| highest.index() < network.edges().len())
            && self.edges().first().is_some_and(|&edge| network.edge(edge).from == node)
    }

    /// Whether it takes `pod` from `node` to its destination without a gap, and has it on every leg.
    pub fn takes(&self, pod: &Pod, node: NodeId, network: &Network) -> bool {
        let drive = |at, &edge| (network.edge(edge).from == at).then(|| network.edge(edge).to);
        (self.is_done() || self.starts_at(network, node))
            && self.legs().all(|(company, _)| company.pods.contains(&pod.id))
            && self
                .edges()
                .iter()
                .try_fold(node, drive)
                .is_some_and(|end| network.node(end).name == pod.destination)
    }

    /// Whether none of its streets is closed.
    pub fn is_open(&self, network: &Network) -> bool {
        self.edges().iter().all(|&edge| network.is_open(edge))
    }

    /// What it means for its pod, at the costs of `network`.
    pub fn terms(&self, network: &Network, sharing: Sharing) -> Terms {
        let mut terms = Terms::default();
        for (company, edges) in self.legs() {
            let share = sharing.share(company.pods.len());
            for &id in edges {
                terms.price += network.price(id, share);
                terms.tour_cost += network.cost(id);
                terms.length_m += network.edge(id).length_m;
                terms.time_s += network.planned_s(id, company.speed_kmh);
            }
        }
        terms
    }
}

impl PartialEq for Route {
    fn eq(&self, other: &Self) -> bool {
        self.legs().eq(other.legs())
    }
}

impl fmt::Debug for Route {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_list().entries(self.legs()).finish()
    }
}

/// A route travels as the list of the legs that are left.
impl Serialize for Route {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        self.legs().map(Stage::of).collect::<Vec<_>>().serialize(serializer)
    }
}

impl<'de> Deserialize<'de> for Route {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let mut whole = Whole::default();
        for Stage { pods, edges, speed_kmh } in Vec::deserialize(deserializer)? {
            whole.push(pods, &edges, speed_kmh);
        }
        Ok(whole.into_route())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::fixtures::leg;
    use crate::protocol::{decode, encode};

    #[test]
    #[expect(deprecated)]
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
