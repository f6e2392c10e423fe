//! Hands a sweep's jobs to workers through JetStream, and collects their results.

use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::time::Duration;

use anyhow::{Context as _, anyhow};
use async_nats::jetstream::consumer::pull;
use async_nats::jetstream::object_store::{self, ObjectMetadata, ObjectStore};
use async_nats::jetstream::stream::{self, RawMessageErrorKind, RetentionPolicy, Stream};
use async_nats::{Client, jetstream};
use platoon_common::bus::{self, Access};
use platoon_common::input::{Fault, write_atomically};
use platoon_common::protocol::{decode, encode};
use tokio::sync::mpsc::{self, Receiver, error::TryRecvError};
use tokio::time::{Instant, sleep, timeout};

use super::job::{Job, Packed, RELEASE};
use super::kept::Kept;
use super::loader::Loader;
use super::queue::{self, Reply, Request};
use super::{Event, Listener, RESUME_HELP};
use crate::{Canceller, Error};

/// Names the folder's sweep on the server, so that one that was killed finds its results again.
const TICKET: &str = ".platoon-queue";
/// What a killed sweep leaves on the server goes after this long.
const MAX_AGE: Duration = Duration::from_secs(30 * 24 * 3600);
const PAUSE: Duration = Duration::from_millis(50);
const BETWEEN_PINGS: Duration = Duration::from_secs(1);

/// A server with workers on it.
pub struct Remote {
    pub url: String,
    pub access: Access,
    /// How long the server, or every worker, may stay away.
    pub patience: Duration,
    pub replicas: usize,
}

impl Remote {
    pub const PATIENCE: Duration = Duration::from_secs(60);

    /// With the credentials that the environment names, as in `NATS_USER`.
    pub fn from_environment(url: String) -> Result<Self, Error> {
        let parser = <Access as clap::Args>::augment_args(clap::Command::new("platoon"));
        let access = (parser.try_get_matches_from(["platoon"]))
            .and_then(|matches| clap::FromArgMatches::from_arg_matches(&matches))
            .map_err(|error| Fault::new(error.to_string()))?;
        Ok(Self { url, access, patience: Self::PATIENCE, replicas: 1 })
    }

    pub(super) fn play(
        &self,
        mut loader: Loader,
        kept: &Kept,
        canceller: &Canceller,
        listener: Listener,
    ) -> Result<(), Error> {
        let Some(first) = loader.next() else { return Ok(()) };
        // Reading a city takes seconds, in which the connection must stay alive.
        let (sender, jobs) = mpsc::channel(8);
        let played = std::thread::scope(|scope| {
            scope.spawn(move || {
                [first].into_iter().chain(loader).all(|job| sender.blocking_send(job).is_ok())
            });
            bus::runtime()?.block_on(self.drive(jobs, kept, canceller, listener))
        });
        played.map_err(Error::of)
    }

    async fn drive(
        &self,
        jobs: Receiver<Job>,
        kept: &Kept<'_>,
        canceller: &Canceller,
        listener: Listener<'_>,
    ) -> anyhow::Result<()> {
        let cancelled = || async {
            while canceller.check().is_ok() {
                sleep(PAUSE).await;
            }
        };
        let client = tokio::select! {
            client = self.access.connect(&self.url, self.patience.min(Duration::from_secs(10))) => client?,
            () = cancelled() => return Ok(()),
        };
        bus::require_jetstream(&client)?;
        let ticket = kept.out().join(TICKET);
        let earlier = fs::read_to_string(&ticket).ok().and_then(|text| u64::from_str_radix(&text, 16).ok());
        let id = format!("{:016x}", earlier.unwrap_or_else(rand::random));
        write_atomically(&ticket, |out| out.write_all(id.as_bytes()))
            .with_context(|| format!("writing {}", ticket.display()))?;

        let work = async {
            let open = async || Session::open(&client, &id, self.replicas).await;
            let mut session = self.patiently(open).await?;
            self.exchange(&mut session, jobs, kept, listener).await
        };
        let result = tokio::select! {
            result = work => result.map_err(|error| anyhow!("{error:#}\n  help: {RESUME_HELP}")),
            () = cancelled() => Ok(()),
        };
        if matches!(timeout(Duration::from_secs(5), clear(&client, &id)).await, Ok(Ok(()))) {
            let _ = fs::remove_file(&ticket);
            let _ = fs::remove_dir(kept.out());
        }
        result
    }

    async fn exchange(
        &self,
        session: &mut Session,
        mut jobs: Receiver<Job>,
        kept: &Kept<'_>,
        listener: Listener<'_>,
    ) -> anyhow::Result<()> {
        // By the id of their job.
        let mut open = BTreeMap::<String, Vec<usize>>::new();
        // Results of a sweep that was killed, which wait for their runs to be loaded.
        let mut early = BTreeMap::new();
        let (mut last_worker, mut last_ping, mut has_warned) = (Instant::now(), Instant::now(), false);
        while kept.is_sound() {
            while let Some(Reply { id, outcome }) =
                self.patiently(async || session.next_reply().await).await?
            {
                match open.remove(&id) {
                    Some(runs) => runs.into_iter().for_each(|run| kept.finish(run, &id, outcome.clone())),
                    None => early.extend(outcome.ok().map(|summary| (id, summary))),
                }
            }
            match jobs.try_recv() {
                Ok(job) => {
                    let (id, name) = (job.id(), kept.name(job.run));
                    if let Some(summary) = early.remove(&id) {
                        kept.finish(job.run, &id, Ok(summary));
                    } else {
                        if !open.contains_key(&id) {
                            self.patiently(async || session.submit(&job, &name).await).await?;
                        }
                        open.entry(id).or_default().push(job.run);
                    }
                    continue;
                }
                Err(TryRecvError::Disconnected) if open.is_empty() => break,
                Err(_) => sleep(PAUSE).await,
            }
            if last_ping.elapsed() >= BETWEEN_PINGS {
                last_ping = Instant::now();
                if open.is_empty() || session.has_workers().await {
                    (last_worker, has_warned) = (Instant::now(), false);
                } else if last_worker.elapsed() > self.patience {
                    return Err(anyhow!("no worker has answered for {} s", self.patience.as_secs()));
                } else if !std::mem::replace(&mut has_warned, true) {
                    listener(Event::Note("waiting for a `platoon agent worker` on this server".into()));
                }
            }
        }
        Ok(())
    }

