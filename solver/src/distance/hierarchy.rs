//! A customizable contraction hierarchy (Dibbelt, Strasser and Wagner) in minimum-degree order.
//!
//! Nodes are named by rank. Some shortest route between any two climbs and then descends, and every
//! arc that climbs from a node ends at one of its ancestors in the elimination tree.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use platoon_model::search::Lists;
use platoon_model::{EdgeId, Network};

/// The parent of a root.
pub(super) const TOP: u32 = u32::MAX;

/// The work past which a network gets no hierarchy, because it has no small separators: a few seconds.
const MAX_WORK: usize = 1_000_000_000;

/// For each node, the weights of its arcs to or from higher nodes.
pub(super) type Arcs<W = f64> = Lists<(u32, W)>;

/// What an arc weighs, under one metric or under several side by side.
pub(super) trait Weight: Copy {
    const INFINITE: Self;
    const ZERO: Self;

    /// The lesser of this and `a` + `b`.
    fn or_through(self, a: Self, b: Self) -> Self;

    /// Whether an arc of this weight may be a shortest route, if that weighs `least`.
    fn is_shortest(self, least: Self) -> bool;
}

impl Weight for f64 {
    const INFINITE: Self = f64::INFINITY;
    const ZERO: Self = 0.0;

    #[inline]
    fn or_through(self, a: Self, b: Self) -> Self {
        if a + b < self { a + b } else { self }
    }

    fn is_shortest(self, least: Self) -> bool {
        self.is_finite() && self <= least * (1.0 + 1e-12)
    }
}

/// The part that depends only on which streets are open, and not on any metric.
pub(super) struct Hierarchy {
    /// By node.
    pub(super) rank: Vec<u32>,
    /// By rank.
    pub(super) parent: Vec<u32>,
    /// By rank: the higher ranks that it has arcs with, rising.
    above: Lists<u32>,
}

impl Hierarchy {
    pub(super) fn new(network: &Network) -> Option<Self> {
        let (order, mut higher) = eliminate(network)?;
        let rank = postorder(&order, &higher);
        for list in &mut higher {
            list.iter_mut().for_each(|other| *other = rank[*other as usize]);
            list.sort_unstable();
        }
        let arcs = higher
            .iter()
            .zip(&rank)
            .flat_map(|(list, &low)| list.iter().map(move |&high| (low as usize, high)));
        let above = Lists::new(rank.len(), arcs);
        let parent = (0..rank.len()).map(|low| above.of(low).first().copied().unwrap_or(TOP)).collect();
        Some(Self { rank, parent, above })
    }

    /// The number of the first arc of `low`.
    #[inline]
    fn first_arc(&self, low: usize) -> usize {
        self.above.places(low..low).start
    }

    /// Visits each triangle over `low` by its arcs: low to middle, low to high, and middle to high.
    #[inline]
    fn triangles(&self, low: usize, mut visit: impl FnMut(usize, usize, usize)) {
        let (above, first) = (self.above.of(low), self.first_arc(low));
        for (i, &middle) in above.iter().enumerate() {
            let mut k = self.first_arc(middle as usize);
            for (j, &high) in above.iter().enumerate().skip(i + 1) {
                while self.above.all()[k] != high {
                    k += 1;
                }
                visit(first + i, first + j, k);
            }
        }
    }

