//! How far and how long it is from one node to another.

use platoon_model::protocol::Route;
use platoon_model::units::Time;
use platoon_model::world::{Period, Traffic};
use platoon_model::{NodeId, Pod, Sharing};
use platoon_solver::Solvers;
use rustc_hash::FxHashMap;

/// The most ways that are remembered.
const REMEMBERED: usize = 100_000;

#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Way {
    /// The length and the planned time of a pod's own route.
    pub(super) own_m: f64,
    pub(super) own_s: f64,
    pub(super) shortest_m: f64,
}

pub(super) struct Routes {
    solvers: Solvers,
    /// A pod of the fleet, with no limit on its range.
    pod: Pod,
    known: FxHashMap<(Period, NodeId, NodeId), Option<Way>>,
}

impl Routes {
    pub(super) fn new(solvers: Solvers, pod: Pod) -> Self {
        Self { solvers, pod, known: FxHashMap::default() }
    }

    pub(super) fn set_solvers(&mut self, solvers: Solvers) {
        self.solvers = solvers;
        self.known.clear();
    }

    pub(super) fn traffic(&self) -> &Traffic {
        self.solvers.traffic()
    }

    pub(super) fn period(&self, time: Time) -> Period {
        self.traffic().period(time)
    }

    /// Much quicker than [`Routes::way`] for many origins and one destination. Infinite where there is no route.
    pub(super) fn shortest_m(&mut self, period: Period, from: NodeId, to: NodeId) -> f64 {
        self.solvers.get(period).shortest_m(from, to)
    }

    pub(super) fn way(&mut self, period: Period, from: NodeId, to: NodeId) -> Option<Way> {
        if from == to {
            return Some(Way::default());
        }
        if self.known.len() >= REMEMBERED {
            self.known.clear();
        }
        *self.known.entry((period, from, to)).or_insert_with(|| {
            let solver = self.solvers.get(period);
            self.pod.destination = solver.network().node(to).name.clone();
            let own = Route::alone(&self.pod, solver.own_route(from, &self.pod)?);
            let terms = own.terms(solver.network(), Sharing::default());
            Some(Way { own_m: terms.length_m, own_s: terms.time_s, shortest_m: solver.shortest_m(from, to) })
        })
    }
}
