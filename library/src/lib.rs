//! Loads and runs scenarios in one process. The `platoon` crate says which of these items are API.

mod comparison;
mod error;
pub mod inputs;
mod meeting;
mod outcome;
mod run;
mod scenario;
mod simulation;
mod sumo;

pub use comparison::{Compared, Tally};
pub use error::Error;
pub use meeting::{load_network, solve};
pub use outcome::Outcome;
pub use run::{Canceller, Run};
pub use scenario::Scenario;
pub use simulation::Simulation;
