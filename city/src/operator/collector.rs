//! Takes each report once, checks it, and says where it belongs. It owns no socket and no file.

use std::collections::BTreeMap;

use bytes::Bytes;
use platoon_model::ProviderId;
use platoon_model::protocol::{Event, decode};
use platoon_model::units::Time;
use platoon_model::world::Traffic;
use platoon_results::{EntryKind, Trip, TripStatus};
use platoon_sim::Simulation;
use serde::{Deserialize, Serialize};

use super::audit::Audit;
use crate::records::{Report, Reports, Stretch};
use crate::subjects::Names;

/// The most reports of one move, and the most pieces of one report.
const MAX_WAITING: usize = 10_000;
const MAX_PIECES: usize = 256;
/// For how many of a shard's epochs repeats are told.
const EPOCHS_KEPT: usize = 8;

/// One provider's orders so far.
#[derive(Default, Clone, Serialize, Deserialize)]
pub(super) struct Tally {
    /// Without those that were withdrawn.
    pub(super) orders: usize,
    pub(super) ended: usize,
    late: usize,
    undelivered: usize,
    /// Of the orders that have arrived, with the cost of their time.
    alone: f64,
    paid: f64,
}

impl Tally {
    /// For a report that adds an order or takes one away.
    pub(super) fn count(&mut self, report: &Report) {
        let orders = self.orders + usize::from(matches!(report, Report::Order(_)));
        self.orders = orders.saturating_sub(usize::from(matches!(report, Report::Withdrawn(..))));
    }

    pub(super) fn end(&mut self, trip: &Trip) {
        self.ended += 1;
        self.late += usize::from(trip.status == TripStatus::Late);
        self.undelivered += usize::from(!trip.status.arrived());
        if trip.status.arrived() {
            self.alone += trip.alone_cost + trip.alone_standing_cost;
            self.paid += trip.price + trip.transfers + trip.standing_cost;
        }
    }
}

#[derive(Default, Serialize, Deserialize)]
struct Sender {
    /// By epoch: how many reports it has made.
    counts: BTreeMap<u64, u64>,
    pieces: Vec<Bytes>,
    /// The streets and bookings of a move. They wait for its end, whose time gives their day.
    waiting: Vec<Report>,
    is_closed: bool,
}

#[derive(Serialize, Deserialize)]
pub(super) struct Collector {
    /// By subject.
    senders: BTreeMap<String, Sender>,
    /// In the providers' order.
    pub(super) tallies: Vec<Tally>,
    pub(super) meetings: usize,
    pub(super) last_arrival: Option<Time>,
    pub(super) audit: Audit,
}

/// A report that is new and sound.
pub(super) struct Taken {
    /// None for a shard's.
    pub(super) provider: Option<usize>,
    /// The time that gives its day. With none it belongs to the earliest day that is still open.
    pub(super) time: Option<Time>,
    pub(super) report: Report,
}

impl Collector {
    pub(super) fn new(simulation: &Simulation) -> Self {
        let tally = |name| Tally {
            orders: simulation.orders().iter().filter(|order| order.provider == name).count(),
            ..Tally::default()
        };
        let tallies = simulation.providers().into_iter().map(tally).collect();
        Self { senders: BTreeMap::new(), tallies, meetings: 0, last_arrival: None, audit: Audit::default() }
    }

    pub(super) fn count_of(&self, provider: &ProviderId) -> u64 {
        let sender = self.senders.get(&Names::of(provider).reports());
        sender.and_then(|sender| sender.counts.get(&0)).copied().unwrap_or(0)
    }

    pub(super) fn has_all_closed(&self) -> bool {
        self.senders.values().filter(|sender| sender.is_closed).count() == self.tallies.len()
    }

    pub(super) fn add(
        &mut self,
        subject: &str,
        reports: Reports,
        city: (&Simulation, &Traffic),
    ) -> Vec<Taken> {
        let (simulation, names) = (city.0, city.0.providers());
        let provider = names.iter().position(|name| Names::of(name).reports() == subject);
        if provider.is_none() && subject.rsplit('.').nth(1) != Some("shard") {
            return Vec::new();
        }
        let mut sender = self.senders.remove(subject).unwrap_or_default();
        let (mut taken, count) = (Vec::new(), sender.counts.get(&0).copied().unwrap_or(0));
        if let Some((index, first)) = provider.zip(reports.first).filter(|&(_, first)| first > count) {
            self.audit.note_gap(&names[index], first - count, self.last_arrival.unwrap_or_default());
        }
        for report in sender.unseen(Reports { epoch: provider.map_or(reports.epoch, |_| 0), ..reports }) {
            match (provider, report) {
                (Some(index), report) if is_own(&report, &names[index], simulation) => {
                    self.take(index, report, &mut sender, city, &mut taken);
                }
                (None, Report::Event(at, event @ (Event::Meeting | Event::Negotiation(_)))) => {
                    self.meetings += usize::from(matches!(event, Event::Meeting));
                    taken.push(Taken { provider, time: Some(at), report: Report::Event(at, event) });
                }
                _ => {}
            }
        }
        self.senders.insert(subject.into(), sender);
        taken
    }

