//! Reads the commit log into an [`Agreement`], and writes to it.

use std::cell::{Ref, RefCell};
use std::time::Duration;

use platoon_bus::digest;
use platoon_model::protocol::{decode, encode};
use platoon_model::units::Time;
use platoon_model::world::Change;
use platoon_nats::{Blobs, Bus, Error, ErrorKind, Log, Record, persist};
use serde::{Deserialize, Serialize};
use tokio::time::sleep;

use crate::agreement::{Agreement, Author, Marker};
use crate::manifest::{Manifest, shelf};
use crate::subjects::{self, COMMITS, Names, city};

/// Where the operator keeps the agreement, in place of the records that it has trimmed.
const CHECKPOINT: &str = "agreement";
/// The pause before asking again, when a server lacks a record that is known to be stored.
pub(crate) const CATCHING_UP: Duration = Duration::from_millis(20);
/// So often a checkpoint is looked for before a gap in the log is taken for one that never held a record.
const LOOKS: u32 = 50;

#[derive(Serialize, Deserialize)]
pub(crate) struct Posted {
    pub(crate) city: u64,
    pub(crate) marker: Marker,
}

/// One task at a time may read with it.
pub(crate) struct CommitLog {
    log: Log,
    shelf: Blobs,
    city: u64,
    authors: Vec<(Author, String)>,
    agreement: RefCell<Agreement>,
    /// How many lists of changes have been fetched, and the changes as they hold.
    changes: RefCell<(usize, Vec<Change>)>,
}

impl CommitLog {
    /// Touches nothing yet.
    pub(crate) fn new(bus: &Bus, manifest: &Manifest) -> Self {
        let shards = (0..manifest.shards).map(|shard| (Author::Shard(shard), subjects::commits(shard)));
        let pods = manifest.providers.iter().enumerate();
        let pods = pods.map(|(index, (name, _))| (Author::Pods(index), Names::of(name).watermarks()));
        Self {
            log: Log::new(bus, COMMITS),
            shelf: shelf(bus),
            city: manifest.id,
            authors: shards.chain(pods).chain([(Author::Operator, city("changes"))]).collect(),
            agreement: Agreement::new(manifest.first_commit, manifest.shards, manifest.providers.len())
                .into(),
            changes: RefCell::default(),
        }
    }

