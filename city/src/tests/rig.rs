//! A whole city of real agents and a real operator, on a server in memory and a clock that skips all waiting.

use std::cell::RefCell;
use std::collections::BTreeMap;
use std::path::PathBuf;
use std::rc::Rc;
use std::sync::{Arc, Mutex};
use std::time::Duration;

use platoon_lsp_core::Negotiator;
use platoon_model::ProviderId;
use platoon_nats::memory::{Link, Server};
use platoon_nats::{Bus, Sizing};
use platoon_results::Results as RunResults;
use platoon_sim::{Scenario, Simulation};
use tokio::task::{JoinHandle, LocalSet, spawn_local};
use tokio::time::{Instant, sleep};

use super::first_rule::FirstRule;
use crate::manifest::{Manifest, Phase};
use crate::{
    Customer, Mismatch, Operator, Results, Save, Saved, Settings, serve_pods, serve_provider, serve_shard,
};

pub(super) const SHARDS: usize = 2;

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Role {
    Operator,
    Shard(usize),
    Pods(usize),
    Provider(usize),
}

/// A folder that the operator has written.
pub(super) struct Folder {
    pub(super) run: RunResults,
    pub(super) withdrawn: Vec<String>,
    pub(super) mismatches: Vec<Mismatch>,
}

pub(super) struct Process {
    pub(super) link: Link,
    task: JoinHandle<anyhow::Result<()>>,
}

impl Drop for Process {
    fn drop(&mut self) {
        self.task.abort();
    }
}

pub(super) struct City {
    pub(super) server: Server,
    pub(super) simulation: Rc<Simulation>,
    pub(super) settings: Settings,
    /// Whether pods take clearances as they did in `platoon-city/1`.
    pub(super) has_first_rule: bool,
    /// Each is started again when it ends.
    pub(super) processes: RefCell<BTreeMap<Role, Process>>,
    pub(super) folders: Arc<Mutex<BTreeMap<PathBuf, Folder>>>,
    _out: tempfile::TempDir,
}

pub(super) fn on_grid(scenario: &str, seed: u64) -> Simulation {
    let network = platoon_import::load_network("builtin:grid".as_ref(), &Default::default()).unwrap().network;
    Scenario::parse(scenario, &[format!("seed={seed}")]).unwrap().simulation(network, None).unwrap()
}

pub(super) fn paused<T>(test: impl Future<Output = T>) -> T {
    let runtime = tokio::runtime::Builder::new_current_thread().enable_time().start_paused(true).build();
    LocalSet::new().block_on(&runtime.unwrap(), test)
}

pub(super) async fn pass(seconds: f64) {
    sleep(Duration::from_secs_f64(seconds)).await;
}

impl City {
    /// It starts no process yet.
    pub(super) fn new(simulation: Simulation, seed: u64) -> Self {
        let out = tempfile::tempdir().unwrap();
        let settings = Settings {
            speed: 20.0,
            lead: Duration::from_secs(2),
            shards: SHARDS,
            forever: false,
            afresh: false,
            sizing: Sizing::default(),
            owns_server: false,
            out: out.path().into(),
        };
        let (server, simulation, (processes, folders)) =
            (Server::new(seed), simulation.into(), Default::default());
        Self { server, simulation, settings, has_first_rule: false, processes, folders, _out: out }
    }

    pub(super) fn roles(&self) -> Vec<Role> {
        let providers =
            (0..self.simulation.providers().len()).flat_map(|it| [Role::Pods(it), Role::Provider(it)]);
        [Role::Operator].into_iter().chain((0..SHARDS).map(Role::Shard)).chain(providers).collect()
    }

    pub(super) fn bus(&self) -> Bus {
        self.server.connect(0.0).bus()
    }

    pub(super) fn customer(&self, provider: &str) -> Customer {
        Customer::new(self.bus(), provider.into(), Duration::from_secs(60))
    }

    /// A further process, whose clock is `skew_ms` ahead. It lives as long as the value.
    pub(super) fn spawn(&self, role: Role, skew_ms: f64) -> Process {
        let link = self.server.connect(skew_ms);
        let (bus, simulation) = (link.bus(), self.simulation.clone());
        let name = |index: usize| -> ProviderId { simulation.providers()[index].clone() };
        let task = match role {
            Role::Shard(shard) => spawn_local(serve_shard(bus, shard)),
            Role::Pods(index) if self.has_first_rule => {
                spawn_local(serve_pods(FirstRule::on(bus), name(index)))
            }
            Role::Pods(index) => spawn_local(serve_pods(bus, name(index))),
            Role::Provider(index) => {
                let policy = simulation.policies().nth(index).unwrap().1.clone();
                spawn_local(serve_provider(bus, name(index), Negotiator::new(policy)))
            }
            Role::Operator => {
                let (settings, save) = (self.settings.clone(), self.save());
                spawn_local(async move {
                    let operator = Operator::new(&simulation, settings, save);
                    operator.claim(&bus).await?;
                    operator.run(&bus, || {}, |_, _| {}).await.map(drop)
                })
            }
        };
        Process { link, task }
    }

    fn save(&self) -> Save {
        let (folders, out) = (self.folders.clone(), self.settings.out.clone());
        Arc::new(move |path, Results { recording, withdrawn, mismatches, .. }| {
            let (run, withdrawn) =
                (recording.into_results()?, withdrawn.into_iter().map(|it| it.2).collect());
            let saved = Saved { summary: run.summary.clone(), files: Vec::new() };
            folders
                .lock()
                .unwrap()
                .insert(path.strip_prefix(&out)?.into(), Folder { run, withdrawn, mismatches });
            Ok(saved)
        })
    }

    /// Gives the process that had the role.
    pub(super) fn replace(&self, role: Role, skew_ms: f64) -> Option<Process> {
        self.processes.borrow_mut().insert(role, self.spawn(role, skew_ms))
    }

    pub(super) fn link(&self, role: Role) -> Option<Link> {
        self.processes.borrow().get(&role).map(|process| process.link.clone())
    }

    pub(super) async fn manifest(&self) -> Option<Manifest> {
        Manifest::read(&self.bus()).await.ok().flatten()
    }

    /// Starts every process that is missing, and waits until orders are taken.
    pub(super) async fn open(&self) {
        for role in self.roles().into_iter().filter(|&role| self.link(role).is_none()) {
            self.replace(role, 0.0);
        }
        self.supervise_until(async || self.manifest().await.is_some_and(|it| it.phase == Phase::Open)).await;
    }

    pub(super) async fn supervise_until(&self, mut is_done: impl AsyncFnMut() -> bool) {
        let (start, mut errors) = (Instant::now(), Vec::new());
        while !is_done().await {
            assert!(start.elapsed().as_secs() < 900, "the city is stuck, after these errors: {errors:#?}");
            pass(0.1).await;
            for role in self.roles() {
                let has_ended = self.processes.borrow().get(&role).is_some_and(|it| it.task.is_finished());
                let ended = has_ended.then(|| self.processes.borrow_mut().remove(&role)).flatten();
                let Some(mut process) = ended else { continue };
                if let Err(error) = (&mut process.task).await.unwrap() {
                    errors.push(format!("{role:?}: {error:#}"));
                    self.replace(role, 0.0);
                }
            }
        }
    }

    /// Those of a city that ends by itself.
    pub(super) async fn results(&self) -> Folder {
        self.supervise_until(async || {
            self.link(Role::Operator).is_none() && !self.folders.lock().unwrap().is_empty()
        })
        .await;
        self.folders.lock().unwrap().remove(&PathBuf::new()).unwrap()
    }
}
