//! A plan as one pod knows it: its own streets and companions, and nobody else's destination.

use std::sync::Arc;

use rustc_hash::FxHashMap;
use serde::{Deserialize, Serialize};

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
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(transparent)]
pub struct Route(Vec<Stage>);

impl Route {
    /// The route of a pod that drives `edges` by itself.
    pub fn alone(pod: &Pod, edges: Vec<EdgeId>) -> Self {
        let stage = Stage { pods: [pod.id.clone()].into(), edges, speed_kmh: pod.max_speed_kmh };
        Self(if stage.edges.is_empty() { Vec::new() } else { vec![stage] })
    }

    /// Each pod's route under the legs of a plan.
    pub fn from_legs(pods: &[Pod], legs: &[Leg]) -> Vec<Self> {
        let position: FxHashMap<_, _> = pods.iter().map(|pod| &pod.id).zip(0..).collect();
        let mut routes = vec![Self::default(); pods.len()];
        for leg in legs.iter().filter(|leg| !leg.edges.is_empty()) {
            let members = || leg.pods.iter().filter_map(|id| position.get(id).copied());
            let speed_kmh =
                members().map(|member: usize| pods[member].max_speed_kmh).fold(f64::INFINITY, f64::min);
            let mut sorted = leg.pods.clone();
            sorted.sort_unstable();
            let stage = Stage { pods: sorted.into(), edges: leg.edges.clone(), speed_kmh };
            members().for_each(|member| routes[member].0.push(stage.clone()));
        }
        routes
    }

    /// The legs that these pods' routes make up: the reverse of [`Route::from_legs`].
    pub fn to_legs<'a>(routes: impl IntoIterator<Item = (&'a PodId, &'a Route)>) -> Vec<Leg> {
        let mut led = Vec::new();
        for (pod, route) in routes {
            led.extend(route.0.iter().enumerate().filter(|(_, stage)| stage.pods.first() == Some(pod)));
        }
        // Groups only split, so a leg has the same position in the routes of all its pods.
        led.sort_by_key(|&(position, _)| position);
        led.into_iter()
            .map(|(_, stage)| Leg { pods: stage.pods.to_vec(), edges: stage.edges.clone() })
            .collect()
    }

    /// Its legs, in order.
    pub fn stages(&self) -> &[Stage] {
        &self.0
    }

    /// Its streets in order, each with the leg that it is part of.
    pub fn steps(&self) -> impl Iterator<Item = (&Stage, EdgeId)> + Clone {
        self.0.iter().flat_map(|stage| stage.edges.iter().map(move |&edge| (stage, edge)))
    }

    /// Drops the first street, once it is driven.
    pub fn advance(&mut self) {
        match self.0.first_mut() {
            Some(stage) if stage.edges.len() > 1 => drop(stage.edges.remove(0)),
            Some(_) => drop(self.0.remove(0)),
            None => {}
        }
    }

    /// Whether it is well formed, starts at `node`, and has only streets that `network` knows.
    pub fn starts_at(&self, network: &Network, node: NodeId) -> bool {
        let well_formed = |stage: &Stage| {
            let known = |edge: &EdgeId| edge.index() < network.edges().len();
            !stage.pods.is_empty()
                && !stage.edges.is_empty()
                && stage.speed_kmh > 0.0
                && stage.edges.iter().all(known)
        };
        self.0.iter().all(well_formed)
            && self.steps().next().is_some_and(|(_, edge)| network.edge(edge).from == node)
    }

    /// Whether it takes `pod` from `node` to its destination without a gap, and has it on every leg.
    pub fn takes(&self, pod: &Pod, node: NodeId, network: &Network) -> bool {
        let drive = |at, (_, edge)| (network.edge(edge).from == at).then(|| network.edge(edge).to);
        (self.0.is_empty() || self.starts_at(network, node))
            && self.0.iter().all(|stage| stage.pods.contains(&pod.id))
            && self.steps().try_fold(node, drive).is_some_and(|end| network.node(end).name == pod.destination)
    }

    /// Whether none of its streets is closed.
    pub fn is_open(&self, network: &Network) -> bool {
        self.steps().all(|(_, edge)| network.is_open(edge))
    }

    /// What it means for its pod, at the costs of `network`.
    pub fn terms(&self, network: &Network, sharing: Sharing) -> Terms {
        let mut terms = Terms::default();
        for stage in &self.0 {
            let share = sharing.share(stage.pods.len());
            for &id in &stage.edges {
                terms.price += network.price(id, share);
                terms.tour_cost += network.cost(id);
                terms.length_m += network.edge(id).length_m;
                terms.time_s += network.planned_s(id, stage.speed_kmh);
            }
        }
        terms
    }
}
