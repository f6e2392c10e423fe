//! Turns the events of a run into its results, and reconciles the providers' ledgers.

mod priority;
mod storage;
mod tally;
mod tracks;

use std::collections::BTreeMap;
use std::io;

use platoon_model::protocol::{Drive, Envelope, Event, Message};
use platoon_model::units::Time;
use platoon_model::world::Traffic;
use platoon_model::{MeetingId, Order, OrderId, OrderKey, PodId, ProviderId};
use platoon_results::{EntryKind, LedgerEntry, MoveRecord, Recording, Summary, Trip};
use rustc_hash::FxHashMap;

use crate::compat;
use crate::simulation::Simulation;
use priority::Priority;
pub use storage::Storage;
pub(crate) use storage::nearest_existing;
use tally::Tally;
use tracks::Tracks;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub struct Progress {
    /// The orders that are accounted for.
    pub finished: usize,
    /// All orders.
    pub orders: usize,
}

/// A run that could not be recorded. It means a faulty agent or disk, never bad input.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum RunError {
    /// The agents fell silent before an order was closed.
    #[error("the run ended with no account of order {0:?}")]
    Unaccounted(PodId),
    /// A provider's ledger differs from what was driven.
    #[error("order {order:?} was charged {booked}, but its part of what it drove is {driven}")]
    Mischarged {
        order: PodId,
        /// The sum of its charges.
        booked: f64,
        /// The sum of its parts of the streets that it drove.
        driven: f64,
    },
    /// The providers' ledgers differ from each other.
    #[error("the side payments of meeting {0} add up to {1}, not to zero")]
    Unbalanced(MeetingId, f64),
    /// The disk that holds the results so far is full or has failed.
    #[error("keeping the results on disk: {0}")]
    Storage(String),
}

impl From<io::Error> for RunError {
    fn from(error: io::Error) -> Self {
        Self::Storage(error.to_string())
    }
}

pub(crate) struct Recorder {
    simulation: Simulation,
    traffic: Traffic,
    keys: FxHashMap<OrderId, OrderKey>,
    /// By key.
    trips: Vec<Option<Trip>>,
    tracks: Tracks,
    /// In the providers' order.
    tallies: Vec<(ProviderId, Tally)>,
    priority: Priority,
    /// The sum and the volume of each meeting's side payments, while they do not add up to zero.
    transfers: BTreeMap<MeetingId, (f64, f64)>,
    recording: Recording,
    /// The events so far. Records with the same time stay in this order, which is that of cause and effect.
    events: u64,
    progress: Progress,
    /// The first thing that went wrong.
    failure: Option<RunError>,
    /// Whether a ledger that does not add up is a failure.
    is_checked: bool,
}

impl Recorder {
    pub(crate) fn new(simulation: &Simulation, traffic: Traffic, storage: &Storage) -> Self {
        let orders = simulation.orders();
        let mut failure = None;
        Self {
            simulation: simulation.clone(),
            traffic,
            keys: orders.iter().map(|order| OrderId::from(&order.id)).zip((0..).map(OrderKey)).collect(),
            trips: vec![None; orders.len()],
            tracks: Tracks::default(),
            tallies: simulation.providers().into_iter().map(|name| (name, Tally::default())).collect(),
            priority: Priority::default(),
            transfers: BTreeMap::new(),
            recording: storage.recording().map_err(|error| failure = Some(error.into())).unwrap_or_default(),
            events: 0,
            progress: Progress { finished: 0, orders: orders.len() },
            failure,
            is_checked: true,
        }
    }

    /// For a live city, whose operator checks the accounts as they come in.
    pub(crate) fn unchecked(self) -> Self {
        Self { is_checked: false, ..self }
    }

    pub(crate) fn progress(&self) -> Progress {
        self.progress
    }

    pub(crate) fn trips(&self) -> impl Iterator<Item = &Trip> {
        self.trips.iter().flatten()
    }

    pub(crate) fn has_failed(&self) -> bool {
        self.failure.is_some()
    }

    pub(crate) fn record(&mut self, Envelope { at, message, .. }: Envelope) {
        if let Message::Event(event) = message
            && let Err(error) = self.try_record(at, event)
        {
            self.failure.get_or_insert(error);
        }
    }

    fn try_record(&mut self, at: Time, event: Event) -> Result<(), RunError> {
        self.events += 1;
        match event {
            Event::Drive(drive) => self.drive(at, drive)?,
            Event::Meeting => self.recording.summary.meetings += 1,
            Event::Negotiation(record) => {
                self.recording.negotiations.push((record.time_s, self.events), *record)?
            }
            Event::Booking(entry) => self.book(*entry)?,
            Event::Trip(trip) => self.close(at, *trip)?,
            Event::Move(record) => self.end_move(*record)?,
            Event::Dispatch(provider, pod) => self.tracks.begin(pod, provider),
        }
        Ok(())
    }

