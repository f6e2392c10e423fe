//! The city: a directed multigraph of streets, each with a length and a cost.

mod file;
mod outline;
mod placement;

use std::sync::Arc;

use rustc_hash::FxHashMap;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::geometry::Point;
use crate::input::{Fault, Faults, InputError};
use crate::search::Lists;
use crate::{Coordinates, EdgeId, NodeId, NodeName};

use outline::Lines;

/// An intersection.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Node {
    /// Its id in files and messages.
    pub name: NodeName,
    /// `[x, y]`, in the network's [`Coordinates`].
    pub position: Option<Point>,
}

impl Node {
    /// A node, at `position` if that is known.
    pub fn new(name: impl Into<NodeName>, position: Option<Point>) -> Self {
        Self { name: name.into(), position }
    }
}

/// A street, in one direction.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Edge {
    /// Where it starts.
    pub from: NodeId,
    /// Where it ends.
    pub to: NodeId,
    /// Its length.
    pub length_m: f64,
    /// Its traffic in vehicles per hour per km, which is its cost unless a scenario picks another.
    pub density: f64,
    /// The most that anyone drives on it.
    pub speed_kmh: Option<f64>,
    /// The points between its ends, for drawing.
    pub shape: Vec<Point>,
}

impl Edge {
    /// A straight street with no speed limit.
    pub fn new(from: NodeId, to: NodeId, length_m: f64, density: f64) -> Self {
        Self { from, to, length_m, density, speed_kmh: None, shape: Vec::new() }
    }

    /// How long it takes a group whose own top speed is `speed_kmh`.
    #[inline]
    pub fn seconds(&self, speed_kmh: f64) -> f64 {
        self.length_m * 3.6 / self.speed_kmh.map_or(speed_kmh, |limit| limit.min(speed_kmh))
    }
}

/// What a network says about itself. None of it changes a plan.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[non_exhaustive]
pub struct NetworkInfo {
    /// A name for titles.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub name: Option<String>,
    /// What `x` and `y` mean, where that is known.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub coordinates: Option<Coordinates>,
    /// Where the densities come from, such as "a seeded estimate".
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub traffic: Option<String>,
    /// The credit that the data's licence asks for.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub attribution: Option<String>,
}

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
    /// Infinite where the edge is closed.
    costs: Arc<[f64]>,
    leaving: Arc<Lists<EdgeId>>,
    entering: Arc<Lists<EdgeId>>,
}

impl Network {
    /// The most nodes in a network.
    pub const MAX_NODES: usize = 5_000_000;
    /// The most edges in a network.
    pub const MAX_EDGES: usize = 12_000_000;
    /// The largest length or density, which keeps every sum of them finite.
    const MAX_FIGURE: f64 = 1e15;

    /// A network whose edges cost their density.
    ///
    /// # Errors
    /// Names every repeated node, dangling edge and impossible figure.
    pub fn new(info: NetworkInfo, nodes: Vec<Node>, edges: Vec<Edge>) -> Result<Self, InputError> {
        Self::checked(info, nodes, edges, &Lines::default())
    }

    fn checked(
        info: NetworkInfo,
        nodes: Vec<Node>,
        edges: Vec<Edge>,
        lines: &Lines,
    ) -> Result<Self, InputError> {
        Self::check_size(nodes.len(), edges.len())?;
        let mut faults = Faults::default();
        let mut by_name = FxHashMap::default();
        for (id, node) in (0..).map(NodeId).zip(&nodes) {
            let mut refuse = |cause, help| {
                faults.push(
                    lines.at_node(id.index(), Fault::new(format!("node {:?} {cause}", node.name)).help(help)),
                );
            };
            if by_name.insert(node.name.clone(), id).is_some() {
                refuse("is listed twice", "give each node its own id");
            }
            if node.position.iter().flatten().any(|value| !value.is_finite()) {
                refuse("has a position that is not a number", "give finite coordinates, or none");
            }
        }
        for (index, edge) in edges.iter().enumerate() {
            if edge.from.index().max(edge.to.index()) >= nodes.len() {
                faults.push(Fault::new(format!("edge {index} ends at no node")));
            }
            faults.extend(Self::figure_faults(index, edge).map(|fault| lines.at_edge(index, fault)));
        }
        faults.finish()?;
        let costs = edges.iter().map(|edge| edge.density).collect();
        Ok(Self::priced(Arc::new(Map { info, nodes, edges, by_name }), costs))
    }

