//! Makes a city's streams and charter, and takes it from one phase to the next.

use std::time::Duration;

use async_nats::Client;
use async_nats::jetstream::Context;
use async_nats::jetstream::stream::{Config, DiscardPolicy};
use platoon_common::ProviderId;
use platoon_common::bus::live::unix_ms;
use platoon_common::bus::{self, BusError, Owner, Store, digest, ensure_stream};
use platoon_common::input::{Fault, InputError};
use platoon_common::protocol::encode;
use platoon_common::units::Time;
use platoon_sim::Simulation;

use super::Settings;
use crate::charter::{Charter, Clock, Phase};
use crate::log::{Log, pack};
use crate::records::{Notice, Terms};
use crate::subjects::{COMMITS, Kind, Names, REPORTS, city};

/// How long the server may stay away during one step.
const PATIENCE: Duration = Duration::from_secs(60);
/// The time that agents have to take up the first orders, before they work ahead to them.
const RUN_UP_S: f64 = 1.0;

pub(super) struct Founder<'a> {
    client: &'a Client,
    context: Context,
    simulation: &'a Simulation,
    settings: Settings,
}

impl<'a> Founder<'a> {
    pub(super) fn new(client: &'a Client, simulation: &'a Simulation, settings: Settings) -> Self {
        Self { client, context: bus::streams(client.clone()), simulation, settings }
    }

    /// The charter of the city that is open on the server, or else of a new one that has yet to start.
    pub(super) async fn found(&self) -> anyhow::Result<Charter> {
        let Settings { replicas, limit, afresh, .. } = self.settings;
        retry(async || Ok(Charter::store(self.client).create_within(replicas, limit).await?)).await?;
        let earlier = retry(async || Charter::read(self.client).await).await?;
        match earlier.filter(|charter| matches!(charter.phase, Phase::Open | Phase::Closing)) {
            Some(charter) if !afresh => return self.carry_on(charter).await,
            Some(mut charter) => self.close(&mut charter).await?,
            None => {}
        }
        let mut providers = Vec::new();
        for provider in self.simulation.provider_names() {
            let snapshots = Store::new(self.client.clone(), Owner::Provider(provider.clone()), "live");
            retry(async || Ok(snapshots.create_within(replicas, limit).await?)).await?;
            let first = self.shape_log(&provider, false).await?;
            let (limits, fleet) = self.simulation.terms(&provider);
            let orders: Vec<_> =
                self.simulation.orders().iter().filter(|it| it.provider == provider).collect();
            let mut notices = vec![encode(&Notice::Terms(Terms { limits, fleet }.into())).into()];
            notices.extend(pack(self.client, &orders, |orders, _| {
                encode(&Notice::Orders(orders.iter().copied().cloned().collect()))
            }));
            self.notify(&provider, notices).await?;
            providers.push((provider, first));
        }
        let (first_commit, first_report) = self.shape_shared().await?;
        let charter = Charter {
            format: Charter::format(),
            id: rand::random::<u32>().into(),
            digest: self.digest(),
            phase: Phase::Starting,
            clock: self.clock(),
            shards: self.settings.shards,
            providers,
            first_commit,
            first_report,
        };
        retry(async || charter.write_world(self.client, self.simulation.world()).await).await?;
        retry(async || charter.write(self.client).await).await?;
        Ok(charter)
    }

    async fn carry_on(&self, mut charter: Charter) -> anyhow::Result<Charter> {
        if charter.digest != self.digest() || charter.shards != self.settings.shards {
            let fault = Fault::new("a city with another scenario, or other shards, is still open here");
            let help =
                "give those to carry it on, or --afresh to give up the orders that it has not delivered";
            return Err(InputError::from(fault.help(help)).into());
        }
        tracing::warn!(
            "carrying on the city that is still open here, whose clock has run on at speed {}; --afresh starts anew",
            charter.clock.speed
        );
        if charter.phase == Phase::Closing {
            self.close(&mut charter).await?;
        } else {
            self.shape_logs(&charter, true).await?;
        }
        // This also gives them a new limit.
        self.shape_shared().await?;
        Ok(charter)
    }

