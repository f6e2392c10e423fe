//! Gives the orders in the queue their pods.

use platoon_model::protocol::{Event, Message};
use platoon_model::records::{Trip, TripStatus};
use platoon_model::units::Time;
use platoon_model::{NodeId, Order, VehicleKey, driving_s};
use serde::{Deserialize, Serialize};

use super::Dispatch;
use super::vehicle::{Activity, Vehicle};
use crate::Candidate;

/// How many orders with a candidate compete for the next pod, and how many are looked at to find them.
const COMPETING: usize = 8;
const LOOKED_AT: usize = 64;
/// Of the pods away from depots, this many that are free first are ranked by their shortest routes.
const RANKED: usize = 256;
/// So many of those are candidates for being soon there, and as many for being near.
const SHORTLISTED: usize = 4;
/// Roughly how many orders count as recent.
const RECENT: f64 = 200.0;

/// Where recent orders started, as moving averages.
#[derive(Default, Serialize, Deserialize)]
pub(super) struct Demand {
    /// By depot: the share that started nearest to it.
    pub(super) shares: Vec<f64>,
    /// The share that did not start at one.
    pub(super) away: f64,
    count: f64,
}

impl Demand {
    pub(super) fn new(depots: usize) -> Self {
        Self { shares: vec![1.0 / depots as f64; depots], away: 0.0, count: 0.0 }
    }

    fn note(&mut self, nearest: usize, is_away: bool) {
        self.count = RECENT.min(self.count + 1.0);
        self.away += (f64::from(is_away) - self.away) / self.count;
        // The even shares that it starts with count as ten orders.
        for (depot, share) in self.shares.iter_mut().enumerate() {
            *share += (f64::from(depot == nearest) - *share) / (self.count + 10.0);
        }
    }
}

#[derive(Clone, Copy)]
enum Choice {
    Used(VehicleKey),
    /// One that has stood at the depot with this position all day.
    Unused(usize),
}

impl Dispatch<'_, '_> {
    pub(super) fn release(&mut self, order: Order) {
        if !self.fleet.planner(Time(f64::NEG_INFINITY)).can_serve(&order) {
            return self.give_up(&order, TripStatus::Unroutable);
        }
        if !self.fleet.planner(self.now).can_serve(&order) {
            return self.postpone(order);
        }
        let (period, routes) = (self.fleet.routes.period(self.now), &mut self.fleet.routes);
        let lengths =
            self.fleet.spec.depots.iter().map(|&depot| routes.shortest_m(period, depot, order.origin));
        if let Some((nearest, _)) = lengths.enumerate().min_by(|a, b| a.1.total_cmp(&b.1)) {
            self.state.demand.note(nearest, !self.fleet.spec.depots.contains(&order.origin));
        }
        self.state.queue.push_back(order);
    }

    /// For an order that no pod can get to: it waits for the next street to reopen, if any will.
    fn postpone(&mut self, order: Order) {
        match self.fleet.next_reopening(self.now) {
            Some(time) => self.hold_until(time, order),
            None if self.fleet.routes.traffic().changes() => self.give_up(&order, TripStatus::Stranded),
            None => self.give_up(&order, TripStatus::Unroutable),
        }
    }

    fn give_up(&mut self, order: &Order, status: TripStatus) {
        let mut trip = Trip::new(order);
        trip.status = status;
        self.outbox.send(self.now, Message::Event(Event::Trip(trip.into())));
    }

    pub(super) fn assign_orders(&mut self) {
        while !self.state.queue.is_empty() {
            if let Some((position, choice)) = self.best_pair() {
                let key = self.vehicle_for(choice);
                let order = self.state.queue.remove(position);
                let vehicle = &mut self.state.vehicles[key];
                vehicle.order = order.map(Box::new);
                if vehicle.is_at_depot() || matches!(vehicle.activity, Activity::Lingering) {
                    self.proceed(key);
                }
            } else if self.state.vehicles.matching(Vehicle::is_busy).next().is_some() {
                return;
            } else if let Some(order) = self.state.queue.pop_front() {
                self.postpone(order);
            }
        }
    }

    /// The position of an order in the queue, and its pod.
    fn best_pair(&mut self) -> Option<(usize, Choice)> {
        let (at_depots, elsewhere) = self.available();
        if at_depots.is_empty() && elsewhere.is_empty() {
            return None;
        }
        let (mut best, mut competing) = (None::<(f64, usize, Choice)>, 0);
        for position in 0..self.state.queue.len().min(LOOKED_AT) {
            let order = self.state.queue[position].clone();
            let shortlist = self.shortlist(&elsewhere, order.origin);
            let mut has_candidate = false;
            for &choice in at_depots.iter().chain(&shortlist) {
                let Some(candidate) = self.candidate(choice, &order) else { continue };
                let penalty = self.fleet.dispatcher.penalty(&order, &candidate);
                if best.is_none_or(|(least, ..)| penalty < least || least.is_nan()) {
                    best = Some((penalty, position, choice));
                }
                has_candidate = true;
            }
            competing += usize::from(has_candidate);
            if competing == COMPETING {
                break;
            }
        }
        best.map(|(_, position, choice)| (position, choice))
    }

