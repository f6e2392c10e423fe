//! Where a network's streets lie, and what its coordinates mean.

use super::Network;
use crate::Coordinates;
use crate::geometry::{Point, stretch_on_globe};

/// How many times as long as the line between its ends the typical street can be.
const PLAUSIBLE_STRETCH: std::ops::Range<f64> = 0.4..2.0;

impl Network {
    /// The positions of the nodes that have one.
    pub fn positions(&self) -> impl Iterator<Item = Point> + Clone {
        self.nodes().iter().filter_map(|node| node.position)
    }

    /// The length in metres and the ends of each street whose ends have positions.
    pub fn placed_streets(&self) -> impl Iterator<Item = (f64, [Point; 2])> {
        let position = |node| self.node(node).position;
        self.edges()
            .iter()
            .filter_map(move |edge| Some((edge.length_m, [position(edge.from)?, position(edge.to)?])))
    }

    /// What its `x` and `y` are. Where it does not say, they are longitude and latitude if its
    /// streets are then about as long as it states.
    pub fn coordinates(&self) -> Coordinates {
        self.info().coordinates.unwrap_or_else(|| {
            let stretch = stretch_on_globe(&self.placed_streets().collect::<Vec<_>>());
            let lengths_agree = stretch.is_some_and(|stretch| PLAUSIBLE_STRETCH.contains(&stretch));
            if lengths_agree { Coordinates::LonLat } else { Coordinates::Planar }
        })
    }
}
