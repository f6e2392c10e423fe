//! What a run, and a comparison of runs, leave behind. Reports are made from these alone.

mod comparison;
mod load;
mod log;
mod recording;
mod records;
mod summary;

pub use comparison::{Comparison, ComparisonRow, Estimate, Variant};
pub use load::LoadStage;
pub use log::Log;
pub use recording::{Recording, Results};
pub use records::{
    DrivenLeg, EntryKind, LedgerEntry, NegotiationRecord, NegotiationStep, Platoon, Trip, TripStatus,
};
pub use summary::{Figures, ProviderFigures, Summary};
