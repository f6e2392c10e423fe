//! What one sweep keeps on a NATS server.

use std::collections::BTreeSet;
use std::time::Duration;

use anyhow::{Context as _, bail};
use async_nats::jetstream::consumer::pull;
use async_nats::jetstream::object_store::{self, ObjectMetadata, ObjectStore};
use async_nats::jetstream::stream::{self, DiscardPolicy, RawMessageErrorKind, RetentionPolicy, Stream};
use async_nats::{Client, Subscriber, jetstream};
use futures_util::{FutureExt, StreamExt};
use platoon_bus::{self as bus, StreamLimit};
use platoon_model::protocol::{decode, encode};
use platoon_model::text::printable;
use platoon_nats::{Bus, ErrorKind, Sizing};
use tokio::time::timeout;

use crate::job::{Job, Packed, RELEASE};
use crate::queue::{self, Reply, Request};

/// What a killed sweep leaves on the server goes after this long.
const MAX_AGE: Duration = Duration::from_secs(30 * 24 * 3600);

pub(crate) struct Session {
    client: Client,
    context: jetstream::Context,
    id: String,
    inputs: ObjectStore,
    stored: BTreeSet<String>,
    results: Stream,
    /// The sequence number of the last result that was read.
    read: u64,
    faults: Subscriber,
}

impl Session {
    pub(crate) async fn open(
        client: &Client,
        id: &str,
        num_replicas: usize,
        limit: StreamLimit,
    ) -> anyhow::Result<Self> {
        let context = bus::streams(client.clone());
        let config = |name: String, subject: String, retention| stream::Config {
            name,
            subjects: vec![subject],
            retention,
            discard: DiscardPolicy::New,
            max_age: MAX_AGE,
            ..Default::default()
        };
        let (bus, sizing) = (Bus::from(client.clone()), Sizing::new(limit.max_bytes, num_replicas));
        let jobs = config(queue::JOBS.into(), queue::jobs_subject("*"), RetentionPolicy::WorkQueue);
        bus.ensure_stream(&jobs, sizing).await?;
        let jobs = context.get_stream(queue::JOBS).await.context("opening the work queue")?;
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
        bus.ensure_stream(&results, sizing).await?;
        let results = context.get_stream(queue::results_stream(id)).await.context("opening the results")?;
        let bucket = object_store::Config {
            bucket: queue::bucket(id),
            max_bytes: limit.max_bytes.unwrap_or_default(),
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
            faults: client.subscribe(queue::faults_subject(id)).await?,
        })
    }

    pub(crate) async fn submit(&mut self, job: &Job, name: &str) -> anyhow::Result<()> {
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

    pub(crate) async fn next_reply(&mut self) -> anyhow::Result<Option<Reply>> {
        if let Some(fault) = self.faults.next().now_or_never().flatten() {
            let cause = printable(&String::from_utf8_lossy(&fault.payload));
            let kind = ErrorKind::Rejected("give the same command again once that is mended");
            bail!(platoon_nats::Error::new("a worker cannot store its result", kind, cause));
        }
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

    pub(crate) async fn has_workers(&self) -> bool {
        let ping = self.client.request(queue::ping_subject(), "".into());
        matches!(timeout(Duration::from_secs(2), ping).await, Ok(Ok(_)))
    }
}

/// Takes all of a sweep off the server, since its inputs hold the providers' policies. Says whether it is gone.
pub(crate) async fn clear(client: &Client, id: &str) -> bool {
    let context = bus::streams(client.clone());
    if let Ok(jobs) = context.get_stream_no_info(queue::JOBS).await {
        let _ = jobs.purge().filter(queue::jobs_subject(id)).await;
    }
    let _ = context.delete_stream(queue::results_stream(id)).await;
    let _ = context.delete_object_store(queue::bucket(id)).await;
    queue::is_gone(&context, &queue::results_stream(id)).await
        && queue::is_gone(&context, &format!("OBJ_{}", queue::bucket(id))).await
}