    fn drive(&mut self, depart: Time, drive: Drive) -> io::Result<()> {
        let network = self.traffic.streets_at(depart);
        let world = self.simulation.world();
        let is_sound = !drive.pods.is_empty() && network.is_open(drive.edge);
        let parts = is_sound.then(|| self.traffic.cost_parts(drive.edge, depart)).flatten();
        if is_sound {
            self.priority.pass(world, network.edge(drive.edge), drive.pods.len(), drive.arrive_s);
        }
        let streets = (&*network, world.rules.sharing, parts);
        if !(is_sound && self.tracks.drive(depart, drive, streets, &mut self.recording)?) {
            tracing::warn!("dropped a drive by unknown pods or on a closed street");
        }
        Ok(())
    }

    fn book(&mut self, entry: LedgerEntry) -> io::Result<()> {
        if let EntryKind::Transfer(meeting) = &entry.kind {
            let (sum, volume) = self.transfers.remove(meeting).unwrap_or_default();
            let (sum, volume) = (sum + entry.amount, volume + entry.amount.abs());
            // Only dust is forgotten. In money a whole side payment can be below the tolerance of `balances`.
            if sum.abs() > 1e-12 * volume {
                self.transfers.insert(meeting.clone(), (sum, volume));
            }
        }
        self.recording.ledger.push((entry.time_s, self.events), entry)
    }

    fn tally(&mut self, provider: &ProviderId) -> Option<&mut Tally> {
        self.tallies.iter_mut().find(|(name, _)| name == provider).map(|(_, tally)| tally)
    }

    fn end_move(&mut self, record: MoveRecord) -> Result<(), RunError> {
        let driven = self.tracks.end(&record.id, &mut self.recording)?;
        if self.is_checked && !balances(record.price - driven.price, driven.price) {
            let (order, booked) = (record.id, record.price);
            return Err(RunError::Mischarged { order, booked, driven: driven.price });
        }
        if let Some((name, tally)) = self.tallies.iter_mut().find(|(name, _)| *name == record.provider) {
            tally.add(&record, driven, self.simulation.fleets.get(name));
        }
        if !self.simulation.fleets.is_empty() {
            self.recording.moves.push((record.start_s, self.events), record)?;
        }
        Ok(())
    }

    fn close(&mut self, at: Time, trip: Trip) -> Result<(), RunError> {
        let nodes = self.simulation.world().network.nodes().len();
        let is_its = |key: &&OrderKey| {
            self.simulation.orders()[key.index()].provider == trip.provider
                && trip.origin.index().max(trip.destination.index()) < nodes
                && self.trips[key.index()].is_none()
        };
        let Some(&key) = self.keys.get(trip.order.as_str()).filter(is_its) else {
            tracing::warn!(order = %trip.order, "dropped an account of an order that is not open with its sender");
            return Ok(());
        };
        if let Some(position) = self.tracks.position(&trip.order) {
            match compat::unreported_move(&trip, at, position) {
                Some(record) => self.end_move(record)?,
                None => drop(self.tracks.end(&trip.order, &mut self.recording)?),
            }
        }
        self.tally(&trip.provider).into_iter().for_each(|tally| tally.close(&trip));
        self.trips[key.index()] = Some(trip);
        self.progress.finished += 1;
        Ok(())
    }

    pub(crate) fn finish(mut self) -> Result<Recording, RunError> {
        if !self.is_checked {
            self.transfers.clear();
            self.tracks.end_all(&mut self.recording)?;
        }
        let Self { simulation, traffic, trips, tallies, priority, transfers, mut recording, failure, .. } =
            self;
        failure.map_or(Ok(()), Err)?;
        let account = |(trip, order): (Option<Trip>, &Order)| {
            trip.ok_or_else(|| RunError::Unaccounted(order.id.clone()))
        };
        recording.trips =
            trips.into_iter().zip(simulation.orders()).map(account).collect::<Result<_, _>>()?;
        if let Some((meeting, (sum, _))) =
            transfers.into_iter().find(|&(_, (sum, volume))| !balances(sum, volume))
        {
            return Err(RunError::Unbalanced(meeting, sum));
        }

        let mut summary = Summary::of(&simulation.providers(), &recording.trips);
        summary.meetings = recording.summary.meetings;
        summary.platoons = recording.platoons.len();
        summary.cross_provider_platoons = recording.summary.cross_provider_platoons;
        summary.seed = simulation.seed;
        summary.network = simulation.world().network.info().clone();
        summary.rules = simulation.world().rules;
        summary.costs = traffic.costs().cloned();
        summary.signals = priority.figures(simulation.world(), summary.duration_s);
        tally::complete(&mut summary, tallies.into_iter().map(|(_, tally)| tally).collect(), &simulation);
        Ok(Recording { summary, ..recording })
    }
}

/// Whether `difference` is mere rounding among figures of this `volume`.
pub fn balances(difference: f64, volume: f64) -> bool {
    difference.abs() <= 1e-4 + 1e-9 * volume
}
