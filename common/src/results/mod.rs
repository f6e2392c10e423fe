//! What a run, and a comparison of runs, leave behind. Reports are made from these alone.

mod comparison;
mod indicators;
mod load;
mod log;
mod operations;
mod recording;
mod records;
mod summary;

pub use comparison::{Comparison, ComparisonRow, Estimate, Variant};
pub use indicators::{Indicator, Unit};
pub use load::LoadStage;
pub use log::Log;
pub use operations::{CostSplit, FleetFigures, Operations, SignalFigures};
pub use recording::{Recording, Results};
pub use records::{
    DrivenLeg, EntryKind, LedgerEntry, MoveRecord, NegotiationRecord, NegotiationStep, Platoon, Trip,
    TripStatus,
};
pub use summary::{Baseline, Figures, ProviderFigures, Summary};
