//! What a sweep and its workers share on NATS. `docs/sweeps.md` lists the names.

use std::time::Duration;

use async_nats::jetstream::context::GetStreamErrorKind;
use async_nats::jetstream::{Context, ErrorCode};
use platoon_bus::PREFIX;
use platoon_results::Summary;
use serde::{Deserialize, Serialize};

/// The work queue of all sweeps.
pub(crate) const JOBS: &str = "PLATOON_SWEEP_JOBS";
/// The one consumer that all workers pull from.
pub(crate) const WORKERS: &str = "workers";
pub(crate) const FORMAT: &str = "platoon-sweep-job/1";

/// A job goes back to the queue when its worker has been silent for this long.
pub(crate) const SILENCE: Duration = Duration::from_secs(6);

/// A job in the queue. It names its inputs in the sweep's bucket.
#[derive(Serialize, Deserialize)]
pub(crate) struct Request {
    pub(crate) format: String,
    pub(crate) release: String,
    pub(crate) sweep: String,
    pub(crate) id: String,
    /// Its values and its seed, for logs.
    pub(crate) name: String,
    pub(crate) setting: String,
    pub(crate) network: String,
    pub(crate) orders: Option<String>,
}

/// What became of a job.
#[derive(Serialize, Deserialize)]
pub(crate) struct Reply {
    pub(crate) id: String,
    pub(crate) outcome: Result<Summary, String>,
}

/// Workers answer requests here, so that a sweep knows whether there are any.
pub(crate) fn ping_subject() -> String {
    format!("{PREFIX}.sweep.ping")
}

pub(crate) fn jobs_subject(sweep: &str) -> String {
    format!("{PREFIX}.sweep.jobs.{sweep}")
}

pub(crate) fn results_subject(sweep: &str) -> String {
    format!("{PREFIX}.sweep.results.{sweep}")
}

/// Here a worker says why the server will not take its result.
pub(crate) fn faults_subject(sweep: &str) -> String {
    format!("{PREFIX}.sweep.faults.{sweep}")
}

pub(crate) fn results_stream(sweep: &str) -> String {
    format!("PLATOON_SWEEP_{sweep}")
}

pub(crate) fn bucket(sweep: &str) -> String {
    format!("platoon-sweep-{sweep}")
}

/// Whether the server says that there is no such stream. No answer does not say so.
pub(crate) async fn is_gone(context: &Context, stream: &str) -> bool {
    match context.get_stream(stream).await.map_err(|error| error.kind()) {
        Err(GetStreamErrorKind::JetStream(error)) => error.error_code() == ErrorCode::STREAM_NOT_FOUND,
        Err(GetStreamErrorKind::InvalidStreamName) => true,
        Ok(_) | Err(_) => false,
    }
}
