//! The wait for a platoon. On the wall clock its pods report one by one, and must be planned together.

use std::collections::BTreeMap;

use platoon_model::units::Time;

/// The pods of one platoon that have reported.
pub struct Reported<M> {
    /// At least one.
    pub members: Vec<M>,
    /// When the first came, and when they stop waiting for the others.
    pub since: Time,
    pub until: Time,
}

/// Holds each platoon, known by a `K`, until it is whole or its time is up.
pub struct Barrier<K, M>(BTreeMap<K, Reported<M>>);

impl<K, M> Default for Barrier<K, M> {
    fn default() -> Self {
        Self(BTreeMap::new())
    }
}

impl<K: Ord, M> Barrier<K, M> {
    /// Adds a pod that has come at `since` and can wait `until` then. Gives its platoon if that now has `size`.
    pub fn join(
        &mut self,
        key: K,
        size: usize,
        member: M,
        (since, until): (Time, Time),
    ) -> Option<Reported<M>> {
        let mut platoon = self.0.remove(&key).unwrap_or(Reported { members: Vec::new(), since, until });
        platoon.until = platoon.until.min(until);
        platoon.members.push(member);
        if platoon.members.len() >= size {
            return Some(platoon);
        }
        self.0.insert(key, platoon);
        None
    }

    /// Takes out those of a platoon's pods that are no longer wanted, as when one reports again.
    pub fn retain(&mut self, key: &K, is_wanted: impl FnMut(&M) -> bool) {
        if let Some(platoon) = self.0.get_mut(key) {
            platoon.members.retain(is_wanted);
            if platoon.members.is_empty() {
                self.0.remove(key);
            }
        }
    }

    pub fn keys(&self) -> impl Iterator<Item = &K> {
        self.0.keys()
    }

    /// When the first wait ends.
    pub fn next_time(&self) -> Option<Time> {
        self.0.values().map(|platoon| platoon.until).min()
    }

    /// The platoons whose time is up, each with those of its pods that have come.
    pub fn take_overdue(&mut self, now: Time) -> Vec<(K, Reported<M>)> {
        if self.next_time().is_none_or(|time| time > now) {
            return Vec::new();
        }
        let (overdue, waiting): (Vec<_>, _) =
            std::mem::take(&mut self.0).into_iter().partition(|(_, it)| it.until <= now);
        self.0.extend(waiting);
        overdue
    }
}
