//! Each pod's legs in a plan, and from those, where groups joined and split.

use platoon_common::{Plan, PodId};
use rustc_hash::FxHashMap;

/// Pods and legs, both by their positions in their lists.
pub(crate) struct Itineraries<'a> {
    position: FxHashMap<&'a PodId, usize>,
    legs: Vec<Vec<usize>>,
    leg_count: usize,
}

impl<'a> Itineraries<'a> {
    /// `groups` holds the pods of each leg, and has each pod's legs in the order driven.
    fn new<'b>(
        pods: impl Iterator<Item = &'a PodId>,
        groups: impl ExactSizeIterator<Item = &'b [PodId]>,
    ) -> Self {
        let pods: Vec<_> = pods.zip(0..).collect();
        let (mut legs, leg_count) = (vec![Vec::new(); pods.len()], groups.len());
        let position = FxHashMap::from_iter(pods);
        for (leg, group) in groups.enumerate() {
            group.iter().filter_map(|pod| position.get(pod)).for_each(|&pod: &usize| legs[pod].push(leg));
        }
        Self { position, legs, leg_count }
    }

    pub(crate) fn of_plan(plan: &'a Plan) -> Self {
        Self::new(plan.pods.iter().map(|pod| &pod.id), plan.legs.iter().map(|leg| &*leg.pods))
    }

    pub(crate) fn position(&self, pod: &PodId) -> Option<usize> {
        self.position.get(pod).copied()
    }

    pub(crate) fn legs_of(&self, pod: usize) -> &[usize] {
        &self.legs[pod]
    }

    /// The legs at whose start pods came together that had not just driven together.
    pub(crate) fn joins(&self) -> impl Iterator<Item = usize> {
        // A pod that sets out comes from a place of its own, numbered after the legs.
        self.disputed(self.legs.iter().enumerate().flat_map(|(pod, legs)| {
            legs.iter().copied().zip(std::iter::once(self.leg_count + pod).chain(legs.iter().copied()))
        }))
    }

    /// The legs after which the pods that went on went separate ways. An arrival is no split.
    pub(crate) fn splits(&self) -> impl Iterator<Item = usize> {
        self.disputed(self.legs.iter().flat_map(|legs| legs.windows(2).map(|pair| (pair[0], pair[1]))))
    }

    /// The legs that are paired with more than one value.
    fn disputed(&self, pairs: impl Iterator<Item = (usize, usize)>) -> impl Iterator<Item = usize> {
        let (mut first, mut disputed) = (vec![None; self.leg_count], vec![false; self.leg_count]);
        for (leg, value) in pairs {
            disputed[leg] |= *first[leg].get_or_insert(value) != value;
        }
        (0..self.leg_count).filter(move |&leg| disputed[leg])
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_pause_or_an_arrival_is_neither_a_join_nor_a_split() {
        let pods = ["a", "b", "c", "d"].map(PodId::from);
        let groups = ["ab", "c", "abcd", "abcd", "abc", "ab", "c"]
            .map(|group| group.chars().map(|pod| PodId::from(pod.to_string())).collect::<Vec<_>>());
        let itineraries = Itineraries::new(pods.iter(), groups.iter().map(Vec::as_slice));
        assert_eq!(itineraries.joins().collect::<Vec<_>>(), [0, 2]);
        assert_eq!(itineraries.splits().collect::<Vec<_>>(), [4]);
    }
}