    /// Checks a network's size, so that a reader can refuse it before it has read it all.
    ///
    /// # Errors
    /// It is over [`Self::MAX_NODES`] or [`Self::MAX_EDGES`].
    pub fn check_size(nodes: usize, edges: usize) -> Result<(), Fault> {
        let limits = [("nodes", nodes, Self::MAX_NODES), ("edges", edges, Self::MAX_EDGES)];
        limits.into_iter().find(|(_, count, most)| count > most).map_or(Ok(()), |(what, count, most)| {
            Err(Fault::new(format!("the network has {count} {what}, which is over the limit of {most}"))
                .help("cut out the part of the city that the pods drive in"))
        })
    }

    fn figure_faults(index: usize, edge: &Edge) -> impl Iterator<Item = Fault> {
        let figures = [
            ("length_m", Some(edge.length_m), 0.0),
            ("density", Some(edge.density), 0.0),
            ("speed_kmh", edge.speed_kmh, 1e-3),
        ];
        figures.into_iter().filter_map(move |(field, value, least)| {
            let value = value.filter(|value| !(least..=Self::MAX_FIGURE).contains(value))?;
            let help = format!("give a number from {least} to {:e}", Self::MAX_FIGURE);
            Some(Fault::new(format!("edge {index} has {field} {value:?}")).help(help))
        })
    }

    fn priced(map: Arc<Map>, costs: Arc<[f64]>) -> Self {
        let open = || (0..).map(EdgeId).zip(&map.edges).filter(|(id, _)| costs[id.index()].is_finite());
        let leaving = Lists::new(map.nodes.len(), open().map(|(id, edge)| (edge.from.index(), id)));
        let entering = Lists::new(map.nodes.len(), open().map(|(id, edge)| (edge.to.index(), id)));
        Self { leaving: Arc::new(leaving), entering: Arc::new(entering), map, costs }
    }

    /// The same streets at other costs. An edge that gets `None` is closed, and keeps its id.
    pub fn repriced(&self, mut cost: impl FnMut(EdgeId, &Edge) -> Option<f64>) -> Self {
        let costs =
            self.edge_ids().map(|id| cost(id, self.edge(id)).map_or(f64::INFINITY, |cost| cost.max(0.0)));
        Self::priced(self.map.clone(), costs.collect())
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

    /// What one vehicle pays for an edge: infinite while it is closed.
    #[inline]
    pub fn cost(&self, id: EdgeId) -> f64 {
        self.costs[id.index()]
    }

    /// Whether an edge exists and may be driven.
    #[inline]
    pub fn is_open(&self, id: EdgeId) -> bool {
        self.costs.get(id.index()).is_some_and(|cost| cost.is_finite())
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
        let mut graph = petgraph::Graph::<(), ()>::with_capacity(self.nodes().len(), self.edges().len());
        for _ in self.nodes() {
            graph.add_node(());
        }
        let open = self.edge_ids().filter(|&id| self.is_open(id)).map(|id| self.edge(id));
        graph.extend_with_edges(open.map(|edge| (edge.from.0, edge.to.0)));
        let largest = petgraph::algo::kosaraju_scc(&graph).into_iter().max_by_key(Vec::len);
        let mut nodes: Vec<_> =
            largest.into_iter().flatten().map(|node| NodeId(node.index() as u32)).collect();
        nodes.sort_unstable();
        nodes
    }
}
