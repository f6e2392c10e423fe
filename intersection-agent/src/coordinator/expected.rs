//! What a node knows of the pods that are not there.

use std::collections::VecDeque;

use platoon_common::protocol::Announcement;
use platoon_common::{PodId, ProviderId};
use rustc_hash::FxHashMap;
use serde::{Deserialize, Serialize};

use super::member::Member;

/// How many departures a node remembers, to judge what company is likely beyond the horizon.
pub(super) const REMEMBERED: usize = 8;
/// The most announcements that a node keeps. That is company enough, and bounds the work on a crowd.
const MAX_ANNOUNCED: usize = 1_000;

#[derive(Default, Serialize, Deserialize)]
pub(super) struct ExpectedArrivals {
    announced: FxHashMap<PodId, Box<Announcement>>,
    /// One pod of each of the last parties to leave, oldest first.
    pub(super) recent: VecDeque<Box<Announcement>>,
}

impl ExpectedArrivals {
    /// In no fixed order.
    pub(super) fn announced(&self) -> impl Iterator<Item = &Announcement> {
        self.announced.values().map(Box::as_ref)
    }

    pub(super) fn expect(&mut self, announcement: Box<Announcement>) {
        let has_room = self.announced.len() < MAX_ANNOUNCED;
        match self.announced.get_mut(&announcement.pod.id) {
            Some(known) if known.pod.provider == announcement.pod.provider => *known = announcement,
            None if has_room => drop(self.announced.insert(announcement.pod.id.clone(), announcement)),
            Some(_) | None => {}
        }
    }

    pub(super) fn forget(&mut self, provider: &ProviderId, pod: &PodId) -> Option<Box<Announcement>> {
        self.announced.get(pod).filter(|known| known.pod.provider == *provider)?;
        self.announced.remove(pod)
    }

    pub(super) fn note_departure(&mut self, members: &[Member]) {
        let mut sample = None;
        for member in members {
            sample = self.forget(&member.pod().provider, &member.pod().id).or(sample);
        }
        self.recent.extend(sample);
        if self.recent.len() > REMEMBERED {
            self.recent.pop_front();
        }
    }
}
