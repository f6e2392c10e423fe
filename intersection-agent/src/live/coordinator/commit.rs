//! Takes plans to the record, and answers from what is in it.

use std::collections::HashMap;
use std::time::Instant;

use bytes::Bytes;
use platoon_common::bus::live::Answer;
use platoon_common::bus::metrics::{DROPPED, Metric};
use platoon_common::bus::token;

use super::{Coordinator, MEETINGS};
use crate::live::record::{self, Answered, Entry};
use crate::live::register::Fate;
use crate::live::repeats::Repeat;

const DURATION: Metric =
    Metric::histogram("platoon_meeting_seconds", "From a meeting's first arrival to its assignments");
/// The most plans in one write.
const BATCH: usize = 256;

impl Coordinator<'_> {
    /// Group commit: the plans that became ready during the last write, unless that is still under way.
    pub(in crate::live) fn next_write(&mut self, max_bytes: usize) -> Option<Bytes> {
        let mut count = BATCH;
        while self.writing.is_empty() && !self.unwritten.is_empty() {
            count = count.min(self.unwritten.len());
            let batch = record::pack(self.unwritten.iter().take(count).map(|(_, entry)| entry));
            if batch.len() <= max_bytes {
                self.writing.extend(self.unwritten.drain(..count));
                return Some(batch);
            } else if count > 1 {
                count /= 2;
            } else if let Some((session, _)) = self.unwritten.pop_front() {
                tracing::warn!(meeting = %session.id, "the plan is too large for the server's max_payload");
                self.abandon(&session);
            }
        }
        None
    }

    /// Sends the assignments of the batch that is now in the record.
    pub(in crate::live) fn written(&mut self, sequence: u64, now: Instant) {
        for (session, entry) in std::mem::take(&mut self.writing) {
            tracing::debug!(meeting = %session.id, pods = entry.pods.len(), sequence, "committed a plan");
            MEETINGS.count("committed");
            DURATION.observe(now - session.opened);
            session.guests.iter().for_each(|guest| self.register.release(guest));
            for Answered { provider, arrival, digest, assignment } in entry.pods {
                self.register.note(&provider, &arrival, digest, Fate::Recorded(sequence));
                let answer = Answer::Assignment(assignment);
                self.errands.answer(&token(provider.as_str()), &arrival, &answer, "assignment");
            }
        }
    }

    /// Answers the repeats that wait for a message of the record, if it could be read.
    pub(in crate::live) fn answer_again(&mut self, sequence: u64, plans: Option<Vec<Entry>>) {
        let keyed = |Answered { provider, arrival, assignment, .. }| {
            (Repeat { provider: token(provider.as_str()), arrival }, Answer::Assignment(assignment))
        };
        let answers: HashMap<_, _> =
            plans.into_iter().flatten().flat_map(|plan| plan.pods).map(keyed).collect();
        for repeat in self.repeats.take(sequence) {
            match answers.get(&repeat) {
                Some(answer) => self.errands.answer(&repeat.provider, &repeat.arrival, answer, "repeat"),
                None => DROPPED.count("record_unread"),
            }
        }
    }
}
