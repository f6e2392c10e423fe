//! How a provider bargains over a side payment.

use serde::{Deserialize, Serialize};

/// Where a provider stands in one round of talks.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct Position {
    /// The round, from 1.
    pub round: u32,
    /// The last round.
    pub rounds: u32,
    /// The side payment that the coordinator asks; negative where it offers one.
    pub asked: f64,
    /// The payment that would leave the provider just its `min_saving`; negative where it needs
    /// to be paid.
    pub break_even: f64,
    /// What its pods pay if the talks fail.
    pub fallback_price: f64,
}

impl Position {
    /// How far the talks have got: 0 in the first round and 1 in the last.
    pub fn progress(&self) -> f64 {
        if self.round >= self.rounds {
            1.0
        } else {
            f64::from(self.round.saturating_sub(1)) / f64::from(self.rounds - 1)
        }
    }
}

/// A way to bargain.
///
/// It must depend on the position alone, or runs stop being reproducible. It cannot harm its
/// provider: a bid above the break-even point or the cap on side payments is cut down to them.
pub trait Strategy: Send + Sync {
    /// The most that the provider will pay in this round; negative where it wants to be paid.
    /// The provider accepts if no more than that is asked, and counters with it otherwise.
    fn bid(&self, position: &Position) -> f64;
}

/// The built-in strategies, which concede with time. Each opens by holding back three quarters of
/// what is at stake, and bids its break-even point in the last round.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Stance {
    /// Concedes early.
    Conceding,
    /// Concedes the same in each round.
    #[default]
    Steady,
    /// Concedes late.
    Firm,
}

impl Strategy for Stance {
    fn bid(&self, position: &Position) -> f64 {
        let t = position.progress();
        let held = match self {
            Self::Conceding => (1.0 - t) * (1.0 - t) * (1.0 - t),
            Self::Steady => 1.0 - t,
            Self::Firm => 1.0 - t * t * t,
        };
        position.break_even - 0.75 * held * position.break_even.abs()
    }
}
