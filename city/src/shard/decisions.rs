//! What a node's coordinator has decided, until it is known whether that counts.

use platoon_model::protocol::{Event, ToPod};
use platoon_model::units::Time;
use platoon_model::{PodId, ProviderId};
use rustc_hash::FxHashMap;

use crate::agreement::Epochs;
use crate::messages::{Clearance, Visit};
use crate::records::{Decision, Instruction, departure_after};

/// A pod that the coordinator has, as the pod itself sees things.
struct Standing {
    visit: u32,
    epochs: Epochs,
    departure: Time,
    /// Whether a decision has changed anything on this visit.
    is_decided: bool,
}

/// Decisions that count together or not at all, since each may build on those before it.
pub(super) struct Batch {
    /// Each with its provider, and the epoch in which that announced the pod.
    pub(super) decisions: Vec<(ProviderId, u64, Decision)>,
    /// The earliest that one of its pods acts, with it or without it.
    pub(super) deadline: Time,
    /// The earliest time that it speaks of.
    pub(super) due: Time,
    /// What led to it.
    pub(super) events: Vec<(Time, Event)>,
}

#[derive(Default)]
pub(super) struct Pending {
    standing: FxHashMap<PodId, Standing>,
    batch: Option<Batch>,
    /// Those that have not yet led to a decision.
    pub(super) events: Vec<(Time, Event)>,
}

impl Pending {
    pub(super) fn has(&self, pod: &PodId) -> bool {
        self.standing.contains_key(pod)
    }

    pub(super) fn arrive(&mut self, Visit { pod, number }: Visit, epochs: Epochs, at: Time) {
        self.standing.insert(pod, Standing { visit: number, epochs, departure: at, is_decided: false });
    }

    /// Adds to the next batch. Gives a clearance instead if the pod is only told what it would do anyway.
    pub(super) fn decide(
        &mut self,
        provider: &ProviderId,
        pod: PodId,
        at: Time,
        instruction: Instruction,
    ) -> Option<Clearance> {
        let standing = self.standing.get_mut(&pod)?;
        let (before, was_decided) = (standing.departure, std::mem::replace(&mut standing.is_decided, true));
        let (visit, epochs) = (Visit { pod, number: standing.visit }, standing.epochs);
        if let Instruction::Pod(message) = &instruction {
            standing.departure = departure_after(before, at, message);
            if matches!(message, ToPod::Go | ToPod::Strand) {
                self.standing.remove(&visit.pod);
            }
            if *message == ToPod::Go && at == before && !was_decided {
                return Some(Clearance { visit, epochs });
            }
        }
        let new = || Batch { decisions: Vec::new(), deadline: at, due: at, events: Vec::new() };
        let batch = self.batch.get_or_insert_with(new);
        (batch.deadline, batch.due) = (batch.deadline.min(at).min(before), batch.due.min(at));
        batch.decisions.push((provider.clone(), epochs.pods, Decision { visit, at, instruction }));
        None
    }

    /// Takes back a batch that did not get its turn. It goes before any that has been made since.
    pub(super) fn put_back(&mut self, mut batch: Batch) {
        self.events.splice(0..0, batch.events.drain(..));
        if let Some(later) = self.batch.take() {
            (batch.deadline, batch.due) = (batch.deadline.min(later.deadline), batch.due.min(later.due));
            batch.decisions.extend(later.decisions);
        }
        self.batch = Some(batch);
    }

    pub(super) fn take_batch(&mut self) -> Option<Batch> {
        self.batch.take().map(|batch| Batch { events: std::mem::take(&mut self.events), ..batch })
    }
}
