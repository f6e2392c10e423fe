//! Which of a junction's approaches can have the green together, by the directions that they come from.

use std::f64::consts::{FRAC_PI_2, PI};

use super::Network;
use crate::{Coordinates, EdgeId, NodeId};

/// Approaches whose lines are at a smaller angle than this do not cross.
const CROSSING: f64 = 25.0 * PI / 180.0;

/// A street that leads into a junction.
#[derive(Debug, Clone, Copy)]
pub(super) struct Approach {
    pub(super) edge: EdgeId,
    /// The angle of its line, from 0 to π, so that oncoming streets have the same.
    pub(super) axis: f64,
}

/// The angle between two axes, from 0 to π/2.
pub(super) fn angle(a: f64, b: f64) -> f64 {
    (a - b).abs().min(PI - (a - b).abs())
}

fn axis(network: &Network, coordinates: Coordinates, id: EdgeId) -> Option<f64> {
    let edge = network.edge(id);
    let end @ [x, y] = network.node(edge.to).position?;
    let mut before = edge.shape.iter().rev().copied().chain(network.node(edge.from).position);
    let [from_x, from_y] = before.find(|&point| point != end)?;
    let squeeze = if coordinates == Coordinates::LonLat { y.to_radians().cos() } else { 1.0 };
    Some((y - from_y).atan2((x - from_x) * squeeze).rem_euclid(PI)).filter(|axis| axis.is_finite())
}

/// A junction's approaches in two phases, of which the second is empty where none cross.
/// Approaches with no known direction are dealt to the two in turn.
pub(super) fn phases(network: &Network, coordinates: Coordinates, node: NodeId) -> [Vec<Approach>; 2] {
    let approaches = network.entering(node).iter().zip([0.0, FRAC_PI_2].into_iter().cycle());
    let mut first: Vec<_> = approaches
        .map(|(&edge, in_turn)| Approach { edge, axis: axis(network, coordinates, edge).unwrap_or(in_turn) })
        .collect();
    first.sort_by(|a, b| a.axis.total_cmp(&b.axis));
    // The axes lie on a circle, which is cut at its two widest gaps.
    let gap_before = |at: usize| match at {
        0 => first[0].axis + PI - first[first.len() - 1].axis,
        _ => first[at].axis - first[at - 1].axis,
    };
    let mut cuts: Vec<_> = (0..first.len()).collect();
    cuts.sort_by(|&a, &b| gap_before(b).total_cmp(&gap_before(a)));
    let second = match cuts[..] {
        [a, b, ..] if gap_before(b) >= CROSSING => first.drain(a.min(b)..a.max(b)).collect(),
        _ => Vec::new(),
    };
    [first, second]
}
