//! `platoon agent worker`: plays the jobs of any sweep on a server. It reads no file.

use std::num::NonZeroUsize;
use std::time::Duration;

use anyhow::{Context as _, anyhow, bail, ensure};
use async_nats::Client;
use async_nats::jetstream::consumer::PullConsumer;
use async_nats::jetstream::{self, AckKind, Message};
use futures_util::StreamExt;
use futures_util::future::join_all;
use platoon_bus::{self as bus, AgentOptions, health};
use platoon_library::Canceller;
use platoon_model::protocol::{decode, encode};
use platoon_model::text::printable;
use platoon_nats::{ErrorKind, is_inbox};
use platoon_results::Summary;
use tokio::io::AsyncReadExt;
use tokio::sync::oneshot;
use tokio::time::{sleep, timeout};

use crate::job::{self, RELEASE, Setting, name_of};
use crate::queue::{self, Reply, Request};

/// A run that this many workers took and did not finish is what ends them, perhaps by its size.
const MAX_ATTEMPTS: i64 = 8;
const PAUSE: Duration = Duration::from_millis(250);
const HEARTBEAT: Duration = Duration::from_secs(1);
/// A download that stalls for this long is given up, and tried again.
const STALL: Duration = Duration::from_secs(20);

/// Play the runs that `platoon sweep --nats` puts on a server
#[derive(clap::Args)]
#[command(after_help = "Example:\n  platoon agent worker --nats nats://127.0.0.1:4222")]
pub struct Args {
    /// How many runs to work on at once [default: one for each core]
    #[arg(long, env = "PLATOON_JOBS", value_name = "N")]
    jobs: Option<NonZeroUsize>,
    #[command(flatten)]
    agent: AgentOptions,
}

impl Args {
    pub fn run(self) -> anyhow::Result<()> {
        let jobs = super::cores(self.jobs);
        self.agent.run(async |client| {
            bus::require_jetstream(&client)?;
            let mut pings = client.queue_subscribe(queue::ping_subject(), queue::WORKERS.into()).await?;
            let answer_pings = async {
                while let Some(ping) = pings.next().await {
                    if let Some(reply) = ping.reply.filter(|reply| is_inbox(reply)) {
                        client.publish(reply, "".into()).await?;
                    }
                }
                Ok(())
            };
            health::set_serving(true);
            tracing::info!(jobs, "waiting for runs");
            tokio::select! {
                result = answer_pings => result,
                _ = join_all((0..jobs).map(|_| Slot::new(&client).serve())) => Ok(()),
            }
        })
    }
}

/// Works on one job at a time.
struct Slot {
    context: jetstream::Context,
    client: Client,
    /// The last job's network, by its name. The next job's is usually the same.
    network: Option<(String, Vec<u8>)>,
}

impl Slot {
    fn new(client: &Client) -> Self {
        Self { context: bus::streams(client.clone()), client: client.clone(), network: None }
    }

    async fn serve(mut self) {
        loop {
            // Until the first sweep makes the queue, and while the server is away, there is nothing to take.
            match self.take().await {
                Ok(Some(message)) => self.handle(&message).await,
                Ok(None) => {}
                Err(error) => {
                    tracing::debug!("no queue: {error:#}");
                    sleep(PAUSE).await;
                }
            }
        }
    }

    async fn take(&self) -> anyhow::Result<Option<Message>> {
        let consumer: PullConsumer =
            self.context.get_consumer_from_stream(queue::WORKERS, queue::JOBS).await?;
        let mut batch = consumer.batch().max_messages(1).expires(Duration::from_secs(2)).messages().await?;
        timeout(queue::SILENCE, batch.next()).await?.transpose().map_err(|error| anyhow!(error))
    }