    pub(crate) fn agreement(&self) -> Ref<'_, Agreement> {
        self.agreement.borrow()
    }

    /// Those that have been added to the running city.
    pub(crate) fn changes(&self) -> Ref<'_, [Change]> {
        Ref::map(self.changes.borrow(), |(_, changes)| &changes[..])
    }

    /// Takes in the next records, and says whether there were any.
    pub(crate) async fn try_read(&self) -> Result<bool, Error> {
        let mut cursor = self.agreement().next;
        let records = self.log.try_read(&mut cursor).await?;
        for record in &records {
            for _ in 0..LOOKS {
                if record.sequence <= self.agreement().next || self.try_restore().await? {
                    break;
                }
                sleep(CATCHING_UP).await;
            }
            self.apply(record);
        }
        self.fetch_changes().await?;
        Ok(!records.is_empty())
    }

    pub(crate) async fn read(&self) -> bool {
        persist("waiting for the commit log", async || self.try_read().await).await
    }

    /// Reads on until it has the record at `position`.
    pub(crate) async fn read_through(&self, position: u64) {
        while self.agreement().next <= position {
            if !self.read().await {
                sleep(CATCHING_UP).await;
            }
        }
    }

    /// Reads from the last checkpoint to the end.
    pub(crate) async fn try_catch_up(&self) -> Result<(), Error> {
        self.try_restore().await?;
        while self.try_read().await? {}
        Ok(())
    }

    fn apply(&self, record: &Record) {
        let agreement = &mut *self.agreement.borrow_mut();
        if record.sequence < agreement.next {
            return;
        }
        agreement.next = record.sequence + 1;
        if let Some(&(author, _)) = self.authors.iter().find(|(_, subject)| *subject == record.subject)
            && let Ok(Posted { city, marker }) = decode(&record.payload)
            && city == self.city
        {
            agreement.apply(record.sequence, author, marker);
        }
    }

    /// Jumps ahead to the checkpoint, and says whether that was ahead.
    async fn try_restore(&self) -> Result<bool, Error> {
        let stored = self.shelf.get(CHECKPOINT).await?.filter(|&(city, _)| city == self.city);
        let saved = stored.and_then(|(_, bytes)| decode::<Agreement>(&bytes).ok());
        let ahead = saved.filter(|saved| saved.next > self.agreement().next);
        Ok(ahead.map(|saved| self.agreement.replace(saved)).is_some())
    }

    /// Stores the agreement, and gives the position before which the log may then be trimmed.
    pub(crate) async fn try_checkpoint(&self, most_bytes: usize) -> Result<Option<u64>, Error> {
        let (next, bytes) = (self.agreement().next, encode(&*self.agreement()));
        // One that takes several records could be torn.
        if bytes.len() > most_bytes {
            return Ok(None);
        }
        // The last record stays, to show a reader that is behind that it has missed some.
        self.shelf.put(CHECKPOINT, self.city, &bytes).await.map(|()| Some(next - 1))
    }

    async fn fetch_changes(&self) -> Result<(), Error> {
        loop {
            let next = self.agreement().changes.get(self.changes.borrow().0).copied();
            let Some((key, start)) = next else { return Ok(()) };
            let stored = self.shelf.get(&format!("changes.{key:x}")).await?;
            let changes = stored.and_then(|(_, bytes)| decode::<Vec<Change>>(&bytes).ok());
            let changes = changes
                .ok_or_else(|| Error::new("reading a change", ErrorKind::Unavailable, "it is missing"))?;
            let (fetched, all) = &mut *self.changes.borrow_mut();
            *fetched += 1;
            all.extend(changes.into_iter().filter_map(|change| not_before(change, start)));
        }
    }

    /// Adds changes to the city, unless it has them. Gives the time before which none of them begins, and
    /// whether it had them.
    pub(crate) async fn try_add(&self, changes: &[Change], not_before: Time) -> Result<(Time, bool), Error> {
        let bytes = encode(changes);
        let key = digest(&bytes);
        self.try_catch_up().await?;
        if let Some(start) = self.agreement().start_of(key) {
            return Ok((start, true));
        }
        self.shelf.put(&format!("changes.{key:x}"), key, &bytes).await?;
        let (subject, payload) = self.letter(Author::Operator, Marker::Changes { key, not_before });
        self.read_through(self.log.try_append(subject, payload).await?).await;
        Ok((self.agreement().start_of(key).unwrap_or(not_before), false))
    }

    /// Stores a record, and reads on through it.
    pub(crate) async fn post(&self, author: Author, marker: Marker) {
        let (subject, payload) = self.letter(author, marker);
        self.read_through(self.log.append(subject, payload).await).await;
    }

    fn letter(&self, author: Author, marker: Marker) -> (&str, bytes::Bytes) {
        let subject = self.authors.iter().find(|(known, _)| *known == author).map_or("", |(_, it)| it);
        (subject, encode(&Posted { city: self.city, marker }).into())
    }

    /// Deposes whoever has this role. Gives the new epoch, and whether there was one before it.
    pub(crate) async fn take_over(&self, author: Author, process: u64) -> (u64, bool) {
        persist("waiting for the commit log", async || self.try_catch_up().await).await;
        loop {
            let replaces = self.agreement().holder(author).epoch;
            self.post(author, Marker::Takeover { replaces, process }).await;
            let holder = self.agreement().holder(author);
            if holder.process == process {
                return (holder.epoch, replaces > 0);
            }
        }
    }
}

/// What is left of a change from `start` on.
pub(crate) fn not_before(mut change: Change, start: Time) -> Option<Change> {
    change.at_s = change.at_s.max(start);
    change.until_s.is_none_or(|end| change.at_s < end).then_some(change)
}
