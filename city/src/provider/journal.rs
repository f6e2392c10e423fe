//! Keeps a provider's state in its log, and brings it back from there.

use std::cell::RefCell;
use std::time::Duration;

use anyhow::{Context, ensure};
use bytes::Bytes;
use platoon_model::protocol::{Agent, decode, encode};
use platoon_nats::{Log, Record, faults};
use serde::Deserialize;
use tokio::time::Instant;

use super::budget::Budget;
use super::snapshot::{self, Place, Snapshot, Snapshots};
use super::state::{Line, ProviderState};
use crate::membership::Member;
use crate::messages::Backlog;
use crate::outbox::Outbox;
use crate::records::{JOURNAL_FORMAT, Journal, JournalStep, Report, Room, Status};
use crate::subjects::{Names, Topic};
use crate::wire::{self, split};

/// A snapshot is taken once the log has grown by this much, by a 32nd of its limit, or by the snapshot's own
/// size if that is more. That bounds the time of a restart.
const SNAPSHOT_BYTES: u64 = 256 << 10;
/// In quiet times one is taken after a pause, until less than this is left that cannot be trimmed.
const PAUSE: Duration = Duration::from_secs(2);
const SETTLED_BYTES: u64 = 16 << 10;
/// Steps that bring nothing go into the next record, unless they are this many.
const MAX_UNRECORDED: usize = 200;
/// The pod-agent gives a sign several times in this long. Without one, no further order is started.
const PODS_AWAY: Duration = Duration::from_millis(1500);
/// The shares of a stream's limit that unsent reports may take before orders wait, and before they are rejected.
const PAUSING: f64 = 0.1;
const REJECTING: f64 = 0.2;

/// What the server stores with a record, beside its subject.
const RECORD_OVERHEAD: u64 = 30;

/// The snapshots that are stored.
struct Saved {
    /// The log is trimmed only up to the older, in case the newer is lost or late in a change of leader.
    older: Place,
    newer: Place,
    /// The newer one's time and size.
    at: Instant,
    bytes: u64,
    /// How much the log has grown from the older to the newer, and since.
    between: u64,
    since: u64,
}

pub(super) struct Journaled<'a> {
    member: &'a Member,
    names: Names,
    log: Log,
    snapshots: Snapshots,
    state: &'a RefCell<ProviderState>,
    outbox: &'a Outbox,
    place: Place,
    saved: Saved,
    budget: Budget,
    /// The next record to read.
    cursor: u64,
    /// Read, and not yet taken in.
    inputs: Vec<Record>,
    unrecorded: Vec<JournalStep>,
    has_closed: bool,
}

impl<'a> Journaled<'a> {
    /// `state` and `outbox` are as they were at `place`.
    pub(super) fn new(
        member: &'a Member,
        (names, snapshots): (Names, Snapshots),
        (state, outbox): (&'a RefCell<ProviderState>, &'a Outbox),
        place: Place,
    ) -> Self {
        let (log, at) = (Log::new(&member.bus, &names.stream()), Instant::now());
        let saved =
            Saved { older: Place::default(), newer: Place::default(), at, bytes: 0, between: 0, since: 0 };
        let (cursor, inputs, unrecorded) = (place.through + 1, Vec::new(), Vec::new());
        Self {
            member,
            names,
            log,
            snapshots,
            state,
            outbox,
            place,
            saved,
            budget: Budget::new(place.through, place.unsettled_bytes),
            cursor,
            inputs,
            unrecorded,
            has_closed: false,
        }
    }

    pub(super) fn next_ms(&self) -> Option<f64> {
        self.state.borrow().next_ms()
    }

    /// Takes again each step that the journal has.
    pub(super) async fn replay_all(&mut self) -> anyhow::Result<()> {
        while self.read().await? {}
        // It knows of no snapshot of its own yet, so it takes two before anything is trimmed.
        self.saved.since += SETTLED_BYTES;
        Ok(())
    }

