//! The operator of a live city. It opens the city, watches it, keeps its results and closes it. No agent
//! waits for it, as long as the streams have room.

mod archive;
mod audit;
mod bootstrap;
mod collector;
mod dashboard;
mod map;
mod page;
mod results;
mod shift;
mod spool;
mod streams;
mod trimming;

use std::cell::RefCell;
use std::path::PathBuf;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use anyhow::{Context, anyhow, ensure};
use futures_util::StreamExt;
use platoon_bus::{Owner, health};
use platoon_input::{Fault, InputError};
use platoon_model::protocol::decode;
use platoon_nats::{Bus, Error, Lease, Sizing};
use platoon_report::LivePage;
use platoon_sim::Simulation;
use tokio::time::{Instant, sleep, timeout};

use crate::manifest::{Manifest, Phase};
use crate::subjects::{REPORTS, city};
use archive::{Archive, Job};
pub use archive::{Save, Saved};
pub use audit::Mismatch;
use bootstrap::{Bootstrap, retry};
use dashboard::Dashboard;
pub use page::PageAddress;
pub use results::Results;
use shift::Shift;
use spool::Spool;
use streams::Streams;

const POLL: Duration = Duration::from_millis(50);
/// How often it says which agents it is waiting for.
const REMINDER: Duration = Duration::from_secs(15);
/// How long an operator must have been silent before another may take its place.
const TERM: Duration = Duration::from_secs(3);
/// How long the server may take to hear that the city has been stopped.
const STOPPING: Duration = Duration::from_secs(5);

#[derive(Debug, Clone)]
pub struct Settings {
    pub speed: f64,
    pub lead: Duration,
    pub shards: usize,
    pub forever: bool,
    /// Whether a city that is still open on the server is given up, and not carried on.
    pub afresh: bool,
    pub sizing: Sizing,
    /// Whether the server is this process's own, so that nothing is left on it of an earlier one.
    pub owns_server: bool,
    pub out: PathBuf,
}

/// What became of a city whose operator was stopped.
#[derive(Debug, PartialEq, Eq)]
pub enum Stopped {
    /// The same command carries it on.
    StillOpen,
    GivenUp,
}

pub struct Operator<'a> {
    simulation: &'a Simulation,
    settings: Settings,
    save: Save,
    dashboard: Arc<Mutex<Dashboard>>,
    /// These outlast [`Self::run`], so that [`Self::stop`] can end what that has begun.
    lease: tokio::sync::Mutex<Option<Lease>>,
    archive: RefCell<Option<Archive>>,
}

fn lock(dashboard: &Mutex<Dashboard>) -> MutexGuard<'_, Dashboard> {
    dashboard.lock().unwrap_or_else(PoisonError::into_inner)
}

impl<'a> Operator<'a> {
    pub fn new(simulation: &'a Simulation, settings: Settings, save: Save) -> Self {
        let dashboard = Arc::new(Mutex::new(Dashboard::new(simulation, settings.shards)));
        Self { simulation, settings, save, dashboard, lease: None.into(), archive: None.into() }
    }

    /// Starts to serve the live page, and gives its URL.
    pub fn serve_page(&self, address: &PageAddress) -> anyhow::Result<String> {
        let depots = |name| self.simulation.terms(&name).1.map(|fleet| fleet.depots).unwrap_or_default();
        let providers: Vec<_> =
            self.simulation.providers().into_iter().map(|it| (it.clone(), depots(it))).collect();
        let (page, html) = LivePage::new(self.simulation.world(), &providers)?;
        lock(&self.dashboard).set_page(page);
        page::serve(address, html, self.dashboard.clone())
    }

