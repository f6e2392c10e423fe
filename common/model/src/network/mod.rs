//! The city: a directed multigraph of streets, each with a length and a cost.

mod file;
mod guessed_signals;
mod outline;
mod parts;
mod phases;
mod placement;
mod signals;
mod tariff;
mod travel_time;
mod unknown_keys;
mod validation;

use std::sync::Arc;

use rustc_hash::FxHashMap;

use crate::search::Lists;
use crate::{EdgeId, NodeId, NodeName};
pub use parts::{Edge, NetworkInfo, Node};
use platoon_input::Fault;
pub use signals::SignalCounts;
pub use tariff::Tariff;
pub use travel_time::{Guessed, Signal, driven_m, driving_s};

/// What every repricing of a network has in common.
#[derive(Debug, Clone)]
struct Map {
    info: NetworkInfo,
    nodes: Vec<Node>,
    edges: Vec<Edge>,
    by_name: FxHashMap<NodeName, NodeId>,
}

/// A validated network with a cost on each open edge. Cloning it is cheap.
#[derive(Debug, Clone)]
pub struct Network {
    map: Arc<Map>,
    /// The cost is infinite where the edge is closed.
    tariffs: Arc<[Tariff]>,
    leaving: Arc<Lists<EdgeId>>,
    entering: Arc<Lists<EdgeId>>,
}

impl Network {
    fn priced(map: Arc<Map>, tariffs: Arc<[Tariff]>) -> Self {
        let open =
            || (0..).map(EdgeId).zip(&map.edges).filter(|(id, _)| tariffs[id.index()].cost().is_finite());
        let leaving = Lists::new(map.nodes.len(), open().map(|(id, edge)| (edge.from.index(), id)));
        let entering = Lists::new(map.nodes.len(), open().map(|(id, edge)| (edge.to.index(), id)));
        Self { leaving: Arc::new(leaving), entering: Arc::new(entering), map, tariffs }
    }

    /// The same streets at other costs. An edge that gets `None` is closed, and keeps its id.
    pub fn repriced(&self, mut cost: impl FnMut(EdgeId, &Edge) -> Option<f64>) -> Self {
        self.with_tariffs(|id, edge| cost(id, edge).map(Tariff::all_shared))
    }

    /// [`Network::repriced`] with two-part costs and delays.
    #[doc(hidden)]
    pub fn with_tariffs(&self, mut tariff: impl FnMut(EdgeId, &Edge) -> Option<Tariff>) -> Self {
        let tariffs =
            self.edge_ids().map(|id| tariff(id, self.edge(id)).map_or(Tariff::CLOSED, Tariff::not_negative));
        Self::priced(self.map.clone(), tariffs.collect())
    }

    /// The same network, with a name if it had none.
    #[must_use]
    pub fn or_named(mut self, name: impl FnOnce() -> String) -> Self {
        if self.map.info.name.is_none() {
            Arc::make_mut(&mut self.map).info.name = Some(name());
        }
        self
    }

    /// What the network says about itself.
    pub fn info(&self) -> &NetworkInfo {
        &self.map.info
    }

    /// What messages call it.
    pub fn name(&self) -> &str {
        self.info().name.as_deref().unwrap_or("the network")
    }

    /// All nodes, in the order of their ids.
    pub fn nodes(&self) -> &[Node] {
        &self.map.nodes
    }

    /// All edges, closed ones too, in the order of their ids.
    pub fn edges(&self) -> &[Edge] {
        &self.map.edges
    }

    /// The id of each node.
    pub fn node_ids(&self) -> impl ExactSizeIterator<Item = NodeId> + Clone + use<> {
        (0..self.map.nodes.len() as u32).map(NodeId)
    }

    /// The id of each edge, closed ones too.
    pub fn edge_ids(&self) -> impl ExactSizeIterator<Item = EdgeId> + Clone + use<> {
        (0..self.map.edges.len() as u32).map(EdgeId)
    }

    /// The node with this id, which must be one of this network's.
    #[inline]
    pub fn node(&self, id: NodeId) -> &Node {
        &self.map.nodes[id.index()]
    }

    /// The edge with this id, which must be one of this network's.
    #[inline]
    pub fn edge(&self, id: EdgeId) -> &Edge {
        &self.map.edges[id.index()]
    }

    /// The node with this name, if there is one.
    pub fn find(&self, name: &str) -> Option<NodeId> {
        self.map.by_name.get(name).copied()
    }

    /// The node that an input's `field` names.
    ///
    /// # Errors
    /// There is no such node.
    pub fn require(&self, field: &str, name: &str) -> Result<NodeId, Fault> {
        self.find(name).ok_or_else(|| {
            let fault = Fault::new(format!("{field} {name:?} is not a node of {}", self.name()));
            match self.nodes().first() {
                Some(node) => fault.help(format!("give the id of one of its nodes, such as {:?}", node.name)),
                None => fault,
            }
        })
    }

    /// An edge's cost in its parts, and its delay.
    #[doc(hidden)]
    #[inline]
    pub fn tariff(&self, id: EdgeId) -> Tariff {
        self.tariffs[id.index()]
    }

    /// What one pod pays for an edge alone: infinite while it is closed.
    #[inline]
    pub fn cost(&self, id: EdgeId) -> f64 {
        self.tariff(id).cost()
    }

    /// What a pod pays for an edge in a platoon where its [share](crate::Sharing::share) is `share`.
    /// Only the part of the cost that a platoon pays once is split.
    #[inline]
    pub fn price(&self, id: EdgeId, share: f64) -> f64 {
        self.tariff(id).price(share)
    }

    /// Whether an edge exists and may be driven.
    #[inline]
    pub fn is_open(&self, id: EdgeId) -> bool {
        self.tariffs.get(id.index()).is_some_and(|tariff| tariff.cost().is_finite())
    }

    /// The open edges that start at a node, by rising id.
    #[inline]
    pub fn leaving(&self, node: NodeId) -> &[EdgeId] {
        self.leaving.of(node.index())
    }

    /// The open edges that end at a node, by rising id.
    #[inline]
    pub fn entering(&self, node: NodeId) -> &[EdgeId] {
        self.entering.of(node.index())
    }

    /// The open edges from one node to another.
    pub fn between(&self, from: NodeId, to: NodeId) -> impl Iterator<Item = EdgeId> {
        self.leaving(from).iter().copied().filter(move |&edge| self.edge(edge).to == to)
    }

    /// The largest set of nodes that can all reach each other, by rising id.
    pub fn largest_component(&self) -> Vec<NodeId> {
        self.strong_components().into_iter().max_by_key(Vec::len).unwrap_or_default()
    }

    /// Each set of nodes that can all reach each other, by rising id.
    #[doc(hidden)]
    pub fn strong_components(&self) -> Vec<Vec<NodeId>> {
        let mut graph = petgraph::Graph::<(), ()>::with_capacity(self.nodes().len(), self.edges().len());
        for _ in self.nodes() {
            graph.add_node(());
        }
        let open = self.edge_ids().filter(|&id| self.is_open(id)).map(|id| self.edge(id));
        graph.extend_with_edges(open.map(|edge| (edge.from.0, edge.to.0)));
        let sorted = |component: Vec<petgraph::graph::NodeIndex>| {
            let mut nodes: Vec<_> = component.into_iter().map(|node| NodeId(node.index() as u32)).collect();
            nodes.sort_unstable();
            nodes
        };
        petgraph::algo::kosaraju_scc(&graph).into_iter().map(sorted).collect()
    }
}
