//! Where the groups of a plan split.

use platoon_model::{Leg, PodId};
use rustc_hash::FxHashMap;

/// The positions of the legs after which the pods that go on go separate ways. An arrival is no split.
pub(crate) fn splits(legs: &[Leg]) -> impl Iterator<Item = usize> {
    let mut last_leg = FxHashMap::<&PodId, usize>::default();
    let (mut followed_by, mut is_split) = (vec![None; legs.len()], vec![false; legs.len()]);
    for (position, leg) in legs.iter().enumerate() {
        for before in leg.pods.iter().filter_map(|pod| last_leg.insert(pod, position)) {
            is_split[before] |= *followed_by[before].get_or_insert(position) != position;
        }
    }
    (0..legs.len()).filter(move |&leg| is_split[leg])
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_arrival_is_no_split() {
        let leg = |pods: &str| Leg {
            pods: pods.chars().map(|pod| pod.to_string().into()).collect(),
            edges: Vec::new(),
        };
        assert!(splits(&["abcd", "abc", "ab", "c"].map(leg)).eq([1]));
    }
}
