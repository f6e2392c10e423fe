//! The wall clock, in the coordinator's terms.

use std::time::{Duration, Instant};

use platoon_model::units::Time;

/// Counts seconds from the start of the process.
#[derive(Clone, Copy)]
pub(super) struct WallClock(Instant);

impl WallClock {
    pub(super) fn start() -> Self {
        Self(Instant::now())
    }

    pub(super) fn now(self) -> Time {
        Time(self.0.elapsed().as_secs_f64())
    }

    pub(super) fn instant(self, time: Time) -> Instant {
        self.0 + span(time.0)
    }
}

/// So many seconds, or none where that is negative.
pub(super) fn span(seconds: f64) -> Duration {
    Duration::try_from_secs_f64(seconds).unwrap_or_default()
}
