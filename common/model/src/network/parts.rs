//! What a network is made of.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::Signal;
use crate::geometry::Point;
use crate::{Coordinates, NodeId, NodeName};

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
    /// The traffic light at its end.
    pub signal: Option<Signal>,
}

impl Edge {
    /// A straight street with no speed limit and no light.
    pub fn new(from: NodeId, to: NodeId, length_m: f64, density: f64) -> Self {
        Self { from, to, length_m, density, speed_kmh: None, shape: Vec::new(), signal: None }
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
