//! A network's nodes by position.

use platoon_model::geometry::{Point, distance, on_globe};
use platoon_model::units::typical;
use platoon_model::{Coordinates, Network, NodeId};

use crate::nearest::Nearest;

/// A place is far from its node past this distance, or past the typical street's length if that is more.
const FAR_M: f64 = 250.0;

pub(super) struct Map<'a> {
    network: &'a Network,
    pub(super) coordinates: Coordinates,
    nodes: Nearest<NodeId>,
    metres_per_unit: f64,
    /// A place that is further than this from every node lies outside the network.
    pub(super) far_m: f64,
}

impl<'a> Map<'a> {
    pub(super) fn new(network: &'a Network) -> Self {
        let (coordinates, streets) = (network.coordinates(), || network.placed_streets());
        let scale =
            typical(streets().map(|(length_m, [from, to])| length_m / distance(coordinates, from, to)));
        Self {
            network,
            coordinates,
            nodes: Nearest::new(
                coordinates,
                network.node_ids().filter_map(|node| Some((network.node(node).position?, node))),
            ),
            metres_per_unit: scale.filter(|_| coordinates == Coordinates::Planar).unwrap_or(1.0),
            far_m: typical(streets().map(|(length_m, _)| length_m)).unwrap_or(0.0).max(FAR_M),
        }
    }

    /// Whether a point can exist in these coordinates.
    pub(super) fn holds(&self, point: Point) -> bool {
        self.coordinates != Coordinates::LonLat || on_globe(point)
    }

    pub(super) fn distance_m(&self, point: Point, node: NodeId) -> Option<f64> {
        Some(distance(self.coordinates, point, self.network.node(node).position?) * self.metres_per_unit)
    }

    /// The nearest node, and how many metres away it is.
    pub(super) fn snap(&self, point: Point) -> Option<(NodeId, f64)> {
        let node = self.nodes.to(point)?;
        Some((node, self.distance_m(point, node)?))
    }

    pub(super) fn is_inside(&self, point: Point) -> bool {
        self.holds(point) && self.snap(point).is_some_and(|(_, off_m)| off_m <= self.far_m)
    }
}
