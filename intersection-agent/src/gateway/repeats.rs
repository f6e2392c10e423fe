//! Repeated arrivals, while their assignments are read back from the record.

use std::collections::HashMap;

use platoon_bus::metrics::DROPPED;

/// The most reads at once that one provider can cause.
const MAX_READS: usize = 64;
/// The most repeats that wait for one read.
const MAX_WAITING: usize = 2048;

/// A repeated arrival whose assignment is in the record.
#[derive(PartialEq, Eq, Hash)]
pub(super) struct Repeat {
    /// Its token.
    pub(super) provider: String,
    pub(super) arrival: String,
}

/// By the sequence number of the message that is being read; the first of each began the read.
/// Overload brings many repeats and large messages at once, so each message is read only once.
#[derive(Default)]
pub(super) struct Repeats(HashMap<u64, Vec<Repeat>>);

impl Repeats {
    /// Says whether the caller is to begin reading the message.
    pub(super) fn add(&mut self, sequence: u64, repeat: Repeat) -> bool {
        let has_room = match self.0.get(&sequence) {
            Some(waiting) => waiting.len() < MAX_WAITING,
            None => {
                self.0.values().filter(|waiting| waiting[0].provider == repeat.provider).count() < MAX_READS
            }
        };
        if !has_room {
            DROPPED.count("flood");
            return false;
        }
        let waiting = self.0.entry(sequence).or_default();
        waiting.push(repeat);
        waiting.len() == 1
    }

    pub(super) fn take(&mut self, sequence: u64) -> Vec<Repeat> {
        self.0.remove(&sequence).unwrap_or_default()
    }
}
