//! Where in the record each pod's latest plan is, whichever shard made it.

use std::hash::{BuildHasher, Hash, RandomState};

use platoon_model::{MeetingId, NodeId, PodId};

use super::entry::Entry;
use super::register::Recent;

/// A [full id](platoon_bus::live::full_id) in its two parts, which an arrival has without building it.
#[derive(Clone, Copy, Hash)]
pub(super) struct PodKey<'a> {
    pub(super) provider_token: &'a str,
    pub(super) id: &'a str,
}

impl<'a> From<&'a PodId> for PodKey<'a> {
    fn from(full_id: &'a PodId) -> Self {
        let (provider_token, id) = full_id.as_str().split_once('/').unwrap_or_default();
        Self { provider_token, id }
    }
}

/// What a [`History`] keeps of a plan.
pub(super) struct Trace {
    sequence: u64,
    /// Each with whether it has company.
    pods: Vec<(PodId, bool)>,
    absent: Vec<(MeetingId, PodId)>,
}

impl Trace {
    pub(super) fn of(sequence: u64, plan: &Entry) -> Self {
        let pods = plan.pods.iter().map(|pod| (pod.pod.clone(), pod.assignment.route.company().len() > 1));
        let absent = plan.charges.iter().map(|charge| (charge.meeting.clone(), charge.pod.clone()));
        Self { sequence, pods: pods.collect(), absent: absent.collect() }
    }
}

/// It holds only keyed hashes and numbers. The plan itself is read when its pod comes back, which most never do.
pub(super) struct History {
    hasher: RandomState,
    /// The sequence number of a pod's latest plan, and whether it has company in that.
    latest: Recent<(u64, bool)>,
    /// Pods that have arrived at another shard. Apart from `latest`, so that a flood pushes no plan out.
    elsewhere: Recent<()>,
    /// Plans and the pods that have failed to show for them.
    absent: Recent<()>,
    /// When a pod left a node with no assignment, in milliseconds since 1970.
    passed: Recent<f64>,
    /// Before this sequence number there are plans that it has not seen.
    complete_from: u64,
}

impl History {
    pub(super) fn new() -> Self {
        Self {
            hasher: RandomState::new(),
            latest: Recent::new(),
            elsewhere: Recent::new(),
            absent: Recent::new(),
            passed: Recent::new(),
            complete_from: 0,
        }
    }

    pub(super) fn note(&mut self, Trace { sequence, pods, absent }: Trace) {
        for (pod, has_company) in pods {
            let key = self.key(PodKey::from(&pod));
            if self.latest.get(key).is_none_or(|(known, _)| known <= sequence) {
                self.latest.insert(key, (sequence, has_company));
            }
        }
        absent.iter().for_each(|(meeting, pod)| self.absent.insert(self.key((meeting, pod)), ()));
    }

    pub(super) fn note_gap_before(&mut self, sequence: u64) {
        self.complete_from = self.complete_from.max(sequence);
    }

    pub(super) fn note_elsewhere(&mut self, pod: PodKey) {
        self.elsewhere.insert(self.key(pod), ());
    }

    pub(super) fn note_passed(&mut self, pod: PodKey, node: NodeId, unix_ms: f64) {
        self.passed.insert(self.key((pod, node)), unix_ms);
    }

    pub(super) fn forget(&mut self, pod: PodKey) {
        self.latest.insert(self.key(pod), (0, false));
    }

    /// Whether the record may have it in a platoon.
    pub(super) fn may_have_company(&self, pod: PodKey) -> bool {
        let key = self.key(pod);
        self.latest.get(key).is_some_and(|(_, has_company)| has_company) || self.elsewhere.get(key).is_some()
    }

    /// The sequence number of its latest plan, if it has company in that.
    pub(super) fn shared_plan(&self, pod: PodKey) -> Option<u64> {
        let (sequence, has_company) = self.latest.get(self.key(pod))?;
        (has_company && sequence >= self.complete_from).then_some(sequence)
    }

    pub(super) fn was_absent(&self, meeting: &MeetingId, pod: &PodId) -> bool {
        self.absent.get(self.key((meeting, pod))).is_some()
    }

    pub(super) fn has_passed(&self, pod: PodKey, node: NodeId, since_ms: f64) -> bool {
        self.passed.get(self.key((pod, node))).is_some_and(|unix_ms| unix_ms >= since_ms)
    }

    fn key(&self, value: impl Hash) -> u64 {
        self.hasher.hash_one(value)
    }
}
