//! A customizable contraction hierarchy (Dibbelt, Strasser and Wagner) in minimum-degree order.
//!
//! Nodes are named by rank. Some shortest route between any two climbs and then descends, and every
//! arc that climbs from a node ends at one of its ancestors in the elimination tree.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use platoon_common::search::Lists;
use platoon_common::{EdgeId, Network};

/// The parent of a root.
pub(super) const TOP: u32 = u32::MAX;

/// The work past which a network counts as too tangled for a hierarchy: a few seconds.
const MAX_WORK: usize = 1_000_000_000;

/// For each node, the weights of its arcs to or from higher nodes.
pub(super) type Arcs = Lists<(u32, f64)>;

pub(super) struct Hierarchy {
    /// By node.
    pub(super) rank: Vec<u32>,
    /// By rank.
    pub(super) parent: Vec<u32>,
    /// By metric: the arcs that climb, and those that descend.
    pub(super) arcs: Vec<[Arcs; 2]>,
}

impl Hierarchy {
    pub(super) fn new(
        network: &Network,
        metrics: impl Iterator<Item = impl Fn(EdgeId) -> f64>,
    ) -> Option<Self> {
        let (order, higher) = eliminate(network)?;
        let rank = postorder(&order, &higher);
        let mut above = vec![Vec::new(); rank.len()];
        for (node, mut list) in higher.into_iter().enumerate() {
            list.iter_mut().for_each(|other| *other = rank[*other as usize]);
            list.sort_unstable();
            above[rank[node] as usize] = list;
        }
        let parent = above.iter().map(|list| list.first().copied().unwrap_or(TOP)).collect();
        let arcs = metrics.map(|metric| customize(network, metric, &rank, &above)).collect();
        Some(Self { rank, parent, arcs })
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

/// Visits each triangle over `low` by its arcs: low to middle, low to high, and middle to high.
#[inline]
fn triangles(above: &[Vec<u32>], starts: &[usize], low: usize, mut visit: impl FnMut(usize, usize, usize)) {
    for (i, &middle) in above[low].iter().enumerate() {
        let (higher, mut k) = (&above[middle as usize], 0);
        for (j, &high) in above[low].iter().enumerate().skip(i + 1) {
            while higher[k] != high {
                k += 1;
            }
            visit(starts[low] + i, starts[low] + j, starts[middle as usize] + k);
        }
    }
}

/// Weighs the arcs bottom-up, then drops those that a top-down pass shows to be no shortest route.
fn customize(
    network: &Network,
    metric: impl Fn(EdgeId) -> f64,
    rank: &[u32],
    above: &[Vec<u32>],
) -> [Arcs; 2] {
    let mut starts = vec![0];
    for list in above {
        starts.push(starts[starts.len() - 1] + list.len());
    }
    let mut weights = vec![[f64::INFINITY; 2]; starts[above.len()]];
    for id in network.edge_ids().filter(|&id| network.is_open(id)) {
        let [from, to] = [network.edge(id).from, network.edge(id).to].map(|node| rank[node.index()]);
        let low = from.min(to) as usize;
        if let Ok(at) = above[low].binary_search(&from.max(to)) {
            let weight = &mut weights[starts[low] + at][usize::from(from > to)];
            *weight = weight.min(metric(id));
        }
    }
    let lower = |weight: &mut [f64; 2], up: f64, down: f64| {
        *weight =
            [if up < weight[0] { up } else { weight[0] }, if down < weight[1] { down } else { weight[1] }]
    };
    for low in 0..above.len() {
        triangles(above, &starts, low, |i, j, k| {
            let (a, b) = (weights[i], weights[j]);
            lower(&mut weights[k], a[1] + b[0], b[1] + a[0]);
        });
    }
    let mut least = weights.clone();
    for low in (0..above.len()).rev() {
        triangles(above, &starts, low, |i, j, k| {
            let (a, b, c) = (least[i], least[j], least[k]);
            lower(&mut least[i], b[0] + c[1], c[0] + b[1]);
            lower(&mut least[j], a[0] + c[0], c[1] + a[1]);
        });
    }
    [0, 1].map(|way| {
        let (weights, least) = (&weights, &least);
        let needed = above.iter().zip(&starts).enumerate().flat_map(|(low, (list, &start))| {
            list.iter().zip(start..).filter_map(move |(&high, at)| {
                let weight = weights[at][way];
                (weight.is_finite() && weight <= least[at][way] * (1.0 + 1e-12))
                    .then_some((low, (high, weight)))
            })
        });
        Arcs::new(above.len(), needed)
    })
}
