//! Keeps a provider's books in its log, and brings them back from there.

use std::cell::RefCell;

use anyhow::{Context, ensure};
use bytes::Bytes;
use platoon_common::ProviderId;
use platoon_common::bus::live::unix_ms;
use platoon_common::bus::{Owner, Store};
use platoon_common::protocol::{decode, encode};
use serde::{Deserialize, Serialize};

use super::books::{Books, Line};
use crate::log::{Log, Record, pack};
use crate::membership::Member;
use crate::records::{JOURNAL_FORMAT, Journal, Reports, Status, Step};
use crate::subjects::{Kind, Names};

/// After this many records of the log a snapshot is taken, which bounds the time of a restart.
const SNAPSHOT_EVERY: u64 = 300;
/// A large snapshot puts off the next by one more record for each so many bytes.
const BYTES_PER_RECORD: u64 = 500;
/// Two keys take turns, so that a whole snapshot stays while the next is written.
const SNAPSHOT_KEYS: [&str; 2] = ["even", "odd"];
/// Steps that bring nothing go into the next record, unless they are this many.
const MAX_UNRECORDED: usize = 200;

/// How far the books have got.
#[derive(Default, Clone, Copy, Serialize, Deserialize)]
struct Place {
    /// The last record of the log that they have taken in, and the last of their own.
    through: u64,
    journal: u64,
    /// How many reports they have made, and how many snapshots.
    reports: u64,
    snapshots: usize,
}

pub(super) struct Journaled<'a> {
    member: &'a Member,
    names: Names,
    log: Log,
    snapshots: Store,
    books: &'a RefCell<Books>,
    place: Place,
    /// The next record to read, and that from which the next snapshot is counted.
    cursor: u64,
    snapshot_at: u64,
    /// Read, and not yet taken in.
    inputs: Vec<Record>,
    unrecorded: Vec<Step>,
}

impl<'a> Journaled<'a> {
    pub(super) async fn new(
        member: &'a Member,
        provider: &ProviderId,
        log: Log,
        books: &'a RefCell<Books>,
    ) -> anyhow::Result<Self> {
        let (names, cursor) = (Names::of(provider), member.charter.first_of(provider).unwrap_or(0));
        let snapshots = Store::new(member.client.clone(), Owner::Provider(provider.clone()), "live");
        // An earlier city's journal is on the same subject, and the next record must name its last.
        let last = log.last(&names.log(Kind::Journal)).await.map(|record| record.sequence);
        let place = Place { journal: last.filter(|&last| last < cursor).unwrap_or(0), ..Place::default() };
        let (inputs, unrecorded) = Default::default();
        Ok(Self {
            member,
            names,
            log,
            snapshots,
            books,
            place,
            cursor,
            snapshot_at: cursor,
            inputs,
            unrecorded,
        })
    }

    pub(super) fn next_ms(&self) -> Option<f64> {
        self.books.borrow().next_ms()
    }

    /// Goes back to the last snapshot, and takes again each step that the journal has after it.
    pub(super) async fn restore(&mut self) -> anyhow::Result<()> {
        let mut found = Vec::new();
        for key in SNAPSHOT_KEYS {
            // Its tag is a place in the log, which also tells it from an earlier city's.
            let stored = self.snapshots.get(key).await.ok().flatten().filter(|&(tag, _)| tag >= self.cursor);
            found.extend(stored.and_then(|(_, bytes)| decode::<(Place, Bytes)>(&bytes).ok()));
        }
        if let Some((place, saved)) = found.into_iter().max_by_key(|(place, _)| place.journal)
            && self.books.borrow_mut().restore(&saved).is_ok()
        {
            (self.place, self.cursor, self.snapshot_at) = (place, place.through + 1, place.through);
        }
        self.read().await
    }

    /// Reads the log to its end.
    async fn read(&mut self) -> anyhow::Result<()> {
        while let Some(record) = self.log.read(&mut self.cursor).await {
            match Kind::of(&record.subject) {
                Some(Kind::Accounts) if !record.is_of(&self.member.charter) => {}
                Some(Kind::Journal) if !record.is_of(&self.member.charter) => {
                    self.place.journal = self.place.journal.max(record.sequence);
                }
                Some(Kind::Orders | Kind::Notices | Kind::Accounts) => self.inputs.push(record),
                Some(Kind::Journal) if record.sequence > self.place.journal => self.replay(&record)?,
                Some(Kind::Journal | Kind::Decisions) | None => {}
            }
        }
        Ok(())
    }

