//! What became of the meetings of one stage.

use std::collections::{BTreeMap, BTreeSet};

use platoon_bus::live::Welcome;
use platoon_model::units::saving;
use platoon_results::LoadStage;

use super::latencies::Latencies;

/// A rate holds if the 99th percentile is within this of the gathering window.
const HOLDS_MS: f64 = 100.0;

const WARNINGS: usize = 5;

#[derive(Default)]
pub(super) struct Tally {
    pub(super) counts: LoadStage,
    pub(super) invalid: BTreeSet<u64>,
    pub(super) planned: Latencies,
    pub(super) busy: Latencies,
    /// Over assigned pods: their number, the sizes of their meetings, their prices and their alone costs.
    pub(super) sums: [f64; 4],
    /// The most for each shard.
    pub(super) resident_bytes: BTreeMap<usize, u64>,
}

impl Tally {
    pub(super) fn reject(&mut self, number: u64, fault: &str) {
        if self.invalid.insert(number) && self.invalid.len() <= WARNINGS {
            tracing::warn!("invalid: {fault}");
        }
    }

    pub(super) fn finish(self, rate_per_s: f64, seconds: f64, welcome: &Welcome) -> LoadStage {
        let mut stage = self.counts;
        let [pods, sizes, prices, alone_costs] = self.sums;
        (stage.rate_per_s, stage.meetings_per_s) = (rate_per_s, stage.planned as f64 / seconds);
        [stage.p50_ms, stage.p99_ms, stage.p999_ms] =
            [0.5, 0.99, 0.999].map(|share| self.planned.quantile_ms(share));
        (stage.window_ms, stage.busy_p99_ms) = (welcome.window_ms.into(), self.busy.quantile_ms(0.99));
        stage.invalid = self.invalid.len() as u64;
        stage.meeting_size = sizes / pods.max(1.0);
        stage.saving = saving(alone_costs, prices);
        stage.coordinators_mb =
            self.resident_bytes.into_values().reduce(|a, b| a + b).map(|bytes| bytes as f64 / 1e6);
        stage.holds = stage.shed + stage.lost + stage.invalid + stage.unsent == 0
            && stage.p99_ms <= stage.window_ms + HOLDS_MS;
        stage
    }
}
