//! A network as its source has it, with what the source knows of its traffic.

use std::collections::BTreeMap;

use platoon_model::geometry::Point;
use platoon_model::{Edge, Network, NetworkInfo, Node, NodeId};

/// The most vehicles per hour on a street or between two zones.
pub(crate) const MAX_VOLUME: f64 = 1e9;

/// The volume-delay function of the Bureau of Public Roads:
/// time = free-flow time · (1 + b · (flow / capacity) ^ power)
#[derive(Debug, Clone, Copy)]
pub(crate) struct Delay {
    pub(crate) capacity: f64,
    pub(crate) b: f64,
    pub(crate) power: f64,
    /// The speed that its free-flow time gives, for a street with no speed of its own.
    pub(crate) free_kmh: Option<f64>,
}

/// The vehicles per hour from one zone to another.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Trips {
    pub(crate) from: usize,
    pub(crate) to: usize,
    pub(crate) volume: f64,
}

/// What a source knows about its traffic.
#[derive(Debug, Default)]
pub(crate) enum Traffic {
    #[default]
    Unknown,
    /// The links have their flows, from the file of this name.
    Flows(String),
    /// Trips between zones, which count in the order of their names, from the file of this name.
    Trips(Vec<Trips>, String),
}

/// A directed link of the source.
#[derive(Debug, Clone)]
pub(crate) struct Link {
    pub(crate) edge: Edge,
    /// The source's own id, by which a table of counts may name it.
    pub(crate) id: Option<Box<str>>,
    /// Its time with no traffic, by which background traffic picks its routes. The unit is the source's.
    pub(crate) free_time: Option<f64>,
    /// Vehicles per hour, where the source has them.
    pub(crate) flow: f64,
    pub(crate) delay: Option<Delay>,
    /// Whether it joins a zone's centroid to the streets, and so is not one of them.
    pub(crate) connector: bool,
}

impl Link {
    /// The same street in the other direction.
    pub(crate) fn reversed(&self) -> Self {
        let mut back = self.clone();
        (back.edge.from, back.edge.to) = (self.edge.to, self.edge.from);
        back.edge.shape.reverse();
        back
    }
}

impl From<Edge> for Link {
    fn from(edge: Edge) -> Self {
        Self { edge, id: None, free_time: None, flow: 0.0, delay: None, connector: false }
    }
}

#[derive(Debug, Default)]
pub(crate) struct Draft {
    pub(crate) info: NetworkInfo,
    pub(crate) nodes: Vec<Node>,
    pub(crate) links: Vec<Link>,
    /// How many of the nodes are centroids.
    pub(crate) centroids: usize,
    /// The nodes that mark each zone of a table of trips.
    pub(crate) zones: BTreeMap<String, Vec<NodeId>>,
    pub(crate) traffic: Traffic,
    /// The nodes that have lights. Those with none on any of their links get the default plan.
    pub(crate) lit: Vec<NodeId>,
}

impl From<&Network> for Draft {
    fn from(network: &Network) -> Self {
        Self {
            info: network.info().clone(),
            nodes: network.nodes().to_vec(),
            links: network.edges().iter().cloned().map(Into::into).collect(),
            ..Self::default()
        }
    }
}

impl Draft {
    /// The links that are not connectors.
    pub(crate) fn streets(&self) -> impl Iterator<Item = &Link> {
        self.links.iter().filter(|link| !link.connector)
    }

    /// Where a link starts and ends, if that is known.
    pub(crate) fn ends(&self, link: &Link) -> Option<[Point; 2]> {
        Some([self.nodes[link.edge.from.index()].position?, self.nodes[link.edge.to.index()].position?])
    }
}