    fn replay(&mut self, record: &Record) -> anyhow::Result<()> {
        let stream = self.names.stream();
        let stored: Journal = decode(&record.payload)
            .with_context(|| format!("record {} of {stream} is not an lsp-agent's", record.sequence))?;
        stored.steps.iter().for_each(|&step| self.take(step));
        let lines = &mut self.books.borrow_mut().out.lines;
        let count = lines.len().min(stored.statuses.len() + stored.ledger.len() + stored.moves.len());
        let again = self.record(&lines.drain(..count).collect::<Vec<_>>(), &[]);
        ensure!(
            self.unrecorded.is_empty()
                && (again.statuses, again.ledger, again.moves)
                    == (stored.statuses, stored.ledger, stored.moves),
            "record {} of {stream} is not what this agent would have written\n  \
             help: run one lsp-agent for each provider, and finish a city with the release that began it",
            record.sequence
        );
        self.place.journal = record.sequence;
        Ok(())
    }

    fn take(&mut self, Step { through, wall_ms }: Step) {
        let count = self.inputs.partition_point(|record| record.sequence <= through);
        self.books.borrow_mut().step(&self.inputs.drain(..count).collect::<Vec<_>>(), wall_ms);
        self.place.through = through;
    }

    /// Does what is due, and stores what comes of it. Gives the new statuses, if anything came of it.
    pub(super) async fn step(&mut self) -> anyhow::Result<Option<Vec<Status>>> {
        self.read().await?;
        let step = Step { through: self.cursor - 1, wall_ms: unix_ms() };
        if !self.inputs.is_empty() || self.next_ms().is_some_and(|due_ms| due_ms <= step.wall_ms) {
            self.take(step);
            self.unrecorded.push(step);
        }
        let out = std::mem::take(&mut self.books.borrow_mut().out);
        if out.lines.is_empty() && out.reports.is_empty() && self.unrecorded.len() < MAX_UNRECORDED {
            return Ok(None);
        }
        let (client, steps) = (&self.member.client, std::mem::take(&mut self.unrecorded));
        let mut records = pack(client, &out.lines, |lines, first| {
            encode(&self.record(lines, if first == 0 { &steps } else { &[] }))
        });
        if records.is_empty() && !steps.is_empty() {
            records.push(encode(&self.record(&[], &steps)).into());
        }
        for record in records {
            let subject = self.names.log(Kind::Journal);
            self.place.journal = self.log.append_after(&subject, self.place.journal, record).await?;
        }
        let reports = pack(client, &out.reports, |reports, first| {
            let (city, first) = (self.member.charter.name(), Some(self.place.reports + first as u64));
            encode(&Reports { city, first, reports: reports.to_vec() })
        });
        for payload in reports {
            self.log.append(&self.names.reports(), payload).await;
        }
        self.place.reports += out.reports.len() as u64;
        if self.place.through >= self.snapshot_at + SNAPSHOT_EVERY {
            self.snapshot().await;
        }
        Ok(Some(self.record(&out.lines, &[]).statuses))
    }

    async fn snapshot(&mut self) {
        self.place.snapshots += 1;
        let saved = encode(&(self.place, Bytes::from(self.books.borrow().save())));
        self.snapshot_at = self.place.through + saved.len() as u64 / BYTES_PER_RECORD;
        let key = SNAPSHOT_KEYS[self.place.snapshots % 2];
        if let Err(error) = self.snapshots.put(key, self.place.through, &saved).await {
            tracing::warn!(%error, "no snapshot was stored, so a restart will take longer");
        }
    }

    fn record(&self, lines: &[Line], steps: &[Step]) -> Journal {
        let (format, city) = (JOURNAL_FORMAT.into(), self.member.charter.name());
        let (statuses, ledger, moves) = Default::default();
        let mut journal = Journal { format, city, statuses, ledger, moves, steps: steps.to_vec() };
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
