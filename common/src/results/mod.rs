//! What a run, and a comparison of runs, leave behind. Reports are made from these alone.

mod comparison;
mod load;
mod records;
mod summary;

pub use comparison::{Comparison, ComparisonRow, Estimate, Variant};
pub use load::LoadStage;
pub use records::{
    DrivenLeg, EntryKind, LedgerEntry, NegotiationRecord, NegotiationStep, Platoon, Trip, TripStatus,
};
pub use summary::{Figures, ProviderFigures, Summary};

/// Everything that happened in a run.
#[derive(Debug, Clone, Default, PartialEq)]
#[non_exhaustive]
pub struct Results {
    /// The totals.
    pub summary: Summary,
    /// One for each order, in the orders' order.
    pub trips: Vec<Trip>,
    /// What was driven, by time of departure.
    pub legs: Vec<DrivenLeg>,
    /// Each group of two or more, by the time at which it formed.
    pub platoons: Vec<Platoon>,
    /// All providers' charges and transfers, by time.
    pub ledger: Vec<LedgerEntry>,
    /// Every proposal, answer, vote and outcome, by time.
    pub negotiations: Vec<NegotiationRecord>,
}
