//! The live city, with real processes on the wall clock.

mod load;
mod operations;
mod orders;
mod own_pod;
pub(crate) mod page;
mod released;
mod restarts;
mod rig;
mod streams;
