//! The operator's round while the city's clock runs.

use std::cell::RefMut;
use std::time::Duration;

use platoon_model::text::counted;
use platoon_nats::{Bus, Cause, Error, Log, faults};
use tokio::time::{Instant, sleep};

use super::archive::{Archive, Saved};
use super::bootstrap::Bootstrap;
use super::trimming::{Settled, Trimmer, is_allowed};
use super::{Operator, POLL, lock};
use crate::clock::sleep_until;
use crate::commit_log::CommitLog;
use crate::manifest::{Manifest, Phase};
use crate::records::Notice;
use crate::subjects::{Names, REPORTS, Topic};
use crate::wire::split;

/// How often the spool is written and the streams are trimmed: under a limit, and with none.
const TIDY_LIMITED: Duration = Duration::from_millis(250);
const TIDY: Duration = Duration::from_secs(2);
/// How long a report may be under way, beside the lead.
const IN_FLIGHT_MS: f64 = 2e3;

pub(super) struct Shift<'a> {
    operator: &'a Operator<'a>,
    bootstrap: Bootstrap<'a>,
    bus: Bus,
    manifest: Manifest,
    reports: Log,
    /// None if this user may not read it.
    commits: Option<CommitLog>,
    trimmer: Trimmer,
    /// By provider: how many added changes it has been told of.
    told: Vec<usize>,
    next_tidy: Instant,
}

impl<'a> Shift<'a> {
    pub(super) fn new(operator: &'a Operator<'a>, bootstrap: Bootstrap<'a>, manifest: Manifest) -> Self {
        let bus = bootstrap.streams.bus.clone();
        Self {
            operator,
            reports: Log::new(&bus, REPORTS),
            commits: Some(CommitLog::new(&bus, &manifest)),
            trimmer: Trimmer::new(bootstrap.streams.clone(), &manifest, operator.settings.forever),
            told: vec![0; manifest.providers.len()],
            next_tidy: Instant::now(),
            bootstrap,
            bus,
            manifest,
        }
    }

