//! How many orders a provider can work on at once, under a limit on its log.
//!
//! Nothing can be trimmed after the beginning of the oldest move that is under way. If the log filled up from
//! there, that move could never store its account. So orders wait while too much of the log is unsettled.

use std::collections::VecDeque;

use crate::records::{Stage, Status};

/// The share of the limit for what is unsettled, and for what the active orders have yet to write.
const SHARE: f64 = 0.4;
/// What an order is taken to write, until so many have ended that it is known.
const GUESSED_BYTES: f64 = 32e3;
const ENOUGH: u64 = 50;
const LEAST_BYTES: f64 = 2e3;
/// How much of the limit stands for one status that turns a request down. Such a status can be far larger than
/// its request, so they must not take more than a few percent.
const PER_REFUSAL: u64 = 4096;

#[derive(Default)]
pub(super) struct Budget {
    /// The size of each unsettled record, by its sequence number.
    unsettled: VecDeque<(u64, u64)>,
    pub(super) unsettled_bytes: u64,
    /// How many such statuses each unsettled record of the journal has, if it has any.
    refusals: VecDeque<(u64, usize)>,
    /// Since this process started.
    written: u64,
    ended: u64,
}

impl Budget {
    /// So many bytes of the log, up to the record `through`, were unsettled at a snapshot.
    pub(super) fn new(through: u64, unsettled_bytes: u64) -> Self {
        Self { unsettled: [(through, unsettled_bytes)].into(), unsettled_bytes, ..Self::default() }
    }

    pub(super) fn note_record(&mut self, sequence: u64, bytes: u64) {
        self.unsettled.push_back((sequence, bytes));
        self.unsettled_bytes += bytes;
        self.written += bytes;
    }

    /// They have been stored, up to the record `sequence`.
    pub(super) fn note_statuses(&mut self, sequence: u64, statuses: &[Status]) {
        self.ended += statuses.iter().filter(|it| matches!(it.status, Stage::Ended(_))).count() as u64;
        let refusals = statuses.iter().filter(|it| it.status.is_refusal()).count();
        self.refusals.extend((refusals > 0).then_some((sequence, refusals)));
    }

    pub(super) fn max_refusals(&self, limit: u64) -> usize {
        ((limit / PER_REFUSAL) as usize).saturating_sub(self.refusals.iter().map(|(_, count)| count).sum())
    }

    pub(super) fn settle(&mut self, before: u64) {
        self.refusals.retain(|&(sequence, _)| sequence >= before);
        let settled = self.unsettled.partition_point(|&(sequence, _)| sequence < before);
        self.unsettled_bytes -= self.unsettled.drain(..settled).map(|(_, bytes)| bytes).sum::<u64>();
    }

    /// At least one, so that it always gets on.
    pub(super) fn max_active(&self, limit: u64, active: usize) -> usize {
        let measured = self.written as f64 / (self.ended as f64 + active as f64 / 2.0);
        let each = if self.ended < ENOUGH { GUESSED_BYTES } else { measured.max(LEAST_BYTES) };
        (((limit as f64 * SHARE - self.unsettled_bytes as f64) / each) as usize).max(1)
    }
}
