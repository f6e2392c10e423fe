//! Bounds and proofs, on the part of the network that a meeting can use.

pub(crate) mod area;
mod cliques;
mod completion;
pub(crate) mod dual;
mod front;
mod paths;
pub(crate) mod program;
mod reduce;
pub(crate) mod search;
mod subgradient;
