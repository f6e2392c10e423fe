//! The load test's connection, and who is at the other end.

use std::collections::BTreeMap;
use std::time::{Duration, Instant};

use anyhow::bail;
use async_nats::{Client, Subscriber};
use bytes::Bytes;
use futures_util::StreamExt;
use futures_util::stream::{SelectAll, select_all};
use platoon_bus::live::{self, Topic, Welcome};
use platoon_input::{Fault, InputError};
use platoon_model::Network;
use platoon_model::protocol::decode;
use tokio::time::timeout_at;

use super::LOAD_PROVIDERS;

const HELLO_EVERY: Duration = Duration::from_millis(100);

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
            subscriptions.push(
                client.queue_subscribe(live::to(provider, "question", "*"), live::ANSWERERS.into()).await?,
            );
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
}
