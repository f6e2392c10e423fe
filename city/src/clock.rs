//! The city's clock.

use std::time::Duration;

use platoon_model::units::Time;
use platoon_nats::Bus;
use serde::{Deserialize, Serialize};

/// Turns the wall clock, in milliseconds since 1970, into the city's time and back.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub(crate) struct Clock {
    /// At this moment the city's time is `start_s`.
    pub(crate) start_ms: f64,
    pub(crate) start_s: Time,
    pub(crate) speed: f64,
    /// How far agents work ahead.
    pub(crate) lead_ms: f64,
}

impl Clock {
    pub(crate) fn time(&self, wall_ms: f64) -> Time {
        self.start_s + (wall_ms - self.start_ms) * self.speed / 1e3
    }

    pub(crate) fn wall_ms(&self, time: Time) -> f64 {
        self.start_ms + (time - self.start_s) * 1e3 / self.speed
    }

    /// The time up to which agents work at `wall_ms`.
    pub(crate) fn horizon(&self, wall_ms: f64) -> Time {
        self.time(wall_ms + self.lead_ms)
    }

    /// The earliest time that agents will not have reached when they learn of something sent at `wall_ms`.
    pub(crate) fn with_notice(&self, wall_ms: f64) -> Time {
        self.horizon(wall_ms + self.lead_ms / 2.0)
    }

    /// When agents turn to `time`.
    pub(crate) fn due_ms(&self, time: Time) -> f64 {
        self.wall_ms(time) - self.lead_ms
    }

    /// How long an agent waits for one message of another. Several such waits fit into the lead.
    pub(crate) fn patience_ms(&self) -> f64 {
        self.lead_ms / 4.0
    }
}

/// Sleeps until `wall_ms`, if there is one, and for `most` at most.
pub(crate) async fn sleep_until(bus: &Bus, wall_ms: Option<f64>, most: Duration) {
    // Rounding must not wake the caller just before its time, again and again.
    let left = |end: f64| Duration::try_from_secs_f64((end - bus.now_ms()).max(1.0).ceil() / 1e3).ok();
    tokio::time::sleep(wall_ms.and_then(left).map_or(most, |left| left.min(most))).await;
}
