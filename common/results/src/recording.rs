//! Everything that happened in a run, in memory or mostly on disk.

use std::io;

use super::log::Log;
use super::summary::Summary;
use platoon_model::records::{DrivenLeg, LedgerEntry, MoveRecord, NegotiationRecord, Platoon, Trip};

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
    /// Every delivery, empty trip and charge, by start; none unless a provider has a fleet.
    pub moves: Vec<MoveRecord>,
}

/// [`Results`] whose long lists may lie on disk.
#[derive(Debug, Default)]
pub struct Recording {
    pub summary: Summary,
    pub trips: Vec<Trip>,
    pub legs: Log<DrivenLeg>,
    pub platoons: Log<Platoon>,
    pub ledger: Log<LedgerEntry>,
    pub negotiations: Log<NegotiationRecord>,
    pub moves: Log<MoveRecord>,
}

impl Recording {
    pub fn of(results: &Results) -> Self {
        let Results { summary, trips, legs, platoons, ledger, negotiations, moves } = results.clone();
        Self {
            summary,
            trips,
            legs: Log::of(legs),
            platoons: Log::of(platoons),
            ledger: Log::of(ledger),
            negotiations: Log::of(negotiations),
            moves: Log::of(moves),
        }
    }

    pub fn into_results(self) -> io::Result<Results> {
        Ok(Results {
            summary: self.summary,
            trips: self.trips,
            legs: self.legs.into_vec()?,
            platoons: self.platoons.into_vec()?,
            ledger: self.ledger.into_vec()?,
            negotiations: self.negotiations.into_vec()?,
            moves: self.moves.into_vec()?,
        })
    }
}
