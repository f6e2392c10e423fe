//! Trims what is settled from the streams, and stops taking a provider's orders while its log is nearly full.

use platoon_model::ProviderId;
use platoon_nats::{Error, ErrorKind, faults};

use super::archive::Coverage;
use super::streams::{Intake, Streams, commit_bytes, share};
use crate::commit_log::CommitLog;
use crate::manifest::{Manifest, Phase};
use crate::messages::Backlog;
use crate::subjects::{COMMITS, Names, REPORTS, Topic, city};

/// When settled ledger lines take this share of a log's limit, a city that runs for ever writes its day so far,
/// so that they can be trimmed.
const HANDING_OVER: f64 = 0.1;
/// Orders are refused once a log has the second share, until it is back at the first. Past the third, ledger lines
/// are trimmed as soon as they are in the spool and no decision is stored, or the city could not finish its orders.
const REOPENING: f64 = 0.5;
const REFUSING: f64 = 0.65;
const LAST_RESORT: f64 = 0.8;
/// What a log with no limit is measured against.
const NOMINAL_BYTES: u64 = 1 << 30;
/// The commit log is trimmed once it has grown by this many records, or by a quarter of one writer's share.
const COMMITS_AT_ONCE: u64 = 500;

/// What may go.
pub(super) struct Settled<'a> {
    pub(super) backlogs: &'a [Option<Backlog>],
    pub(super) coverage: Coverage,
    /// None if this user may not read it.
    pub(super) commits: Option<&'a CommitLog>,
    pub(super) is_spool_failing: bool,
}

pub(super) struct Trimmer {
    streams: Streams,
    is_forever: bool,
    /// None until it has been tried.
    may_purge: Option<bool>,
    has_shared_out: bool,
    /// Up to where each has been trimmed. A provider's log has a mark for each topic.
    reports: u64,
    commits: u64,
    logs: Vec<[u64; Topic::ALL.len()]>,
}

impl Trimmer {
    pub(super) fn new(streams: Streams, manifest: &Manifest, is_forever: bool) -> Self {
        let logs = vec![[0; Topic::ALL.len()]; manifest.providers.len()];
        Self { streams, is_forever, may_purge: None, has_shared_out: false, reports: 0, commits: 0, logs }
    }

    /// Gives the providers whose journals should be handed over.
    pub(super) async fn round(
        &mut self,
        manifest: &mut Manifest,
        settled: &Settled<'_>,
    ) -> Result<Vec<usize>, Error> {
        let may_purge = settled.commits.is_some() && self.may_purge().await?;
        if may_purge {
            self.trim_shared(manifest, settled).await?;
        }
        let bus = self.streams.bus.clone();
        let fullness = |bytes: u64, limit: Option<u64>| bytes as f64 / limit.unwrap_or(NOMINAL_BYTES) as f64;
        let mut shared = 0.0_f64;
        // While they are trimmed, no writer's share of them stays full for long.
        if manifest.max_bytes.is_some() && (!may_purge || settled.is_spool_failing) {
            for stream in [COMMITS, REPORTS] {
                let info = bus.info(stream).await?;
                // A share is a number of records, and is used up long before the bytes are.
                let has_shares = info.config.max_messages_per_subject > 0;
                shared = shared.max(if has_shares { 1.0 } else { fullness(info.bytes, manifest.max_bytes) });
            }
        }
        let (mut crowded, mut refusing) = (Vec::new(), Vec::new());
        for (index, (provider, _)) in manifest.providers.iter().enumerate() {
            if let Some(Backlog { taken, settled, .. }) = settled.backlogs[index].filter(|_| may_purge) {
                self.trim_log(provider, index, &[Topic::Orders, Topic::Notices], taken).await?;
                self.trim_log(provider, index, &[Topic::Decisions, Topic::Accounts], settled).await?;
            }
            let own = fullness(bus.info(&Names::of(provider).stream()).await?.bytes, manifest.max_bytes);
            if may_purge && !manifest.keeps_journals {
                let Coverage { spooled, in_folders, .. } = &settled.coverage;
                let is_urgent = own > LAST_RESORT && manifest.max_bytes.is_some();
                self.trim_log(
                    provider,
                    index,
                    &[Topic::Journal],
                    if is_urgent { spooled } else { in_folders }[index],
                )
                .await?;
                let unsettled = settled.backlogs[index].map_or(0, |it| it.unsettled_bytes);
                let ledger = own - fullness(unsettled, manifest.max_bytes);
                crowded
                    .extend((self.is_forever && (ledger > HANDING_OVER || own > REOPENING)).then_some(index));
            }
            if manifest.max_bytes.is_some() && manifest.phase != Phase::Closed {
                let most = if manifest.refusing.contains(provider) { REOPENING } else { REFUSING };
                let refuses = own.max(shared) > most;
                let is_open = manifest.phase == Phase::Open;
                let intake = match is_open && !refuses {
                    true => Intake::Everything,
                    false if own > LAST_RESORT => Intake::OnlyBooks,
                    false => Intake::NoOrders,
                };
                self.streams.log(provider, intake, manifest.max_bytes).await?;
                // A provider that has too many orders rejects new ones itself, and still takes withdrawals.
                let refuses = refuses || settled.backlogs[index].is_some_and(|it| it.is_crowded);
                refusing.extend((is_open && refuses).then(|| provider.clone()));
            }
        }
        if refusing != manifest.refusing {
            Manifest { refusing: refusing.clone(), ..manifest.clone() }.write(&bus).await?;
            manifest.refusing = refusing;
        }
        Ok(crowded)
    }