    /// At each depot the used pod with the most range, and an unused one; and the pods elsewhere.
    fn available(&self) -> (Vec<Choice>, Vec<VehicleKey>) {
        let (spec, vehicles) = (&self.fleet.spec, &self.state.vehicles);
        let (mut fullest, mut elsewhere) = (vec![None::<(f64, VehicleKey)>; spec.depots.len()], Vec::new());
        for key in vehicles.matching(Vehicle::is_available) {
            let vehicle = &vehicles[key];
            match spec.depots.iter().position(|&depot| vehicle.is_at_depot() && depot == vehicle.node) {
                Some(depot) => {
                    let range_m = vehicle.range_at(self.now, spec);
                    if fullest[depot].is_none_or(|(most_m, _)| range_m > most_m) {
                        fullest[depot] = Some((range_m, key));
                    }
                }
                None => elsewhere.push(key),
            }
        }
        if elsewhere.len() > RANKED {
            elsewhere.select_nth_unstable_by_key(RANKED, |&key| (vehicles[key].free_s, key));
            elsewhere.truncate(RANKED);
        }
        let used = fullest.into_iter().flatten().map(|(_, key)| Choice::Used(key));
        let unused =
            (0..spec.depots.len()).filter(|&depot| spec.pods.is_none() || self.state.unused[depot] > 0);
        (used.chain(unused.map(Choice::Unused)).collect(), elsewhere)
    }

    fn shortlist(&mut self, elsewhere: &[VehicleKey], origin: NodeId) -> Vec<Choice> {
        let (period, speed_kmh) =
            (self.fleet.routes.period(self.now), self.fleet.spec.limits.top_speed_kmh());
        let ranks = |&key: &VehicleKey| {
            let vehicle = &self.state.vehicles[key];
            let drive_s = driving_s(self.fleet.routes.shortest_m(period, vehicle.node, origin), speed_kmh);
            let wait_s = (vehicle.free_s - self.now).max(0.0) + drive_s;
            (key, [wait_s, drive_s - vehicle.homeward_s + wait_s / 2.0])
        };
        let mut ranked: Vec<_> =
            elsewhere.iter().map(ranks).filter(|(_, ranks)| ranks[0].is_finite()).collect();
        let mut shortlist = Vec::new();
        for by in 0..2 {
            ranked.sort_unstable_by(|a, b| a.1[by].total_cmp(&b.1[by]).then(a.0.cmp(&b.0)));
            shortlist.extend(ranked.drain(..SHORTLISTED.min(ranked.len())).map(|(key, _)| Choice::Used(key)));
        }
        shortlist
    }

    fn candidate(&mut self, choice: Choice, order: &Order) -> Option<Candidate> {
        let spec = &self.fleet.spec;
        let (node, free_s, range_m, homeward_s) = match choice {
            Choice::Unused(depot) => (spec.depots[depot], self.now, spec.full_range_m(), 0.0),
            Choice::Used(key) => {
                let vehicle = &self.state.vehicles[key];
                let free_s = vehicle.free_s.max(self.now);
                (vehicle.node, free_s, vehicle.range_at(self.now, spec), vehicle.homeward_s)
            }
        };
        let (load_s, is_new) = (spec.load_s, spec.pods.is_none() && matches!(choice, Choice::Unused(_)));
        let itinerary = self.fleet.planner(self.now).itinerary(node, range_m, order)?;
        let pickup_s = free_s + (itinerary.empty_s + itinerary.charging_s);
        let arrival_s = pickup_s + (load_s + itinerary.delivery_s);
        let empty_s = itinerary.empty_s;
        Some(Candidate { now_s: self.now, pickup_s, arrival_s, empty_s, homeward_s, is_new })
    }

    fn vehicle_for(&mut self, choice: Choice) -> VehicleKey {
        let depot = match choice {
            Choice::Used(key) => return key,
            Choice::Unused(depot) => depot,
        };
        let (spec, vehicles) = (&self.fleet.spec, &mut self.state.vehicles);
        self.state.unused[depot] = self.state.unused[depot].saturating_sub(1);
        let id = |key: VehicleKey| format!("{}-{}", self.fleet.provider, key.0 + 1).into();
        vehicles.add(|key| Vehicle::new(id(key), spec.depots[depot], self.now, spec))
    }
}
