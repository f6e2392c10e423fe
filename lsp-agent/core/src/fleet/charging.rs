//! Who is on a depot's plugs.

use platoon_model::protocol::{Event, Message};
use platoon_model::records::MoveRecord;
use platoon_model::{MoveKind, VehicleKey};

use super::Dispatch;
use super::vehicle::{Activity, Vehicle};

/// A parked pod with no order is plugged in once it has less than this share of its range.
const TOP_UP_BELOW: f64 = 0.8;

impl Dispatch<'_, '_> {
    /// Pods that an order waits for go first, and take the plug of one that has none. Then go the emptiest.
    pub(super) fn allocate_plugs(&mut self) {
        let low_m = TOP_UP_BELOW * self.fleet.spec.full_range_m();
        let vehicles = &self.state.vehicles;
        let wants_plug = |vehicle: &Vehicle| {
            matches!(vehicle.activity, Activity::Parked)
                && (vehicle.order.is_some() || vehicle.range_m < low_m)
        };
        let mut waiting: Vec<_> = vehicles.matching(wants_plug).collect();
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
            let mut plugged: Vec<_> = vehicles.matching(|it| it.is_charging() && it.node == depot).collect();
            let free =
                self.fleet.spec.chargers.map_or(usize::MAX, |plugs| plugs.saturating_sub(plugged.len()));
            plugged.retain(|&key| vehicles[key].order.is_none());
            let range_m = |key: VehicleKey| vehicles[key].range_at(self.now, &self.fleet.spec);
            plugged.sort_by(|&a, &b| range_m(a).total_cmp(&range_m(b)));

            let here: Vec<_> = waiting.iter().copied().filter(|&key| vehicles[key].node == depot).collect();
            for (turn, key) in here.into_iter().enumerate() {
                if turn >= free {
                    let Some(fullest) = plugged.pop().filter(|_| self.state.vehicles[key].order.is_some())
                    else {
                        break;
                    };
                    self.unplug(fullest);
                }
                let vehicle = &mut self.state.vehicles[key];
                (vehicle.activity, vehicle.free_s) = (Activity::Charging, self.now);
                self.time_charging(key);
            }
        }
    }

    /// Sets the timer for when a pod on a plug has the range that it wants.
    pub(super) fn time_charging(&mut self, key: VehicleKey) {
        let vehicle = &self.state.vehicles[key];
        let end = vehicle.free_s + (vehicle.wanted_m - vehicle.range_m) / self.fleet.spec.charge_m_per_s();
        self.set_timer(key, end.max(self.now));
    }

    pub(super) fn finish_charging(&mut self, key: VehicleKey) {
        self.unplug(key);
        // Late in a long run, a time is too coarse to give that range exactly.
        let vehicle = &mut self.state.vehicles[key];
        vehicle.range_m = vehicle.range_m.max(vehicle.wanted_m);
    }

    /// Ends a pod's charge, if it is on a plug.
    pub(super) fn unplug(&mut self, key: VehicleKey) {
        let vehicle = &mut self.state.vehicles[key];
        if !vehicle.is_charging() {
            return;
        }
        let start = vehicle.free_s;
        vehicle.range_m = vehicle.range_at(self.now, &self.fleet.spec);
        (vehicle.activity, vehicle.free_s, vehicle.timer) = (Activity::Parked, self.now, None);
        if start < self.now {
            let (id, vehicle) = (self.next_move_id(), &self.state.vehicles[key]);
            let (pod, provider) = (vehicle.id.clone(), self.fleet.provider.clone());
            let mut record = MoveRecord::new(id, pod, provider, MoveKind::Charge, vehicle.node, start);
            (record.end_s, record.battery_kwh) = (self.now, vehicle.battery_kwh(&self.fleet.spec));
            self.outbox.send(self.now, Message::Event(Event::Move(record.into())));
        }
    }
}
