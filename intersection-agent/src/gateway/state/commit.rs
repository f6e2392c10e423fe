//! Takes plans to the record, and answers from what is in it.

use std::collections::HashMap;

use bytes::Bytes;
use platoon_bus::live::{self, Answer, Assignment};
use platoon_bus::metrics::{DROPPED, Metric};
use platoon_bus::token;
use platoon_model::protocol::encode;
use platoon_model::units::Time;
use platoon_model::{MeetingId, NodeId, PodId, ProviderId};

use super::{Gateway, MEETINGS, TIMEOUTS};
use crate::gateway::clock::span;
use crate::gateway::entry::{Answered, Entry};
use crate::gateway::history::Trace;
use crate::gateway::record;
use crate::gateway::register::Status;
use crate::gateway::repeats::Repeat;
use crate::gateway::request::Unanswered;
use platoon_intersection_core::Allocation;

const DURATION: Metric =
    Metric::histogram("platoon_meeting_seconds", "From a meeting's first arrival to its assignments");
/// The most plans in one write.
const BATCH: usize = 256;

impl Gateway<'_> {
    /// Queues a meeting's plan for the record.
    pub(super) fn commit(
        &mut self,
        meeting: MeetingId,
        node: NodeId,
        pods: Vec<(ProviderId, PodId, Allocation)>,
    ) {
        let (size, node, made_ms) = (pods.len(), self.network.node(node).name.clone(), live::unix_ms());
        let mut entry = Entry { meeting, node, made_ms, pods: Vec::with_capacity(size), charges: Vec::new() };
        let mut requests = Vec::with_capacity(size);
        for (provider, pod, Allocation { route, price, transfer, .. }) in pods {
            let Some(request) = self.requests.remove(&pod) else { continue };
            let compensation =
                request.promise.as_ref().and_then(|it| it.settle(price + transfer, &mut entry));
            let transfer = transfer - compensation.unwrap_or(0.0);
            let mut assignment = Assignment::new(entry.meeting.clone(), route, price, transfer, size);
            assignment.compensation = compensation;
            let (arrival, digest) = (request.arrival.clone(), request.digest);
            entry.pods.push(Answered { provider, pod, arrival, digest, assignment });
            requests.push(request);
        }
        self.unwritten.push_back(Unanswered { entry, requests });
    }

    /// Gives up the plans whose pods have stopped waiting for them to be written.
    pub(super) fn drop_overdue_plans(&mut self, now: Time) {
        for _ in 0..self.unwritten.len() {
            match self.unwritten.pop_front() {
                Some(plan) if plan.expires().is_some_and(|expires| expires <= now) => {
                    TIMEOUTS.count("record");
                    self.abandon(&plan.entry.meeting, &plan.requests);
                }
                plan => self.unwritten.extend(plan),
            }
        }
    }

    /// Group commit: the plans that became ready during the last write, unless that is still under way.
    pub(in crate::gateway) fn next_write(&mut self, max_bytes: usize) -> Option<Bytes> {
        let mut count = BATCH;
        while self.writing.is_empty() && !self.unwritten.is_empty() {
            count = count.min(self.unwritten.len());
            let batch = record::pack(self.unwritten.iter().take(count).map(|plan| &plan.entry));
            if batch.len() <= max_bytes {
                self.writing.extend(self.unwritten.drain(..count));
                return Some(batch);
            } else if count > 1 {
                count /= 2;
            } else if let Some(Unanswered { entry, requests }) = self.unwritten.pop_front() {
                tracing::warn!(meeting = %entry.meeting, "the plan is too large for the server's max_payload");
                self.abandon(&entry.meeting, &requests);
            }
        }
        None
    }

    /// Sends the assignments of the batch that is now in the record.
    pub(in crate::gateway) fn written(&mut self, sequence: u64, now: Time) {
        for Unanswered { entry, requests } in std::mem::take(&mut self.writing) {
            tracing::debug!(meeting = %entry.meeting, pods = entry.pods.len(), sequence, "committed a plan");
            MEETINGS.count("committed");
            DURATION
                .observe(span(now - requests.iter().map(|request| request.received).fold(now, Time::min)));
            requests.iter().for_each(|request| self.register.release(request));
            self.history.note(Trace::of(sequence, &entry));
            for charge in entry.charges {
                let subject =
                    live::to(&token(charge.provider.as_str()), "charge", &self.welcome.shard.to_string());
                self.effects.messages.push((subject, encode(&charge).into()));
            }
            for Answered { provider, arrival, digest, assignment, .. } in entry.pods {
                self.register.note(&provider, &arrival, digest, Status::Recorded(sequence));
                let answer = Answer::Assignment(assignment);
                self.effects.answer(&token(provider.as_str()), &arrival, &answer, "assignment");
            }
        }
    }

    /// Goes on with all who wait for a message of the record, which has `plans` if it could be read.
    pub(in crate::gateway) fn read(&mut self, sequence: u64, plans: Option<Vec<Entry>>, now: Time) {
        self.recognise(sequence, plans.as_deref(), now);
        self.answer_again(sequence, plans);
    }

    fn answer_again(&mut self, sequence: u64, plans: Option<Vec<Entry>>) {
        let keyed = |Answered { provider, arrival, assignment, .. }| {
            (Repeat { provider: token(provider.as_str()), arrival }, Answer::Assignment(assignment))
        };
        let answers: HashMap<_, _> =
            plans.into_iter().flatten().flat_map(|plan| plan.pods).map(keyed).collect();
        for repeat in self.repeats.take(sequence) {
            match answers.get(&repeat) {
                Some(answer) => self.effects.answer(&repeat.provider, &repeat.arrival, answer, "repeat"),
                None => DROPPED.count("record_unread"),
            }
        }
    }
}
