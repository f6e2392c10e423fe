//! Who is expected where: the pods' timetables, and for each node the times at which they pass it.

use std::sync::Arc;

use platoon_model::protocol::{Stop, Timetable};
use platoon_model::units::Time;
use platoon_model::{EdgeId, Network, NodeId, PodId};
use rustc_hash::FxHashMap;
use serde::{Deserialize, Serialize};
use slab::Slab;

/// The most passages that are kept for a node. That is company enough, and bounds the work on a crowd.
const MAX_PASSAGES: usize = 1_000;

/// One stop of a timetable.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub(super) struct Passage {
    pub(super) at: Time,
    /// How long before that it becomes known. The horizon counts from the node that the pod is heading for.
    pub(super) notice_s: f32,
    pub(super) wait_left_s: f32,
    /// The street that it leaves by.
    pub(super) edge: EdgeId,
    /// That street's position in its route, and how many pods leave with it.
    pub(super) street: u16,
    pub(super) platoon_size: u8,
    /// Whether the pod stands there already.
    pub(super) is_held: bool,
    place: u32,
}

#[derive(Serialize, Deserialize)]
struct Entry {
    timetable: Arc<Timetable>,
    /// The nodes at which somebody waits for its pod, each with the time that they wait for.
    awaited: Vec<(NodeId, Time)>,
}

/// The coordinators of a shard share it. Every shard gets the same timetables in the same order, so what a
/// coordinator finds here does not depend on the number of shards.
#[derive(Default, Serialize, Deserialize)]
pub(crate) struct Timetables {
    places: FxHashMap<PodId, usize>,
    entries: Slab<Entry>,
    /// By node, in no fixed order.
    passages: Vec<Vec<Passage>>,
}

impl Timetables {
    /// Replaces a pod's timetable. Each stop at a `wanted` node becomes known at least `horizon_s` ahead.
    /// Gives the nodes that have waited for what no longer holds.
    pub(crate) fn replace(
        &mut self,
        timetable: Arc<Timetable>,
        horizon_s: f64,
        network: &Network,
        wanted: impl Fn(NodeId) -> bool,
    ) -> Vec<NodeId> {
        let (mut awaited, mut misled) = (Vec::new(), Vec::new());
        if let Some(&place) = self.places.get(&timetable.pod.id) {
            if self.entries[place].timetable.pod.provider != timetable.pod.provider {
                return misled;
            }
            let old = self.remove(place);
            let has_met = old.timetable.last_meeting != timetable.last_meeting;
            awaited = old.awaited;
            let is_off = |&mut (node, at): &mut _| {
                has_met || !timetable.stops.iter().any(|&Stop(there, then, _)| (there, then) == (node, at))
            };
            misled.extend(awaited.extract_if(.., is_off).map(|(node, _)| node));
        }
        let (place, mut before, mut is_noted) = (self.entries.vacant_key(), Time(f64::MIN), false);
        let first =
            timetable.stops.first().filter(|&&Stop(node, ..)| timetable.route.starts_at(network, node));
        let Some(&Stop(_, start, _)) = first else { return misled };
        self.passages.resize(network.nodes().len(), Vec::new());
        for &Stop(node, at, street) in &timetable.stops {
            let since = std::mem::replace(&mut before, at);
            let Some(passages) = self.passages.get_mut(node.index()).filter(|_| wanted(node)) else {
                continue;
            };
            let Some((company, edge)) = timetable.route.street(street.into()) else { break };
            if passages.len() < MAX_PASSAGES {
                passages.push(Passage {
                    at,
                    notice_s: if at - start <= horizon_s {
                        f32::MAX
                    } else {
                        (horizon_s + (at - since)) as f32
                    },
                    wait_left_s: timetable.wait_left_s as f32,
                    edge,
                    street,
                    platoon_size: company.pods.len().try_into().unwrap_or(u8::MAX),
                    is_held: timetable.is_held && street == 0,
                    place: place as u32,
                });
                is_noted = true;
            }
        }
        if is_noted {
            self.places.insert(timetable.pod.id.clone(), place);
            self.entries.insert(Entry { timetable, awaited });
        }
        misled
    }

    fn remove(&mut self, place: usize) -> Entry {
        let entry = self.entries.remove(place);
        self.places.remove(&entry.timetable.pod.id);
        for Stop(node, ..) in &entry.timetable.stops {
            if let Some(passages) = self.passages.get_mut(node.index())
                && let Some(position) = passages.iter().position(|it| it.place as usize == place)
            {
                passages.swap_remove(position);
            }
        }
        entry
    }

    /// Drops those whose last stop is before `time`.
    pub(crate) fn forget_before(&mut self, time: Time) {
        let is_past =
            |(_, entry): &(usize, &Entry)| entry.timetable.stops.iter().all(|&Stop(_, at, _)| at < time);
        let past: Vec<usize> = self.entries.iter().filter(is_past).map(|(place, _)| place).collect();
        past.into_iter().for_each(|place| drop(self.remove(place)));
    }

    /// Notes that a party waits at `node` until `pod` gets there at `time`.
    pub(super) fn note_wait(&mut self, pod: &PodId, node: NodeId, time: Time) {
        if let Some(&place) = self.places.get(pod) {
            let awaited = &mut self.entries[place].awaited;
            awaited.extend((!awaited.contains(&(node, time))).then_some((node, time)));
        }
    }

    #[inline]
    pub(super) fn at(&self, node: NodeId) -> &[Passage] {
        self.passages.get(node.index()).map_or(&[], Vec::as_slice)
    }

    #[inline]
    pub(super) fn of(&self, passage: &Passage) -> &Timetable {
        &self.entries[passage.place as usize].timetable
    }
}
