//! The orders that have ended, as far as is needed to know one that is handed in again.

use std::collections::VecDeque;

use bytes::Bytes;
use platoon_bus::digest;
use platoon_model::OrderId;
use rustc_hash::FxHashMap;
use serde::{Deserialize, Serialize};

/// The digests of each one's id and content. The oldest are forgotten first.
#[derive(Default, Clone, Serialize, Deserialize)]
#[serde(from = "Bytes", into = "Bytes")]
pub(super) struct Ended {
    ids: VecDeque<u64>,
    contents: FxHashMap<u64, u64>,
}

impl Ended {
    pub(super) fn content_of(&self, id: &OrderId) -> Option<u64> {
        self.contents.get(&digest(id.as_str().as_bytes())).copied()
    }

    pub(super) fn add(&mut self, id: &OrderId, content: u64) {
        self.insert(digest(id.as_str().as_bytes()), content);
    }

    pub(super) fn extend(&mut self, later: &Self) {
        later.entries().for_each(|[id, content]| self.insert(id, content));
    }

    pub(super) fn keep_last(&mut self, count: usize) {
        for id in self.ids.drain(..self.ids.len().saturating_sub(count)) {
            self.contents.remove(&id);
        }
    }

    fn insert(&mut self, id: u64, content: u64) {
        if self.contents.insert(id, content).is_none() {
            self.ids.push_back(id);
        }
    }

    fn entries(&self) -> impl Iterator<Item = [u64; 2]> {
        self.ids.iter().filter_map(|id| Some([*id, *self.contents.get(id)?]))
    }
}

impl From<Ended> for Bytes {
    fn from(ended: Ended) -> Self {
        ended.entries().flatten().flat_map(u64::to_be_bytes).collect()
    }
}

impl From<Bytes> for Ended {
    fn from(bytes: Bytes) -> Self {
        let mut ended = Self::default();
        for &[id, content] in bytes.as_chunks::<8>().0.as_chunks::<2>().0 {
            ended.insert(u64::from_be_bytes(id), u64::from_be_bytes(content));
        }
        ended
    }
}
