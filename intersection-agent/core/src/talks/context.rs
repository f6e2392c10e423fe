//! What a driver brings to the talks, and what it takes away.

use platoon_model::protocol::{Question, Route};
use platoon_model::records::NegotiationRecord;
use platoon_model::world::{Costs, Rules};
use platoon_model::{Pod, PodId, ProviderId};
use platoon_solver::{Limit, Solver};

/// A pod as it comes to the talks.
pub(crate) struct Participant {
    /// With the length and time that it has left.
    pub(crate) pod: Pod,
    pub(crate) standing: Route,
    /// Pods with the same value came as one platoon.
    pub(crate) came_with: PodId,
}

/// What one pod leaves with.
pub struct Allocation {
    pub route: Route,
    pub price: f64,
    /// The side payment that is booked to it.
    pub transfer: f64,
    /// Under `rendezvous`: what it saves, net of that payment, and so may stake on detours.
    pub to_reserve: f64,
}

impl Allocation {
    pub(super) fn new(route: Route, price: f64) -> Self {
        Self { route, price, transfer: 0.0, to_reserve: 0.0 }
    }
}

/// What the talks work with in one step, and what they leave for the driver to send.
pub(crate) struct Context<'a> {
    pub(super) solver: &'a mut Solver,
    pub(super) rules: &'a Rules,
    /// The prices, if the run is in money.
    pub(super) costs: Option<&'a Costs>,
    pub(super) limit: Limit<'a>,
    pub(crate) questions: Vec<(ProviderId, Question)>,
    pub(crate) records: Vec<NegotiationRecord>,
}

impl<'a> Context<'a> {
    pub(crate) fn new(
        solver: &'a mut Solver,
        rules: &'a Rules,
        costs: Option<&'a Costs>,
        limit: Limit<'a>,
    ) -> Self {
        Self { solver, rules, costs, limit, questions: Vec::new(), records: Vec::new() }
    }
}