    fn bootstrap(&self, bus: &Bus) -> Bootstrap<'_> {
        let streams = Streams { bus: bus.clone(), sizing: self.settings.sizing };
        Bootstrap { streams, simulation: self.simulation, settings: &self.settings }
    }

    /// A server has one operator at a time. This must come before [`Self::run`].
    pub async fn claim(&self, bus: &Bus) -> anyhow::Result<()> {
        let streams = self.bootstrap(bus).streams;
        retry(async || streams.provide(&Owner::City).await).await.context("opening the city")?;
        let subject = format!("{}.live.lease", Owner::City.subject());
        let mut lease = Lease::new(bus, &Owner::City.stream(), subject, 0, TERM);
        if self.settings.owns_server {
            lease.seize().await;
        } else {
            let is_taken = retry(async || lease.try_take().await).await?;
            ensure!(is_taken, "another `platoon live` is running on this server\n  help: stop it first");
        }
        *self.lease.lock().await = Some(lease);
        Ok(())
    }

    /// Runs the city until every order is accounted for, and writes its results. `opened` is called once orders
    /// are taken, and `progress` with the orders that have ended and all so far.
    pub async fn run(
        &self,
        bus: &Bus,
        opened: impl FnOnce(),
        progress: impl FnMut(usize, usize),
    ) -> anyhow::Result<Saved> {
        let mut lease = self.lease.lock().await;
        let lease = lease.as_mut().context("the server has not been claimed")?;
        tokio::select! {
            biased;
            () = lease.keep() => Err(anyhow!("another `platoon live` has taken over this server")),
            result = self.conduct(bus, opened, progress) => result,
            error = self.listen(bus) => Err(error.into()),
        }
    }

    /// After [`Self::run`], once the user has been told of the results. Until now the same command gives them again.
    pub fn forget_results(&self) {
        if let Some(manifest) = lock(&self.dashboard).manifest() {
            self.archive.take();
            let _ = std::fs::remove_dir_all(Spool::folder(&self.settings.out, &manifest.name()));
        }
    }

    /// Lets the next operator begin at once.
    pub async fn resign(&self) {
        if let Some(lease) = self.lease.lock().await.take() {
            let _ = timeout(STOPPING, lease.release()).await;
        }
    }

    /// After [`Self::run`] has been dropped. A city that was to end by itself is given up, unless it is already
    /// closing. Unless it is, the days' folders then hold all that has been reported.
    pub async fn stop(&self, bus: &Bus) -> anyhow::Result<Stopped> {
        let Some(mut manifest) = lock(&self.dashboard).manifest().cloned() else {
            return Ok(Stopped::GivenUp);
        };
        let gives_up = !self.settings.forever && manifest.phase <= Phase::Open;
        self.end_job(true).await?;
        if let Some(mut archive) = self.archive.take() {
            archive.checkpoint();
            if gives_up || self.settings.forever {
                archive.write_days(true).thread.await??;
            }
        }
        if !gives_up {
            return Ok(Stopped::StillOpen);
        }
        manifest.is_saved = true;
        let _ = timeout(STOPPING, self.bootstrap(bus).stop_orders(&mut manifest, Phase::Closed)).await;
        let stored = timeout(STOPPING, Manifest::read(bus)).await;
        if !matches!(stored, Ok(Ok(Some(Manifest { phase: Phase::Closed, .. })))) {
            return Ok(Stopped::StillOpen);
        }
        self.forget_results();
        Ok(Stopped::GivenUp)
    }

    /// Takes the outcome of the thread that writes folders, if it has ended or the caller `waits` for it.
    async fn end_job(&self, waits: bool) -> anyhow::Result<()> {
        let is_due = |job: &mut Job| waits || job.thread.is_finished();
        let job = self.archive.borrow_mut().as_mut().and_then(|archive| archive.job.take_if(is_due));
        let Some(mut job) = job else { return Ok(()) };
        let outcome = (&mut job.thread).await?;
        if let Some(archive) = &mut *self.archive.borrow_mut() {
            archive.end_job(job, outcome);
        }
        Ok(())
    }

    /// Hears the pods' positions and the agents' heartbeats. It answers nothing.
    async fn listen(&self, bus: &Bus) -> Error {
        let names = self.simulation.providers().into_iter().map(|name| crate::subjects::Names::of(&name));
        // With a subscription each, a provider that floods the operator loses only its own messages.
        let subjects = names.flat_map(|names| ["positions", "health.*"].map(|end| names.from(end)));
        let subjects: Vec<_> = subjects.chain([city("health.*")]).collect();
        let mut inbox = match bus.subscribe_all(&subjects).await {
            Ok(inbox) => inbox,
            Err(error) => return error,
        };
        while let Some(message) = inbox.next().await {
            if message.subject.ends_with(".positions") {
                lock(&self.dashboard)
                    .note_positions(&message.subject, decode(&message.payload).unwrap_or_default());
            } else if let Ok(heartbeat) = decode(&message.payload) {
                lock(&self.dashboard).note_heartbeat(&message.subject, heartbeat, bus.now_ms());
            }
        }
        Error::closed()
    }

    async fn conduct(
        &self,
        bus: &Bus,
        opened: impl FnOnce(),
        progress: impl FnMut(usize, usize),
    ) -> anyhow::Result<Saved> {
        let bootstrap = self.bootstrap(bus);
        if self.settings.afresh {
            self.save_earlier_city(&bootstrap).await?;
        }
        let mut manifest = bootstrap.find_or_make().await.context("opening the city")?;
        let archive = self.open_archive(&manifest)?;
        if manifest.phase != Phase::Closed && self.lacks_reports(bus, &archive).await? {
            manifest.keeps_journals = true;
            retry(async || manifest.write(bus).await).await?;
        }
        lock(&self.dashboard).begin(&manifest, &archive.state.collector);
        self.archive.replace(Some(archive));
        if manifest.phase == Phase::Starting {
            self.wait_for_agents(bus).await;
            bootstrap.start(&mut manifest).await?;
        }
        lock(&self.dashboard).set_manifest(&manifest);
        health::set_serving(true);
        if manifest.phase != Phase::Closed {
            opened();
        }
        Shift::new(self, bootstrap, manifest).work(progress).await
    }

    fn open_archive(&self, manifest: &Manifest) -> anyhow::Result<Archive> {
        let (out, city) =
            ((&*self.settings.out, self.save.clone()), (manifest.name(), manifest.first_report));
        Archive::open(self.simulation, out, city, self.settings.forever)
    }

    /// Writes the days of a city that is about to be given up, as far as its spool has them.
    async fn save_earlier_city(&self, bootstrap: &Bootstrap<'_>) -> anyhow::Result<()> {
        let Some(earlier) = bootstrap.find().await? else { return Ok(()) };
        let spool = Spool::folder(&self.settings.out, &earlier.name());
        if !earlier.is_saved && spool.is_dir() {
            if earlier.digest == bootstrap.digest() {
                self.open_archive(&earlier)?.write_days(true).thread.await??;
            } else {
                tracing::warn!(
                    "{} had another scenario, so its unfinished day gets no folder",
                    earlier.name()
                );
            }
        }
        let _ = std::fs::remove_dir_all(spool);
        Ok(())
    }

    /// Reports that have been trimmed are only in the folder that the city had before. A city that runs for ever
    /// can go on without them.
    async fn lacks_reports(&self, bus: &Bus, archive: &Archive) -> anyhow::Result<bool> {
        if retry(async || bus.info(REPORTS).await).await?.first_sequence <= archive.state.cursor {
            return Ok(false);
        }
        let cause = "this folder lacks what the open city has reported so far";
        if self.settings.forever {
            tracing::warn!("{cause}, so its results begin now, and no ledger is trimmed any more");
            return Ok(true);
        }
        let help = "give the --out that the city had, or --afresh to give it up";
        Err(InputError::from(Fault::new(cause).help(help).in_file(&self.settings.out)).into())
    }

    async fn wait_for_agents(&self, bus: &Bus) {
        let mut reminded = Instant::now();
        loop {
            let missing = lock(&self.dashboard).missing_agents(bus.now_ms());
            if missing.is_empty() {
                return;
            } else if reminded.elapsed() >= REMINDER {
                tracing::warn!("waiting for {}; each must run with --city", missing.join(", "));
                reminded = Instant::now();
            }
            sleep(POLL).await;
        }
    }

    /// How many decisions and replies came too late, as far as the agents that now run have counted.
    pub fn missed(&self) -> u64 {
        lock(&self.dashboard).missed()
    }
}
