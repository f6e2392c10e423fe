//! Deprecated: what earlier releases offered here.

pub use platoon_intersection_core::Shard;
