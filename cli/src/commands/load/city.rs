//! `platoon load --city`

use std::io::{self, Write};
use std::path::Path;
use std::sync::Arc;
use std::time::Duration;

use anyhow::{anyhow, bail};
use async_nats::Client;
use platoon_bus::{self as bus, Access};
use platoon_city::{LoadTest, Operator, Save, Settings, Target};
use platoon_compose::{LocalServer, access_in};
use platoon_library::Scenario;
use platoon_model::protocol::Role;
use platoon_model::text::{counted, grouped};
use platoon_results::LoadStage;
use platoon_sim::{BareNats, Ramp, Simulation};
use serde::Serialize;

use super::Args;
use crate::commands::live::supervised;
use crate::launcher::this_program;
use crate::terminal;

const DEFAULT_SCENARIO: &str = "builtin:same-day";
const DEFAULT_SPEED: f64 = 60.0;
const LEAD: Duration = Duration::from_secs(2);
/// Where the search for the highest rate begins, in orders a second.
const FIRST_RATE: f64 = 50.0;
/// How long a user's server and city may take to answer, and children that have yet to read the network.
const REMOTE_PATIENCE: Duration = Duration::from_secs(5);
const LOCAL_PATIENCE: Duration = Duration::from_secs(120);

#[derive(Serialize)]
pub(super) struct Report {
    format: &'static str,
    /// The last stage; after a ramp, the fastest that held, if any did.
    #[serde(flatten)]
    headline: LoadStage,
    speed: f64,
    shards: usize,
    bare_nats: BareNats,
    pub(super) stages: Vec<LoadStage>,
}

impl Args {
    pub(super) fn ramps_city(&self) -> bool {
        self.ramp || self.rate.is_empty()
    }

    pub(super) fn load_city(&self) -> anyhow::Result<Report> {
        let network =
            self.network.iter().map(|it| format!("network={}", serde_json::json!(it.to_string_lossy())));
        let (source, file) =
            (self.source.clone(), self.scenario.as_deref().unwrap_or(Path::new(DEFAULT_SCENARIO)));
        let scenario = Scenario::file(file)
            .with_overrides(network)
            .with_import_options(move |it| source.over(it))
            .load()?;
        terminal::print_remarks(scenario.notes(), scenario.warnings());
        bus::runtime()?.block_on(async {
            let stop = bus::stop_signal()?;
            let test = async {
                let Some(url) = &self.nats else { return self.on_own_city(scenario.inner()).await };
                let access = |role| {
                    self.passwords.as_deref().map_or(Ok(self.access.clone()), |it| access_in(it, role))
                };
                self.measure(scenario.inner(), (url, REMOTE_PATIENCE), access).await
            };
            tokio::select! {
                report = test => report,
                () = stop => bail!("interrupted"),
            }
        })
    }

    /// Its fleets grow as they need to, or they and not the agents would set the rate.
    async fn on_own_city(&self, scenario: &Simulation) -> anyhow::Result<Report> {
        let (empty, folder) = (scenario.as_run(Vec::new(), &[]).with_growing_fleets(), tempfile::tempdir()?);
        let server = LocalServer::open(&empty, folder.path())?;
        let settings = Settings {
            speed: self.speed.unwrap_or(DEFAULT_SPEED),
            lead: LEAD,
            shards: self.shards.into(),
            forever: true,
            afresh: false,
            sizing: Default::default(),
            owns_server: true,
            out: folder.path().into(),
        };
        let discard: Save = Arc::new(|_, results| {
            Ok(platoon_city::Saved { summary: results.recording.summary, files: Vec::new() })
        });
        let (operator, mut cluster) = (Operator::new(&empty, settings, discard), server.start()?);
        let url = cluster.url().to_owned();
        let client =
            supervised(Some(&mut cluster), server.access(None).connect(&url, LOCAL_PATIENCE)).await?;
        let bus = client.into();
        supervised(Some(&mut cluster), operator.claim(&bus)).await?;
        let program = (&*this_program()?, &["--city"][..]);
        empty.start_agents(&mut cluster, program, self.shards.into(), |role| {
            server.access(Some(role.clone()))
        })?;
        tokio::select! {
            report = self.measure(scenario, (&url, LOCAL_PATIENCE), |role| Ok(server.access(role))) => report,
            ended = supervised(Some(&mut cluster), operator.run(&bus, || {}, |_, _| {})) => {
                Err(ended.err().unwrap_or_else(|| anyhow!("the city has closed")))
            }
        }
    }