    fn take(
        &mut self,
        provider: usize,
        report: Report,
        sender: &mut Sender,
        (simulation, traffic): (&Simulation, &Traffic),
        taken: &mut Vec<Taken>,
    ) {
        self.tallies[provider].count(&report);
        let time = match &report {
            Report::Driven(id, stretches) => {
                self.audit.note_streets(id, stretches);
                None
            }
            Report::Event(_, Event::Booking(entry)) => {
                if let EntryKind::Transfer(meeting) = &entry.kind {
                    self.audit.note_transfer(meeting, entry.amount, entry.time_s);
                }
                None
            }
            Report::Event(at, event) => {
                if let Event::Trip(trip) = event {
                    self.tallies[provider].end(trip);
                    self.last_arrival = self.last_arrival.max(trip.arrival_s);
                }
                Some(*at)
            }
            Report::Withdrawn(at, _) => Some(*at),
            Report::Order(_) => return taken.push(Taken { provider: Some(provider), time: None, report }),
            Report::Closed => return sender.is_closed = true,
            Report::Piece(..) => return,
        };
        sender.waiting.push(report);
        if time.is_none() && sender.waiting.len() < MAX_WAITING {
            return;
        }
        for (id, stretches, charged) in charges(&sender.waiting) {
            let prices = (traffic, simulation.world().rules.sharing);
            self.audit.note_price((id, time.unwrap_or_default()), stretches, charged, prices);
        }
        taken.extend(sender.waiting.drain(..).map(|report| Taken { provider: Some(provider), time, report }));
    }
}

impl Sender {
    /// Those that have not come before, each put together from its pieces.
    fn unseen(&mut self, Reports { epoch, first, reports, .. }: Reports) -> Vec<Report> {
        let count = self.counts.entry(epoch).or_default();
        let seen = first.map_or(0, |first| count.saturating_sub(first));
        *count = first.map_or(*count, |first| first.saturating_add(reports.len() as u64).max(*count));
        if self.counts.len() > EPOCHS_KEPT {
            self.counts.pop_first();
        }
        let whole = |report| {
            let Report::Piece(bytes, is_last) = report else { return Some(report) };
            self.pieces.extend((self.pieces.len() < MAX_PIECES).then_some(bytes));
            is_last.then(|| decode(&std::mem::take(&mut self.pieces).concat()).ok())?
        };
        reports.into_iter().skip(seen as usize).filter_map(whole).collect()
    }
}

/// Each move among `reports`, with what it drove and the sum of its charges.
fn charges(reports: &[Report]) -> Vec<(&platoon_model::PodId, &[Stretch], f64)> {
    let mut moves = Vec::new();
    for report in reports {
        if let Report::Driven(id, stretches) = report {
            moves.push((id, &stretches[..], 0.0));
        } else if let (Report::Event(_, Event::Booking(entry)), Some((.., charged))) =
            (report, moves.last_mut())
            && matches!(entry.kind, EntryKind::Charge(_))
        {
            *charged += entry.amount;
        }
    }
    moves
}

/// Whether a provider's report is about its own moves, and about this network.
fn is_own(report: &Report, provider: &ProviderId, simulation: &Simulation) -> bool {
    let network = &simulation.world().network;
    let (names, nodes) = (Names::of(provider), network.nodes().len());
    match report {
        Report::Order(it) => {
            it.provider == *provider
                && names.owns(it.id.as_str())
                && it.origin.max(it.destination).index() < nodes
        }
        Report::Driven(id, stretches) => {
            let mut streets = stretches.iter().flat_map(|stretch| &stretch.streets);
            names.owns(id.as_str())
                && stretches.iter().all(|it| it.pods.contains(id) && it.pods.is_sorted_by(|a, b| a < b))
                && streets.all(|(edge, ..)| edge.index() < network.edges().len())
        }
        Report::Event(_, Event::Booking(it)) => it.provider == *provider && names.owns(it.order.as_str()),
        Report::Event(_, Event::Trip(it)) => {
            it.provider == *provider
                && names.owns(it.order.as_str())
                && it.origin.max(it.destination).index() < nodes
        }
        Report::Event(_, Event::Move(it)) => it.provider == *provider && names.owns(it.id.as_str()),
        Report::Withdrawn(_, id) => names.owns(id.as_str()),
        Report::Event(..) | Report::Piece(..) => false,
        Report::Closed => true,
    }
}
