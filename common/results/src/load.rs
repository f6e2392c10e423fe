//! What a load test measured.

use serde::{Deserialize, Serialize};

/// One stretch of load at one rate. Latencies count from when a request was due.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct LoadStage {
    /// The meetings, or in a live city the orders, that were asked for each second.
    pub rate_per_s: f64,
    /// The meetings that were planned each second.
    pub meetings_per_s: f64,
    /// The median latency.
    pub p50_ms: f64,
    /// The 99th percentile.
    pub p99_ms: f64,
    /// The 99.9th percentile.
    pub p999_ms: f64,
    /// The coordinators' gathering window, which every latency includes.
    pub window_ms: f64,
    /// Meetings in which a pod was told to go on alone because the coordinator was busy.
    pub shed: u64,
    /// Meetings in which a pod got no answer, or in a live city acknowledged orders that never ended.
    pub lost: u64,
    /// Meetings whose assignments broke a rule.
    pub invalid: u64,
    /// Meetings that the generator itself was too slow to send.
    pub unsent: u64,
    /// The meetings in which every pod got an assignment. The latencies are theirs.
    pub planned: u64,
    /// The 99th percentile of the time until a pod was told that the coordinator is busy.
    pub busy_p99_ms: f64,
    /// How many pods an assigned pod met, itself included, on average.
    pub meeting_size: f64,
    /// The share of their alone costs that the assigned pods saved.
    pub saving: f64,
    /// The most memory that the coordinators had, added up; none where they cannot tell.
    pub coordinators_mb: Option<f64>,
    /// Whether the coordinators kept up.
    pub holds: bool,
    /// What only a test of a live city has.
    #[serde(flatten)]
    pub city: Option<CityLoad>,
}

/// What became of the orders in a stage of load on a live city.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct CityLoad {
    /// The orders that ended, for each second of the stage.
    pub orders_per_s: f64,
    /// The decisions and replies that pods or coordinators went on without.
    pub late_answers: u64,
    /// Orders that were not acknowledged, or were rejected.
    pub refused: u64,
    /// Orders that the test took back, since they still had no pod long after the stage.
    pub withdrawn: u64,
}
