//! Deprecated: what earlier releases offered here.

pub use platoon_lsp_core::{
    Candidate, Depot, Dispatcher, LeastEmptyDriving, Negotiator, Policy, Position, Provider, Strategy,
    Weights,
};
