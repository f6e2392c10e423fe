//! Things that wait for their time.

use std::collections::BTreeMap;

use platoon_model::units::Time;
use serde::{Deserialize, Serialize};

/// Gives them back by time, and then in the order in which they came.
#[derive(Serialize, Deserialize)]
pub(crate) struct Agenda<T> {
    items: BTreeMap<(Time, u64), T>,
    added: u64,
}

impl<T> Default for Agenda<T> {
    fn default() -> Self {
        Self { items: BTreeMap::new(), added: 0 }
    }
}

impl<T> Agenda<T> {
    pub(crate) fn add(&mut self, time: Time, item: T) {
        self.added += 1;
        self.items.insert((time, self.added), item);
    }

    /// Takes out the first that matches.
    pub(crate) fn remove(&mut self, matches: impl Fn(&T) -> bool) -> Option<T> {
        let (&key, _) = self.items.iter().find(|(_, item)| matches(item))?;
        self.items.remove(&key)
    }

    pub(crate) fn next_time(&self) -> Option<Time> {
        self.items.first_key_value().map(|(&(time, _), _)| time)
    }

    /// The earliest, if its time is `until` or before.
    pub(crate) fn take_due(&mut self, until: Time) -> Option<(Time, T)> {
        let ((time, _), item) =
            self.items.first_entry().filter(|first| first.key().0 <= until)?.remove_entry();
        Some((time, item))
    }
}
