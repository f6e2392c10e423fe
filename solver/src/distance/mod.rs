//! Least costs and lengths to or from one node, worked out only for the nodes that are asked about.

mod hierarchy;

use std::sync::Arc;

use platoon_common::search::Queue;
use platoon_common::units::typical;
use platoon_common::{EdgeId, Network, NodeId};
use rustc_hash::FxHashMap;

use hierarchy::{Arcs, Hierarchy, TOP};

/// The memory for tables. Past it, the one that was opened longest ago makes way.
const MAX_BYTES: usize = 24 << 20;

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) enum Metric {
    Cost,
    Length,
    /// Cost, plus length at one of the network's [rates](Distances::rate).
    Blend(usize),
}

/// How many blends there are, and the factor between their rates.
pub(crate) const BLENDS: usize = 6;
const RATE_STEP: f64 = 2.5;

impl Metric {
    fn index(self) -> usize {
        match self {
            Self::Cost => 0,
            Self::Length => 1,
            Self::Blend(blend) => 2 + blend,
        }
    }

    fn of(self, network: &Network, rates: &[f64; BLENDS], edge: EdgeId) -> f64 {
        match self {
            Self::Cost => network.cost(edge),
            Self::Length => network.edge(edge).length_m,
            Self::Blend(blend) => network.cost(edge) + rates[blend] * network.edge(edge).length_m,
        }
    }
}

/// Costs of a metre, around that of the median street.
fn rates(network: &Network) -> [f64; BLENDS] {
    let median = |metric: Metric| {
        let figures = network.edge_ids().map(|edge| metric.of(network, &[0.0; BLENDS], edge));
        typical(figures.filter(|figure| figure.is_normal())).unwrap_or(1.0)
    };
    let usual = (median(Metric::Cost) / median(Metric::Length)).min(1e30);
    std::array::from_fn(|blend| usual * RATE_STEP.powi(blend as i32 - 2))
}

/// Whether distances lead to a node or away from it.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) enum Way {
    To,
    From,
}

type Key = (Metric, Way, NodeId);

/// An open table. It stays valid while fewer than eight others are opened.
#[derive(Clone, Copy)]
pub(crate) struct Table(usize);

struct Slot {
    key: Key,
    opened: u64,
    /// By rank, or by node where there is no hierarchy. NaN until it is known.
    values: Vec<f64>,
    known: Vec<u32>,
}

pub(crate) struct Distances {
    network: Network,
    rates: [f64; BLENDS],
    hierarchy: Option<Arc<Hierarchy>>,
    slots: Vec<Slot>,
    open: FxHashMap<Key, usize>,
    clock: u64,
    scanned: usize,
}

impl Clone for Distances {
    fn clone(&self) -> Self {
        Self::with(self.network.clone(), self.rates, self.hierarchy.clone())
    }
}

impl Distances {
    pub(crate) fn new(network: Network) -> Self {
        let rates = rates(&network);
        let metrics = [Metric::Cost, Metric::Length].into_iter().chain((0..BLENDS).map(Metric::Blend));
        let (streets, rates_of) = (&network, &rates);
        let hierarchy =
            Hierarchy::new(streets, metrics.map(|metric| move |edge| metric.of(streets, rates_of, edge)));
        Self::with(network, rates, hierarchy.map(Arc::new))
    }

    fn with(network: Network, rates: [f64; BLENDS], hierarchy: Option<Arc<Hierarchy>>) -> Self {
        Self {
            network,
            rates,
            hierarchy,
            slots: Vec::new(),
            open: FxHashMap::default(),
            clock: 0,
            scanned: 0,
        }
    }

    /// What a metre costs in a blend.
    pub(crate) fn rate(&self, blend: usize) -> f64 {
        self.rates[blend]
    }

    /// Closes every table, so that the work counted for a meeting owes nothing to the one before.
    pub(crate) fn forget(&mut self) {
        self.open.clear();
        self.scanned = 0;
    }

    /// The work done since the last call.
    pub(crate) fn take_work(&mut self) -> usize {
        std::mem::take(&mut self.scanned) / 3
    }

    pub(crate) fn open(&mut self, metric: Metric, way: Way, node: NodeId) -> Table {
        let key = (metric, way, node);
        let at = self.open.get(&key).copied().unwrap_or_else(|| self.start(key));
        self.clock += 1;
        self.slots[at].opened = self.clock;
        Table(at)
    }

    fn start(&mut self, key: Key) -> usize {
        let nodes = self.network.nodes().len();
        let mut at = self.open.len();
        if at >= (MAX_BYTES / (12 * nodes)).clamp(8, 1024) {
            at = (0..at).min_by_key(|&at| self.slots[at].opened).unwrap_or(0);
            self.open.remove(&self.slots[at].key);
        } else if at == self.slots.len() {
            self.slots.push(Slot { key, opened: 0, values: vec![f64::NAN; nodes], known: Vec::new() });
        }
        self.open.insert(key, at);
        let slot = &mut self.slots[at];
        slot.key = key;
        slot.known.drain(..).for_each(|rank| slot.values[rank as usize] = f64::NAN);
        self.scanned += match &self.hierarchy {
            Some(hierarchy) => slot.climb(hierarchy),
            None => slot.flood(&self.network, &self.rates),
        };
        at
    }

