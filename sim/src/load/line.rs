//! The load test's connection: who is at the other end, and how fast the server is by itself.

use std::collections::{BTreeMap, VecDeque};
use std::time::{Duration, Instant};

use anyhow::{Context, bail};
use async_nats::{Client, Subscriber};
use bytes::Bytes;
use futures_util::StreamExt;
use futures_util::stream::{SelectAll, select_all};
use hdrhistogram::Histogram;
use platoon_common::Network;
use platoon_common::bus::PREFIX;
use platoon_common::bus::live::{self, Topic, Welcome};
use platoon_common::input::{Fault, InputError};
use platoon_common::protocol::decode;
use serde::Serialize;
use tokio::time::{timeout, timeout_at};

use super::LOAD_PROVIDERS;

const HELLO_EVERY: Duration = Duration::from_millis(100);
const BARE_FOR: Duration = Duration::from_millis(300);
const BARE_IN_FLIGHT: usize = 64;
/// About the size of an arrival.
const BARE_PAYLOAD: [u8; 128] = [0; 128];

/// A bare NATS request and reply.
#[derive(Debug, Clone, Serialize)]
#[non_exhaustive]
pub struct BareNats {
    /// The median time, one at a time.
    pub p50_ms: f64,
    /// The 99th percentile of that.
    pub p99_ms: f64,
    /// How many there were each second, with 64 in flight.
    pub requests_per_s: f64,
}

/// Durations to three digits, in an HDR histogram of microseconds.
pub(super) struct Latencies(Histogram<u64>);

impl Latencies {
    pub(super) fn new() -> Self {
        Self(Histogram::new_with_max(86_400_000_000, 3).expect("these bounds are valid"))
    }

    pub(super) fn add(&mut self, duration: Duration) {
        self.0.saturating_record(duration.as_micros() as u64);
    }

    pub(super) fn quantile_ms(&self, quantile: f64) -> f64 {
        self.0.value_at_quantile(quantile) as f64 / 1e3
    }
}

pub(super) struct Line {
    pub(super) client: Client,
    /// All that is said to the test's providers.
    pub(super) inbox: SelectAll<Subscriber>,
    /// Tells this test's ids from those of any other.
    pub(super) run: String,
    /// That of the coordinator with the longest window.
    pub(super) welcome: Welcome,
}

impl Line {
    /// Waits until every shard has said that it serves `network`.
    pub(super) async fn open(client: Client, network: &Network, patience: Duration) -> anyhow::Result<Self> {
        let mut subscriptions = Vec::new();
        for provider in LOAD_PROVIDERS {
            subscriptions.push(client.subscribe(live::to(provider, "answer", "*")).await?);
            subscriptions
                .push(client.queue_subscribe(live::to(provider, "question", "*"), "lsp".into()).await?);
        }
        let run = format!("{:08x}", rand::random::<u32>());
        subscriptions.push(client.subscribe(live::to(LOAD_PROVIDERS[0], "welcome", &run)).await?);
        let mut line = Self { client, inbox: select_all(subscriptions), run, welcome: Welcome::default() };

        let (start, digest) = (Instant::now(), live::network_digest(network));
        let mut heard = BTreeMap::<usize, Welcome>::new();
        while heard.values().next().is_none_or(|first| heard.len() < first.shards) {
            if start.elapsed() > patience {
                let Some(first) = heard.values().next() else {
                    bail!(
                        "no live coordinator answers on this server\n  help: start one with `platoon agent \
                         intersection --live`, and check that this user may act for {}",
                        LOAD_PROVIDERS.join(", ")
                    );
                };
                let missing = (0..first.shards).find(|shard| !heard.contains_key(shard)).unwrap_or_default();
                bail!("the live coordinator of shard {missing} (of {}) does not answer", first.shards);
            }
            line.say_hello().await?;
            let until = (Instant::now() + HELLO_EVERY).into();
            while let Ok(Some(message)) = timeout_at(until, line.inbox.next()).await {
                let is_welcome = Topic::of(&message.subject).is_some_and(|topic| topic.kind == "welcome");
                let Some(welcome) = decode::<Welcome>(&message.payload).ok().filter(|_| is_welcome) else {
                    continue;
                };
                if welcome.network_digest != digest {
                    let ours = network.name();
                    let cause = format!(
                        "the coordinators serve another network ({:?}) than {ours:?}",
                        welcome.network
                    );
                    let help = "give --network, and any --seed or import flags, as they were given to the coordinators";
                    return Err(InputError::from(Fault::new(cause).help(help)).into());
                } else if let Some(other) = heard.values().find(|other| other.shards != welcome.shards) {
                    bail!("the coordinators disagree on --shards: {} and {}", other.shards, welcome.shards);
                }
                heard.insert(welcome.shard, welcome);
            }
        }
        line.welcome = heard.into_values().max_by_key(|welcome| welcome.window_ms).unwrap_or_default();
        Ok(line)
    }

    pub(super) async fn say_hello(&self) -> anyhow::Result<()> {
        Ok(self.client.publish(live::from(LOAD_PROVIDERS[0], "hello", &self.run), Bytes::new()).await?)
    }

    pub(super) async fn time_bare_nats(&self) -> anyhow::Result<BareNats> {
        let (one_by_one, _) = self.echo(1).await?;
        let (_, requests_per_s) = self.echo(BARE_IN_FLIGHT).await?;
        Ok(BareNats {
            p50_ms: one_by_one.quantile_ms(0.5),
            p99_ms: one_by_one.quantile_ms(0.99),
            requests_per_s,
        })
    }

    /// Asks and answers itself through the server.
    async fn echo(&self, in_flight: usize) -> anyhow::Result<(Latencies, f64)> {
        let subject = |last| format!("{PREFIX}.load.{}.{last}", self.run);
        let mut messages = self.client.subscribe(subject("*")).await?;
        let (start, mut sent, mut latencies) = (Instant::now(), VecDeque::new(), Latencies::new());
        loop {
            while sent.len() < in_flight && (start.elapsed() < BARE_FOR || latencies.0.is_empty()) {
                sent.push_back(Instant::now());
                let payload = Bytes::from_static(&BARE_PAYLOAD);
                self.client.publish_with_reply(subject("request"), subject("reply"), payload).await?;
            }
            if sent.is_empty() {
                let per_s = latencies.0.len() as f64 / start.elapsed().as_secs_f64();
                return Ok((latencies, per_s.round()));
            }
            let message = timeout(Duration::from_secs(10), messages.next()).await.ok().flatten();
            let message = message.with_context(|| format!("the server passes nothing on {PREFIX}.load.>"))?;
            if message.subject.ends_with("request") {
                self.client.publish(subject("reply"), message.payload).await?;
            } else if let Some(asked) = sent.pop_front() {
                latencies.add(asked.elapsed());
            }
        }
    }
}
