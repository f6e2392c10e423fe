//! Makes a city's streams and manifest, and takes it from one phase to the next.

use std::time::Duration;

use anyhow::ensure;
use futures_util::StreamExt;
use platoon_bus::{Owner, digest};
use platoon_input::{Fault, InputError};
use platoon_model::ProviderId;
use platoon_model::protocol::{decode, encode};
use platoon_model::units::Time;
use platoon_nats::{Bus, Error};
use platoon_sim::Simulation;
use tokio::time::timeout;

use super::Settings;
use super::spool::Spool;
use super::streams::{Intake, Streams};
use crate::clock::Clock;
use crate::manifest::{self, Manifest, Migration, Phase};
use crate::membership::HEARTBEAT;
use crate::messages::Heartbeat;
use crate::records::{Notice, Terms};
use crate::subjects::{COMMITS, Names, REPORTS, Topic, all_health, city};
use crate::wire::pack;

/// How long the server may stay away during one step.
const PATIENCE: Duration = Duration::from_secs(60);
/// The time that agents have to take up the first orders, before they must hand them on.
const RUN_UP_S: f64 = 1.0;

pub(super) struct Bootstrap<'a> {
    pub(super) streams: Streams,
    pub(super) simulation: &'a Simulation,
    pub(super) settings: &'a Settings,
}

