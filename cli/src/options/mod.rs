//! Arguments that several commands share, or that make a group of their own.

mod customer;
mod inputs;
mod numbers;
mod placement;
mod source;

pub(crate) use customer::{CustomerArgs, ServerArgs};
pub(crate) use inputs::Inputs;
pub(crate) use numbers::{number, seconds, shards};
pub(crate) use placement::Placement;
pub(crate) use source::SourceArgs;
