//! The public rules of a run. `docs/scenarios.md` gives each one's key.

use serde::{Deserialize, Serialize};

use super::signals::Signals;
use crate::{Method, Sharing};

/// How pods meet, wait and negotiate.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct Rules {
    /// How meetings are planned.
    pub method: Method,
    /// Platoon size and the cost of a follower.
    pub sharing: Sharing,
    /// What a street costs.
    pub cost: EdgeCost,
    /// Whether pods of different providers may share a leg.
    pub cross_provider: bool,
    /// When pods wait for company.
    pub waiting: Waiting,
    /// How providers come to terms.
    pub negotiation: Negotiation,
    /// The counted work that the solver may spend on one plan.
    pub solver_work: u64,
    /// Messages this close in time travel in one batch.
    pub tick_s: f64,
    /// Traffic lights.
    #[serde(skip_serializing_if = "Signals::are_off")]
    pub signals: Signals,
}

impl Default for Rules {
    fn default() -> Self {
        Self {
            method: Method::default(),
            sharing: Sharing::default(),
            cost: EdgeCost::default(),
            cross_provider: true,
            waiting: Waiting::default(),
            negotiation: Negotiation::default(),
            solver_work: 100_000,
            tick_s: 1.0,
            signals: Signals::default(),
        }
    }
}

impl Rules {
    /// How long before its release a pod is dispatched: in time to announce itself, and so far
    /// ahead that pods with one release reach their origin in one batch.
    pub fn dispatch_lead_s(&self) -> f64 {
        self.waiting.horizon_s + 2.0 * self.tick_s + 1.0
    }

    pub fn looks_ahead(&self) -> bool {
        match self.waiting.policy {
            WaitingPolicy::LookAhead | WaitingPolicy::Rendezvous => self.method != Method::Alone,
            WaitingPolicy::Fixed | WaitingPolicy::Never => false,
        }
    }

    #[doc(hidden)]
    #[inline]
    pub fn allows_detours(&self) -> bool {
        self.method == Method::Optimal && self.waiting.policy == WaitingPolicy::Rendezvous
    }

    /// How far ahead a pod under way announces itself.
    #[doc(hidden)]
    #[inline]
    pub fn announced_s(&self) -> f64 {
        self.waiting.horizon_s * if self.allows_detours() { 2.0 } else { 1.0 }
    }
}

/// What a street costs.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum EdgeCost {
    /// Its traffic density.
    #[default]
    Density,
    /// Its length in metres.
    Length,
    /// Its seconds at its speed limit, else at 30 km/h, whoever drives it.
    Time,
    /// Money, at the prices of [`World::costs`](super::World::costs).
    Money,
}

/// When pods wait for company.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct Waiting {
    /// The policy.
    pub policy: WaitingPolicy,
    /// How long a pod stands at each node under [`WaitingPolicy::Fixed`].
    pub fixed_s: f64,
    /// How far ahead pods announce themselves under [`WaitingPolicy::LookAhead`]. Under
    /// [`WaitingPolicy::Rendezvous`], a pod that is under way does so twice as far.
    pub horizon_s: f64,
}

impl Default for Waiting {
    fn default() -> Self {
        Self { policy: WaitingPolicy::default(), fixed_s: 20.0, horizon_s: 60.0 }
    }
}

/// The ways to decide on a wait.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum WaitingPolicy {
    /// Where company is announced or likely, and the saving is worth the time.
    #[default]
    #[serde(alias = "look-ahead", alias = "lookahead")]
    LookAhead,
    /// A fixed time at each node, while the budget lasts.
    Fixed,
    /// Only pods that arrive at the same moment meet.
    Never,
    /// Also for company that takes a change of route, and at a node nearby. With a method that keeps
    /// routes, it is [`WaitingPolicy::LookAhead`].
    Rendezvous,
}

/// How providers come to terms.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct Negotiation {
    /// The protocol.
    pub protocol: Protocol,
    /// The most rounds of [`Protocol::AlternatingOffers`].
    pub rounds: u32,
    /// Whether providers, and the orders of one provider, may pay each other.
    pub side_payments: bool,
    /// How votes on tied plans are counted.
    pub voting: Voting,
}

impl Default for Negotiation {
    fn default() -> Self {
        Self { protocol: Protocol::default(), rounds: 4, side_payments: true, voting: Voting::default() }
    }
}

/// The protocols of negotiation.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Protocol {
    /// Proposals and counters over side payments, for a limited number of rounds.
    #[default]
    AlternatingOffers,
    /// One proposal, which everyone must accept.
    TakeItOrLeaveIt,
}

/// The rules of approval voting.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Voting {
    /// The plan nearest to all ballots in sum: the one with the most approvals.
    #[default]
    Minisum,
    /// The plan whose farthest ballot is nearest.
    Minimax,
}

#[doc(hidden)]
impl Voting {
    /// What the rule minimises, given the sum and the greatest of a plan's distances from the ballots.
    pub fn rank(self, (sum, greatest): (usize, usize)) -> (usize, usize) {
        match self {
            Self::Minisum => (sum, greatest),
            Self::Minimax => (greatest, sum),
        }
    }

    pub fn label(self) -> &'static str {
        match self {
            Self::Minisum => "minisum approval",
            Self::Minimax => "minimax approval",
        }
    }
}
