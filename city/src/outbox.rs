//! Reports on their way to the operator. While its stream is full they wait here, and hold up no other work.

use std::cell::RefCell;
use std::collections::VecDeque;
use std::time::Duration;

use bytes::Bytes;
use platoon_model::protocol::encode;
use platoon_nats::{Bus, ErrorKind, Log, persist};
use serde::{Deserialize, Serialize};
use tokio::sync::Notify;
use tokio::time::sleep;

use crate::records::{Report, Reports};
use crate::subjects::REPORTS;
use crate::wire::MAX_RECORD_BYTES;

/// What a record takes beside its reports, and a piece beside its bytes.
const OVERHEAD: usize = 128;
/// Reports are gathered for this long, since the stream gives each sender a number of records.
const GATHERING: Duration = Duration::from_millis(50);

#[derive(Default, Clone, Serialize, Deserialize)]
pub(crate) struct Unsent {
    /// The number of the first.
    first: u64,
    /// Each with its size.
    reports: VecDeque<(Report, usize)>,
    bytes: usize,
}

impl Unsent {
    pub(crate) fn after(sent: u64) -> Self {
        Self { first: sent, ..Self::default() }
    }
}

pub(crate) struct Outbox {
    log: Log,
    subject: String,
    city: String,
    epoch: u64,
    /// The most bytes of reports in a record.
    room: usize,
    unsent: RefCell<Unsent>,
    filled: Notify,
}

impl Outbox {
    pub(crate) fn new(bus: &Bus, subject: String, city: String, epoch: u64, unsent: Unsent) -> Self {
        let (log, room) = (Log::new(bus, REPORTS), bus.part_bytes().min(MAX_RECORD_BYTES) - OVERHEAD);
        Self { log, subject, city, epoch, room, unsent: unsent.into(), filled: Notify::new() }
    }

    pub(crate) fn add(&self, report: Report) {
        let bytes = encode(&report);
        if bytes.len() <= self.room {
            return self.push(report, bytes.len());
        }
        let mut pieces = bytes.chunks(self.room.saturating_sub(OVERHEAD).max(64)).peekable();
        while let Some(piece) = pieces.next() {
            self.push(Report::Piece(Bytes::copy_from_slice(piece), pieces.peek().is_none()), self.room);
        }
    }

    fn push(&self, report: Report, bytes: usize) {
        let unsent = &mut *self.unsent.borrow_mut();
        unsent.reports.push_back((report, bytes));
        unsent.bytes += bytes;
        self.filled.notify_one();
    }

    /// How many reports there have been.
    pub(crate) fn count(&self) -> u64 {
        let unsent = self.unsent.borrow();
        unsent.first + unsent.reports.len() as u64
    }

    pub(crate) fn bytes(&self) -> usize {
        self.unsent.borrow().bytes
    }

    pub(crate) fn unsent(&self) -> Unsent {
        self.unsent.borrow().clone()
    }

    /// Stores each report at least once, in order. It never returns.
    pub(crate) async fn send<T>(&self) -> T {
        let mut room = self.room;
        loop {
            if self.bytes() == 0 {
                self.filled.notified().await;
                continue;
            }
            let attempt = async || {
                let (count, payload) = self.next_record(room);
                match self.log.try_append(&self.subject, payload).await {
                    // The operator makes room as it reads. If it does not, its own health says so.
                    Err(error) if error.kind == ErrorKind::Full => Ok(0),
                    stored => stored.map(|_| count),
                }
            };
            let count = persist("reports cannot be stored", attempt).await;
            self.remove(count);
            // A very small stream never has room for a whole record.
            room = if count == 0 { (room / 2).max(self.room / 4) } else { self.room };
            if count == 0 || self.bytes() < self.room {
                sleep(if count == 0 { 4 * GATHERING } else { GATHERING }).await;
            }
        }
    }

    fn next_record(&self, room: usize) -> (usize, Bytes) {
        let (unsent, mut bytes) = (self.unsent.borrow(), 0);
        let fitting = unsent.reports.iter().take_while(|(_, size)| {
            bytes += size;
            bytes <= room || bytes == *size
        });
        let reports: Vec<_> = fitting.map(|(report, _)| report.clone()).collect();
        let (count, city) = (reports.len(), self.city.clone());
        (count, encode(&Reports { city, epoch: self.epoch, first: Some(unsent.first), reports }).into())
    }

    fn remove(&self, count: usize) {
        let Unsent { first, reports, bytes } = &mut *self.unsent.borrow_mut();
        *first += count as u64;
        *bytes -= reports.drain(..count).map(|(_, size)| size).sum::<usize>();
    }
}