    /// The distance between `node` and the table's own node: infinite where there is no route.
    #[inline]
    pub(crate) fn get(&mut self, table: Table, node: NodeId) -> f64 {
        let slot = &mut self.slots[table.0];
        let Some(hierarchy) = &self.hierarchy else { return slot.values[node.index()] };
        let rank = hierarchy.rank[node.index()];
        if slot.values[rank as usize].is_nan() {
            let first = slot.claim(hierarchy, rank);
            self.scanned += slot.descend(hierarchy, first);
        }
        slot.values[rank as usize]
    }
}

impl Slot {
    fn arcs<'h>(&self, hierarchy: &'h Hierarchy, own_side: bool) -> &'h Arcs {
        &hierarchy.arcs[self.key.0.index()][usize::from(own_side == (self.key.1 == Way::To))]
    }

    /// Lists `rank` and its ancestors that have no value yet, and gives the place of the first.
    fn claim(&mut self, hierarchy: &Hierarchy, mut rank: u32) -> usize {
        let first = self.known.len();
        while rank != TOP && self.values[rank as usize].is_nan() {
            self.values[rank as usize] = f64::INFINITY;
            self.known.push(rank);
            rank = hierarchy.parent[rank as usize];
        }
        first
    }

    /// Settles the ancestors of the table's own node.
    fn climb(&mut self, hierarchy: &Hierarchy) -> usize {
        let own = hierarchy.rank[self.key.2.index()];
        self.claim(hierarchy, own);
        self.values[own as usize] = 0.0;
        let arcs = self.arcs(hierarchy, true);
        let mut scanned = 30;
        for &rank in &self.known {
            let here = self.values[rank as usize];
            for &(high, weight) in if here.is_finite() { arcs.of(rank as usize) } else { continue } {
                let value = &mut self.values[high as usize];
                *value = if here + weight < *value { here + weight } else { *value };
            }
            scanned += arcs.of(rank as usize).len() + 3;
        }
        scanned + self.descend(hierarchy, 0)
    }

    /// Settles the listed nodes from `first` on, highest first.
    fn descend(&mut self, hierarchy: &Hierarchy, first: usize) -> usize {
        let arcs = self.arcs(hierarchy, false);
        let mut scanned = 0;
        for &rank in self.known[first..].iter().rev() {
            let through =
                arcs.of(rank as usize).iter().map(|&(high, weight)| weight + self.values[high as usize]);
            self.values[rank as usize] = through
                .fold(self.values[rank as usize], |least, next| if next < least { next } else { least });
            scanned += arcs.of(rank as usize).len() + 6;
        }
        scanned
    }

    /// Dijkstra's algorithm over the whole network.
    fn flood(&mut self, network: &Network, rates: &[f64; BLENDS]) -> usize {
        let (metric, way, own) = self.key;
        self.values.fill(f64::INFINITY);
        self.values[own.index()] = 0.0;
        let mut queue = Queue::default();
        queue.push(0.0, own.0);
        while let Some((here, node)) = queue.pop() {
            if here > self.values[node as usize] {
                continue;
            }
            let node = NodeId(node);
            for &id in if way == Way::To { network.entering(node) } else { network.leaving(node) } {
                let next = if way == Way::To { network.edge(id).from } else { network.edge(id).to };
                let value = here + metric.of(network, rates, id);
                if value < self.values[next.index()] {
                    self.values[next.index()] = value;
                    queue.push(value, next.0);
                }
            }
        }
        15 * network.edges().len()
    }
}

#[cfg(test)]
mod tests {
    use platoon_common::Edge;
    use platoon_common::fixtures::numbered;
    use rand::{RngExt, SeedableRng};

    use super::*;

    #[test]
    fn the_hierarchy_agrees_with_dijkstra() {
        let mut random = rand_chacha::ChaCha8Rng::seed_from_u64(1);
        for _ in 0..40 {
            let count = random.random_range(1..60);
            let edges = (0..2 * count).map(|_| {
                let [from, to] = [(); 2].map(|()| NodeId(random.random_range(0..count)));
                Edge::new(from, to, random.random_range(0..9).into(), random.random_range(0..4).into())
            });
            let network = numbered(count, edges);
            let mut both =
                [Distances::new(network.clone()), Distances::with(network.clone(), rates(&network), None)];
            for own in network.node_ids() {
                for (metric, way) in [(Metric::Cost, Way::To), (Metric::Length, Way::From)] {
                    let [fast, plain] = both.each_mut().map(|distances| {
                        let table = distances.open(metric, way, own);
                        network.node_ids().map(|node| distances.get(table, node)).collect::<Vec<_>>()
                    });
                    assert_eq!(fast, plain);
                }
            }
        }
    }
}
