//! The live city, with real processes on the wall clock.

mod orders;
mod own_pod;
pub(crate) mod page;
mod restarts;
mod rig;
