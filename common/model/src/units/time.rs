//! The time on the clock that drives the agents.

use std::cmp::Ordering;
use std::ops::{Add, Sub};

use serde::{Deserialize, Serialize};

/// A moment, in seconds. Unlike `f64` it has a total order.
#[derive(Debug, Clone, Copy, Default, Serialize, Deserialize)]
#[serde(transparent)]
pub struct Time(pub f64);

impl Ord for Time {
    #[inline]
    fn cmp(&self, other: &Self) -> Ordering {
        // Adding zero turns -0.0 into 0.0, which `total_cmp` would keep apart.
        (self.0 + 0.0).total_cmp(&(other.0 + 0.0))
    }
}

impl PartialOrd for Time {
    #[inline]
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq for Time {
    #[inline]
    fn eq(&self, other: &Self) -> bool {
        self.cmp(other).is_eq()
    }
}

impl Eq for Time {}

impl Add<f64> for Time {
    type Output = Time;

    #[inline]
    fn add(self, seconds: f64) -> Time {
        Time(self.0 + seconds)
    }
}

impl Sub<f64> for Time {
    type Output = Time;

    #[inline]
    fn sub(self, seconds: f64) -> Time {
        Time(self.0 - seconds)
    }
}

impl Sub for Time {
    type Output = f64;

    #[inline]
    fn sub(self, earlier: Time) -> f64 {
        self.0 - earlier.0
    }
}
