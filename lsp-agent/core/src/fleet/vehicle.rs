//! One pod of a fleet.

use std::ops::{Index, IndexMut};

use platoon_model::units::Time;
use platoon_model::{FleetSpec, NodeId, Order, VehicleId, VehicleKey};
use serde::{Deserialize, Serialize};

#[derive(Serialize, Deserialize)]
pub(super) enum Activity {
    /// At a depot. If it has an order, it waits for a plug.
    Parked,
    /// On a plug since `free_s`.
    Charging,
    /// Loading, or under way since it had this range.
    Moving { range_m: f64 },
    /// At the end of a move, until `free_s`.
    Unloading,
    /// In the street, in the hope of an order nearby.
    Lingering,
    /// Closures keep it from every depot.
    CutOff,
}

#[derive(Serialize, Deserialize)]
pub(super) struct Vehicle {
    pub(super) id: VehicleId,
    pub(super) activity: Activity,
    /// Where and when it is next free, and with what range. During a move these are estimates.
    pub(super) node: NodeId,
    pub(super) free_s: Time,
    pub(super) range_m: f64,
    /// How long it is from there to the nearest depot.
    pub(super) homeward_s: f64,
    /// The order that it loads next.
    pub(super) order: Option<Box<Order>>,
    /// The range at which it leaves a plug.
    pub(super) wanted_m: f64,
    /// When it next needs attention, unless its move ends first.
    pub(super) timer: Option<Time>,
    /// How many moves in a row closures have cut short.
    pub(super) failures: u32,
}

impl Vehicle {
    pub(super) fn new(id: VehicleId, depot: NodeId, now: Time, spec: &FleetSpec) -> Self {
        Self {
            id,
            activity: Activity::Parked,
            node: depot,
            free_s: now,
            range_m: spec.full_range_m(),
            homeward_s: 0.0,
            order: None,
            wanted_m: 0.0,
            timer: None,
            failures: 0,
        }
    }

    pub(super) fn is_charging(&self) -> bool {
        matches!(self.activity, Activity::Charging)
    }

    pub(super) fn is_at_depot(&self) -> bool {
        matches!(self.activity, Activity::Parked | Activity::Charging)
    }

    /// Whether it can be given an order.
    pub(super) fn is_available(&self) -> bool {
        self.order.is_none() && !matches!(self.activity, Activity::CutOff)
    }

    /// Whether it will be somewhere else, or available, with no further order or reopening.
    pub(super) fn is_busy(&self) -> bool {
        self.order.is_some() || !(self.is_at_depot() || matches!(self.activity, Activity::CutOff))
    }

    /// Its range, with what it has charged by `now`.
    pub(super) fn range_at(&self, now: Time, spec: &FleetSpec) -> f64 {
        if !self.is_charging() {
            return self.range_m;
        }
        (self.range_m + spec.charge_m_per_s() * (now - self.free_s)).min(spec.full_range_m())
    }

    pub(super) fn battery_kwh(&self, spec: &FleetSpec) -> Option<f64> {
        spec.battery_kwh.map(|_| spec.kwh(self.range_m))
    }
}

/// Those of a fleet that have been used.
#[derive(Default, Serialize, Deserialize)]
pub(super) struct Vehicles(Vec<Vehicle>);

impl Vehicles {
    pub(super) fn add(&mut self, make: impl FnOnce(VehicleKey) -> Vehicle) -> VehicleKey {
        let key = VehicleKey(self.0.len() as u32);
        self.0.push(make(key));
        key
    }

    pub(super) fn matching(&self, test: impl Fn(&Vehicle) -> bool) -> impl Iterator<Item = VehicleKey> {
        self.0.iter().zip(0..).filter(move |(vehicle, _)| test(vehicle)).map(|(_, key)| VehicleKey(key))
    }
}

impl Index<VehicleKey> for Vehicles {
    type Output = Vehicle;

    fn index(&self, key: VehicleKey) -> &Vehicle {
        &self.0[key.index()]
    }
}

impl IndexMut<VehicleKey> for Vehicles {
    fn index_mut(&mut self, key: VehicleKey) -> &mut Vehicle {
        &mut self.0[key.index()]
    }
}
