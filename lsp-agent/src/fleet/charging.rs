//! Who is on a depot's plugs.

use platoon_common::MoveKind;
use platoon_common::protocol::{Event, Message};
use platoon_common::results::MoveRecord;

use super::Dispatch;
use super::vehicle::{Activity, Vehicle};

/// A parked pod with no order is plugged in once it has less than this share of its range.
const TOP_UP_BELOW: f64 = 0.8;

impl Dispatch<'_, '_> {
    /// Pods that an order waits for go first, and take the plug of one that has none. Then go the emptiest.
    pub(super) fn allocate_plugs(&mut self) {
        let low_m = TOP_UP_BELOW * self.fleet.spec.full_range_m();
        let vehicles = &self.state.vehicles;
        let wants_plug = |&index: &usize| {
            let vehicle: &Vehicle = &vehicles[index];
            matches!(vehicle.activity, Activity::Parked)
                && (vehicle.order.is_some() || vehicle.range_m < low_m)
        };
        let mut waiting: Vec<usize> = (0..vehicles.len()).filter(wants_plug).collect();
        if waiting.is_empty() {
            return;
        }
        waiting.sort_by(|&a, &b| {
            let release = |vehicle: &Vehicle| {
                (vehicle.order.is_none(), vehicle.order.as_ref().map(|order| order.release_s))
            };
            let (a, b) = (&vehicles[a], &vehicles[b]);
            release(a).cmp(&release(b)).then(a.range_m.total_cmp(&b.range_m))
        });
        for depot in self.fleet.spec.depots.clone() {
            let vehicles = &self.state.vehicles;
            let mut plugged: Vec<usize> = (0..vehicles.len())
                .filter(|&index| vehicles[index].is_charging() && vehicles[index].node == depot)
                .collect();
            let free =
                self.fleet.spec.chargers.map_or(usize::MAX, |plugs| plugs.saturating_sub(plugged.len()));
            plugged.retain(|&index| vehicles[index].order.is_none());
            let range_m = |index: usize| vehicles[index].range_at(self.now, &self.fleet.spec);
            plugged.sort_by(|&a, &b| range_m(a).total_cmp(&range_m(b)));

            let here: Vec<usize> =
                waiting.iter().copied().filter(|&index| vehicles[index].node == depot).collect();
            for (turn, index) in here.into_iter().enumerate() {
                if turn >= free {
                    let Some(fullest) = plugged.pop().filter(|_| self.state.vehicles[index].order.is_some())
                    else {
                        break;
                    };
                    self.unplug(fullest);
                }
                let vehicle = &mut self.state.vehicles[index];
                (vehicle.activity, vehicle.free_s) = (Activity::Charging, self.now);
                self.time_charging(index);
            }
        }
    }

    /// Sets the timer for when a pod on a plug has the range that it wants.
    pub(super) fn time_charging(&mut self, index: usize) {
        let vehicle = &self.state.vehicles[index];
        let end = vehicle.free_s + (vehicle.wanted_m - vehicle.range_m) / self.fleet.spec.charge_m_per_s();
        self.set_timer(index, end.max(self.now));
    }

    pub(super) fn finish_charging(&mut self, index: usize) {
        self.unplug(index);
        // Late in a long run, a time is too coarse to give that range exactly.
        let vehicle = &mut self.state.vehicles[index];
        vehicle.range_m = vehicle.range_m.max(vehicle.wanted_m);
    }

    /// Ends a pod's charge, if it is on a plug.
    pub(super) fn unplug(&mut self, index: usize) {
        let vehicle = &mut self.state.vehicles[index];
        if !vehicle.is_charging() {
            return;
        }
        let start = vehicle.free_s;
        vehicle.range_m = vehicle.range_at(self.now, &self.fleet.spec);
        (vehicle.activity, vehicle.free_s, vehicle.timer) = (Activity::Parked, self.now, None);
        if start < self.now {
            let (id, vehicle) = (self.next_move_id(), &self.state.vehicles[index]);
            let mut record = MoveRecord::new(
                id,
                vehicle.id.clone(),
                self.fleet.provider.clone(),
                MoveKind::Charge,
                vehicle.node,
                start,
            );
            (record.end_s, record.battery_kwh) = (self.now, vehicle.battery_kwh(&self.fleet.spec));
            self.outbox.send(self.now, Message::Event(Event::Move(record.into())));
        }
    }
}
