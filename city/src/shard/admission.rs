//! Which arrivals a coordinator gets to see: sound ones, and only those of whole platoons.

use std::sync::Arc;

use platoon_intersection_core::Barrier;
use platoon_model::protocol::{Arrival, Company};
use platoon_model::units::Time;
use platoon_model::{EdgeId, Network, NodeId, Pod, PodId, ProviderId};

use crate::agreement::Epochs;
use crate::clock::Clock;
use crate::messages::Visit;
use crate::subjects::Names;

pub(super) struct Request {
    pub(super) node: NodeId,
    pub(super) at: Time,
    pub(super) visit: u32,
    pub(super) epochs: Epochs,
    pub(super) arrival: Box<Arrival>,
}

impl Request {
    pub(super) fn visit(&self) -> Visit {
        Visit { pod: self.arrival.pod.id.clone(), number: self.visit }
    }

    /// Whether `provider` may say this, and a coordinator can work with it.
    pub(super) fn is_sound(&self, provider: &ProviderId, network: &Network) -> bool {
        let Arrival { pod, route, range_m, wait_left_s, waited_s, checked_s, .. } = &*self.arrival;
        let figures = [self.at.0, checked_s.0, *wait_left_s, *waited_s, range_m.unwrap_or(0.0)];
        let is_sorted = |(company, _): (&Company, _)| company.pods.is_sorted_by(|a, b| a < b);
        let only_splits = |before: &Company, after: &Company| {
            after.pods.iter().all(|pod| before.pods.binary_search(pod).is_ok())
        };
        is_own(pod, provider, network)
            && figures.iter().all(|figure| !figure.is_nan())
            && !route.is_done()
            && route.takes(pod, self.node, network)
            && route.legs().all(is_sorted)
            && route
                .legs()
                .zip(route.legs().skip(1))
                .all(|((before, _), (after, _))| only_splits(before, after))
    }
}

pub(super) fn is_own(pod: &Pod, provider: &ProviderId, network: &Network) -> bool {
    pod.provider == *provider && Names::of(provider).owns(pod.id.as_str()) && pod.faults(network).is_empty()
}

/// Pods that say the same of their time of arrival, their next street, and who drives it.
type Platoon = (u64, EdgeId, Arc<[PodId]>);

pub(super) struct Admission {
    clock: Clock,
    incomplete: Barrier<Platoon, Request>,
}

impl Admission {
    pub(super) fn new(clock: Clock) -> Self {
        Self { clock, incomplete: Barrier::default() }
    }

    /// Gives the arrivals of the platoon that this one completes.
    pub(super) fn add(&mut self, request: Request, now_ms: f64) -> Option<Vec<Request>> {
        let (at, (company, edge)) = (request.at, request.arrival.route.street(0)?);
        let platoon = (at.0.to_bits(), edge, company.pods.clone());
        // A pod-agent that has been restarted announces its pods again.
        self.incomplete.retain(&platoon, |member| member.arrival.pod.id != request.arrival.pod.id);
        let until = self.clock.time(self.clock.due_ms(at).max(now_ms) + self.clock.patience_ms());
        let size = platoon.2.len();
        self.incomplete.join(platoon, size, request, (at, until)).map(|whole| whole.members)
    }

    pub(super) fn next_ms(&self) -> Option<f64> {
        self.incomplete.next_time().map(|time| self.clock.wall_ms(time))
    }

    /// The arrivals whose partners have not reported in time. Their platoons keep their standing plans.
    pub(super) fn give_up(&mut self, now_ms: f64) -> Vec<Request> {
        let overdue = self.incomplete.take_overdue(self.clock.time(now_ms));
        overdue.into_iter().flat_map(|(_, reported)| reported.members).collect()
    }
}
