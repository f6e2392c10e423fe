//! Starts a pod's next move, and books the one that has ended.

use platoon_common::protocol::{Event, Message, ToPod, TripEnd};
use platoon_common::results::{MoveRecord, Trip, TripStatus};
use platoon_common::units::{Time, tighter};
use platoon_common::{Move, MoveKind, Order, PodId};

use super::Dispatch;
use super::itinerary::{Drive, Itinerary, Step};
use super::vehicle::{Activity, UnderWay};
use crate::Depot;
use crate::ledger::Account;

/// How long a pod stays in the street when its dispatcher says so.
const LINGER_S: f64 = 600.0;
/// It does so only with this share of its range to spare.
const LINGER_RANGE: f64 = 0.3;
/// After this many moves in a row that closures cut short, a pod stays put until a street reopens.
const MAX_FAILURES: u32 = 3;
/// A pod that must charge for an order takes this much more than it needs, to be free for detours.
const SPARE: f64 = 1.15;

impl Dispatch<'_, '_> {
    pub(crate) fn end_move(&mut self, time: Time, end: &TripEnd, account: Account) {
        self.elapse(time);
        let is_its =
            |activity: &Activity| matches!(activity, Activity::Moving(it) if it.record.id == end.pod);
        let Some(index) = self.state.vehicles.iter().position(|vehicle| is_its(&vehicle.activity)) else {
            return;
        };
        let (spec, vehicle) = (&self.fleet.spec, &mut self.state.vehicles[index]);
        let Activity::Moving(under_way) = std::mem::replace(&mut vehicle.activity, Activity::Unloading)
        else {
            return;
        };
        let UnderWay { mut record, trip, range_m } = *under_way;

        if end.status.arrived() {
            vehicle.failures = 0;
        } else {
            vehicle.failures += 1;
            vehicle.node = end.stranded_at.unwrap_or(record.origin);
        }
        vehicle.range_m = (range_m - end.length_m).max(0.0);
        vehicle.free_s = time + if trip.is_some() { spec.unload_s } else { 0.0 };
        (record.destination, record.end_s, record.length_m) = (vehicle.node, time, end.length_m);
        (record.alone_cost, record.standing_cost) = (end.alone_cost, end.standing_cost);
        (record.price, record.transfers) = (account.price, account.transfers);
        record.battery_kwh = vehicle.battery_kwh(spec);
        let (start, decide_at) = (record.start_s, vehicle.free_s + -self.fleet.lead_s);
        if end.status != TripStatus::Unroutable {
            self.outbox.send(time, Message::Event(Event::Move(record.into())));
        }
        if let Some(trip) = trip {
            self.ledger.report(trip, (start, time), end, account, self.outbox);
        }
        self.set_timer(index, decide_at.max(self.now));
        self.advance(time);
    }

    pub(super) fn on_timer(&mut self, index: usize) {
        let vehicle = &mut self.state.vehicles[index];
        match vehicle.activity {
            Activity::Charging => self.finish_charging(index),
            Activity::CutOff => vehicle.failures = 0,
            Activity::Parked | Activity::Moving(_) | Activity::Unloading | Activity::Lingering => {}
        }
        self.proceed(index);
    }

    /// Decides what a pod does that is free, or about to be.
    pub(super) fn proceed(&mut self, index: usize) {
        let vehicle = &mut self.state.vehicles[index];
        let (node, range_m) = (vehicle.node, vehicle.range_at(self.now, &self.fleet.spec));
        let gives_up = vehicle.failures >= MAX_FAILURES;
        vehicle.timer = None;
        let Some(order) = vehicle.order.take() else { return self.park(index) };
        let itinerary = self.fleet.planner(self.now).itinerary(node, range_m, &order).filter(|_| !gives_up);
        let Some(itinerary) = itinerary else {
            self.state.queue.push_front(*order);
            return self.park(index);
        };
        match itinerary.first {
            Step::Deliver(drive) => return self.deliver(index, &order, drive),
            Step::DriveEmpty(drive) => {
                let slack_s = self.slack_s(index, &order, &itinerary);
                self.drive_empty(index, drive, slack_s);
            }
            Step::Charge(needed_m) => {
                self.state.vehicles[index].wanted_m = (SPARE * needed_m).min(self.fleet.spec.full_range_m());
                self.stay(index);
            }
        }
        self.state.vehicles[index].order = Some(order);
    }

    /// How much longer than planned the way to an order may take. Half is kept for the delivery.
    fn slack_s(&self, index: usize, order: &Order, itinerary: &Itinerary) -> Option<f64> {
        let planned_s =
            itinerary.empty_s + itinerary.charging_s + self.fleet.spec.load_s + itinerary.delivery_s;
        Some(((order.deadline_s? - self.start_of_next(index) - planned_s) / 2.0).max(0.0))
    }

    fn start_of_next(&self, index: usize) -> Time {
        self.state.vehicles[index].free_s.max(self.now)
    }

