//! Where the pods are, for the live page.

use std::collections::{BTreeMap, VecDeque};

use platoon_model::units::Time;
use platoon_model::{EdgeId, Network, NodeId, PodId};

use crate::messages::{Place, Position};

/// The most pods, and places of one pod, that are kept. Positions come from providers, and are not checked.
const MAX_PODS: usize = 200_000;
const MAX_PLACES: usize = 1000;

/// Where a group is from one time to another.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Spot {
    Street(EdgeId, PodId),
    /// Pods that stand are shown one by one.
    Node(NodeId, PodId),
}

/// Whether each pod is empty, and its positions from the last that is past on.
#[derive(Default)]
pub(super) struct Positions(BTreeMap<PodId, (bool, VecDeque<(Time, Place)>)>);

impl Positions {
    pub(super) fn note(&mut self, Position { pod, from, place, is_empty }: Position) {
        if self.0.len() >= MAX_PODS && !self.0.contains_key(&pod) {
            return;
        }
        let (_, known) = self.0.entry(pod).or_insert((is_empty, VecDeque::new()));
        // A pod-agent that was restarted tells some of them again.
        known.truncate(known.partition_point(|&(time, _)| time < from).min(MAX_PLACES));
        known.push_back((from, place));
    }

    pub(super) fn is_empty(&self, pod: &PodId) -> bool {
        self.0.get(pod).is_some_and(|&(is_empty, _)| is_empty)
    }

    pub(super) fn remove(&mut self, pod: &PodId) {
        self.0.remove(pod);
    }

    pub(super) fn forget_before(&mut self, time: Time) {
        self.0.retain(|_, (_, known)| {
            known.drain(..known.partition_point(|&(from, _)| from <= time).saturating_sub(1));
            !matches!(known.front(), Some(&(from, Place::Nowhere)) if from <= time)
        });
    }

    /// The pods of each group, up to `end`. A pod stands where its last street ends until more is known.
    pub(super) fn groups(&self, network: &Network, end: Time) -> BTreeMap<(Time, Time, Spot), Vec<&PodId>> {
        let mut groups = BTreeMap::<_, Vec<_>>::new();
        for (pod, (_, known)) in &self.0 {
            let mut add = |from, until, spot| {
                if from < until && from < end {
                    groups.entry((from, until, spot)).or_default().push(pod);
                }
            };
            for (index, (from, place)) in known.iter().enumerate() {
                let next = known.get(index + 1).map_or(end, |&(time, _)| time);
                match place {
                    Place::Node(node) => add(*from, next, Spot::Node(*node, pod.clone())),
                    Place::Street { edge, until, leader } => {
                        add(*from, *until, Spot::Street(*edge, leader.clone()));
                        if let Some(street) = network.edges().get(edge.index()) {
                            add(*until, next, Spot::Node(street.to, pod.clone()));
                        }
                    }
                    Place::Nowhere => {}
                }
            }
        }
        groups
    }
}