impl Bootstrap<'_> {
    fn bus(&self) -> &Bus {
        &self.streams.bus
    }

    pub(super) async fn find(&self) -> anyhow::Result<Option<Manifest>> {
        retry(async || Manifest::stored(self.bus()).await).await?.as_deref().map(Manifest::parse).transpose()
    }

    /// The manifest of the city that is unfinished on the server, or else of a new one that has yet to start.
    pub(super) async fn find_or_make(&self) -> anyhow::Result<Manifest> {
        let Some(mut earlier) = self.find().await? else { return self.make(None).await };
        let spool = Spool::folder(&self.settings.out, &earlier.name());
        let is_unfinished = matches!(earlier.phase, Phase::Open | Phase::Closing);
        if self.settings.afresh {
            if is_unfinished {
                self.stop_orders(&mut earlier, Phase::Closed).await?;
            }
            return self.make(None).await;
        } else if is_unfinished {
            return self.carry_on(earlier).await;
        } else if earlier.is_saved && earlier.digest == self.digest() && spool.is_dir() {
            tracing::warn!("{} has ended, and this gives its results again", earlier.name());
            return Ok(earlier);
        } else if earlier.phase == Phase::Closed {
            tracing::warn!("{} has ended on this server, so this opens a new city", earlier.name());
        }
        self.make(Some(&earlier)).await
    }

    async fn make(&self, earlier: Option<&Manifest>) -> anyhow::Result<Manifest> {
        let (names, bus) = (self.simulation.providers(), self.bus());
        let mut manifest = Manifest {
            format: manifest::FORMAT.into(),
            id: bus.unique_id() >> 32,
            digest: self.digest(),
            phase: Phase::Starting,
            clock: self.clock(),
            shards: self.settings.shards,
            providers: names.into_iter().map(|name| (name, 0)).collect(),
            first_commit: 0,
            first_report: 0,
            max_bytes: None,
            refusing: Vec::new(),
            follows: earlier
                .and_then(|it| if it.phase == Phase::Starting { it.follows } else { Some(it.id) }),
            is_saved: false,
            keeps_journals: earlier
                .is_some_and(|it| it.keeps_journals || !(it.is_saved || it.phase == Phase::Starting)),
            migration: None,
        };
        (manifest.first_commit, manifest.first_report) = self.shape_shared(&mut manifest).await?;
        let Manifest { max_bytes, keeps_journals, .. } = manifest;
        if max_bytes.is_some() && manifest.first_commit > 1 {
            // If this fails, the streams only have less room until they are next trimmed.
            let all = city(">");
            let _ = futures_util::join!(bus.purge(COMMITS, &all, None), bus.purge(REPORTS, &all, None));
        }
        for (provider, first) in &mut manifest.providers {
            let log = retry(async || self.streams.log(provider, Intake::NoOrders, max_bytes).await).await?;
            *first = log.last_sequence + 1;
            if max_bytes.is_some_and(|most| log.bytes > most / 4) {
                let names = Names::of(provider);
                for topic in
                    Topic::ALL.into_iter().filter(|&topic| topic != Topic::Journal || !keeps_journals)
                {
                    let _ = bus.purge(&names.stream(), &names.log(topic), None).await;
                }
            }
            let (limits, fleet) = self.simulation.terms(provider);
            self.notify(provider, encode(&Notice::Terms(Terms { limits, fleet }.into())).into()).await?;
            let orders = self.simulation.orders().iter().filter(|order| order.provider == *provider);
            for notice in pack(bus, &orders.cloned().collect::<Vec<_>>(), Notice::Orders) {
                self.notify(provider, notice).await?;
            }
        }
        if keeps_journals && max_bytes.is_some() {
            tracing::warn!(
                "an earlier city left ledgers here that are in no folder, so no ledger is trimmed; \
                 save them with `platoon ledger`, and start again with --afresh"
            );
        }
        retry(async || manifest.write_world(bus, self.simulation.world()).await).await?;
        self.enter(&mut manifest, Phase::Starting).await?;
        Ok(manifest)
    }

    async fn carry_on(&self, mut manifest: Manifest) -> anyhow::Result<Manifest> {
        if manifest.digest != self.digest() || manifest.shards != self.settings.shards {
            let fault = Fault::new("a city with another scenario, or other shards, is still open here");
            let help = "give those to carry it on, or --afresh to give up its open orders and what it has not written out";
            return Err(InputError::from(fault.help(help)).into());
        }
        if manifest.needs_migration() && !self.settings.owns_server {
            self.require_no_earlier_agent().await?;
        }
        tracing::warn!(
            "carrying on the city that is still open here, whose clock has run on at speed {}; --afresh starts anew",
            manifest.clock.speed
        );
        let (next_commit, _) = self.shape_shared(&mut manifest).await?;
        let logs = self.shape_logs(&manifest).await?;
        if manifest.needs_migration() {
            // That release numbered meetings by the milliseconds since the start.
            let meetings = (self.bus().now_ms() - manifest.clock.start_ms).max(0.0) as u64 + 1_000_000;
            (manifest.format, manifest.first_commit) = (manifest::FORMAT.into(), next_commit);
            manifest.keeps_journals = manifest.providers.iter().any(|&(_, first)| first > 1);
            manifest.migration = Some(Migration { logs, meetings });
        }
        match manifest.phase {
            Phase::Closing => self.close(&mut manifest).await?,
            phase @ (Phase::Starting | Phase::Open | Phase::Closed) => {
                self.enter(&mut manifest, phase).await?
            }
        }
        Ok(manifest)
    }

    /// One that went on would judge commits by another rule than the rest.
    async fn require_no_earlier_agent(&self) -> anyhow::Result<()> {
        let mut heard = self.bus().subscribe_all(&all_health()).await?;
        let earlier = async {
            while let Some(message) = heard.next().await {
                if decode::<Heartbeat>(&message.payload).is_ok_and(|heartbeat| heartbeat.process.is_none()) {
                    return;
                }
            }
        };
        ensure!(
            timeout(3 * HEARTBEAT, earlier).await.is_err(),
            "agents of an earlier release still work in this city\n  help: stop them, and start this release's"
        );
        Ok(())
    }

    /// Starts the clock, and takes orders from now on.
    pub(super) async fn start(&self, manifest: &mut Manifest) -> Result<(), Error> {
        manifest.clock = self.clock();
        self.enter(manifest, Phase::Open).await?;
        self.shape_logs(manifest).await.map(drop)
    }

    /// From now on no order is acknowledged, and each provider hears so after the last that was.
    pub(super) async fn close(&self, manifest: &mut Manifest) -> Result<(), Error> {
        self.stop_orders(manifest, Phase::Closing).await?;
        for (provider, _) in &manifest.providers {
            self.notify(provider, encode(&Notice::Close).into()).await?;
        }
        Ok(())
    }

    pub(super) async fn stop_orders(&self, manifest: &mut Manifest, phase: Phase) -> Result<(), Error> {
        manifest.refusing.clear();
        self.enter(manifest, phase).await?;
        self.shape_logs(manifest).await.map(drop)
    }

    pub(super) async fn enter(&self, manifest: &mut Manifest, phase: Phase) -> Result<(), Error> {
        manifest.phase = phase;
        retry(async || manifest.write(self.bus()).await).await
    }

    fn clock(&self) -> Clock {
        let (speed, lead_s) = (self.settings.speed, self.settings.lead.as_secs_f64());
        let first = self.simulation.orders().iter().map(|order| order.release_s).min().unwrap_or(Time(0.0));
        // A provider hands an order on a quarter of the lead before its pod is due to report.
        let start_s = first - speed * (1.25 * lead_s + RUN_UP_S);
        Clock { start_ms: self.bus().now_ms(), start_s, speed, lead_ms: lead_s * 1e3 }
    }

    pub(super) fn digest(&self) -> u64 {
        let terms: Vec<_> =
            self.simulation.providers().into_iter().map(|it| (self.simulation.terms(&it), it)).collect();
        digest(&encode(&(self.simulation.world(), self.simulation.orders(), terms)))
    }

    async fn notify(&self, provider: &ProviderId, notice: bytes::Bytes) -> Result<(), Error> {
        let subject = Names::of(provider).log(Topic::Notices);
        retry(async || self.bus().append(&subject, notice.clone(), None).await).await.map(drop)
    }

    /// Sets up all streams but the providers' logs, and notes their limit. Gives the numbers of the next commit
    /// and the next report.
    async fn shape_shared(&self, manifest: &mut Manifest) -> Result<(u64, u64), Error> {
        let providers = manifest.providers.iter().map(|(name, _)| Owner::Provider(name.clone()));
        for owner in [Owner::City, Owner::Shards].into_iter().chain(providers) {
            retry(async || self.streams.resize(&owner).await).await?;
        }
        let commits = retry(async || self.streams.commits().await).await?;
        let reports = retry(async || self.streams.reports().await).await?;
        let limit = self.streams.sizing.max_bytes.unwrap_or(reports.config.max_bytes);
        manifest.max_bytes = u64::try_from(limit).ok().filter(|&limit| limit > 0);
        if manifest.max_bytes.is_none() {
            manifest.refusing.clear();
        }
        Ok((commits.last_sequence + 1, reports.last_sequence + 1))
    }

    /// Gives the number of each log's next record.
    async fn shape_logs(&self, manifest: &Manifest) -> Result<Vec<u64>, Error> {
        let mut next = Vec::new();
        for (provider, _) in &manifest.providers {
            let takes_orders = manifest.phase == Phase::Open && !manifest.refusing.contains(provider);
            let intake = if takes_orders { Intake::Everything } else { Intake::NoOrders };
            let log = retry(async || self.streams.log(provider, intake, manifest.max_bytes).await).await?;
            next.push(log.last_sequence + 1);
        }
        Ok(next)
    }
}

pub(super) async fn retry<T>(attempt: impl AsyncFnMut() -> Result<T, Error>) -> Result<T, Error> {
    platoon_nats::retry(PATIENCE, attempt).await
}