    fn park(&mut self, index: usize) {
        let (spec, vehicle) = (&self.fleet.spec, &mut self.state.vehicles[index]);
        let gives_up = vehicle.failures >= MAX_FAILURES;
        if spec.depots.contains(&vehicle.node) && !gives_up {
            vehicle.wanted_m = spec.full_range_m();
            return self.stay(index);
        }
        let may_linger = matches!(vehicle.activity, Activity::Unloading)
            && vehicle.range_m >= LINGER_RANGE * spec.full_range_m();
        let (node, range_m) = (vehicle.node, vehicle.range_m);
        let drives =
            if gives_up { Vec::new() } else { self.fleet.planner(self.now).ways_home(node, range_m) };
        let Some(&nearest) = drives.iter().min_by(|a, b| a.time_s.total_cmp(&b.time_s)) else {
            self.state.vehicles[index].activity = Activity::CutOff;
            return self
                .fleet
                .next_reopening(self.now)
                .into_iter()
                .for_each(|time| self.set_timer(index, time));
        };
        let depots: Vec<_> = drives.iter().map(|drive| self.depot(drive)).collect();
        match self.fleet.dispatcher.park(&depots, if may_linger { self.state.demand.away } else { 0.0 }) {
            None if may_linger => {
                self.state.vehicles[index].activity = Activity::Lingering;
                self.set_timer(index, self.start_of_next(index) + LINGER_S);
            }
            choice => {
                let drive = choice.and_then(|position| drives.get(position)).unwrap_or(&nearest);
                self.drive_empty(index, *drive, None);
            }
        }
    }

    fn depot(&self, drive: &Drive) -> Depot {
        let position = self.fleet.spec.depots.iter().position(|&depot| depot == drive.to).unwrap_or(0);
        let free =
            self.state.vehicles.iter().filter(|vehicle| vehicle.node == drive.to && vehicle.is_available());
        let (pods, demand) = (free.count() + self.state.unused[position], self.state.demand.shares[position]);
        Depot { node: drive.to, drive_s: drive.time_s, pods, demand }
    }

    /// Leaves a pod at the depot where it is, to charge up to the range that it wants.
    fn stay(&mut self, index: usize) {
        let vehicle = &mut self.state.vehicles[index];
        vehicle.homeward_s = 0.0;
        if vehicle.is_charging() {
            self.time_charging(index);
        } else if vehicle.free_s > self.now {
            let free_s = vehicle.free_s;
            self.set_timer(index, free_s);
        } else {
            vehicle.activity = Activity::Parked;
        }
    }

    fn deliver(&mut self, index: usize, order: &Order, drive: Drive) {
        let mut trip = Trip::new(order);
        trip.vehicle = Some(self.state.vehicles[index].id.clone());
        let task = Move::delivery(order, self.start_of_next(index) + self.fleet.spec.load_s);
        self.start(index, task, drive, Some(trip));
    }

    fn drive_empty(&mut self, index: usize, drive: Drive, slack_s: Option<f64>) {
        let (origin, start_s) = (self.state.vehicles[index].node, self.start_of_next(index));
        // A second to spare, so that rounding never rules out its own route.
        let deadline_s = slack_s.map(|slack_s| start_s + (drive.time_s + slack_s + 1.0));
        let limits = self.fleet.spec.limits.clone();
        let task =
            Move { id: self.next_move_id(), origin, destination: drive.to, start_s, deadline_s, limits };
        self.start(index, task, drive, None);
    }

    fn start(&mut self, index: usize, mut task: Move, drive: Drive, trip: Option<Trip>) {
        self.unplug(index);
        let home = self.fleet.planner(self.now).way_home(drive.to);
        let (provider, vehicle) = (self.fleet.provider.clone(), &mut self.state.vehicles[index]);
        let (kind, unload_s) = match trip {
            Some(_) => (MoveKind::Delivery, self.fleet.spec.unload_s),
            None => (MoveKind::Empty, 0.0),
        };
        let range_m = vehicle.range_m;
        let allowed_m =
            Some((range_m - drive.reserve_m).max(drive.length_m)).filter(|length_m| length_m.is_finite());
        task.limits.max_length_m = tighter(task.limits.max_length_m, allowed_m);

        let record = MoveRecord::new(
            task.id.clone(),
            vehicle.id.clone(),
            provider.clone(),
            kind,
            task.origin,
            task.start_s,
        );
        vehicle.activity = Activity::Moving(Box::new(UnderWay { record, trip, range_m }));
        (vehicle.node, vehicle.free_s) = (drive.to, task.start_s + (drive.time_s + unload_s));
        vehicle.range_m = (range_m - drive.length_m).max(0.0);
        vehicle.homeward_s = home.map_or(0.0, |home| home.time_s);
        self.ledger.open(task.id.clone());
        self.outbox.send(self.now, Message::Pod(provider, task.id.clone(), ToPod::Move(task.into())));
    }

    pub(super) fn next_move_id(&mut self) -> PodId {
        self.state.moves += 1;
        format!("{}{}", self.fleet.spec.move_prefix, self.state.moves).into()
    }
}
