//! The two choices in running a fleet: which pod takes which order, and where a free pod goes.

use platoon_model::units::Time;
use platoon_model::{NodeId, Order};

/// A pod that could take an order. One that is still busy would take it next. Its figures are estimates.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct Candidate {
    /// The time of the choice.
    pub now_s: Time,
    /// When it could start to load, after any driving and charging.
    pub pickup_s: Time,
    /// When it would deliver, alone.
    pub arrival_s: Time,
    /// How long it would drive empty to collect the order.
    pub empty_s: f64,
    /// How long it would otherwise drive empty to the nearest depot.
    pub homeward_s: f64,
    /// Whether it would be one more pod in a fleet that grows as needed.
    pub is_new: bool,
}

/// A depot that a free pod can reach.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct Depot {
    /// Where it is.
    pub node: NodeId,
    /// How long the pod would drive there.
    pub drive_s: f64,
    /// The free pods that are there or on their way.
    pub pods: usize,
    /// The share of recent orders that started nearer to it than to any other depot.
    pub demand: f64,
}

/// How a provider runs its fleet.
///
/// It must depend on its arguments alone, or runs stop being reproducible. It cannot break a rule: it
/// only chooses among what batteries and chargers allow, and every order that can be served is.
pub trait Dispatcher: Send + Sync {
    /// How bad it would be to give `order` to this pod. Of the oldest few orders in the queue and their
    /// candidates, the pair with the lowest penalty goes first.
    fn penalty(&self, order: &Order, candidate: &Candidate) -> f64;

    /// The position of the depot that a pod with no order goes to. With none, it stays where it is for
    /// ten minutes, and is then asked again with `away` at 0; a second none sends it to the nearest.
    /// `away` is the share of recent orders that did not start at a depot.
    fn park(&self, depots: &[Depot], away: f64) -> Option<usize> {
        LeastEmptyDriving.park(depots, away)
    }
}

/// The default: it weighs empty driving against the customer's wait, and keeps the depots stocked.
/// Its penalties are in seconds of empty driving.
#[derive(Debug, Clone, Copy, Default)]
pub struct LeastEmptyDriving;

/// A wait of this length is as bad as driving empty for as long. One of half the length is a quarter as bad.
const PATIENCE_S: f64 = 400.0;
/// What each second in the queue counts towards an order's turn.
const SENIORITY: f64 = 0.25;
/// Waiting for company and unlucky lights can take this long, so a tighter delivery is at risk.
const MARGIN_S: f64 = 240.0;
const MOST_FOR_LATENESS: f64 = 1200.0;
const NEW_POD: f64 = 400.0;
/// How much further a pod drives to a depot that is short of its share by all the free pods.
const RESTOCKING_S: f64 = 300.0;

impl Dispatcher for LeastEmptyDriving {
    fn penalty(&self, order: &Order, candidate: &Candidate) -> f64 {
        let wait_s = candidate.pickup_s - candidate.now_s;
        let at_risk_s = order.deadline_s.map_or(0.0, |deadline| candidate.arrival_s - deadline + MARGIN_S);
        candidate.empty_s - candidate.homeward_s
            + wait_s * wait_s / PATIENCE_S
            + (4.0 * at_risk_s).clamp(0.0, MOST_FOR_LATENESS)
            + if candidate.is_new { NEW_POD } else { 0.0 }
            - SENIORITY * (candidate.now_s - order.release_s)
    }

    fn park(&self, depots: &[Depot], away: f64) -> Option<usize> {
        if away > 0.5 {
            return None;
        }
        let free = depots.iter().map(|depot| depot.pods as f64).sum::<f64>();
        // A few pods more in the divisor keep the last free ones from chasing every swing in demand.
        let penalty = |depot: &Depot| {
            depot.drive_s + RESTOCKING_S * (depot.pods as f64 - depot.demand * free) / (free + 3.0)
        };
        (0..depots.len()).min_by(|&a, &b| penalty(&depots[a]).total_cmp(&penalty(&depots[b])))
    }
}