    /// It must not be held over an `await`.
    fn archive(&self) -> RefMut<'_, Archive> {
        RefMut::map(self.operator.archive.borrow_mut(), |archive| {
            archive.as_mut().expect("a shift has an archive")
        })
    }

    /// Goes round until every provider has closed, and then writes the results. Only after that is the city closed.
    pub(super) async fn work(mut self, mut progress: impl FnMut(usize, usize)) -> anyhow::Result<Saved> {
        while !self.archive().state.collector.has_all_closed() {
            let is_behind = self.read().await;
            let (ended, orders) = lock(&self.operator.dashboard).catch_up(self.bus.now_ms());
            progress(ended, orders);
            if !(is_behind || self.operator.settings.forever)
                && self.manifest.phase == Phase::Open
                && ended >= orders
            {
                self.bootstrap.close(&mut self.manifest).await?;
                lock(&self.operator.dashboard).set_manifest(&self.manifest);
            }
            if Instant::now() >= self.next_tidy {
                self.tidy(is_behind).await?;
                self.next_tidy =
                    Instant::now() + if self.manifest.max_bytes.is_some() { TIDY_LIMITED } else { TIDY };
            }
            if !is_behind {
                sleep(POLL).await;
            }
        }
        // Agents work ahead, and the last pod has yet to arrive. Meanwhile the shards send their last reports.
        let last_ms =
            self.archive().state.collector.last_arrival.map(|time| self.manifest.clock.wall_ms(time));
        sleep_until(&self.bus, last_ms.or(Some(0.0)), self.operator.settings.lead).await;
        while self.read().await {}
        self.operator.end_job(true).await?;
        let writing = self.archive().write_results();
        let reassure =
            |_: &_| tracing::warn!("the city keeps its results, and the same command will write them");
        let saved = writing.await?.inspect_err(reassure)?;
        self.manifest.is_saved = true;
        self.bootstrap.enter(&mut self.manifest, Phase::Closed).await?;
        lock(&self.operator.dashboard).set_manifest(&self.manifest);
        Ok(saved)
    }

    /// Takes in the next reports. Says whether there may be many more.
    async fn read(&mut self) -> bool {
        const MANY: usize = 8;
        let mut cursor = self.archive().state.cursor;
        // Reading a stream that has been trimmed empty would count as an error in the server's statistics.
        let is_at_end =
            self.bus.info(REPORTS).await.is_ok_and(|it| it.records == 0 || it.last_sequence < cursor);
        let records = if is_at_end { Vec::new() } else { self.reports.read(&mut cursor).await };
        // A move is priced by the changes, which are in the commit log before anything is driven under them.
        if let Some(commits) = &self.commits {
            let read = async || {
                let caught_up = async {
                    while commits.try_read().await? {}
                    Ok(())
                };
                is_allowed(caught_up.await, "read the commit log and trim the streams")
            };
            if platoon_nats::persist("waiting for the commit log", read).await {
                self.archive().note_changes(&commits.changes());
            } else {
                self.commits = None;
            }
        }
        let clock = self.manifest.clock;
        let latest = clock.horizon(self.bus.now_ms() + IN_FLIGHT_MS);
        for record in &records {
            let mut dashboard = lock(&self.operator.dashboard);
            self.archive().add(record, latest, |taken| dashboard.note_report(taken));
        }
        self.tell_changes().await;
        records.len() >= MANY
    }

    /// What fails now is tried again in the next round.
    async fn tell_changes(&mut self) {
        let Some(commits) = &self.commits else { return };
        for ((provider, _), told) in self.manifest.providers.iter().zip(&mut self.told) {
            let (subject, changes) =
                (Names::of(provider).log(Topic::Notices), commits.changes()[*told..].to_vec());
            let first = *told;
            for (notice, payload) in
                split(&self.bus, &changes, |some, at| Notice::Changes(first + at, some.to_vec()))
            {
                if self.bus.append(&subject, payload, None).await.is_err() {
                    break;
                } else if let Notice::Changes(_, some) = notice {
                    *told += some.len();
                }
            }
        }
    }

    async fn tidy(&mut self, is_behind: bool) -> anyhow::Result<()> {
        self.operator.end_job(false).await?;
        let (backlogs, clock) = (lock(&self.operator.dashboard).backlogs(), self.manifest.clock);
        let margin_ms = 2.0 * clock.lead_ms + IN_FLIGHT_MS;
        let (coverage, is_spool_failing) = {
            let mut archive = self.archive();
            archive.note_backlogs(&backlogs, margin_ms / 1e3 * clock.speed);
            if self.operator.settings.forever && !is_behind {
                archive.close_days(clock.time(self.bus.now_ms() - margin_ms));
            }
            archive.checkpoint();
            (archive.coverage.clone(), archive.faults[0].is_some() || !archive.keeps_results)
        };
        let settled =
            Settled { backlogs: &backlogs, coverage, commits: self.commits.as_ref(), is_spool_failing };
        let trimmed = self.trimmer.round(&mut self.manifest, &settled).await;
        if self.operator.settings.forever {
            self.archive().start_job(trimmed.as_deref().unwrap_or_default());
        }
        let lasting = trimmed.err().filter(Error::is_permanent);
        self.show_troubles(lasting.map(|error| format!("the streams cannot be trimmed: {error}")));
        Ok(())
    }

    /// In the process's health, its log and its page.
    fn show_troubles(&self, of_trimming: Option<String>) {
        let refusing =
            self.manifest.refusing.iter().map(|name| format!("{name:?}")).collect::<Vec<_>>().join(", ");
        let refusal = (!refusing.is_empty()).then(|| {
            format!("a stream is nearly full, so new orders of {refusing} are refused; those it has are being finished")
        });
        let archive = self.archive();
        let mut troubles: Vec<_> =
            [refusal, of_trimming].into_iter().chain(archive.faults.clone()).flatten().collect();
        match troubles.is_empty() {
            true => faults::clear("city"),
            false => faults::report("city", troubles.join("; ")),
        }
        let mismatches = archive.state.mismatches;
        troubles.extend((mismatches > 0).then(|| {
            format!(
                "the accounts differ in {}, which the results list in mismatches.csv",
                counted(mismatches, "place")
            )
        }));
        let mut dashboard = lock(&self.operator.dashboard);
        dashboard.set_manifest(&self.manifest);
        dashboard.set_troubles(troubles);
    }
}