    /// The arcs that climb and those that descend under `metric`. Weighs them bottom-up, then drops
    /// those that a top-down pass shows to be no shortest route.
    pub(super) fn customize<W: Weight>(
        &self,
        network: &Network,
        metric: impl Fn(EdgeId) -> W,
    ) -> [Arcs<W>; 2] {
        let ranks = 0..self.rank.len();
        let mut weights = vec![[W::INFINITE; 2]; self.above.all().len()];
        for id in network.edge_ids().filter(|&id| network.is_open(id)) {
            let [from, to] = [network.edge(id).from, network.edge(id).to].map(|node| self.rank[node.index()]);
            let low = from.min(to) as usize;
            if let Ok(at) = self.above.of(low).binary_search(&from.max(to)) {
                let weight = &mut weights[self.first_arc(low) + at][usize::from(from > to)];
                *weight = weight.or_through(metric(id), W::ZERO);
            }
        }
        let lower = |[up, down]: [W; 2], first: [W; 2], then: [W; 2]| {
            [up.or_through(first[0], then[0]), down.or_through(then[1], first[1])]
        };
        let back = |[up, down]: [W; 2]| [down, up];
        for low in ranks.clone() {
            self.triangles(low, |i, j, k| weights[k] = lower(weights[k], back(weights[i]), weights[j]));
        }
        let mut least = weights.clone();
        for low in ranks.clone().rev() {
            self.triangles(low, |i, j, k| {
                let (a, b, c) = (least[i], least[j], least[k]);
                least[i] = lower(a, b, back(c));
                least[j] = lower(b, a, c);
            });
        }
        [0, 1].map(|side| {
            let (weights, least) = (&weights, &least);
            let needed = ranks.clone().flat_map(|low| {
                self.above.of(low).iter().zip(self.first_arc(low)..).filter_map(move |(&high, at)| {
                    let weight = weights[at][side];
                    weight.is_shortest(least[at][side]).then_some((low, (high, weight)))
                })
            });
            Arcs::new(ranks.len(), needed)
        })
    }
}

/// Removes the node of least degree and joins its neighbours, until none is left. Gives the order,
/// and each node's neighbours when it was removed.
fn eliminate(network: &Network) -> Option<(Vec<u32>, Vec<Vec<u32>>)> {
    let mut neighbours: Vec<Vec<u32>> = Vec::with_capacity(network.nodes().len());
    for node in network.node_ids() {
        let heads = network.leaving(node).iter().map(|&edge| network.edge(edge).to.0);
        let tails = network.entering(node).iter().map(|&edge| network.edge(edge).from.0);
        let mut list: Vec<_> = heads.chain(tails).filter(|&other| other != node.0).collect();
        list.sort_unstable();
        list.dedup();
        neighbours.push(list);
    }
    // Height breaks ties, which keeps the elimination tree shallow.
    let mut keys: Vec<_> = neighbours.iter().map(|list| (list.len() as u32, 0_u32)).collect();
    let mut queue: BinaryHeap<_> = keys.iter().copied().zip(0_u32..).map(Reverse).collect();
    let mut order = Vec::with_capacity(keys.len());
    let mut seen = vec![0; keys.len()];
    let mut work = 0;
    while let Some(Reverse((key, node))) = queue.pop() {
        if key != keys[node as usize] {
            continue;
        }
        keys[node as usize].0 = u32::MAX;
        order.push(node);
        let clique = std::mem::take(&mut neighbours[node as usize]);
        for &other in &clique {
            let list = &mut neighbours[other as usize];
            work += list.len() + clique.len();
            list.retain(|&next| next != node);
            list.iter().chain([&other]).for_each(|&next| seen[next as usize] = work);
            list.extend(clique.iter().filter(|&&next| seen[next as usize] != work));
            let height = keys[other as usize].1.max(key.1 + 1);
            keys[other as usize] = (list.len() as u32, height);
            queue.push(Reverse((keys[other as usize], other)));
        }
        neighbours[node as usize] = clique;
        if work > MAX_WORK {
            return None;
        }
    }
    Some((order, neighbours))
}

/// Ranks that keep each subtree together, so that a search touches few cache lines.
fn postorder(order: &[u32], higher: &[Vec<u32>]) -> Vec<u32> {
    let mut position = vec![0; order.len()];
    for (at, &node) in order.iter().enumerate() {
        position[node as usize] = at;
    }
    let parent = |node: u32| higher[node as usize].iter().min_by_key(|&&other| position[other as usize]);
    let mut size = vec![1; order.len()];
    for &node in order {
        if let Some(&parent) = parent(node) {
            size[parent as usize] += size[node as usize];
        }
    }
    let mut rank = vec![0; order.len()];
    let mut free_below = vec![0; order.len()];
    let mut free_at_top = order.len() as u32;
    for &node in order.iter().rev() {
        let free = parent(node).map_or(&mut free_at_top, |&parent| &mut free_below[parent as usize]);
        rank[node as usize] = *free - 1;
        *free -= size[node as usize];
        free_below[node as usize] = rank[node as usize];
    }
    rank
}