    /// Reads on in the log, and says whether there was anything.
    async fn read(&mut self) -> anyhow::Result<bool> {
        let records = self.log.read(&mut self.cursor).await;
        let has_read = !records.is_empty();
        for record in records {
            let bytes = (record.payload.len() + record.subject.len()) as u64 + RECORD_OVERHEAD;
            self.saved.since += bytes;
            self.budget.note_record(record.sequence, bytes);
            match Topic::of(&record.subject) {
                Some(Topic::Accounts) if !wire::is_of(&record, &self.member.city) => {}
                Some(Topic::Orders | Topic::Notices | Topic::Accounts) => self.inputs.push(record),
                Some(Topic::Journal) if record.sequence > self.place.journal => self.replay(&record)?,
                Some(Topic::Journal | Topic::Decisions) | None => {}
            }
        }
        Ok(has_read)
    }

    fn replay(&mut self, record: &Record) -> anyhow::Result<()> {
        self.place.journal = record.sequence;
        if !wire::is_of(record, &self.member.city) {
            return Ok(());
        }
        let stream = self.names.stream();
        let stored: Journal = decode(&record.payload)
            .with_context(|| format!("record {} of {stream} is not an lsp-agent's", record.sequence))?;
        stored.steps.iter().for_each(|&step| self.take(step));
        let lines = &mut self.state.borrow_mut().out.lines;
        let count = lines.len().min(stored.statuses.len() + stored.ledger.len() + stored.moves.len());
        let again = self.record(&lines.drain(..count).collect::<Vec<_>>(), &[]);
        ensure!(
            self.unrecorded.is_empty()
                && (again.statuses, again.ledger, again.moves)
                    == (stored.statuses, stored.ledger, stored.moves),
            "record {} of {stream} is not what this agent would have written\n  \
             help: run one lsp-agent for each provider",
            record.sequence
        );
        Ok(())
    }

    fn take(&mut self, step: JournalStep) {
        #[derive(Deserialize)]
        struct Resume {
            resume: u64,
        }
        let count = self.inputs.partition_point(|record| record.sequence <= step.through);
        let inputs: Vec<_> = self.inputs.drain(..count).collect();
        let accounts = inputs.iter().rfind(|record| Topic::of(&record.subject) == Some(Topic::Accounts));
        if let Some(Resume { resume }) = accounts.and_then(wire::read) {
            self.place.resume = resume;
        }
        self.state.borrow_mut().take(step, &inputs);
        self.place.through = step.through;
    }

    fn room(&self, are_pods_away: bool) -> Room {
        let max_bytes = self.member.manifest().max_bytes;
        let unsent = max_bytes.map_or(0.0, |most| self.outbox.bytes() as f64 / most as f64);
        let max_active = match are_pods_away || unsent > PAUSING {
            true => Some(0),
            false => max_bytes.map(|most| self.budget.max_active(most, self.state.borrow().orders.active)),
        };
        let max_refusals = max_bytes.map(|most| self.budget.max_refusals(most));
        Room { max_bytes, max_active, max_refusals, is_full: unsent > REJECTING }
    }

    /// Does what is due, and stores what comes of it. Gives the new statuses, if anything came of it.
    pub(super) async fn step(&mut self, pods_heard: Instant) -> anyhow::Result<Option<Vec<Status>>> {
        self.read().await?;
        let (room, wall_ms) = (self.room(pods_heard.elapsed() > PODS_AWAY), self.member.bus.now_ms());
        if !self.inputs.is_empty() || self.state.borrow().has_work(wall_ms, room) {
            let step = JournalStep { through: self.cursor - 1, wall_ms, room: Some(room) };
            self.take(step);
            self.unrecorded.push(step);
        }
        let out = std::mem::take(&mut self.state.borrow_mut().out);
        let closes = !self.has_closed && self.state.borrow().orders.is_winding_up();
        let has_news = !(out.lines.is_empty() && out.reports.is_empty());
        let takes_snapshot = closes || self.is_snapshot_due();
        if has_news || takes_snapshot || self.unrecorded.len() >= MAX_UNRECORDED {
            self.store(&out.lines).await?;
            out.reports.into_iter().for_each(|report| self.outbox.add(report));
        }
        if takes_snapshot {
            self.snapshot().await;
        }
        if closes {
            // Only now, since the next city learns from that snapshot which orders have ended.
            self.outbox.add(Report::Closed);
            self.has_closed = true;
        }
        let backlog = self.backlog(room, wall_ms);
        self.member.meter.set_backlog(backlog);
        self.budget.settle(backlog.settled);
        let status = |line| if let Line::Status(status) = line { Some(status) } else { None };
        let statuses: Vec<_> = out.lines.into_iter().filter_map(status).collect();
        self.budget.note_statuses(self.place.journal, &statuses);
        Ok(has_news.then_some(statuses))
    }

