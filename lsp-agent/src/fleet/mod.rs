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

use platoon_common::protocol::{Message, Outbox, ToProvider};
use platoon_common::units::Time;
use platoon_common::{FleetSpec, Order, PodId, ProviderId};
use platoon_solver::Solvers;
use serde::{Deserialize, Serialize};

use crate::Dispatcher;
use crate::ledger::Ledger;
use itinerary::Planner;
use routes::Routes;
use vehicle::Vehicle;

/// What does not change during a run.
pub(crate) struct Resources {
    provider: ProviderId,
    spec: FleetSpec,
    routes: Routes,
    dispatcher: Arc<dyn Dispatcher>,
    /// How long before a move its pod should know of it, to announce itself.
    lead_s: f64,
}

impl Resources {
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
    /// Those that have been used.
    vehicles: Vec<Vehicle>,
    /// By depot: the pods that have not, unless the fleet grows as needed.
    unused: Vec<usize>,
    /// Some are outdated: only a vehicle's own timer counts.
    timers: BTreeSet<(Time, usize)>,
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
    fleet: &'a mut Resources,
    state: &'a mut FleetState,
    ledger: &'a mut Ledger,
    outbox: &'a mut Outbox<'b>,
    now: Time,
}

impl<'a, 'b> Dispatch<'a, 'b> {
    pub(crate) fn new(
        fleet: &'a mut Resources,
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
    pub(crate) fn withdraw(&mut self, time: Time, id: &PodId) -> bool {
        let FleetState { held, queue, vehicles, .. } = &mut *self.state;
        let waiting = held.len() + queue.len();
        held.retain(|_, order| order.id != *id);
        queue.retain(|order| order.id != *id);
        if held.len() + queue.len() < waiting {
            return true;
        }
        let has_it = |vehicle: &Vehicle| vehicle.order.as_ref().is_some_and(|order| order.id == *id);
        let Some(index) = vehicles.iter().position(has_it) else { return false };
        vehicles[index].order = None;
        if vehicles[index].is_at_depot() {
            self.elapse(time);
            self.proceed(index);
        }
        self.advance(time);
        true
    }

    /// Does all that is due by `time`.
    pub(crate) fn advance(&mut self, time: Time) {
        self.elapse(time);
        while let Some(&(due, index)) = self.state.timers.first().filter(|(due, _)| *due <= self.now) {
            self.state.timers.pop_first();
            if self.state.vehicles[index].timer.take_if(|timer| *timer == due).is_some() {
                self.on_timer(index);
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

    fn set_timer(&mut self, index: usize, time: Time) {
        self.state.vehicles[index].timer = Some(time);
        self.state.timers.insert((time, index));
        self.wake_at(time);
    }

    fn wake_at(&mut self, time: Time) {
        self.outbox.send(time, Message::Provider(self.fleet.provider.clone(), ToProvider::Wake));
    }
}
