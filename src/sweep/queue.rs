//! What a sweep and its workers share on NATS. `docs/sweeps.md` lists the names.

use std::time::Duration;

use async_nats::jetstream::context::GetStreamErrorKind;
use async_nats::jetstream::{Context, ErrorCode};
use platoon_common::bus::PREFIX;
use platoon_common::results::Summary;
use serde::{Deserialize, Serialize};

/// The work queue of all sweeps.
pub(super) const JOBS: &str = "PLATOON_SWEEP_JOBS";
/// The one consumer that all workers pull from.
pub(super) const WORKERS: &str = "workers";
pub(super) const FORMAT: &str = "platoon-sweep-job/1";

/// A job goes back to the queue when its worker has been silent for this long.
pub(super) const SILENCE: Duration = Duration::from_secs(6);

/// A job in the queue. It names its inputs in the sweep's bucket.
#[derive(Serialize, Deserialize)]
pub(super) struct Request {
    pub(super) format: String,
    pub(super) release: String,
    pub(super) sweep: String,
    pub(super) id: String,
    /// Its values and its seed, for logs.
    pub(super) name: String,
    pub(super) setting: String,
    pub(super) network: String,
    pub(super) orders: Option<String>,
}

/// What became of a job.
#[derive(Serialize, Deserialize)]
pub(super) struct Reply {
    pub(super) id: String,
    pub(super) outcome: Result<Summary, String>,
}

/// Workers answer requests here, so that a sweep knows whether there are any.
pub(super) fn ping_subject() -> String {
    format!("{PREFIX}.sweep.ping")
}

pub(super) fn jobs_subject(sweep: &str) -> String {
    format!("{PREFIX}.sweep.jobs.{sweep}")
}

pub(super) fn results_subject(sweep: &str) -> String {
    format!("{PREFIX}.sweep.results.{sweep}")
}

/// Here a worker says why the server will not take its result.
pub(super) fn faults_subject(sweep: &str) -> String {
    format!("{PREFIX}.sweep.faults.{sweep}")
}

pub(super) fn results_stream(sweep: &str) -> String {
    format!("PLATOON_SWEEP_{sweep}")
}

pub(super) fn bucket(sweep: &str) -> String {
    format!("platoon-sweep-{sweep}")
}

/// Whether the server says that there is no such stream. No answer does not say so.
pub(super) async fn is_gone(context: &Context, stream: &str) -> bool {
    match context.get_stream(stream).await.map_err(|error| error.kind()) {
        Err(GetStreamErrorKind::JetStream(error)) => error.error_code() == ErrorCode::STREAM_NOT_FOUND,
        Err(GetStreamErrorKind::InvalidStreamName) => true,
        Ok(_) | Err(_) => false,
    }
}
