//! How a city's streams are set up.

use platoon_bus::Owner;
use platoon_model::ProviderId;
use platoon_nats::{Bus, Config, DiscardPolicy, Error, Sizing, StreamInfo};

use crate::manifest::Manifest;
use crate::subjects::{COMMITS, Names, REPORTS, Topic, city};
use crate::wire::MAX_RECORD_BYTES;

/// While a log takes orders it may fill this much of its limit. The rest is for finishing them.
const WITH_ORDERS: f64 = 0.75;
/// What the server stores with each record, at most.
const OVERHEAD: u64 = 160;
const REPORT_BYTES: u64 = MAX_RECORD_BYTES as u64 + 1024;

/// What a provider's log takes.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Intake {
    Everything,
    NoOrders,
    /// Nor decisions, so its pods keep their standing plans. The room that is left is for their accounts.
    OnlyBooks,
}

#[derive(Clone)]
pub(super) struct Streams {
    pub(super) bus: Bus,
    pub(super) sizing: Sizing,
}

impl Streams {
    /// Makes a stream of values unless it exists, and leaves one that does as it is.
    pub(super) async fn provide(&self, owner: &Owner) -> Result<StreamInfo, Error> {
        self.bus.ensure_stream(&self.sized(owner.config(), self.sizing.max_bytes), Sizing::default()).await
    }

    pub(super) async fn resize(&self, owner: &Owner) -> Result<StreamInfo, Error> {
        self.bus.ensure_stream(&owner.config(), self.sizing).await
    }

    fn sized(&self, config: Config, max_bytes: Option<i64>) -> Config {
        let (max_bytes, num_replicas) = (max_bytes.unwrap_or(-1), self.sizing.replicas.unwrap_or(1));
        Config { max_bytes, num_replicas, ..config }
    }

    pub(super) async fn commits(&self) -> Result<StreamInfo, Error> {
        self.shape(COMMITS, ["commits.*", "ticks.*", "changes"].map(city).into(), self.sizing.max_bytes).await
    }

    pub(super) async fn reports(&self) -> Result<StreamInfo, Error> {
        self.shape(REPORTS, vec![city("reports.*.*")], self.sizing.max_bytes).await
    }

    /// A log that does not have the subject of orders acknowledges none.
    pub(super) async fn log(
        &self,
        provider: &ProviderId,
        intake: Intake,
        limit: Option<u64>,
    ) -> Result<StreamInfo, Error> {
        let (names, share) =
            (Names::of(provider), if intake == Intake::Everything { WITH_ORDERS } else { 1.0 });
        let refused: &[Topic] = match intake {
            Intake::Everything => &[],
            Intake::NoOrders => &[Topic::Orders],
            Intake::OnlyBooks => &[Topic::Orders, Topic::Decisions],
        };
        let topics = Topic::ALL.into_iter().filter(|topic| !refused.contains(topic));
        let max_bytes = limit.map(|limit| (limit as f64 * share) as i64);
        self.shape(&names.stream(), topics.map(|topic| names.log(topic)).collect(), max_bytes).await
    }

    /// Makes a stream take just these subjects, and gives it the limit as soon as that drops nothing.
    async fn shape(
        &self,
        name: &str,
        subjects: Vec<String>,
        max_bytes: Option<i64>,
    ) -> Result<StreamInfo, Error> {
        // A full stream refuses new records, and never drops one that it has acknowledged.
        let new = Config { name: name.into(), subjects, discard: DiscardPolicy::New, ..Config::default() };
        let new = self.sized(new, max_bytes);
        let found = self.bus.ensure_stream(&new, Sizing { max_bytes: None, ..self.sizing }).await?;
        let mut wanted = Config { subjects: new.subjects, ..found.config.clone() };
        let limited = Config { max_bytes: max_bytes.unwrap_or(wanted.max_bytes), ..wanted.clone() };
        if found.fits(&limited) {
            wanted = limited;
        }
        if wanted == found.config { Ok(found) } else { self.bus.update(&wanted).await }
    }

    /// Divides the two shared streams evenly among their writers, so that none can fill another's share.
    /// Says whether that is done. It has to wait while it would drop a record.
    pub(super) async fn share_out(&self, manifest: &Manifest, limit: u64) -> Result<bool, Error> {
        let mut is_done = true;
        for (found, record_bytes) in
            [(self.commits().await?, commit_bytes(manifest)), (self.reports().await?, REPORT_BYTES)]
        {
            let share = share(manifest, limit, record_bytes);
            let wanted = Config {
                max_message_size: record_bytes as i32,
                max_messages_per_subject: share as i64,
                discard_new_per_subject: true,
                ..found.config.clone()
            };
            let is_raised =
                (1..=wanted.max_messages_per_subject).contains(&found.config.max_messages_per_subject);
            if wanted != found.config && (is_raised || found.records <= share / 2) {
                self.bus.update(&wanted).await?;
            } else {
                is_done &= wanted == found.config;
            }
            is_done &= found.config.max_bytes == limit as i64;
        }
        Ok(is_done)
    }
}

/// The most that a record of the commit log takes.
pub(super) fn commit_bytes(manifest: &Manifest) -> u64 {
    256 + 96 * manifest.providers.len() as u64
}

/// How many records one writer may have in a shared stream.
pub(super) fn share(manifest: &Manifest, limit: u64, record_bytes: u64) -> u64 {
    let writers = (manifest.providers.len() + manifest.shards + 1) as u64;
    (limit / writers / (record_bytes + OVERHEAD)).max(1)
}
