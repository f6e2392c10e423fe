//! Durations to three digits, in an HDR histogram of microseconds.

use std::time::Duration;

use hdrhistogram::Histogram;

pub(super) struct Latencies(Histogram<u64>);

impl Default for Latencies {
    fn default() -> Self {
        Self(Histogram::new_with_max(86_400_000_000, 3).expect("these bounds are valid"))
    }
}

impl Latencies {
    pub(super) fn add(&mut self, duration: Duration) {
        self.0.saturating_record(duration.as_micros() as u64);
    }

    pub(super) fn count(&self) -> u64 {
        self.0.len()
    }

    pub(super) fn quantile_ms(&self, quantile: f64) -> f64 {
        self.0.value_at_quantile(quantile) as f64 / 1e3
    }
}
