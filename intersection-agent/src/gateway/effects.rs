//! What the gateway wants done, for the loop that owns the connection and the threads.

use bytes::Bytes;
use platoon_bus::live::{self, Answer};
use platoon_bus::metrics::Metric;
use platoon_model::protocol::encode;

use super::request::Refusal;
use platoon_intersection_core::Session;

const ANSWERS: Metric = Metric::counter("platoon_answers_total", "Answers to arrivals", "answer");

#[derive(Default)]
pub(super) struct Effects {
    /// Subjects and payloads.
    pub(super) messages: Vec<(String, Bytes)>,
    /// Meetings for the solver threads.
    #[expect(clippy::vec_box, reason = "they come and go in their boxes")]
    pub(super) steps: Vec<Box<Session>>,
    /// Messages of the record to read, by sequence number.
    pub(super) reads: Vec<u64>,
}

impl Effects {
    pub(super) fn answer(
        &mut self,
        provider_token: &str,
        arrival: &str,
        answer: &Answer,
        label: &'static str,
    ) {
        ANSWERS.count(label);
        self.messages.push((live::to(provider_token, "answer", arrival), encode(answer).into()));
    }

    pub(super) fn refuse(&mut self, provider_token: &str, arrival: &str, Refusal { code, message }: Refusal) {
        tracing::debug!(provider = provider_token, arrival, code, reason = message, "refused an arrival");
        self.answer(provider_token, arrival, &Answer::Error { code: code.into(), message }, code);
    }
}
