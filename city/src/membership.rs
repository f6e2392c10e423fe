//! An agent's part in whichever city is on its server: joining, showing signs of life, and leaving.

use std::cell::{Cell, Ref, RefCell};
use std::time::Duration;

use anyhow::ensure;
use futures_util::future::LocalBoxFuture;
use platoon_model::protocol::encode;
use platoon_model::world::{Change, Period, World};
use platoon_nats::Bus;
use platoon_solver::Solvers;
use tokio::time::sleep;

use crate::clock::Clock;
use crate::manifest::{Manifest, Phase};
use crate::meter::Meter;

pub(crate) const HEARTBEAT: Duration = Duration::from_millis(500);
/// How often the manifest is read while the clock is about to start.
const WHILE_STARTING: Duration = Duration::from_millis(50);

/// What an agent has to work with in one city.
pub(crate) struct Member {
    pub(crate) bus: Bus,
    /// The city's name.
    pub(crate) city: String,
    pub(crate) world: World,
    pub(crate) meter: Meter,
    manifest: RefCell<Manifest>,
    solvers: Solvers,
    is_present: Cell<bool>,
}

impl Member {
    /// As it was last read.
    pub(crate) fn manifest(&self) -> Ref<'_, Manifest> {
        self.manifest.borrow()
    }

    /// Says that the agent hears all that is meant for it, and waits for the clock to start. The operator
    /// starts it only when every agent has said so, or the first pods would report to nobody.
    pub(crate) async fn report_for_work(&self) -> Clock {
        self.is_present.set(true);
        while self.manifest().phase == Phase::Starting {
            sleep(WHILE_STARTING / 5).await;
        }
        self.manifest().clock
    }

    pub(crate) fn stand_by(&self) {
        self.is_present.set(false);
    }

    /// For the scenario's traffic, with these changes added.
    pub(crate) fn solvers(&self, added: &[Change]) -> Solvers {
        solvers_for(&self.world, &self.solvers, added)
    }

    fn pause(&self) -> Duration {
        if self.manifest().phase == Phase::Starting { WHILE_STARTING } else { HEARTBEAT }
    }

    async fn beat<T>(&self, subject: &str) -> T {
        loop {
            if self.is_present.get() {
                self.bus.publish(subject, encode(&self.meter.heartbeat()).into()).await;
            }
            sleep(if self.is_present.get() { self.pause() } else { WHILE_STARTING }).await;
        }
    }

    /// Keeps the manifest up to date, until the city is over.
    async fn watch(&self) {
        loop {
            match Manifest::read(&self.bus).await {
                Ok(Some(read)) if read.id != self.manifest().id || read.phase == Phase::Closed => return,
                Ok(Some(read)) if read.phase >= self.manifest().phase => drop(self.manifest.replace(read)),
                Ok(_) | Err(_) => {}
            }
            sleep(self.pause()).await;
        }
    }
}

/// `solvers` are those of `world` as it is.
pub(crate) fn solvers_for(world: &World, solvers: &Solvers, added: &[Change]) -> Solvers {
    if added.is_empty() {
        return solvers.clone();
    }
    let mut world = world.clone();
    world.changes.extend_from_slice(added);
    Solvers::new(world.traffic())
}

/// One kind of agent.
pub(crate) trait Service {
    /// Where its heartbeats go.
    fn health_subject(&self) -> String;

    /// Its position among the city's shards or providers, if it takes part.
    fn place_in(&self, manifest: &Manifest) -> Option<usize>;

    /// Works in one city. It is dropped when that ends.
    fn serve<'a>(&'a self, member: &'a Member, place: usize) -> LocalBoxFuture<'a, anyhow::Result<()>>;
}

/// Serves one city after another, and returns only with an error.
pub(crate) async fn attend(bus: Bus, service: &dyn Service) -> anyhow::Result<()> {
    let subject = service.health_subject();
    loop {
        let (manifest, world, place) = wait_for_city(&bus, service).await;
        let mut solvers = Solvers::new(world.traffic());
        // Indexing a large network takes longer than the first pods can wait.
        solvers.get(Period::FIRST);
        let (city, meter) = (manifest.name(), Meter::new(manifest.id, bus.unique_id()));
        let (bus, manifest, is_present) = (bus.clone(), manifest.into(), false.into());
        let member = Member { bus, city, world, meter, manifest, solvers, is_present };
        tracing::info!("joined the live city");
        tokio::select! {
            biased;
            () = member.watch() => tracing::info!("the live city has closed"),
            never = member.beat(&subject) => never,
            result = service.serve(&member, place) => result?,
        }
    }
}

async fn wait_for_city(bus: &Bus, service: &dyn Service) -> (Manifest, World, usize) {
    let mut last_error = String::new();
    loop {
        let found = async {
            let manifest = Manifest::read(bus).await?.filter(|manifest| manifest.phase != Phase::Closed);
            let Some((place, manifest)) = manifest.and_then(|it| Some((service.place_in(&it)?, it))) else {
                return Ok(None);
            };
            ensure!(
                !manifest.needs_migration(),
                "`platoon live` has yet to carry on an earlier release's city"
            );
            manifest.read_world(bus).await.map(|world| Some((manifest, world, place)))
        };
        match found.await.map_err(|error| format!("{error:#}")) {
            Ok(Some(city)) => return city,
            Err(error) if error != last_error => {
                tracing::info!(error, "waiting for a live city");
                last_error = error;
            }
            Ok(None) | Err(_) => {}
        }
        sleep(HEARTBEAT / 2).await;
    }
}
