//! The distributions that a run's page charts, over all orders.

use std::io;

use platoon_model::units::saving;
use platoon_results::{Recording, Trip};
use serde::Serialize;

use crate::style::round_step;

#[derive(Serialize)]
pub(super) struct Charts {
    /// Of the orders that arrived, in percent of the alone cost.
    savings: Histogram,
    /// Of the orders that arrived, in seconds.
    waits: Histogram,
    /// For each size from 2, the platoons of one provider and those of several.
    sizes: Vec<[usize; 2]>,
}

impl Charts {
    pub(super) fn of(recording: &Recording) -> io::Result<Self> {
        let arrived = || recording.trips.iter().filter(|trip| trip.status.arrived());
        // A side payment can exceed a small alone cost many times over, which would squash the chart.
        let percent =
            |trip: &Trip| (100.0 * saving(trip.alone_cost, trip.price + trip.transfers)).clamp(-100.0, 100.0);
        let mut sizes = Vec::new();
        recording.platoons.each(|platoon| {
            sizes.resize(sizes.len().max(platoon.pods.len() + 1), [0; 2]);
            sizes[platoon.pods.len()][usize::from(platoon.providers.len() > 1)] += 1;
            Ok(())
        })?;
        Ok(Self {
            savings: Histogram::of(arrived().map(percent)),
            waits: Histogram::of(arrived().map(|trip| trip.wait_s)),
            sizes: sizes.into_iter().skip(2).collect(),
        })
    }
}

/// Bin `i` holds the values over `start + i·step`, up to and with `start + (i + 1)·step`.
#[derive(Debug, Default, PartialEq, Serialize)]
struct Histogram {
    /// The values of zero, which are in no bin.
    zeros: usize,
    start: f64,
    step: f64,
    counts: Vec<usize>,
    median: f64,
}

impl Histogram {
    /// Rounding leaves values this far from where they belong.
    const DUST: f64 = 1e-4;

    fn of(values: impl Iterator<Item = f64>) -> Self {
        let mut values: Vec<f64> = values.collect();
        values.sort_unstable_by(f64::total_cmp);
        let (Some(&least), Some(&most)) = (values.first(), values.last()) else { return Self::default() };
        let median = values[(values.len() - 1) / 2].midpoint(values[values.len() / 2]);
        let step = round_step(((most.max(0.0) - least.min(0.0) - Self::DUST) / 20.0).max(0.1));
        let start = ((least + Self::DUST).min(0.0) / step).floor() * step;
        let mut histogram = Self { start, step, median, ..Self::default() };
        for value in values {
            if value.abs() <= Self::DUST {
                histogram.zeros += 1;
            } else {
                let bin = ((value - Self::DUST - start) / step) as usize;
                histogram.counts.resize(bin + 1, 0);
                histogram.counts[bin] += 1;
            }
        }
        histogram
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_wait_of_the_whole_budget_opens_no_further_bin() {
        let histogram = Histogram::of([0.0, 1e-9, 0.1, 5.0, 5.1, 60.000_000_1].into_iter());
        assert_eq!((histogram.zeros, histogram.start, histogram.step), (2, 0.0, 5.0));
        assert_eq!(histogram.counts, [2, 1, 0, 0, 0, 0, 0, 0, 0, 0, 0, 1]);
    }

    #[test]
    fn losses_get_bins_below_zero() {
        let histogram = Histogram::of([-7.0, 3.0, 50.0].into_iter());
        assert_eq!((histogram.start, histogram.median), (-10.0, 3.0));
        assert_eq!(histogram.counts[..3], [1, 0, 1]);
    }
}