    /// The accounts that an earlier release wrote for a server do not give the right.
    async fn may_purge(&mut self) -> Result<bool, Error> {
        if self.may_purge.is_none() {
            let tried = self.streams.bus.purge(REPORTS, &city("reports.none.none"), None).await;
            self.may_purge = Some(is_allowed(tried, "trim the streams")?);
        }
        Ok(self.may_purge == Some(true))
    }

    async fn trim_shared(&mut self, manifest: &Manifest, settled: &Settled<'_>) -> Result<(), Error> {
        let bus = &self.streams.bus;
        // A city that will end keeps its reports if it can, so that its results can go to any folder.
        if (self.is_forever || manifest.max_bytes.is_some()) && settled.coverage.reports > self.reports {
            bus.purge(REPORTS, &city("reports.>"), Some(settled.coverage.reports)).await?;
            self.reports = settled.coverage.reports;
        }
        let quarter = manifest.max_bytes.map(|limit| share(manifest, limit, commit_bytes(manifest)) / 4);
        let at_once = quarter.map_or(COMMITS_AT_ONCE, |quarter| quarter.min(COMMITS_AT_ONCE));
        if let Some(commits) = settled.commits.filter(|commits| {
            let (agreement, mut migrated) =
                (commits.agreement(), manifest.migration.iter().flat_map(|it| &it.logs).enumerate());
            // A decision from before a migration is judged by its own commit, which has to stay until then.
            agreement.next > self.commits + at_once.max(1)
                && migrated.all(|(provider, &first)| agreement.promise(provider).floor >= first)
        }) && let Some(before) = commits.try_checkpoint(bus.part_bytes()).await?
        {
            bus.purge(COMMITS, &city(">"), Some(before)).await?;
            self.commits = before;
        }
        if let Some(limit) = manifest.max_bytes.filter(|_| !self.has_shared_out && !settled.is_spool_failing)
        {
            self.has_shared_out = self.streams.share_out(manifest, limit).await?;
        }
        Ok(())
    }

    async fn trim_log(
        &mut self,
        provider: &ProviderId,
        index: usize,
        topics: &[Topic],
        before: u64,
    ) -> Result<(), Error> {
        let names = Names::of(provider);
        for &topic in topics {
            let trimmed = &mut self.logs[index][topic as usize];
            if before > *trimmed {
                self.streams.bus.purge(&names.stream(), &names.log(topic), Some(before)).await?;
                *trimmed = before;
            }
        }
        Ok(())
    }
}

/// Turns a refusal into a warning, for what a city can do without.
pub(super) fn is_allowed(tried: Result<(), Error>, what: &str) -> Result<bool, Error> {
    match tried {
        Err(error) if error.kind == ErrorKind::Forbidden => {
            faults::excuse_refusal();
            tracing::warn!(
                "this user may not {what}, so they only grow; `platoon deploy` writes the rights for it"
            );
            Ok(false)
        }
        tried => tried.map(|()| true),
    }
}
