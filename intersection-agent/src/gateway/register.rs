//! Who is here, who may come in, and what earlier arrivals were told.

use std::collections::{HashMap, HashSet};
use std::hash::{BuildHasher, RandomState};

use platoon_bus::token;
use platoon_model::{PodId, ProviderId};
use rustc_hash::FxHashMap;

use super::request::Request;

/// How many answers of each kind are known at least. Twice as many are at most.
pub(super) const REMEMBERED: usize = 100_000;

/// What became of an arrival.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum Status {
    Held,
    Busy,
    /// Its assignment is in the record's message with this sequence number.
    Recorded(u64),
}

/// The latest entries, in two generations, so that memory is fixed and forgetting costs nothing.
pub(super) struct Recent<T>([FxHashMap<u64, T>; 2]);

impl<T: Copy> Recent<T> {
    pub(super) fn new() -> Self {
        Self([(); 2].map(|()| FxHashMap::with_capacity_and_hasher(REMEMBERED, Default::default())))
    }

    pub(super) fn get(&self, key: u64) -> Option<T> {
        self.0.iter().find_map(|generation| generation.get(&key).copied())
    }

    pub(super) fn insert(&mut self, key: u64, value: T) {
        if self.0[0].len() >= REMEMBERED {
            self.0.swap(0, 1);
            self.0[0].clear();
        }
        self.0[0].insert(key, value);
    }
}

/// Arrivals are known by a keyed hash of their provider's token and their id, and each has its digest.
pub(super) struct Register {
    hasher: RandomState,
    held: FxHashMap<u64, u64>,
    /// Apart from `recorded`, so that a flood pushes no assignment out.
    busy: Recent<u64>,
    recorded: Recent<(u64, u64)>,
    pods: HashSet<PodId>,
    places: HashMap<ProviderId, usize>,
    capacity: usize,
}

impl Register {
    pub(super) fn new(capacity: usize) -> Self {
        let (hasher, held, pods, places) = Default::default();
        Self { hasher, held, busy: Recent::new(), recorded: Recent::new(), pods, places, capacity }
    }

    /// How many pods are here.
    pub(super) fn len(&self) -> usize {
        self.pods.len()
    }

    /// The digest and the status of an arrival that has been here before.
    pub(super) fn recall(&self, provider_token: &str, arrival: &str) -> Option<(u64, Status)> {
        let key = self.key(provider_token, arrival);
        (self.held.get(&key).map(|&digest| (digest, Status::Held)))
            .or_else(|| self.recorded.get(key).map(|(digest, sequence)| (digest, Status::Recorded(sequence))))
            .or_else(|| self.busy.get(key).map(|digest| (digest, Status::Busy)))
    }

    pub(super) fn holds(&self, pod: &PodId) -> bool {
        self.pods.contains(pod)
    }

    /// Dynamic thresholds (Choudhury and Hahne): a provider may hold as many places as are free, so
    /// some always are for the others. Joiners may go further, which keeps meetings whole.
    pub(super) fn has_room(&self, provider: &ProviderId, joins: bool) -> bool {
        let free = self.capacity - self.len();
        self.places.get(provider).copied().unwrap_or(0) < if joins { 2 * free } else { free }
    }

    /// Whether some other provider holds over twice as many places.
    pub(super) fn is_modest(&self, provider: &ProviderId) -> bool {
        let held = self.places.get(provider).copied().unwrap_or(0);
        self.places.values().any(|&others| others > 2 * held)
    }

    pub(super) fn admit(&mut self, request: &Request) {
        self.note(&request.provider, &request.arrival, request.digest, Status::Held);
        self.pods.insert(request.pod.clone());
        *self.places.entry(request.provider.clone()).or_default() += 1;
    }

    pub(super) fn release(&mut self, request: &Request) {
        let provider = &request.provider;
        self.held.remove(&self.key(&token(provider.as_str()), &request.arrival));
        self.pods.remove(&request.pod);
        match self.places.get_mut(provider) {
            Some(places @ 2..) => *places -= 1,
            Some(_) | None => drop(self.places.remove(provider)),
        }
    }

    pub(super) fn note(&mut self, provider: &ProviderId, arrival: &str, digest: u64, status: Status) {
        let key = self.key(&token(provider.as_str()), arrival);
        match status {
            Status::Held => drop(self.held.insert(key, digest)),
            Status::Busy => self.busy.insert(key, digest),
            Status::Recorded(sequence) => self.recorded.insert(key, (digest, sequence)),
        }
    }

    fn key(&self, provider_token: &str, arrival: &str) -> u64 {
        self.hasher.hash_one((provider_token, arrival))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_flood_of_busy_answers_takes_no_more_memory_and_pushes_no_assignment_out() {
        let mut register = Register::new(1);
        let room = |register: &Register| register.busy.0.iter().map(HashMap::capacity).sum::<usize>();
        let before = room(&register);
        register.note(&"A".into(), "first", 7, Status::Recorded(1));
        (0..3 * REMEMBERED).for_each(|id| register.note(&"B".into(), &id.to_string(), 0, Status::Busy));
        assert_eq!(room(&register), before);
        assert_eq!(register.recall("A", "first"), Some((7, Status::Recorded(1))));
        assert_eq!(register.recall("B", &(2 * REMEMBERED).to_string()), Some((0, Status::Busy)));
        assert_eq!(register.recall("B", "0"), None);
    }
}