    /// Starts the clock, and takes orders from now on.
    pub(super) async fn start(&self, charter: &mut Charter) -> anyhow::Result<()> {
        charter.clock = self.clock();
        self.enter(charter, Phase::Open).await?;
        self.shape_logs(charter, true).await
    }

    /// From now on no order is acknowledged, and each provider hears so after the last that was.
    pub(super) async fn close(&self, charter: &mut Charter) -> anyhow::Result<()> {
        self.enter(charter, Phase::Closing).await?;
        self.shape_logs(charter, false).await?;
        for (provider, _) in &charter.providers {
            self.notify(provider, vec![encode(&Notice::Close).into()]).await?;
        }
        Ok(())
    }

    pub(super) async fn enter(&self, charter: &mut Charter, phase: Phase) -> anyhow::Result<()> {
        charter.phase = phase;
        retry(async || charter.write(self.client).await).await
    }

    fn clock(&self) -> Clock {
        let Settings { speed, lead, .. } = self.settings;
        let first = self.simulation.orders().iter().map(|order| order.release_s).min().unwrap_or(Time(0.0));
        let start_s = first + -speed * (lead.as_secs_f64() + RUN_UP_S);
        Clock { start_ms: unix_ms(), start_s, speed, lead_ms: lead.as_secs_f64() * 1e3 }
    }

    fn digest(&self) -> u64 {
        let terms: Vec<_> =
            self.simulation.provider_names().into_iter().map(|it| (self.simulation.terms(&it), it)).collect();
        digest(&encode(&(self.simulation.world(), self.simulation.orders(), terms)))
    }

    async fn notify(&self, provider: &ProviderId, notices: Vec<bytes::Bytes>) -> anyhow::Result<()> {
        let names = Names::of(provider);
        let log = Log::open(self.client, &names.stream()).await?;
        for notice in notices {
            retry(async || Ok(log.try_append(&names.log(Kind::Notices), notice.clone()).await?)).await?;
        }
        Ok(())
    }

    async fn shape_shared(&self) -> anyhow::Result<(u64, u64)> {
        let commits = self.shape(COMMITS, vec![city("commits.*"), city("ticks.*")]).await?;
        Ok((commits, self.shape(REPORTS, vec![city("reports.*.*")]).await?))
    }

    async fn shape_logs(&self, charter: &Charter, takes_orders: bool) -> anyhow::Result<()> {
        for (provider, _) in &charter.providers {
            self.shape_log(provider, takes_orders).await?;
        }
        Ok(())
    }

    async fn shape_log(&self, provider: &ProviderId, takes_orders: bool) -> anyhow::Result<u64> {
        let names = Names::of(provider);
        let kinds = Kind::ALL.into_iter().filter(|&kind| takes_orders || kind != Kind::Orders);
        self.shape(&names.stream(), kinds.map(|kind| names.log(kind)).collect()).await
    }

    /// Makes a stream take just these subjects, and gives the number that its next record will have.
    async fn shape(&self, name: &str, subjects: Vec<String>) -> anyhow::Result<u64> {
        let config = Config {
            name: name.into(),
            subjects: subjects.clone(),
            // A full stream refuses new records, and never drops one that it has acknowledged.
            discard: DiscardPolicy::New,
            num_replicas: self.settings.replicas,
            ..Config::default()
        };
        retry(async || {
            ensure_stream(&self.context, config.clone(), self.settings.limit).await?;
            let stream =
                self.context.get_stream(name).await.map_err(BusError::of_jetstream("opening a stream"))?;
            let mut info = stream.cached_info().clone();
            if info.config.subjects != subjects {
                let update = self.context.update_stream(Config { subjects: subjects.clone(), ..info.config });
                info = update.await.map_err(BusError::of_jetstream("changing a stream"))?;
            }
            Ok(info.state.last_sequence + 1)
        })
        .await
    }
}

async fn retry<T>(attempt: impl AsyncFn() -> anyhow::Result<T>) -> anyhow::Result<T> {
    crate::log::retry(PATIENCE, attempt).await
}
