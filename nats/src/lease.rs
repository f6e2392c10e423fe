//! Lets one process at a time have a role.
//!
//! The holder keeps rewriting one record, each time as the successor of its last. Another process takes
//! the lease once it has itself seen that record stand still for the lease's term, so no two clocks are
//! ever compared. A holder that was paused may act for a moment after it has lost the lease, so what must
//! never happen twice needs an epoch as well.

use std::time::Duration;

use bytes::Bytes;
use tokio::time::{Instant, sleep};

use crate::retry::PAUSE;
use crate::{Bus, Error, Log, Query, Record};

/// How many times in a term the holder renews it, and the others look.
const RENEWALS: u32 = 4;
const LOOKS: u32 = 8;

pub struct Lease {
    log: Log,
    subject: String,
    term: Duration,
    /// A lease that was taken in another scope is free.
    scope: u64,
    holder: u64,
    /// The holder's last record.
    sequence: u64,
}

impl Lease {
    /// Touches nothing yet. The stream should keep one record for each subject.
    pub fn new(bus: &Bus, stream: &str, subject: String, scope: u64, term: Duration) -> Self {
        Self { log: Log::new(bus, stream), subject, term, scope, holder: bus.unique_id(), sequence: 0 }
    }

    /// Takes the lease, unless a holder renews it within the term. Says whether it did.
    pub async fn try_take(&mut self) -> Result<bool, Error> {
        let first = self.log.try_get(Query::Last(&self.subject)).await?;
        if let Some(held) = first.as_ref().filter(|record| self.is_anothers(record)) {
            let start = Instant::now();
            while start.elapsed() < self.term {
                sleep(self.term / LOOKS).await;
                let asked = Instant::now();
                let last = self.log.try_get(Query::Last(&self.subject)).await?;
                // While the server was slow or this process stood still, so may the holder have.
                if last.is_none_or(|last| last.sequence != held.sequence) || asked.elapsed() > self.term {
                    return Ok(false);
                }
            }
        }
        self.sequence = first.map_or(0, |record| record.sequence);
        Ok(self.renew().await)
    }

    /// Waits as a standby until the lease is free, and takes it.
    pub async fn take(&mut self) {
        loop {
            match self.try_take().await {
                Ok(true) => return,
                Ok(false) => {}
                // After an outage the holder needs time to connect again.
                Err(_) => sleep(PAUSE.max(self.term)).await,
            }
        }
    }

    /// Takes the lease at once, for a caller who knows that its holder is dead.
    pub async fn seize(&mut self) {
        loop {
            self.sequence = self.log.get(Query::Last(&self.subject)).await.map_or(0, |last| last.sequence);
            if self.renew().await {
                return;
            }
        }
    }

    /// Renews the lease, and returns only when another process has taken it.
    pub async fn keep(&mut self) {
        loop {
            sleep(self.term / RENEWALS).await;
            if !self.renew().await {
                return;
            }
        }
    }

    /// Spares the next holder its wait.
    pub async fn release(self) {
        let last = self.log.try_get(Query::Last(&self.subject)).await.ok().flatten();
        if let Some(last) = last.filter(|last| last.payload == self.payload()) {
            let _ = self.log.append_after(&self.subject, last.sequence, Bytes::new(), |_| true).await;
        }
    }

    async fn renew(&mut self) -> bool {
        let stored = self.log.append_after(&self.subject, self.sequence, self.payload(), |_| true).await;
        stored.map(|sequence| self.sequence = sequence).is_ok()
    }

    fn payload(&self) -> Bytes {
        [self.scope.to_be_bytes(), self.holder.to_be_bytes()].concat().into()
    }

    fn is_anothers(&self, record: &Record) -> bool {
        record.payload.starts_with(&self.scope.to_be_bytes()) && record.payload != self.payload()
    }
}
