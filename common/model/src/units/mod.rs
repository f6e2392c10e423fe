//! Quantities and how they are compared. A figure's unit is the end of its name: `_m`, `_s`, `_kmh`.

mod time;

pub use time::Time;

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
