//! Where the groups of a run joined and split, counted in one pass over its legs.

use std::cell::Cell;
use std::rc::Rc;

use platoon_model::{Network, NodeId, PodId};
use platoon_results::DrivenLeg;
use rustc_hash::FxHashMap;

/// The end of a leg, shared by the pods that have driven none since.
struct LegEnd {
    node: NodeId,
    /// The number of the first leg that went on from it, and whether another did too.
    onward: Cell<Option<(u64, bool)>>,
}

/// Counts by node.
pub(crate) struct JoinsAndSplits {
    /// Legs at whose start pods came together that had not just driven together.
    pub(crate) joins: Vec<usize>,
    /// Legs after which the pods that went on went separate ways. An arrival is no split.
    pub(crate) splits: Vec<usize>,
    /// Of each pod whose last leg was in company.
    last: FxHashMap<PodId, Rc<LegEnd>>,
    legs: u64,
}

impl JoinsAndSplits {
    pub(crate) fn new(network: &Network) -> Self {
        let none = vec![0; network.nodes().len()];
        Self { joins: none.clone(), splits: none, last: FxHashMap::default(), legs: 0 }
    }

    /// Each pod's legs must come in the order driven.
    pub(crate) fn add(&mut self, network: &Network, leg: &DrivenLeg) {
        let (Some(&first), Some(&last)) = (leg.edges.first(), leg.edges.last()) else { return };
        self.legs += 1;
        let before: Vec<_> = leg.pods.iter().map(|pod| self.last.remove(pod)).collect();
        let together = |pair: &[Option<Rc<LegEnd>>]| matches!(pair, [Some(a), Some(b)] if Rc::ptr_eq(a, b));
        self.joins[network.edge(first).from.index()] += usize::from(!before.windows(2).all(together));
        for end in before.iter().flatten() {
            match end.onward.get() {
                None => end.onward.set(Some((self.legs, false))),
                Some((other, false)) if other != self.legs => {
                    end.onward.set(Some((other, true)));
                    self.splits[end.node.index()] += 1;
                }
                Some(_) => {}
            }
        }
        if leg.pods.len() > 1 {
            let end = Rc::new(LegEnd { node: network.edge(last).to, onward: Cell::new(None) });
            self.last.extend(leg.pods.iter().map(|pod| (pod.clone(), end.clone())));
        }
    }
}

#[cfg(test)]
mod tests {
    use platoon_model::EdgeId;
    use platoon_model::fixtures::network;
    use platoon_model::units::Time;

    use super::*;

    #[test]
    fn a_pause_or_an_arrival_is_neither_a_join_nor_a_split() {
        let line = network(&[0, 1, 2, 3, 4].map(|node| (node, node + 1, 1.0, 1.0)));
        let mut counts = JoinsAndSplits::new(&line);
        for (group, edge) in [("ab", 0), ("c", 0), ("abcd", 1), ("abcd", 2), ("abc", 3), ("ab", 4), ("c", 4)]
        {
            let pods = group.chars().map(|pod| pod.to_string().into()).collect();
            counts.add(&line, &DrivenLeg::new(pods, vec![EdgeId(edge)], Time(0.0), Time(0.0)));
        }
        assert_eq!((counts.joins, counts.splits), (vec![1, 1, 0, 0, 0, 0], vec![0, 0, 0, 0, 1, 0]));
    }
}
