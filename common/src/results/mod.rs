//! What a run, and a comparison of runs, leave behind. Reports are made from these alone.

#[doc(hidden)]
mod coalitions;
mod comparison;
mod indicators;
mod load;
mod log;
mod operations;
mod recording;
mod records;
mod summary;
#[doc(hidden)]
mod sweep;

#[doc(hidden)]
pub use coalitions::{Coalition, Coalitions, Share};
pub use comparison::{Comparison, ComparisonRow, Estimate, Variant};
pub use indicators::{Indicator, Unit};
pub use load::{CityLoad, LoadStage};
pub use log::Log;
pub use operations::{CostSplit, FleetFigures, Operations, SignalFigures};
pub use recording::{Recording, Results};
pub use records::{
    DrivenLeg, EntryKind, LedgerEntry, MoveRecord, NegotiationRecord, NegotiationStep, Platoon, Trip,
    TripStatus,
};
pub use summary::{Baseline, Figures, ProviderFigures, Summary};
#[doc(hidden)]
pub use sweep::{Pays, Sweep, SweepPoint, SweepRun, Varied};
