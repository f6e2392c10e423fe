//! A stream as a list of records, which are written at its end and read by their position.

use std::ops::RangeInclusive;

use bytes::Bytes;
use futures_util::{Stream, StreamExt, TryStreamExt, stream};

use crate::{Bus, Error, ErrorKind, Query, Record, persist};

const READS_AT_ONCE: usize = 64;
/// The most records that one read gives, and the bytes after which it stops.
const MAX_RECORDS: u64 = 512;
const MAX_BYTES: usize = 1 << 20;

/// Methods named `try_…` make one attempt. The others wait for as long as the server is away.
#[derive(Debug, Clone)]
pub struct Log {
    bus: Bus,
    name: String,
    /// What the process's health says while it waits.
    trouble: String,
}

impl Log {
    /// Touches nothing yet.
    pub fn new(bus: &Bus, name: &str) -> Self {
        Self { bus: bus.clone(), name: name.into(), trouble: format!("waiting for the stream {name}") }
    }

    /// The same log, with words of the caller's own for what a fault of it holds up.
    #[must_use]
    pub fn holding_up(self, trouble: &str) -> Self {
        Self { trouble: trouble.into(), ..self }
    }

    pub fn name(&self) -> &str {
        &self.name
    }

    pub async fn try_get(&self, query: Query<'_>) -> Result<Option<Record>, Error> {
        self.bus.get(&self.name, query).await
    }

    pub async fn get(&self, query: Query<'_>) -> Option<Record> {
        persist(&self.trouble, async || self.try_get(query).await).await
    }

    /// The first record on `subject` from the number `from` on, if there is one yet.
    pub async fn try_next(&self, subject: &str, from: u64) -> Result<Option<Record>, Error> {
        match self.try_last(subject, from).await? {
            Some(last) if last.sequence > from => self.try_get(Query::Next(subject, from)).await,
            last => Ok(last),
        }
    }

    /// Reads begin with it, since asking for a record that is not there yet counts as an error in the server's
    /// statistics.
    async fn try_last(&self, filter: &str, from: u64) -> Result<Option<Record>, Error> {
        Ok(self.try_get(Query::Last(filter)).await?.filter(|last| last.sequence >= from))
    }

    /// The next records from `cursor` on, with the cursor moved past them. None means that it is at the end.
    pub async fn try_read(&self, cursor: &mut u64) -> Result<Vec<Record>, Error> {
        let Some(last) = self.try_last(">", *cursor).await? else { return Ok(Vec::new()) };
        let end = last.sequence.min(*cursor + MAX_RECORDS);
        let (mut records, mut bytes) = (Vec::<Record>::new(), 0);
        let mut next = *cursor;
        let reads = stream::iter(next..end).map(|sequence| self.try_get(Query::Next(">", sequence)));
        let mut reads = reads.buffered(READS_AT_ONCE);
        while next < end && bytes < MAX_BYTES {
            // A server that has been deposed may not have the record. The next read asks again.
            let Some(record) = reads.try_next().await?.flatten() else { break };
            // Where records have been trimmed, several reads find the same one.
            if record.sequence >= next {
                (next, bytes) = (record.sequence + 1, bytes + record.payload.len());
                records.push(record);
            }
        }
        if next == last.sequence {
            next += 1;
            records.push(last);
        }
        *cursor = next;
        Ok(records)
    }

    pub async fn read(&self, cursor: &mut u64) -> Vec<Record> {
        persist(&self.trouble, async || self.try_read(cursor).await).await
    }

    /// The records with these numbers that are still there, newest first.
    pub fn try_read_back(&self, range: RangeInclusive<u64>) -> impl Stream<Item = Result<Record, Error>> {
        let reads = stream::iter(range.rev()).map(|sequence| self.try_get(Query::At(sequence)));
        reads.buffered(READS_AT_ONCE).filter_map(|read| std::future::ready(read.transpose()))
    }

    /// Gives the record's sequence number. After an error it may be stored all the same.
    pub async fn try_append(&self, subject: &str, payload: Bytes) -> Result<u64, Error> {
        self.bus.append(subject, payload, None).await
    }

    /// Stores a record at least once.
    pub async fn append(&self, subject: &str, payload: Bytes) -> u64 {
        persist(&self.trouble, async || self.try_append(subject, payload.clone()).await).await
    }

    /// Stores a record just once, as the next on its subject after the one numbered `after`. Gives its
    /// number, or the record of another writer that has taken its place. `is_rival` tells such a record
    /// from stray bytes, which any client can have the server put on any subject of its account.
    pub async fn append_after(
        &self,
        subject: &str,
        after: u64,
        payload: Bytes,
        is_rival: fn(&Record) -> bool,
    ) -> Result<u64, Record> {
        let mut expected = after;
        let attempt = async || loop {
            let error = match self.bus.append(subject, payload.clone(), Some(expected)).await {
                Ok(sequence) => return Ok(Ok(sequence)),
                Err(error) => error,
            };
            let last = self.try_get(Query::Last(subject)).await?;
            let found = last.as_ref().map_or(0, |last| last.sequence);
            match last.filter(|last| last.sequence > after) {
                Some(last) if last.payload == payload => return Ok(Ok(last.sequence)),
                Some(last) if is_rival(&last) => return Ok(Err(last)),
                _ if error.kind == ErrorKind::Conflict && found != expected => expected = found,
                _ if error.kind == ErrorKind::TimedOut => return Err(error.unconfirmed()),
                _ => return Err(error),
            }
        };
        persist(&self.trouble, attempt).await
    }
}
