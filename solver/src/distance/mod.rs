//! Least costs and lengths to or from one node. In a small network they are kept for good, in a matrix that all
//! threads share. In a large one they are worked out only for the nodes that are asked about.

mod hierarchy;
mod hull;
mod index;

use std::sync::Arc;

use platoon_model::NodeId;
use platoon_model::search::Queue;
use rustc_hash::FxHashMap;

use hierarchy::{Arcs, Hierarchy, TOP};
use hull::Hull;
pub(crate) use index::{BLENDS, Index, Metric, TIME_METRIC_KMH};

/// The memory for tables. Past it, the one that was opened longest ago makes way.
const MAX_BYTES: usize = 24 << 20;

/// Whether distances lead to a node or away from it.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) enum Direction {
    To,
    From,
}

type Key = (Metric, Direction, NodeId);

/// An open table. It stays valid while fewer than eight others are opened.
#[derive(Clone, Copy)]
pub(crate) enum Table {
    Row(usize),
    Slot(usize),
}

struct Slot {
    key: Key,
    opened: u64,
    /// By rank, or by node where there is no hierarchy. NaN until it is known.
    values: Vec<f64>,
    known: Vec<u32>,
}

/// One thread's distance tables.
pub(crate) struct Distances {
    pub(crate) index: Arc<Index>,
    slots: Vec<Slot>,
    open: FxHashMap<Key, usize>,
    clock: u64,
    scanned: usize,
    hull: Hull,
}

impl Clone for Distances {
    fn clone(&self) -> Self {
        Self::new(self.index.clone())
    }
}

impl Distances {
    pub(crate) fn new(index: Arc<Index>) -> Self {
        let (slots, open, hull) = Default::default();
        Self { index, slots, open, clock: 0, scanned: 0, hull }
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

    /// A row of the matrix counts as no work, so that it makes no difference who filled it.
    #[inline]
    pub(crate) fn open(&mut self, metric: Metric, direction: Direction, node: NodeId) -> Table {
        let key = (metric, direction, node);
        let Some(row) = self.index.row(metric, direction == Direction::To, node) else {
            return self.open_slot(key);
        };
        self.index.matrix[row].get_or_init(|| {
            let mut own = Self::new(self.index.clone());
            let table = own.open_slot(key);
            self.index.network.node_ids().map(|node| own.get(table, node)).collect()
        });
        Table::Row(row)
    }

    fn open_slot(&mut self, key: Key) -> Table {
        let at = self.open.get(&key).copied().unwrap_or_else(|| self.start(key));
        self.clock += 1;
        self.slots[at].opened = self.clock;
        Table::Slot(at)
    }

    fn start(&mut self, key: Key) -> usize {
        let nodes = self.index.network.nodes().len();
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
        self.scanned += match &self.index.hierarchy {
            Some(hierarchy) => slot.climb(hierarchy, self.index.arcs(hierarchy, key.0)),
            None => slot.dijkstra(&self.index),
        };
        at
    }

    /// Prepares [`Self::hull_bounds`] for routes to `node`, and says whether the network allows that.
    /// Neither counts its work.
    pub(crate) fn open_hull(&mut self, node: NodeId) -> bool {
        let Some(hierarchy) = &self.index.hierarchy else { return false };
        self.hull.aim_at(node, hierarchy, self.index.hull(hierarchy));
        true
    }

    /// Lower bounds on the cost and on the length of a route from `node` that has at most `left_m`.
    #[inline]
    pub(crate) fn hull_bounds(&mut self, node: NodeId, left_m: f64) -> (f64, f64) {
        let Some(hierarchy) = &self.index.hierarchy else { return (0.0, 0.0) };
        self.hull.bounds(node, left_m, hierarchy, self.index.hull(hierarchy))
    }

    /// The distance between `node` and the table's own node: infinite where there is no route.
    #[inline(always)]
    pub(crate) fn get(&mut self, table: Table, node: NodeId) -> f64 {
        match table {
            Table::Row(row) => self.index.matrix[row].get().map_or(0.0, |values| values[node.index()]),
            Table::Slot(at) => self.work_out(at, node),
        }
    }

    fn work_out(&mut self, at: usize, node: NodeId) -> f64 {
        let slot = &mut self.slots[at];
        let Some(hierarchy) = &self.index.hierarchy else { return slot.values[node.index()] };
        let rank = hierarchy.rank[node.index()];
        if slot.values[rank as usize].is_nan() {
            let first = slot.claim(hierarchy, rank);
            self.scanned += slot.descend(self.index.arcs(hierarchy, slot.key.0), first);
        }
        slot.values[rank as usize]
    }
}

impl Slot {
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
    fn climb(&mut self, hierarchy: &Hierarchy, both: &[Arcs; 2]) -> usize {
        let own = hierarchy.rank[self.key.2.index()];
        self.claim(hierarchy, own);
        self.values[own as usize] = 0.0;
        let arcs = &both[usize::from(self.key.1 == Direction::To)];
        let mut scanned = 30;
        for &rank in &self.known {
            let here = self.values[rank as usize];
            for &(high, weight) in if here.is_finite() { arcs.of(rank as usize) } else { continue } {
                let value = &mut self.values[high as usize];
                *value = if here + weight < *value { here + weight } else { *value };
            }
            scanned += arcs.of(rank as usize).len() + 3;
        }
        scanned + self.descend(both, 0)
    }

    /// Settles the listed nodes from `first` on, highest first.
    fn descend(&mut self, both: &[Arcs; 2], first: usize) -> usize {
        let arcs = &both[usize::from(self.key.1 == Direction::From)];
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
    fn dijkstra(&mut self, index: &Index) -> usize {
        let network = &index.network;
        let (metric, direction, own) = self.key;
        self.values.fill(f64::INFINITY);
        self.values[own.index()] = 0.0;
        let mut queue = Queue::default();
        queue.push(0.0, own.0);
        while let Some((here, node)) = queue.pop() {
            if here > self.values[node as usize] {
                continue;
            }
            let node = NodeId(node);
            for &id in if direction == Direction::To { network.entering(node) } else { network.leaving(node) }
            {
                let next =
                    if direction == Direction::To { network.edge(id).from } else { network.edge(id).to };
                let value = here + index.weight(metric, id);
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
    use platoon_model::Edge;
    use platoon_model::fixtures::numbered;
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
            let mut both = [Index::new(network.clone()), Index::with(network.clone(), None, Arc::default())]
                .map(|index| Distances::new(index.into()));
            for own in network.node_ids() {
                for (metric, direction) in [(Metric::Cost, Direction::To), (Metric::Length, Direction::From)]
                {
                    let [fast, plain] = both.each_mut().map(|distances| {
                        let table = distances.open(metric, direction, own);
                        network.node_ids().map(|node| distances.get(table, node)).collect::<Vec<_>>()
                    });
                    assert_eq!(fast, plain);
                }
            }
        }
    }
}
