//! The providers of a party choose among its waits. Each has a veto.

use std::collections::BTreeMap;

use platoon_common::protocol::{Ask, Message, Outbox, Question, Reply, ToProvider, WaitOption};
use platoon_common::units::Time;
use platoon_common::{PodId, ProviderId};
use serde::{Deserialize, Serialize};

use super::party::Party;
use super::waiting::Wait;

#[derive(Serialize, Deserialize)]
pub(super) struct Poll {
    serial: u64,
    /// Best first; none once a provider has turned it down.
    waits: Vec<Option<(Time, Option<PodId>)>>,
    awaited: Vec<ProviderId>,
}

impl Poll {
    pub(super) fn open(serial: u64, party: &Party, waits: Vec<Wait>, outbox: &mut Outbox) -> Self {
        let mut by_provider = BTreeMap::<_, Vec<usize>>::new();
        for (index, member) in party.members.iter().enumerate() {
            by_provider.entry(&member.arrival.pod.provider).or_default().push(index);
        }
        for (&provider, own) in &by_provider {
            let option = |wait: &Wait| {
                let saving =
                    wait.savings.as_ref().map(|savings| own.iter().map(|&index| savings[index]).sum());
                WaitOption::new((wait.until - party.ready) * own.len() as f64, saving)
            };
            let question = Question::new(None, serial, Ask::Wait(waits.iter().map(option).collect()));
            outbox.send(
                party.ready,
                Message::Provider(provider.clone(), ToProvider::Question(question.into())),
            );
        }
        let waits = waits.into_iter().map(|wait| Some((wait.until, wait.awaited))).collect();
        Self { serial, waits, awaited: by_provider.into_keys().cloned().collect() }
    }

    pub(super) fn hear(&mut self, provider: &ProviderId, reply: &Reply) {
        if reply.serial != self.serial || !self.awaited.contains(provider) {
            return;
        }
        self.awaited.retain(|awaited| awaited != provider);
        for (position, wait) in self.waits.iter_mut().enumerate() {
            if !reply.answer.approves(position) {
                *wait = None;
            }
        }
    }

    pub(super) fn is_complete(&self) -> bool {
        self.awaited.is_empty()
    }

    /// Until when, and for whom, the party waits.
    pub(super) fn choice(&self) -> Option<(Time, Option<PodId>)> {
        self.waits.iter().flatten().next().cloned()
    }
}
