//! What is prepared once for a network: its hierarchy, and the hierarchy's weights under each metric.

use std::sync::{Arc, OnceLock};

use platoon_model::units::{DEFAULT_SPEED_KMH, typical};
use platoon_model::{EdgeId, Network, NodeId};

use super::hierarchy::{Arcs, Hierarchy};
use super::hull::Blends;
use crate::street::TariffBounds;

/// How many blends there are, and the factor between their rates.
pub(crate) const BLENDS: usize = 6;
const RATE_STEP: f64 = 2.5;
/// The one whose rate is that of the median street.
const USUAL_BLEND: usize = 2;

/// The nodes of a large network.
const LARGE: usize = 5_000;

/// The most nodes for which costs and lengths are kept in a matrix, which then takes 128 MB at most.
const MAX_MATRIX_NODES: usize = 2_000;

/// The top speed at which [`Metric::Time`] is taken.
pub(crate) const TIME_METRIC_KMH: f64 = DEFAULT_SPEED_KMH;

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) enum Metric {
    Cost,
    Length,
    /// Cost, plus length at one of the network's [rates](Index::rate).
    Blend(usize),
    /// The planned time at [`TIME_METRIC_KMH`].
    Time,
}

/// The arcs that climb and those that descend, once some search has needed them.
type Weights = OnceLock<[Arcs; 2]>;

/// Every thread that plans on a network shares one.
pub(crate) struct Index {
    pub(super) network: Network,
    pub(crate) tariffs: TariffBounds,
    pub(super) hierarchy: Option<Arc<Hierarchy>>,
    /// By [row](Index::row), then by node. Each row is filled when it is first needed.
    pub(super) matrix: Vec<OnceLock<Box<[f64]>>>,
    rates: OnceLock<[f64; BLENDS]>,
    costs: Weights,
    lengths: Arc<Weights>,
    blends: [Weights; BLENDS],
    times: Weights,
    hull: OnceLock<Blends>,
}

impl Index {
    pub(crate) fn new(network: Network) -> Self {
        let hierarchy = Hierarchy::new(&network).map(Arc::new);
        Self::with(network, hierarchy, Arc::default())
    }

    /// The same as [`Index::new`] gives, but with this one's hierarchy and lengths where `network`
    /// has the same open streets.
    pub(crate) fn repriced(&self, network: Network) -> Self {
        let street = |network: &Network, id| {
            let edge = network.edge(id);
            (edge.from, edge.to, edge.length_m, network.is_open(id))
        };
        let size = |network: &Network| (network.nodes().len(), network.edges().len());
        if size(&network) == size(&self.network)
            && network.edge_ids().all(|id| street(&network, id) == street(&self.network, id))
        {
            Self::with(network, self.hierarchy.clone(), self.lengths.clone())
        } else {
            Self::new(network)
        }
    }

    pub(super) fn with(network: Network, hierarchy: Option<Arc<Hierarchy>>, lengths: Arc<Weights>) -> Self {
        let nodes = network.nodes().len();
        Self {
            tariffs: TariffBounds::of(&network),
            matrix: vec![OnceLock::new(); if nodes <= MAX_MATRIX_NODES { 4 * nodes } else { 0 }],
            network,
            hierarchy,
            rates: OnceLock::new(),
            costs: OnceLock::new(),
            lengths,
            blends: Default::default(),
            times: OnceLock::new(),
            hull: OnceLock::new(),
        }
    }

    /// Weighs the hierarchy under every metric now, so that no search has to.
    pub(crate) fn prepare(&self) {
        let Some(hierarchy) = &self.hierarchy else { return };
        let time = self.tariffs.has_delays.then_some(Metric::Time);
        for metric in
            [Metric::Cost, Metric::Length].into_iter().chain((0..BLENDS).map(Metric::Blend)).chain(time)
        {
            self.arcs(hierarchy, metric);
        }
        if self.is_large() {
            self.hull(hierarchy);
        }
    }

    /// The row of the matrix with the distances to or from `node`, if it has one.
    #[inline]
    pub(super) fn row(&self, metric: Metric, is_to: bool, node: NodeId) -> Option<usize> {
        let first = match metric {
            Metric::Cost => 0,
            Metric::Length => 2,
            Metric::Blend(_) | Metric::Time => return None,
        };
        Some(4 * node.index() + first + usize::from(is_to)).filter(|&row| row < self.matrix.len())
    }

    /// Whether routes here are so long that it pays to search in other ways.
    pub(crate) fn is_large(&self) -> bool {
        self.network.nodes().len() >= LARGE
    }

    #[inline]
    pub(super) fn hull(&self, hierarchy: &Hierarchy) -> &Blends {
        self.hull.get_or_init(|| Blends::new(hierarchy, &self.network, self.rate(USUAL_BLEND)))
    }

    /// What a metre costs in a blend. The rates lie around that of the median street.
    pub(crate) fn rate(&self, blend: usize) -> f64 {
        let median = |metric| {
            let figures = self.network.edge_ids().map(|edge| self.weight(metric, edge));
            typical(figures.filter(|figure| figure.is_normal())).unwrap_or(1.0)
        };
        self.rates.get_or_init(|| {
            let usual = (median(Metric::Cost) / median(Metric::Length)).min(1e30);
            std::array::from_fn(|blend| usual * RATE_STEP.powi(blend as i32 - USUAL_BLEND as i32))
        })[blend]
    }

    pub(super) fn weight(&self, metric: Metric, edge: EdgeId) -> f64 {
        let network = &self.network;
        match metric {
            Metric::Cost => network.cost(edge),
            Metric::Length => network.edge(edge).length_m,
            Metric::Blend(blend) => network.cost(edge) + self.rate(blend) * network.edge(edge).length_m,
            Metric::Time => network.planned_s(edge, TIME_METRIC_KMH),
        }
    }

    /// The arcs of this index's `hierarchy` under `metric`. Weighing them is not counted as work,
    /// since only the first search that needs them does it.
    #[inline]
    pub(super) fn arcs(&self, hierarchy: &Hierarchy, metric: Metric) -> &[Arcs; 2] {
        let weights = match metric {
            Metric::Cost => &self.costs,
            Metric::Length => &self.lengths,
            Metric::Blend(blend) => &self.blends[blend],
            Metric::Time => &self.times,
        };
        weights.get_or_init(|| hierarchy.customize(&self.network, |edge| self.weight(metric, edge)))
    }
}