    /// `access` gives the way in for an agent's role, or with none for the operator.
    async fn measure(
        &self,
        scenario: &Simulation,
        (url, patience): (&str, Duration),
        access: impl Fn(Option<Role>) -> anyhow::Result<Access>,
    ) -> anyhow::Result<Report> {
        let connect = async |role| -> anyhow::Result<Client> {
            let client = access(role)?.connect(url, patience).await?;
            bus::require_jetstream(&client)?;
            Ok(client)
        };
        let target = Target::find(connect(None).await?.into(), patience).await?;
        let mut clients = Vec::new();
        for provider in &target.providers {
            clients.push(connect(Some(Role::Provider(provider.clone()))).await?);
        }
        let (Some(client), Some(provider)) = (clients.first(), target.providers.first()) else {
            bail!("the city has no provider")
        };
        let bare_nats = BareNats::measure(client, &target.own_subject(provider)).await?;
        let orders = if target.suits(scenario) {
            scenario.orders().to_vec()
        } else {
            eprintln!("note: the scenario has no orders for this city, so they go between random nodes");
            target.random_orders(self.seed)
        };
        let (speed, shards) = (target.speed(), target.shards);
        let mut test = LoadTest::new(target, clients.into_iter().map(Into::into).collect(), orders).await?;
        let rates = if self.rate.is_empty() { vec![FIRST_RATE] } else { self.rate.clone() };
        let mut ramp = Ramp::new(rates, self.ramps_city());
        while let Some(rate) = ramp.next_rate() {
            let stage = test.stage(rate, self.seconds).await?;
            if self.ramps_city() || self.rate.len() > 1 {
                let verdict = if stage.holds { "holds" } else { "does not hold" };
                eprintln!("{rate} orders a second {verdict}: p99 {:.1} ms", stage.p99_ms);
            }
            ramp.add(stage);
        }
        let (headline, stages) = ramp.finish();
        Ok(Report { format: "platoon-load/1", headline, speed, shards, bare_nats, stages })
    }
}

impl Report {
    pub(super) fn print(&self, ramp: bool, out: &mut impl Write) -> io::Result<()> {
        let row = |stage: &LoadStage| {
            let (city, decimals) =
                (stage.city.clone().unwrap_or_default(), usize::from(stage.rate_per_s < 10.0));
            let mut row = [stage.rate_per_s, city.orders_per_s, stage.meetings_per_s]
                .map(|it| grouped(it, decimals))
                .to_vec();
            row.extend(
                [stage.p50_ms, stage.p99_ms].map(|ms| if ms > 0.0 { grouped(ms, 1) } else { "-".into() }),
            );
            row.extend(
                [city.late_answers, city.refused, city.withdrawn, stage.lost]
                    .map(|count| grouped(count as f64, 0)),
            );
            row.push(if stage.holds { "yes" } else { "no" }.into());
            row
        };
        let header = [
            ">asked/s",
            ">orders/s",
            ">meetings/s",
            ">p50 ms",
            ">p99 ms",
            ">late answers",
            ">refused",
            ">withdrawn",
            ">lost",
            ">holds",
        ];
        let rows: Vec<_> = self.stages.iter().map(row).collect();
        writeln!(out, "{}", platoon_report::text::table(&header, &rows))?;
        let (speed, shards) = (self.speed, counted(self.shards, "shard"));
        writeln!(
            out,
            "\nA city at speed {speed} on {shards}. Latency runs from a decision being due to its commit."
        )?;
        super::print_bare_nats(&self.bare_nats, out)?;
        if self.stages.iter().filter_map(|stage| stage.city.as_ref()).any(|city| city.withdrawn > 0) {
            writeln!(
                out,
                "Orders that still had no pod 20 minutes after a stage, on the city's clock, were withdrawn."
            )?;
        }
        super::print_highest(&self.headline, ramp, out)
    }
}
