//! The operator of a live city. It opens the city, watches it and closes it, and no agent waits for it.

mod board;
mod founding;
mod map;
mod page;
pub(crate) mod results;

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use anyhow::Context;
use async_nats::Client;
use futures_util::StreamExt;
use futures_util::future::try_join_all;
use platoon_common::bus::live::unix_ms;
use platoon_common::bus::{self, BusError, StreamLimit};
use platoon_common::protocol::decode;
use platoon_common::results::Recording;
use platoon_report::LivePage;
use platoon_sim::Simulation;
use tokio::time::{Instant, sleep, timeout};

use crate::charter::{Charter, Phase, sleep_until};
use crate::log::{Log, say};
use crate::records::Reports;
use crate::subjects::{REPORTS, city};
use board::Board;
use founding::Founder;
pub use page::PageAddress;
use results::History;

const POLL: Duration = Duration::from_millis(50);
/// How often it says which agents it is waiting for.
const REMINDER: Duration = Duration::from_secs(15);

#[derive(Debug, Clone, Copy)]
pub struct Settings {
    pub speed: f64,
    pub lead: Duration,
    pub shards: usize,
    pub forever: bool,
    /// Whether a city that is still open on the server is given up, and not carried on.
    pub afresh: bool,
    pub replicas: usize,
    pub limit: StreamLimit,
}

pub struct Operator<'a> {
    simulation: &'a Simulation,
    settings: Settings,
    board: Arc<Mutex<Board>>,
}

fn lock(board: &Mutex<Board>) -> MutexGuard<'_, Board> {
    board.lock().unwrap_or_else(PoisonError::into_inner)
}

impl<'a> Operator<'a> {
    /// Starts to serve the live page, and gives its URL.
    pub fn new(
        simulation: &'a Simulation,
        settings: Settings,
        address: &PageAddress,
    ) -> anyhow::Result<(Self, String)> {
        let depots = |name| simulation.terms(&name).1.map(|fleet| fleet.depots).unwrap_or_default();
        let providers: Vec<_> =
            simulation.provider_names().into_iter().map(|it| (it.clone(), depots(it))).collect();
        let (page, html) = LivePage::new(simulation.world(), &providers)?;
        let board = Arc::new(Mutex::new(Board::new(simulation, settings.shards, page)));
        let url = page::serve(address, html, board.clone())?;
        Ok((Self { simulation, settings, board }, url))
    }

    /// A server has one city at a time.
    pub async fn require_no_other(&self, client: &Client) -> anyhow::Result<()> {
        let call = client.request(city("operator.call"), Default::default());
        let is_taken = matches!(timeout(Duration::from_secs(1), call).await, Ok(Ok(_)));
        anyhow::ensure!(!is_taken, "another `platoon live` is running on this server\n  help: stop it first");
        Ok(())
    }

    /// Runs the city until every order is accounted for, and gives the simulation with all its orders
    /// and what happened. `opened` is called once orders are taken, and `progress` with the orders that
    /// have ended and all so far.
    pub async fn run(
        &self,
        client: &Client,
        opened: impl FnOnce(),
        progress: impl FnMut(usize, usize),
    ) -> anyhow::Result<(Simulation, Recording)> {
        bus::health::watch(client);
        tokio::select! {
            result = self.conduct(client, opened, progress) => result,
            error = self.listen(client) => Err(error.err().unwrap_or_else(|| BusError::closed().into())),
        }
    }

    /// Ends a city that was to end by itself. One that runs for ever stays open, to be carried on.
    pub async fn stop(&self, client: &Client) -> anyhow::Result<()> {
        let charter = lock(&self.board).charter().cloned().filter(|_| !self.settings.forever);
        let Some(mut charter) = charter else { return Ok(()) };
        let founder = Founder::new(client, self.simulation, self.settings);
        founder.close(&mut charter).await?;
        founder.enter(&mut charter, Phase::Closed).await
    }

    /// Hears the pods' positions and the agents' heartbeats, and tells other operators that it is here.
    async fn listen(&self, client: &Client) -> anyhow::Result<()> {
        let subjects = ["from.*.positions", "from.*.health.*", "health.*", "operator.call"].map(city);
        let mut inbox =
            futures_util::stream::select_all(try_join_all(subjects.map(|it| client.subscribe(it))).await?);
        while let Some(message) = inbox.next().await {
            if message.subject.ends_with(".call") {
                if let Some(subject) = message.reply {
                    say(client, &subject, Default::default()).await;
                }
            } else if message.subject.ends_with(".positions") {
                lock(&self.board)
                    .note_positions(&message.subject, decode(&message.payload).unwrap_or_default());
            } else if let Ok(heartbeat) = decode(&message.payload) {
                lock(&self.board).note_heartbeat(&message.subject, heartbeat, unix_ms());
            }
        }
        Ok(())
    }

    async fn conduct(
        &self,
        client: &Client,
        opened: impl FnOnce(),
        mut progress: impl FnMut(usize, usize),
    ) -> anyhow::Result<(Simulation, Recording)> {
        let founder = Founder::new(client, self.simulation, self.settings);
        let mut charter = founder.found().await.context("opening the city")?;
        if charter.phase == Phase::Starting {
            self.wait_for_agents(&charter).await;
            founder.start(&mut charter).await?;
        }
        lock(&self.board).set_charter(&charter);
        bus::health::set_serving(true);
        opened();

        let (log, mut cursor) = (Log::open(client, REPORTS).await?, charter.first_report);
        let mut history = History::new(self.simulation, !self.settings.forever);
        while !history.has_all_closed() {
            while let Some(record) = log.read(&mut cursor).await {
                let reports = record.decode::<Reports>().filter(|reports| reports.city == charter.name());
                let mut board = lock(&self.board);
                reports
                    .into_iter()
                    .for_each(|it| history.add(&record.subject, it, |it| board.note_report(it)));
            }
            let (ended, orders) = lock(&self.board).catch_up(unix_ms());
            progress(ended, orders);
            if !self.settings.forever && charter.phase == Phase::Open && ended >= orders {
                founder.close(&mut charter).await?;
                lock(&self.board).set_charter(&charter);
            }
            sleep(POLL).await;
        }
        // Agents work ahead, and the last pod has yet to arrive.
        sleep_until(history.last_arrival().map(|time| charter.clock.wall_ms(time)), self.settings.lead).await;
        founder.enter(&mut charter, Phase::Closed).await?;
        lock(&self.board).set_charter(&charter);
        history.into_results()
    }

    async fn wait_for_agents(&self, charter: &Charter) {
        lock(&self.board).set_charter(charter);
        let mut reminded = Instant::now();
        loop {
            let missing = lock(&self.board).missing_agents(unix_ms());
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
        lock(&self.board).missed()
    }
}
