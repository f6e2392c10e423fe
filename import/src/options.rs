//! What the user says about a source of streets.

use std::path::PathBuf;

use crate::{BoundingBox, LengthUnit};

#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct NetworkOptions {
    /// The seed of the background traffic; 1 by default.
    pub seed: u64,
    /// The unit of the source's lengths, whatever it states.
    pub length_unit: Option<LengthUnit>,
    /// A table of counts or of origin–destination trips, which replaces the source's own traffic.
    pub traffic: Option<PathBuf>,
    /// Whether traffic slows each street, by the source's own delay function.
    pub congestion: bool,
    /// The district to keep, where the source is larger.
    pub bbox: Option<BoundingBox>,
}

impl Default for NetworkOptions {
    fn default() -> Self {
        Self { seed: 1, length_unit: None, traffic: None, congestion: false, bbox: None }
    }
}
