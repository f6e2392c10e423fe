//! Runs a fleet: a queue of orders, and pods that load, drive, unload and charge.
//!
//! ```text
//! parked ⇄ charging          a pod with an order goes by its itinerary;
//!    │▲                      one with none goes where the dispatcher parks it
//!    ▼│
//! moving ⇄ unloading ─▶ lingering, cut off
//! ```

mod assignment;
mod charging;
mod itinerary;
mod moves;
mod routes;
mod vehicle;

use std::collections::{BTreeMap, BTreeSet, VecDeque};
use std::sync::Arc;

use platoon_model::protocol::{Message, Outbox, ToProvider};
use platoon_model::units::Time;
use platoon_model::{FleetSpec, Order, OrderId, ProviderId, VehicleKey};
use platoon_solver::Solvers;
use serde::{Deserialize, Serialize};

use crate::Dispatcher;
use crate::ledger::Ledger;
use itinerary::Planner;
use routes::Routes;
use vehicle::{Vehicle, Vehicles};

/// What does not change during a run.
pub(crate) struct FleetContext {
    provider: ProviderId,
    spec: FleetSpec,
    routes: Routes,
    dispatcher: Arc<dyn Dispatcher>,
    /// How long before a move its pod should know of it, to announce itself.
    lead_s: f64,
}

impl FleetContext {
    pub(crate) fn new(
        provider: ProviderId,
        spec: FleetSpec,
        solvers: Solvers,
        dispatcher: Arc<dyn Dispatcher>,
        lead_s: f64,
    ) -> Self {
        let pod = spec.limits.pod(Default::default(), provider.clone(), Default::default());
        Self { provider, spec, routes: Routes::new(solvers, pod), dispatcher, lead_s }
    }

    pub(crate) fn set_solvers(&mut self, solvers: Solvers) {
        self.routes.set_solvers(solvers);
    }

    fn planner(&mut self, time: Time) -> Planner<'_> {
        Planner { period: self.routes.period(time), routes: &mut self.routes, spec: &self.spec }
    }

    fn next_reopening(&self, time: Time) -> Option<Time> {
        self.routes.traffic().reopenings(time).first().copied()
    }
}

#[derive(Default, Serialize, Deserialize)]
pub(crate) struct FleetState {
    /// The latest moment known to have come. Messages within a tick may be a little out of order.
    clock: Option<Time>,
    /// Orders that are not yet released, or wait for a street to reopen.
    held: BTreeMap<(Time, u64), Order>,
    /// Numbers the held orders.
    holds: u64,
    /// Released orders that no pod has, oldest first.
    queue: VecDeque<Order>,
    vehicles: Vehicles,
    /// By depot: the pods that have not been used, unless the fleet grows as needed.
    unused: Vec<usize>,
    /// Some are outdated: only a vehicle's own timer counts.
    timers: BTreeSet<(Time, VehicleKey)>,
    demand: assignment::Demand,
    /// Numbers the empty trips and charges.
    moves: u64,
}

impl FleetState {
    /// The pods are spread evenly over the depots.
    pub(crate) fn new(spec: &FleetSpec) -> Self {
        let (pods, depots) = (spec.pods.unwrap_or(0), spec.depots.len());
        let unused = (0..depots).map(|depot| pods / depots + usize::from(depot < pods % depots)).collect();
        Self { unused, demand: assignment::Demand::new(depots), ..Self::default() }
    }
}

/// A fleet while it handles one message.
pub(crate) struct Dispatch<'a, 'b> {
    fleet: &'a mut FleetContext,
    state: &'a mut FleetState,
    ledger: &'a mut Ledger,
    outbox: &'a mut Outbox<'b>,
    now: Time,
}

impl<'a, 'b> Dispatch<'a, 'b> {
    pub(crate) fn new(
        fleet: &'a mut FleetContext,
        state: &'a mut FleetState,
        ledger: &'a mut Ledger,
        outbox: &'a mut Outbox<'b>,
    ) -> Self {
        Self { now: state.clock.unwrap_or(Time(f64::MIN)), fleet, state, ledger, outbox }
    }

    /// Keeps an order out of sight until `time`. So no choice depends on an order that is not yet released.
    pub(crate) fn hold_until(&mut self, time: Time, order: Order) {
        self.state.holds += 1;
        self.state.held.insert((time, self.state.holds), order);
        self.wake_at(time);
    }

    /// Says whether the order was still waiting. A pod that is on its way to it ends that trip first.
    pub(crate) fn withdraw(&mut self, time: Time, id: &OrderId) -> bool {
        let FleetState { held, queue, vehicles, .. } = &mut *self.state;
        let waiting = held.len() + queue.len();
        let is_it = |order: &Order| OrderId::from(&order.id) == *id;
        held.retain(|_, order| !is_it(order));
        queue.retain(|order| !is_it(order));
        if held.len() + queue.len() < waiting {
            return true;
        }
        let has_it = |vehicle: &Vehicle| vehicle.order.as_deref().is_some_and(is_it);
        let Some(key) = vehicles.matching(has_it).next() else { return false };
        vehicles[key].order = None;
        if vehicles[key].is_at_depot() {
            self.elapse(time);
            self.proceed(key);
        }
        self.advance(time);
        true
    }

    /// Does all that is due by `time`.
    pub(crate) fn advance(&mut self, time: Time) {
        self.elapse(time);
        while let Some(&(due, key)) = self.state.timers.first().filter(|(due, _)| *due <= self.now) {
            self.state.timers.pop_first();
            if self.state.vehicles[key].timer.take_if(|timer| *timer == due).is_some() {
                self.on_timer(key);
            }
        }
        self.assign_orders();
        while let Some(entry) = self.state.held.first_entry().filter(|entry| entry.key().0 <= self.now) {
            let order = entry.remove();
            self.release(order);
            self.assign_orders();
        }
        self.allocate_plugs();
    }

    fn elapse(&mut self, time: Time) {
        self.now = self.now.max(time);
        self.state.clock = Some(self.now);
    }

    fn set_timer(&mut self, key: VehicleKey, time: Time) {
        self.state.vehicles[key].timer = Some(time);
        self.state.timers.insert((time, key));
        self.wake_at(time);
    }

    fn wake_at(&mut self, time: Time) {
        self.outbox.send(time, Message::Provider(self.fleet.provider.clone(), ToProvider::Wake));
    }
}
