//! The questions that await a provider's reply. Silence becomes a refusal.

use std::collections::BTreeSet;

use platoon_model::protocol::{Address, Answer, Envelope, Message, Reply, ToIntersection};
use platoon_model::{NodeId, ProviderId};
use rustc_hash::FxHashMap;

use crate::messages::Inquiry;

pub(super) struct Questions {
    /// By ticket, each with the moment at which it lapses.
    open: FxHashMap<u64, (ProviderId, Inquiry, f64)>,
    tickets: u64,
    /// Providers that have let one lapse. They are still asked, but not waited for until they reply again.
    silent: BTreeSet<ProviderId>,
}

impl Questions {
    /// A late reply to the process before this one must match none of its tickets.
    pub(super) fn new(first_ticket: u64) -> Self {
        Self { open: FxHashMap::default(), tickets: first_ticket, silent: BTreeSet::new() }
    }

    /// Gives the inquiry its ticket.
    pub(super) fn ask(
        &mut self,
        provider: &ProviderId,
        inquiry: &mut Inquiry,
        now_ms: f64,
        patience_ms: f64,
    ) {
        self.tickets += 1;
        inquiry.ticket = self.tickets;
        let lapses_ms = if self.silent.contains(provider) { now_ms } else { now_ms + patience_ms };
        self.open.insert(self.tickets, (provider.clone(), inquiry.clone(), lapses_ms));
    }

    /// The reply as its coordinator takes it, if it was awaited.
    pub(super) fn hear(&mut self, provider: &ProviderId, ticket: u64, reply: &Reply) -> Option<Envelope> {
        self.silent.remove(provider);
        self.open.get(&ticket).filter(|(asked, ..)| asked == provider)?;
        let (provider, inquiry, _) = self.open.remove(&ticket)?;
        Some(answer(provider, &inquiry, reply.answer.clone(), reply.reason.chars().take(200).collect()))
    }

    pub(super) fn next_ms(&self) -> Option<f64> {
        self.open.values().map(|&(.., lapses_ms)| lapses_ms).min_by(f64::total_cmp)
    }

    /// A refusal for each question that has lapsed.
    pub(super) fn lapse(&mut self, now_ms: f64) -> Vec<Envelope> {
        let lapsed = self.open.extract_if(|_, (.., lapses_ms)| *lapses_ms <= now_ms);
        let refusal = |(_, (provider, inquiry, _)): (u64, (ProviderId, Inquiry, f64))| {
            self.silent.insert(provider.clone());
            answer(provider, &inquiry, Answer::Reject, "no answer in time".into())
        };
        lapsed.map(refusal).collect()
    }

    pub(super) fn forget(&mut self, node: NodeId) {
        self.open.retain(|_, (_, inquiry, _)| inquiry.node != node);
    }
}

fn answer(provider: ProviderId, inquiry: &Inquiry, answer: Answer, reason: String) -> Envelope {
    let reply = ToIntersection::Reply(inquiry.question.reply(answer, reason).into());
    let message = Message::Intersection(inquiry.node, reply);
    Envelope { at: inquiry.at, from: Address::Provider(provider), message }
}