    async fn store(&mut self, lines: &[Line]) -> anyhow::Result<()> {
        let steps = std::mem::take(&mut self.unrecorded);
        let journal = |lines: &[Line], first| self.record(lines, if first == 0 { &steps } else { &[] });
        let mut records = split(&self.member.bus, lines, journal);
        if records.is_empty() && !steps.is_empty() {
            records.push((journal(&[], 0), Bytes::new()));
        }
        let subject = self.names.log(Topic::Journal);
        for (mut record, _) in records {
            loop {
                record.after = self.place.journal;
                let stored =
                    self.log.append_after(&subject, record.after, encode(&record).into(), |_| true).await;
                let (Ok(sequence) | Err(Record { sequence, .. })) = stored;
                self.place.journal = sequence;
                let Err(other) = stored else { break };
                ensure!(
                    !wire::is_of(&other, &self.member.city),
                    "another process writes to {subject}\n  help: run one lsp-agent for each provider"
                );
            }
        }
        Ok(())
    }

    fn is_snapshot_due(&self) -> bool {
        let Saved { at, bytes, between, since, .. } = self.saved;
        let most =
            self.member.manifest().max_bytes.map_or(SNAPSHOT_BYTES, |most| SNAPSHOT_BYTES.min(most / 32));
        // A second more for each megabyte.
        let has_paused = at.elapsed() >= PAUSE + Duration::from_micros(bytes);
        since >= most.max(bytes) || (has_paused && between + since >= SETTLED_BYTES)
    }

    /// All steps must have been stored.
    async fn snapshot(&mut self) {
        let (through, snapshots) = (self.cursor - 1, self.place.snapshots + 1);
        let (reports, unsettled_bytes) = (self.outbox.count(), self.budget.unsettled_bytes);
        let place = Place { through, snapshots, reports, unsettled_bytes, ..self.place };
        let bytes = {
            let ProviderState { terms, orders, agent, .. } = &*self.state.borrow();
            let (format, city) = (snapshot::FORMAT.into(), self.member.manifest().id);
            let (terms, agent, unsent) = (Some(terms.clone()), agent.save().into(), self.outbox.unsent());
            encode(&Snapshot { format, city, place, terms, orders, agent, unsent })
        };
        let stored = self.snapshots.write(place, &bytes).await;
        let Saved { older, newer, since, between, .. } = self.saved;
        let (at, bytes) = (Instant::now(), bytes.len() as u64);
        self.saved = match stored {
            Ok(()) => {
                self.place = place;
                Saved { older: newer, newer: place, at, bytes, between: since, since: 0 }
            }
            Err(error) => {
                if error.kind.help().is_some() {
                    faults::report(
                        "stream",
                        format!("without a snapshot the log cannot be trimmed: {error}"),
                    );
                }
                Saved { older, newer, at, bytes, between: between + since, since: 0 }
            }
        };
    }

    fn backlog(&self, room: Room, now_ms: f64) -> Backlog {
        let (state, Place { through, reports, resume, .. }) = (self.state.borrow(), self.saved.older);
        Backlog {
            taken: through,
            settled: through.min(resume),
            unsettled_bytes: self.budget.unsettled_bytes,
            settled_reports: reports,
            reports: self.outbox.count(),
            booked_until: state.booked_until(now_ms),
            is_crowded: room.is_full || state.orders.fullness(room.max_bytes) >= 1.0,
        }
    }

    fn record(&self, lines: &[Line], steps: &[JournalStep]) -> Journal {
        let (format, city) = (JOURNAL_FORMAT.into(), self.member.city.clone());
        let (statuses, ledger, moves) = Default::default();
        let mut journal = Journal { format, city, statuses, ledger, moves, steps: steps.to_vec(), after: 0 };
        for line in lines.iter().cloned() {
            match line {
                Line::Status(status) => journal.statuses.push(status),
                Line::Entry(entry) => journal.ledger.push(entry),
                Line::Move(task) => journal.moves.push(task),
            }
        }
        journal
    }
}
