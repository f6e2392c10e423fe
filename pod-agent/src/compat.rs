//! Deprecated: what earlier releases offered here.

pub use platoon_pod_core::Fleet;
