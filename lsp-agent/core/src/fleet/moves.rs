//! Starts a pod's next move, and books the one that has ended.

use platoon_model::protocol::{Message, ToPod, TripEnd};
use platoon_model::records::{MoveRecord, Trip};
use platoon_model::units::{Time, tighter};
use platoon_model::{Move, MoveKind, Order, PodId, VehicleKey};

use super::Dispatch;
use super::itinerary::{Drive, Itinerary, NextMove};
use super::vehicle::Activity;
use crate::Depot;
use crate::ledger::OpenMove;

/// How long a pod stays in the street when its dispatcher says so.
const LINGER_S: f64 = 600.0;
/// It does so only with this share of its range to spare.
const LINGER_RANGE: f64 = 0.3;
/// After this many moves in a row that closures cut short, a pod stays put until a street reopens.
const MAX_FAILURES: u32 = 3;
/// A pod that must charge for an order takes this much more than it needs, to be free for detours.
const SPARE: f64 = 1.15;

impl Dispatch<'_, '_> {
    /// Leaves a vehicle where its move has `ended`, and adds its battery to the record.
    pub(crate) fn end_move(&mut self, key: VehicleKey, ended: &mut OpenMove, end: &TripEnd) {
        self.elapse(ended.record.end_s);
        let (spec, vehicle) = (&self.fleet.spec, &mut self.state.vehicles[key]);
        let Activity::Moving { range_m } = std::mem::replace(&mut vehicle.activity, Activity::Unloading)
        else {
            return;
        };
        if end.status.arrived() {
            (vehicle.failures, ended.record.destination) = (0, vehicle.node);
        } else {
            (vehicle.failures, vehicle.node) = (vehicle.failures + 1, ended.record.destination);
        }
        vehicle.range_m = (range_m - end.length_m).max(0.0);
        vehicle.free_s = ended.record.end_s + if ended.trip.is_some() { spec.unload_s } else { 0.0 };
        ended.record.battery_kwh = vehicle.battery_kwh(spec);
        let decide_at = vehicle.free_s - self.fleet.lead_s;
        self.set_timer(key, decide_at.max(self.now));
    }

    pub(super) fn on_timer(&mut self, key: VehicleKey) {
        let vehicle = &mut self.state.vehicles[key];
        match vehicle.activity {
            Activity::Charging => self.finish_charging(key),
            Activity::CutOff => vehicle.failures = 0,
            Activity::Parked | Activity::Moving { .. } | Activity::Unloading | Activity::Lingering => {}
        }
        self.proceed(key);
    }

    /// Decides what a pod does that is free, or about to be.
    pub(super) fn proceed(&mut self, key: VehicleKey) {
        let vehicle = &mut self.state.vehicles[key];
        let (node, range_m) = (vehicle.node, vehicle.range_at(self.now, &self.fleet.spec));
        let gives_up = vehicle.failures >= MAX_FAILURES;
        vehicle.timer = None;
        let Some(order) = vehicle.order.take() else { return self.park(key) };
        let itinerary = self.fleet.planner(self.now).itinerary(node, range_m, &order).filter(|_| !gives_up);
        let Some(itinerary) = itinerary else {
            self.state.queue.push_front(*order);
            return self.park(key);
        };
        match itinerary.first {
            NextMove::Deliver(drive) => return self.deliver(key, &order, drive),
            NextMove::DriveEmpty(drive) => {
                let slack_s = self.slack_s(key, &order, &itinerary);
                self.drive_empty(key, drive, slack_s);
            }
            NextMove::Charge(needed_m) => {
                self.state.vehicles[key].wanted_m = (SPARE * needed_m).min(self.fleet.spec.full_range_m());
                self.stay(key);
            }
        }
        self.state.vehicles[key].order = Some(order);
    }

    /// How much longer than planned the way to an order may take. Half is kept for the delivery.
    fn slack_s(&self, key: VehicleKey, order: &Order, itinerary: &Itinerary) -> Option<f64> {
        let planned_s =
            itinerary.empty_s + itinerary.charging_s + self.fleet.spec.load_s + itinerary.delivery_s;
        Some(((order.deadline_s? - self.start_of_next(key) - planned_s) / 2.0).max(0.0))
    }

    fn start_of_next(&self, key: VehicleKey) -> Time {
        self.state.vehicles[key].free_s.max(self.now)
    }

