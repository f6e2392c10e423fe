//! An agent's part in whichever city is on its server: joining, showing signs of life, and leaving.

use std::cell::RefCell;
use std::collections::VecDeque;
use std::time::Duration;

use async_nats::Client;
use futures_util::future::LocalBoxFuture;
use platoon_common::bus::metrics::Metric;
use platoon_common::protocol::encode;
use platoon_common::world::World;
use platoon_solver::Solvers;
use tokio::time::sleep;

use crate::charter::{Charter, Phase};
use crate::log::say;
use crate::messages::Heartbeat;

pub(crate) const HEARTBEAT: Duration = Duration::from_millis(500);
/// How often the charter is read while the clock is about to start.
const WHILE_STARTING: Duration = Duration::from_millis(50);
/// How many pieces of work count as recent.
const RECENT: usize = 200;

const LATENCY: Metric =
    Metric::histogram("platoon_city_latency_seconds", "From work being due to being done");
const MISSED: Metric = Metric::counter("platoon_city_missed_total", "What did not come in time", "what");

/// What an agent has to work with in a city whose clock runs.
pub(crate) struct Member {
    pub(crate) client: Client,
    pub(crate) charter: Charter,
    pub(crate) world: World,
    pub(crate) solvers: Solvers,
    pub(crate) meter: Meter,
}

#[derive(Default)]
pub(crate) struct Meter(RefCell<(VecDeque<f64>, u64)>);

impl Meter {
    pub(crate) fn took(&self, milliseconds: f64) {
        let (recent, _) = &mut *self.0.borrow_mut();
        if recent.len() == RECENT {
            recent.pop_front();
        }
        recent.push_back(milliseconds.max(0.0));
        Duration::try_from_secs_f64(milliseconds / 1e3).into_iter().for_each(|time| LATENCY.observe(time));
    }

    pub(crate) fn missed(&self, what: &'static str, count: usize) {
        self.0.borrow_mut().1 += count as u64;
        (0..count).for_each(|_| MISSED.count(what));
    }

    fn heartbeat(&self, city: u64) -> Heartbeat {
        let (recent, missed) = &*self.0.borrow();
        let mut sorted = Vec::from(recent.clone());
        sorted.sort_unstable_by(f64::total_cmp);
        let (median_ms, worst_ms) = (sorted.get(sorted.len() / 2).copied(), sorted.last().copied());
        Heartbeat { city, median_ms, worst_ms, missed: *missed }
    }
}

/// One kind of agent.
pub(crate) trait Service {
    /// Where its heartbeats go.
    fn health_subject(&self) -> String;

    fn takes_part(&self, charter: &Charter) -> bool;

    /// Works in one city. It is dropped when that ends.
    fn serve<'a>(&'a self, member: &'a Member) -> LocalBoxFuture<'a, anyhow::Result<()>>;
}

/// Serves one city after another, and returns only with an error.
pub(crate) async fn attend(client: Client, service: &dyn Service) -> anyhow::Result<()> {
    let subject = service.health_subject();
    loop {
        let (charter, world) = wait_for_city(&client, service).await;
        let solvers = Solvers::new(world.traffic());
        let mut member = Member { client: client.clone(), charter, world, solvers, meter: Meter::default() };
        if let Some(charter) = watch(&member, &subject, WHILE_STARTING, Phase::Starting).await {
            member.charter = charter;
            tracing::info!("joined the live city");
            tokio::select! {
                result = service.serve(&member) => result?,
                _ = watch(&member, &subject, HEARTBEAT, Phase::Closing) => tracing::info!("the live city has closed"),
            }
        }
    }
}

async fn wait_for_city(client: &Client, service: &dyn Service) -> (Charter, World) {
    let mut last_error = String::new();
    loop {
        let found = async {
            let charter = Charter::read(client).await?;
            match charter.filter(|charter| charter.phase != Phase::Closed && service.takes_part(charter)) {
                Some(charter) => charter.read_world(client).await.map(|world| Some((charter, world))),
                None => Ok(None),
            }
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

/// Sends heartbeats until the city is past `phase`. Gives its charter then, unless it is over.
async fn watch(member: &Member, subject: &str, every: Duration, phase: Phase) -> Option<Charter> {
    let beat = async {
        loop {
            say(&member.client, subject, encode(&member.meter.heartbeat(member.charter.id)).into()).await;
            sleep(every).await;
        }
    };
    let read = async {
        loop {
            match Charter::read(&member.client).await {
                Ok(Some(charter)) if charter.id != member.charter.id || charter.phase == Phase::Closed => {
                    return None;
                }
                Ok(Some(charter)) if charter.phase > phase => return Some(charter),
                Ok(_) | Err(_) => sleep(every).await,
            }
        }
    };
    tokio::select! {
        charter = read => charter,
        never = beat => never,
    }
}
