//! What a run, and a comparison of runs, leave behind. Reports are made from these alone.

mod coalitions;
mod comparison;
mod indicators;
mod load;
mod log;
mod operations;
mod recording;
mod summary;
mod sweep;

pub use coalitions::{Coalition, Coalitions, Share};
pub use comparison::{Comparison, ComparisonRow, Estimate, Variant};
pub use indicators::{Indicator, Unit};
pub use load::{CityLoad, LoadStage};
pub use log::Log;
pub use operations::{CostSplit, FleetFigures, Operations, SignalFigures};
pub use platoon_model::records::{
    DrivenLeg, EntryKind, LedgerEntry, MoveRecord, NegotiationRecord, NegotiationStep, Platoon, Trip,
    TripStatus,
};
pub use recording::{Recording, Results};
pub use summary::{Baseline, Figures, ProviderFigures, Summary};
pub use sweep::{Pays, Sweep, SweepPoint, SweepRun, Varied};
