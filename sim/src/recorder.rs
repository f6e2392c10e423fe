//! Turns the events of a run into its results, and reconciles the providers' ledgers.

use std::collections::BTreeMap;

use platoon_common::protocol::{Drive, Envelope, Event, Message};
use platoon_common::results::{DrivenLeg, EntryKind, Platoon, Results, Summary, Trip};
use platoon_common::units::Time;
use platoon_common::world::Traffic;
use platoon_common::{MeetingId, PodId};
use rustc_hash::FxHashMap;

use crate::{Progress, Simulation};

/// A run whose agents' accounts do not fit together. It means a faulty agent, never bad input.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum RunError {
    /// The agents fell silent before an order was closed.
    #[error("the run ended with no account of order {0:?}")]
    Unaccounted(PodId),
    /// A provider's ledger differs from what was driven.
    #[error("order {order:?} was charged {booked}, but its part of what it drove is {driven}")]
    Mischarged {
        /// The order.
        order: PodId,
        /// The sum of its charges.
        booked: f64,
        /// The sum of its parts of the streets that it drove.
        driven: f64,
    },
    /// The providers' ledgers differ from each other.
    #[error("the side payments of meeting {0} add up to {1}, not to zero")]
    Unbalanced(MeetingId, f64),
}

/// What is known of one order.
#[derive(Default)]
struct Account {
    trip: Option<Trip>,
    last_leg: Option<usize>,
    last_platoon: Option<usize>,
    driven_cost: f64,
}

pub(crate) struct Recorder<'a> {
    simulation: &'a Simulation,
    traffic: Traffic,
    position: FxHashMap<&'a PodId, usize>,
    /// In the orders' order.
    accounts: Vec<Account>,
    results: Results,
    meetings: usize,
    progress: Progress,
}

impl<'a> Recorder<'a> {
    pub(crate) fn new(simulation: &'a Simulation) -> Self {
        let orders = simulation.orders();
        Self {
            simulation,
            traffic: simulation.world().traffic(),
            position: orders.iter().map(|order| &order.id).zip(0..).collect(),
            accounts: orders.iter().map(|_| Account::default()).collect(),
            results: Results::default(),
            meetings: 0,
            progress: Progress { finished: 0, orders: orders.len() },
        }
    }

    pub(crate) fn progress(&self) -> Progress {
        self.progress
    }

    pub(crate) fn record(&mut self, events: Vec<Envelope>) {
        for Envelope { at, message, .. } in events {
            match message {
                Message::Event(Event::Drive(drive)) => self.drive(at, drive),
                Message::Event(Event::Meeting) => self.meetings += 1,
                Message::Event(Event::Negotiation(record)) => self.results.negotiations.push(*record),
                Message::Event(Event::Booking(entry)) => self.results.ledger.push(*entry),
                Message::Event(Event::Trip(trip)) => self.close(*trip),
                _ => {}
            }
        }
    }

    fn close(&mut self, trip: Trip) {
        let nodes = self.simulation.world().network.nodes().len();
        if let Some(&position) = self.position.get(&trip.order)
            && self.simulation.orders()[position].provider == trip.provider
            && trip.origin.index().max(trip.destination.index()) < nodes
        {
            self.progress.finished += usize::from(self.accounts[position].trip.replace(trip).is_none());
        }
    }

    /// A street extends the group's leg unless the group is new or has stood still.
    fn drive(&mut self, depart: Time, Drive { pods, edge: id, arrive_s, .. }: Drive) {
        let network = self.traffic.at(depart);
        let members: Option<Vec<usize>> = pods.iter().map(|pod| self.position.get(pod).copied()).collect();
        let Some(members) = members.filter(|members| !members.is_empty() && network.is_open(id)) else {
            return tracing::warn!("dropped a drive by unknown pods or on a closed street");
        };
        let Results { legs, platoons, .. } = &mut self.results;
        let (edge, leader) = (network.edge(id), &self.accounts[members[0]]);

        let same_group = leader.last_leg.filter(|&leg| legs[leg].pods == pods);
        let leg = same_group.filter(|&leg| legs[leg].arrive_s == depart).unwrap_or_else(|| {
            legs.push(DrivenLeg::new(pods.clone(), Vec::new(), depart, depart));
            legs.len() - 1
        });
        legs[leg].edges.push(id);
        legs[leg].arrive_s = arrive_s;

        let platoon = (pods.len() > 1).then(|| {
            let index = same_group.and(leader.last_platoon).unwrap_or_else(|| {
                let mut providers: Vec<_> =
                    members.iter().map(|&member| self.simulation.orders()[member].provider.clone()).collect();
                providers.sort_unstable();
                providers.dedup();
                platoons.push(Platoon::new(pods.clone(), providers, edge.from, depart));
                platoons.len() - 1
            });
            let platoon = &mut platoons[index];
            (platoon.ended_at, platoon.ended_s) = (edge.to, arrive_s);
            platoon.length_m += edge.length_m;
            platoon.driving_s += arrive_s - depart;
            index
        });

        let part = network.cost(id) * self.simulation.world().rules.sharing.share(pods.len());
        for member in members {
            let account = &mut self.accounts[member];
            (account.last_leg, account.last_platoon) = (Some(leg), platoon);
            account.driven_cost += part;
        }
    }

    pub(crate) fn finish(self) -> Result<Results, RunError> {
        let Self { simulation, accounts, mut results, meetings, .. } = self;
        for (order, account) in simulation.orders().iter().zip(accounts) {
            let trip = account.trip.ok_or_else(|| RunError::Unaccounted(order.id.clone()))?;
            if !balances(trip.price - account.driven_cost, account.driven_cost) {
                return Err(RunError::Mischarged {
                    order: trip.order,
                    booked: trip.price,
                    driven: account.driven_cost,
                });
            }
            results.trips.push(trip);
        }
        let mut transfers = BTreeMap::<_, (f64, f64)>::new();
        for entry in &results.ledger {
            if let EntryKind::Transfer(meeting) = &entry.kind {
                let (sum, volume) = transfers.entry(meeting).or_default();
                *sum += entry.amount;
                *volume += entry.amount.abs();
            }
        }
        if let Some((meeting, (sum, _))) =
            transfers.into_iter().find(|&(_, (sum, volume))| !balances(sum, volume))
        {
            return Err(RunError::Unbalanced(meeting.clone(), sum));
        }

        // The sorts are stable, so what happens in no time keeps the order of cause and effect.
        results.legs.sort_by_key(|leg| leg.depart_s);
        results.platoons.sort_by_key(|platoon| platoon.formed_s);
        results.ledger.sort_by_key(|entry| entry.time_s);
        results.negotiations.sort_by_key(|record| record.time_s);

        let mut summary = Summary::of(&simulation.providers(), &results.trips);
        summary.meetings = meetings;
        summary.platoons = results.platoons.len();
        summary.cross_provider_platoons =
            results.platoons.iter().filter(|platoon| platoon.providers.len() > 1).count();
        summary.seed = simulation.seed;
        summary.network = simulation.world().network.info().clone();
        summary.rules = simulation.world().rules;
        results.summary = summary;
        Ok(results)
    }
}

/// Whether `difference` is mere rounding among figures of this `volume`.
fn balances(difference: f64, volume: f64) -> bool {
    difference.abs() <= 1e-4 + 1e-9 * volume
}
