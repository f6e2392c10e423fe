//! The containers that searches of a network are built on.

mod lists;
mod queue;

pub use lists::Lists;
pub use queue::Queue;
