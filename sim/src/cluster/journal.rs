//! The clock's part of each checkpoint: its queue, the events so far, and the mark that commits it all.

use std::time::Duration;

use anyhow::Context;
use async_nats::Client;
use async_nats::connection::State;
use platoon_bus::{BusError, Checkpoint, Owner, Store};
use platoon_model::protocol::{Envelope, Role, batch, decode, encode};
use platoon_nats::{Cause, Sizing, retry};
use tokio::time::timeout;

use super::ClusterOptions;

const MARK: &str = "mark";
const QUEUE: &str = "queue";

/// A committed checkpoint, with the clock as it was then.
pub(super) struct Saved {
    pub(super) checkpoint: Checkpoint,
    pub(super) clock: Vec<u8>,
}

pub(super) struct Journal {
    client: Client,
    owners: Vec<Owner>,
    run: String,
    store: Store,
    sizing: Sizing,
    patience: Duration,
}

impl Journal {
    pub(super) fn new(client: Client, roles: &[Role], run: &str, options: &ClusterOptions) -> Self {
        let mut owners: Vec<_> = roles.iter().map(Owner::of).chain([Owner::Clock]).collect();
        owners.dedup();
        let store = Store::new(client.clone(), Owner::Clock, run);
        Self {
            client,
            owners,
            run: run.to_owned(),
            store,
            sizing: Sizing::new(options.stream_limit.max_bytes, options.replicas),
            patience: options.patience,
        }
    }

    fn stores(&self, run: &str) -> impl Iterator<Item = Store> {
        self.owners.iter().map(move |owner| Store::new(self.client.clone(), owner.clone(), run))
    }

    /// Makes every owner's stream that is missing.
    pub(super) async fn prepare(&self) -> anyhow::Result<()> {
        for store in self.stores(&self.run) {
            self.persist(async || store.create_with(self.sizing).await).await?;
        }
        Ok(())
    }

    /// Commits a checkpoint that all agents have stored. `events` are those since the one before.
    pub(super) async fn commit(&self, saved: &Saved, events: &[Envelope]) -> anyhow::Result<()> {
        let checkpoint = saved.checkpoint;
        let writes = [
            (events_key(checkpoint.number), &batch::to_bytes(events)),
            (checkpoint.key(QUEUE), &saved.clock),
            (MARK.into(), &encode(&checkpoint)),
        ];
        for (key, bytes) in writes {
            self.persist(async || self.store.put(&key, checkpoint.tag, bytes).await).await?;
        }
        Ok(())
    }

    /// The last committed checkpoint, after showing `replay` all the events up to it; none if any of it is gone.
    pub(super) async fn reopen(&self, mut replay: impl FnMut(Envelope)) -> anyhow::Result<Option<Saved>> {
        let get = async |key: &str| self.persist(async || self.store.get(key).await).await;
        let Some((_, mark)) = get(MARK).await? else { return Ok(None) };
        let checkpoint: Checkpoint = decode(&mark).context("reading the checkpoint")?;
        for number in 1..=checkpoint.number {
            let Some((_, events)) = get(&events_key(number)).await? else { return Ok(None) };
            batch::from_bytes(&events).context("reading the checkpoint")?.into_iter().for_each(&mut replay);
        }
        let queue = get(&checkpoint.key(QUEUE)).await?.filter(|(tag, _)| *tag == checkpoint.tag);
        Ok(queue.map(|(_, clock)| Saved { checkpoint, clock }))
    }

    /// Deletes a run's checkpoints. Leaving them costs only space, so it does not insist.
    pub(super) async fn clear(&self, run: &str) {
        let all = futures_util::future::join_all(self.stores(run).map(async |store| store.clear().await));
        if !timeout(Duration::from_secs(5), all).await.is_ok_and(|results| results.iter().all(Result::is_ok))
        {
            tracing::warn!(run, "some checkpoints could not be deleted from JetStream");
        }
    }

    /// Tries again while the server restarts or elects a leader.
    async fn persist<T>(&self, attempt: impl AsyncFn() -> Result<T, BusError>) -> anyhow::Result<T> {
        match retry(self.patience, attempt).await {
            Err(error) if !error.is_permanent() => {
                let is_there = self.client.connection_state() == State::Connected;
                let state = if is_there { "stored nothing" } else { "been away" };
                let seconds = self.patience.as_secs_f64();
                Err(error).context(format!("the NATS server's JetStream has {state} for {seconds} s"))
            }
            result => Ok(result?),
        }
    }
}

fn events_key(number: u64) -> String {
    format!("events-{number}")
}
