//! What a node knows of the pods that are not there.

use std::collections::VecDeque;

use platoon_common::protocol::Announcement;
use platoon_common::{PodId, ProviderId};
use serde::{Deserialize, Serialize};

use super::party::Party;

/// How many departures a node remembers, to judge what company is likely beyond the horizon.
pub(super) const REMEMBERED: usize = 8;

#[derive(Default, Serialize, Deserialize)]
pub(super) struct Lookout {
    pub(super) coming: Vec<Announcement>,
    /// One pod of each of the last parties to leave, oldest first.
    pub(super) recent: VecDeque<Announcement>,
}

impl Lookout {
    pub(super) fn expect(&mut self, announcement: Announcement) {
        self.forget(&announcement.pod.provider, &announcement.pod.id);
        self.coming.push(announcement);
    }

    pub(super) fn forget(&mut self, provider: &ProviderId, pod: &PodId) -> Option<Announcement> {
        let position =
            self.coming.iter().position(|known| known.pod.id == *pod && known.pod.provider == *provider)?;
        Some(self.coming.swap_remove(position))
    }

    pub(super) fn saw_off(&mut self, party: &Party) {
        let mut sample = None;
        for member in &party.members {
            sample = self.forget(&member.arrival.pod.provider, &member.arrival.pod.id).or(sample);
        }
        self.recent.extend(sample);
        if self.recent.len() > REMEMBERED {
            self.recent.pop_front();
        }
    }
}