    /// Repeats `attempt` while the server restarts or elects a leader.
    async fn patiently<T>(&self, mut attempt: impl AsyncFnMut() -> anyhow::Result<T>) -> anyhow::Result<T> {
        let start = Instant::now();
        loop {
            match attempt().await {
                Err(error) if start.elapsed() < self.patience => {
                    tracing::info!("trying again: {error:#}");
                    sleep(10 * PAUSE).await;
                }
                result => return result,
            }
        }
    }
}

/// One sweep's streams.
struct Session {
    client: Client,
    context: jetstream::Context,
    id: String,
    inputs: ObjectStore,
    stored: BTreeSet<String>,
    results: Stream,
    /// The sequence number of the last result that was read.
    read: u64,
}

impl Session {
    async fn open(client: &Client, id: &str, num_replicas: usize) -> anyhow::Result<Self> {
        let context = bus::streams(client.clone());
        let config = |name: String, subject: String, retention| stream::Config {
            name,
            subjects: vec![subject],
            retention,
            max_age: MAX_AGE,
            num_replicas,
            ..Default::default()
        };
        let jobs = config(queue::JOBS.into(), queue::jobs_subject("*"), RetentionPolicy::WorkQueue);
        let jobs = context.get_or_create_stream(jobs).await.context("making the work queue")?;
        let workers = pull::Config {
            durable_name: Some(queue::WORKERS.into()),
            ack_wait: queue::SILENCE,
            max_ack_pending: 20_000,
            max_waiting: 20_000,
            ..Default::default()
        };
        jobs.get_or_create_consumer(queue::WORKERS, workers).await.context("making the workers' consumer")?;
        // What a killed sweep had left in the queue may no longer be wanted.
        jobs.purge().filter(queue::jobs_subject(id)).await.context("clearing the work queue")?;

        let results = config(queue::results_stream(id), queue::results_subject(id), RetentionPolicy::Limits);
        let results = context.get_or_create_stream(results).await.context("making the stream of results")?;
        let bucket = object_store::Config {
            bucket: queue::bucket(id),
            max_age: MAX_AGE,
            num_replicas,
            ..Default::default()
        };
        let inputs = match context.get_object_store(&bucket.bucket).await {
            Ok(inputs) => inputs,
            Err(_) => context.create_object_store(bucket).await.context("making the object store")?,
        };
        let read = results.cached_info().state.first_sequence.saturating_sub(1);
        Ok(Self {
            client: client.clone(),
            context,
            id: id.into(),
            inputs,
            stored: BTreeSet::new(),
            results,
            read,
        })
    }

    async fn submit(&mut self, job: &Job, name: &str) -> anyhow::Result<()> {
        for Packed { name, bytes } in [&job.setting, &job.network].into_iter().chain(&job.orders) {
            // Writing an object again would take it from under a worker who is reading it.
            if !self.stored.contains(name) && self.inputs.info(name).await.is_err() {
                let chunk_size = Some(bus::part_bytes(&self.client).min(1 << 17));
                let about = ObjectMetadata { name: name.clone(), chunk_size, ..Default::default() };
                self.inputs.put(about, &mut &bytes[..]).await.context("storing an input")?;
            }
            self.stored.insert(name.clone());
        }
        let request = Request {
            format: queue::FORMAT.into(),
            release: RELEASE.into(),
            sweep: self.id.clone(),
            id: job.id(),
            name: name.chars().take(200).collect(),
            setting: job.setting.name.clone(),
            network: job.network.name.clone(),
            orders: job.orders.as_ref().map(|orders| orders.name.clone()),
        };
        let sent = self.context.publish(queue::jobs_subject(&self.id), encode(&request).into()).await;
        sent.context("queueing a run")?.await.map(drop).context("queueing a run")
    }

    async fn next_reply(&mut self) -> anyhow::Result<Option<Reply>> {
        loop {
            let message = match self.results.get_raw_message(self.read + 1).await {
                Err(error) if error.kind() == RawMessageErrorKind::NoMessageFound => return Ok(None),
                other => other.context("reading the results from the NATS server")?,
            };
            self.read += 1;
            match decode(&message.payload) {
                Ok(reply) => return Ok(Some(reply)),
                Err(error) => tracing::warn!("ignoring a result that cannot be read: {error}"),
            }
        }
    }

    async fn has_workers(&self) -> bool {
        let ping = self.client.request(queue::ping_subject(), "".into());
        matches!(timeout(Duration::from_secs(2), ping).await, Ok(Ok(_)))
    }
}

/// Takes all of a sweep off the server. Its inputs hold the providers' policies.
async fn clear(client: &Client, id: &str) -> anyhow::Result<()> {
    let context = bus::streams(client.clone());
    context.get_stream_no_info(queue::JOBS).await?.purge().filter(queue::jobs_subject(id)).await?;
    context.delete_stream(queue::results_stream(id)).await?;
    Ok(context.delete_object_store(queue::bucket(id)).await?)
}
