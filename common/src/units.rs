//! Quantities and how they are compared. A figure's unit is the end of its name: `_m`, `_s`, `_kmh`.

use std::cmp::Ordering;
use std::ops::{Add, Sub};

use serde::{Deserialize, Serialize};

/// How far a limit may be passed and still be met: real routes hit their deadlines exactly.
pub const TOLERANCE: f64 = 1e-6;

/// The top speed of a pod that states none.
pub const DEFAULT_SPEED_KMH: f64 = 30.0;

/// Whether `value` meets `limit`.
#[inline]
pub fn within(value: f64, limit: f64) -> bool {
    value <= limit + TOLERANCE
}

/// The lower of two limits, either of which may be absent.
pub fn tighter(a: Option<f64>, b: Option<f64>) -> Option<f64> {
    a.into_iter().chain(b).reduce(f64::min)
}

/// The share of `alone_cost` that is not `paid`; none of nothing.
pub fn saving(alone_cost: f64, paid: f64) -> f64 {
    if alone_cost > 0.0 { 1.0 - paid / alone_cost } else { 0.0 }
}

/// The median of those values that are finite and above zero.
pub fn typical(values: impl IntoIterator<Item = f64>) -> Option<f64> {
    let mut values: Vec<_> = values.into_iter().filter(|value| value.is_finite() && *value > 0.0).collect();
    let middle = values.len() / 2;
    (!values.is_empty()).then(|| *values.select_nth_unstable_by(middle, f64::total_cmp).1)
}

/// Rounds to a number of decimals, so that files stay short.
pub fn rounded(value: f64, decimals: i32) -> f64 {
    let scale = 10_f64.powi(decimals);
    (value * scale).round() / scale
}

/// A moment, in seconds on the clock that drives the agents. Unlike `f64` it has a total order.
#[derive(Debug, Clone, Copy, Default, Serialize, Deserialize)]
#[serde(transparent)]
pub struct Time(pub f64);

impl Ord for Time {
    fn cmp(&self, other: &Self) -> Ordering {
        // Adding zero turns -0.0 into 0.0, which `total_cmp` would keep apart.
        (self.0 + 0.0).total_cmp(&(other.0 + 0.0))
    }
}

impl PartialOrd for Time {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq for Time {
    fn eq(&self, other: &Self) -> bool {
        self.cmp(other).is_eq()
    }
}

impl Eq for Time {}

impl Add<f64> for Time {
    type Output = Time;

    fn add(self, seconds: f64) -> Time {
        Time(self.0 + seconds)
    }
}

impl Sub for Time {
    type Output = f64;

    fn sub(self, earlier: Time) -> f64 {
        self.0 - earlier.0
    }
}