    fn park(&mut self, key: VehicleKey) {
        let (spec, vehicle) = (&self.fleet.spec, &mut self.state.vehicles[key]);
        let gives_up = vehicle.failures >= MAX_FAILURES;
        if spec.depots.contains(&vehicle.node) && !gives_up {
            vehicle.wanted_m = spec.full_range_m();
            return self.stay(key);
        }
        let may_linger = matches!(vehicle.activity, Activity::Unloading)
            && vehicle.range_m >= LINGER_RANGE * spec.full_range_m();
        let (node, range_m) = (vehicle.node, vehicle.range_m);
        let drives =
            if gives_up { Vec::new() } else { self.fleet.planner(self.now).ways_home(node, range_m) };
        let Some(&nearest) = drives.iter().min_by(|a, b| a.time_s.total_cmp(&b.time_s)) else {
            self.state.vehicles[key].activity = Activity::CutOff;
            return self
                .fleet
                .next_reopening(self.now)
                .into_iter()
                .for_each(|time| self.set_timer(key, time));
        };
        let depots: Vec<_> = drives.iter().map(|drive| self.depot(drive)).collect();
        match self.fleet.dispatcher.park(&depots, if may_linger { self.state.demand.away } else { 0.0 }) {
            None if may_linger => {
                self.state.vehicles[key].activity = Activity::Lingering;
                self.set_timer(key, self.start_of_next(key) + LINGER_S);
            }
            choice => {
                let drive = choice.and_then(|position| drives.get(position)).unwrap_or(&nearest);
                self.drive_empty(key, *drive, None);
            }
        }
    }

    fn depot(&self, drive: &Drive) -> Depot {
        let position = self.fleet.spec.depots.iter().position(|&depot| depot == drive.to).unwrap_or(0);
        let free = self.state.vehicles.matching(|vehicle| vehicle.node == drive.to && vehicle.is_available());
        let (pods, demand) = (free.count() + self.state.unused[position], self.state.demand.shares[position]);
        Depot { node: drive.to, drive_s: drive.time_s, pods, demand }
    }

    /// Leaves a pod at the depot where it is, to charge up to the range that it wants.
    fn stay(&mut self, key: VehicleKey) {
        let vehicle = &mut self.state.vehicles[key];
        vehicle.homeward_s = 0.0;
        if vehicle.is_charging() {
            self.time_charging(key);
        } else if vehicle.free_s > self.now {
            let free_s = vehicle.free_s;
            self.set_timer(key, free_s);
        } else {
            vehicle.activity = Activity::Parked;
        }
    }

    fn deliver(&mut self, key: VehicleKey, order: &Order, drive: Drive) {
        let mut trip = Trip::new(order);
        trip.vehicle = Some(self.state.vehicles[key].id.clone());
        let task = Move::delivery(order, self.start_of_next(key) + self.fleet.spec.load_s);
        self.start(key, task, drive, Some(trip));
    }

    fn drive_empty(&mut self, key: VehicleKey, drive: Drive, slack_s: Option<f64>) {
        let (origin, start_s) = (self.state.vehicles[key].node, self.start_of_next(key));
        // A second to spare, so that rounding never rules out its own route.
        let deadline_s = slack_s.map(|slack_s| start_s + (drive.time_s + slack_s + 1.0));
        let limits = self.fleet.spec.limits.clone();
        let id = self.next_move_id();
        let task =
            Move { id, origin, destination: drive.to, start_s, deadline_s, limits, orders: Vec::new() };
        self.start(key, task, drive, None);
    }

    fn start(&mut self, key: VehicleKey, mut task: Move, drive: Drive, trip: Option<Trip>) {
        self.unplug(key);
        let home = self.fleet.planner(self.now).way_home(drive.to);
        let (provider, vehicle) = (self.fleet.provider.clone(), &mut self.state.vehicles[key]);
        let (kind, unload_s) = match trip {
            Some(_) => (MoveKind::Delivery, self.fleet.spec.unload_s),
            None => (MoveKind::Empty, 0.0),
        };
        let range_m = vehicle.range_m;
        let allowed_m =
            Some((range_m - drive.reserve_m).max(drive.length_m)).filter(|length_m| length_m.is_finite());
        task.limits.max_length_m = tighter(task.limits.max_length_m, allowed_m);

        let (id, pod) = (task.id.clone(), vehicle.id.clone());
        let record = MoveRecord::new(id, pod, provider.clone(), kind, task.origin, task.start_s);
        vehicle.activity = Activity::Moving { range_m };
        (vehicle.node, vehicle.free_s) = (drive.to, task.start_s + (drive.time_s + unload_s));
        vehicle.range_m = (range_m - drive.length_m).max(0.0);
        vehicle.homeward_s = home.map_or(0.0, |home| home.time_s);
        self.ledger.open(OpenMove { record, trip, vehicle: Some(key) });
        self.outbox.send(self.now, Message::Pod(provider, task.id.clone(), ToPod::Move(task.into())));
    }

    pub(super) fn next_move_id(&mut self) -> PodId {
        self.state.moves += 1;
        format!("{}{}", self.fleet.spec.move_prefix, self.state.moves).into()
    }
}