    async fn handle(&mut self, message: &Message) {
        let Ok(request) = decode::<Request>(&message.payload) else {
            tracing::warn!("dropping a job that cannot be read");
            return drop(message.ack_with(AckKind::Term).await);
        };
        let run = printable(&request.name);
        tracing::info!(run, "started");
        let (context, results) = (self.context.clone(), queue::results_stream(&request.sweep));
        let attempt = message.info().map_or(1, |info| info.delivered);
        // The heartbeat keeps the job from going to another worker, for as long as its sweep wants it.
        let heartbeat = async {
            while !queue::is_gone(&context, &results).await {
                sleep(HEARTBEAT).await;
                let _ = message.ack_with(AckKind::Progress).await;
            }
        };
        let result = tokio::select! {
            result = self.answer(&request, attempt) => result.map(|()| "finished"),
            () = heartbeat => Ok("dropped, since its sweep is over"),
        };
        let ack = match result {
            Ok(what) => {
                tracing::info!(run, "{what}");
                AckKind::Ack
            }
            Err(_) if queue::is_gone(&context, &results).await => AckKind::Ack,
            Err(error) => {
                let cause = format!("{error:#}");
                tracing::warn!(run, "back in the queue: {cause}");
                if let Some(help) = ErrorKind::of(&*error).help() {
                    let fault = format!("{cause}; {help}");
                    let _ = self.client.publish(queue::faults_subject(&request.sweep), fault.into()).await;
                }
                AckKind::Nak(Some(queue::SILENCE))
            }
        };
        // If this is lost the job is played again, to the same result.
        let _ = message.ack_with(ack).await;
    }

    /// Stores the job's outcome. An error is the server's or the connection's, and not the job's.
    async fn answer(&mut self, request: &Request, attempt: i64) -> anyhow::Result<()> {
        let outcome = if request.format != queue::FORMAT || request.release != RELEASE {
            Err(format!("a worker has platoon {RELEASE}, but the sweep has {}", printable(&request.release)))
        } else if attempt > MAX_ATTEMPTS {
            Err(format!("{MAX_ATTEMPTS} attempts at it came to nothing; workers may lack the memory for it"))
        } else {
            self.play(request).await?
        };
        let reply = |outcome| encode(&Reply { id: request.id.clone(), outcome });
        let mut bytes = reply(outcome);
        if bytes.len() > self.client.max_payload() {
            bytes =
                reply(Err(format!("its result has {} bytes, over the server's max_payload", bytes.len())));
        }
        self.context.publish(queue::results_subject(&request.sweep), bytes.into()).await?.await?;
        Ok(())
    }

    async fn play(&mut self, request: &Request) -> anyhow::Result<Result<Summary, String>> {
        let store = self.context.get_object_store(queue::bucket(&request.sweep)).await?;
        let fetch = async |name: &String| {
            let (mut object, mut bytes) = (store.get(name).await?, Vec::new());
            while timeout(STALL, object.read_buf(&mut bytes)).await?? > 0 {}
            ensure!(name_of(&bytes) == *name, "the input {name} is damaged");
            Ok(bytes)
        };
        let network = match self.network.take().filter(|(name, _)| *name == request.network) {
            Some((_, bytes)) => bytes,
            None => fetch(&request.network).await.context("fetching the network")?,
        };
        self.network = Some((request.network.clone(), network.clone()));
        let setting = fetch(&request.setting).await.context("fetching the scenario")?;
        let orders = match &request.orders {
            Some(name) => Some(fetch(name).await.context("fetching the orders")?),
            None => None,
        };

        let (canceller, (sender, outcome)) = (Canceller::default(), oneshot::channel());
        let _stop = CancelOnDrop(canceller.clone());
        let play = move || {
            let orders = orders.map(|bytes| decode(&bytes)).transpose()?;
            let simulation = decode::<Setting>(&setting)?.simulation(decode(&network)?, orders)?;
            job::play(&simulation, &canceller).context("it was cancelled")?.or_else(|cause| bail!(cause))
        };
        // Not one of the runtime's threads, which it would wait for when the worker is told to stop.
        std::thread::Builder::new().spawn(move || sender.send(play()).map_err(drop))?;
        Ok(outcome.await?.map_err(|error: anyhow::Error| format!("{error:#}")))
    }
}

struct CancelOnDrop(Canceller);

impl Drop for CancelOnDrop {
    fn drop(&mut self) {
        self.0.cancel();
    }
}
