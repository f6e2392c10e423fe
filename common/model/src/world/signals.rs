//! How a run treats traffic lights: the keys of `[signals]`.

use serde::{Deserialize, Serialize};

use crate::units::Time;
use crate::{Edge, Signal};
use platoon_input::{Fault, Section};

/// Which lights a run has.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum SignalMode {
    /// None.
    #[default]
    Off,
    /// Those that the network has.
    Network,
    /// Those, and seeded ones at busy junctions that have none.
    Guess,
}

/// Which lights a run has, and what they do for platoons.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct Signals {
    /// Which lights there are.
    pub mode: SignalMode,
    /// The fewest pods that get priority.
    pub priority_size: usize,
    /// How much longer their green is, at both ends.
    pub priority_s: f64,
}

impl Default for Signals {
    fn default() -> Self {
        Self { mode: SignalMode::Off, priority_size: 3, priority_s: 0.0 }
    }
}

impl Signals {
    pub fn are_off(&self) -> bool {
        self.mode == SignalMode::Off
    }

    /// The light at the end of a street, if it has one that is on.
    #[inline]
    pub fn at_end_of(&self, edge: &Edge) -> Option<Signal> {
        edge.signal.filter(|_| !self.are_off())
    }

    /// How much longer the green is for a group of `pods`, at both ends.
    pub fn grace_s(&self, pods: usize) -> f64 {
        if pods >= self.priority_size { self.priority_s } else { 0.0 }
    }

    /// When a group that enters a street at `depart` is really at its end, and how long it has
    /// then stood at the light there. Plans go by [`Network::planned_s`](crate::Network::planned_s).
    #[inline]
    pub fn arrival(&self, edge: &Edge, depart: Time, speed_kmh: f64, pods: usize) -> (Time, f64) {
        let at_light = depart + edge.seconds(speed_kmh);
        let grace_s = self.grace_s(pods);
        let red = self.at_end_of(edge).map(|signal| (signal, signal.red_s(at_light.0, grace_s)));
        let Some((signal, red_s)) = red.filter(|&(_, red_s)| red_s > 0.0) else { return (at_light, 0.0) };
        // Counted from the light's own cycle, so that all who stand there reach the node at the very same time.
        let cycles = ((at_light.0 + red_s + grace_s - signal.offset_s) / signal.cycle_s).round();
        (Time(signal.offset_s + cycles * signal.cycle_s - grace_s), red_s)
    }

    #[doc(hidden)]
    pub fn read(section: &mut Section) -> Self {
        let mut signals = Self::default();
        section.update("mode", &mut signals.mode);
        section.update("priority_size", &mut signals.priority_size);
        signals.priority_s = section.at_least("priority_s", 0.0).unwrap_or(signals.priority_s);
        if signals.priority_size == 0 {
            section.fault("priority_size", Fault::new("priority_size is 0").help("give 1 or more pods"));
        }
        signals
    }
}
