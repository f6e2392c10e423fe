//! A network as its source has it.

use std::collections::BTreeMap;

use platoon_common::geometry::Point;
use platoon_common::{Edge, NetworkInfo, Node, NodeId};

use crate::traffic::{Delay, Traffic};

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
