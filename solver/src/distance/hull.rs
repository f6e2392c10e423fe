//! Lower bounds on the rest of a route that has a length limit, from many blends at once.
//!
//! For any rate, a route of at most L metres costs at least the least cost + rate × length, less
//! rate × L. The best of these bounds is the convex hull of the trade-off between cost and length.
//! All rates go through the hierarchy together, in single precision, which is about as quick as two tables.

use platoon_model::{Network, NodeId};

use super::hierarchy::{Arcs, Hierarchy, TOP, Weight};

const LANES: usize = 16;
/// The lane that holds the length. Each other holds a blend, and the first blend has a rate of 0.
const LENGTH: usize = LANES - 1;
/// Far more than the rounding in a sum through the hierarchy, relative to that sum.
const MARGIN: f32 = 1e-4;
/// Larger figures are cut to this, which keeps sums finite and bounds true.
const LARGEST: f64 = 1e30;

#[derive(Clone, Copy)]
pub(super) struct Lanes([f32; LANES]);

impl Weight for Lanes {
    const INFINITE: Self = Self([f32::INFINITY; LANES]);
    const ZERO: Self = Self([0.0; LANES]);

    #[inline]
    fn or_through(self, a: Self, b: Self) -> Self {
        Self(std::array::from_fn(|lane| {
            let sum = a.0[lane] + b.0[lane];
            if sum < self.0[lane] { sum } else { self.0[lane] }
        }))
    }

    fn is_shortest(self, least: Self) -> bool {
        self.0[0].is_finite() && self.0.iter().zip(least.0).any(|(&own, least)| own <= least * (1.0 + MARGIN))
    }
}

/// The hierarchy under every blend.
pub(super) struct Blends {
    rates: Lanes,
    arcs: [Arcs<Lanes>; 2],
}

impl Blends {
    /// The rates double from lane to lane, up to eight times the `usual` cost of a metre.
    pub(super) fn new(hierarchy: &Hierarchy, network: &Network, usual: f64) -> Self {
        let rate = |lane: usize| (usual * 2_f64.powi(lane as i32 - 11)).min(1e15) as f32;
        let rates = Lanes(std::array::from_fn(|lane| if lane == 0 { 0.0 } else { rate(lane) }));
        let weight = |edge| {
            let (cost, length_m) = (network.cost(edge), network.edge(edge).length_m);
            let blend = |lane: usize| cost + f64::from(rates.0[lane]) * length_m;
            let figure = |lane| if lane == LENGTH { length_m } else { blend(lane) };
            Lanes(std::array::from_fn(|lane| figure(lane).min(LARGEST) as f32))
        };
        Self { arcs: hierarchy.customize(network, weight), rates }
    }
}

/// The blended distances to one node, worked out only for the nodes that are asked about.
#[derive(Default)]
pub(super) struct Hull {
    /// By rank: its place in `values`, or [`TOP`].
    places: Vec<u32>,
    /// By place.
    ranks: Vec<u32>,
    values: Vec<Lanes>,
}

impl Hull {
    pub(super) fn aim_at(&mut self, node: NodeId, hierarchy: &Hierarchy, blends: &Blends) {
        self.places.resize(hierarchy.rank.len(), TOP);
        self.ranks.drain(..).for_each(|rank| self.places[rank as usize] = TOP);
        self.values.clear();
        self.claim(hierarchy.rank[node.index()], hierarchy);
        self.values[0] = Lanes::ZERO;
        for (place, &rank) in self.ranks.iter().enumerate() {
            let here = self.values[place];
            for &(high, weight) in if here.0[0].is_finite() { blends.arcs[1].of(rank as usize) } else { &[] }
            {
                let value = &mut self.values[self.places[high as usize] as usize];
                *value = value.or_through(here, weight);
            }
        }
        self.descend(0, blends);
    }

    /// The least cost of a route from `node` that has at most `left_m`, and the least length of any.
    #[inline]
    pub(super) fn bounds(
        &mut self,
        node: NodeId,
        left_m: f64,
        hierarchy: &Hierarchy,
        blends: &Blends,
    ) -> (f64, f64) {
        let rank = hierarchy.rank[node.index()];
        if self.places[rank as usize] == TOP {
            let first = self.ranks.len();
            self.claim(rank, hierarchy);
            self.descend(first, blends);
        }
        let values = self.values[self.places[rank as usize] as usize].0.map(|value| value * (1.0 - MARGIN));
        let left_m = left_m.clamp(0.0, LARGEST) as f32 * (1.0 + MARGIN);
        let blended = values.iter().zip(blends.rates.0).take(LENGTH);
        let cost =
            blended.map(|(value, rate)| value - rate * left_m).fold(0.0, |a, b| if b > a { b } else { a });
        (cost.into(), values[LENGTH].into())
    }

    /// Gives a place to `rank` and to its ancestors that have none.
    fn claim(&mut self, mut rank: u32, hierarchy: &Hierarchy) {
        while rank != TOP && self.places[rank as usize] == TOP {
            self.places[rank as usize] = self.ranks.len() as u32;
            self.ranks.push(rank);
            self.values.push(Lanes::INFINITE);
            rank = hierarchy.parent[rank as usize];
        }
    }

    /// Settles the places from `first` on, highest rank first.
    fn descend(&mut self, first: usize, blends: &Blends) {
        for place in (first..self.ranks.len()).rev() {
            let mut least = self.values[place];
            for &(high, weight) in blends.arcs[0].of(self.ranks[place] as usize) {
                least = least.or_through(weight, self.values[self.places[high as usize] as usize]);
            }
            self.values[place] = least;
        }
    }
}
