//! What the operator tells everyone: which city this is, and how its clock runs.

use std::time::Duration;

use anyhow::{Context, ensure};
use async_nats::Client;
use platoon_common::ProviderId;
use platoon_common::bus::live::unix_ms;
use platoon_common::bus::{Owner, Store};
use platoon_common::protocol::{decode, encode};
use platoon_common::units::Time;
use platoon_common::world::World;
use serde::{Deserialize, Serialize};

/// It covers all that a city stores, but for the journals, which name their own.
const FORMAT: &str = "platoon-city/1";

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Phase {
    /// The agents are loading the world, and the clock has not started.
    Starting,
    Open,
    /// It takes no more orders, and its pods finish their work.
    Closing,
    Closed,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub(crate) struct Charter {
    pub(crate) format: String,
    /// Tells this city from earlier ones on its server, whose records stay in the same streams.
    pub(crate) id: u64,
    /// Of the scenario.
    pub(crate) digest: u64,
    pub(crate) phase: Phase,
    pub(crate) clock: Clock,
    pub(crate) shards: usize,
    /// Each with the sequence number at which this city begins in its log.
    pub(crate) providers: Vec<(ProviderId, u64)>,
    /// The same for the streams of commits and of reports.
    pub(crate) first_commit: u64,
    pub(crate) first_report: u64,
}

#[derive(Deserialize)]
struct Version {
    format: String,
}

impl Charter {
    pub(crate) fn format() -> String {
        FORMAT.into()
    }

    /// Its id as users see it.
    pub(crate) fn name(&self) -> String {
        format!("city-{:08x}", self.id)
    }

    pub(crate) fn store(client: &Client) -> Store {
        Store::new(client.clone(), Owner::City, "live")
    }

    pub(crate) async fn read(client: &Client) -> anyhow::Result<Option<Self>> {
        let Some((_, bytes)) = Self::store(client).get("charter").await? else { return Ok(None) };
        let Version { format } = decode(&bytes).context("reading the city's charter")?;
        ensure!(
            format == FORMAT,
            "the city on this server has the format {format:?}, which needs a later platoon"
        );
        Ok(Some(decode(&bytes).context("reading the city's charter")?))
    }

    pub(crate) async fn write(&self, client: &Client) -> anyhow::Result<()> {
        Ok(Self::store(client).put("charter", self.id, &encode(self)).await?)
    }

    pub(crate) async fn read_world(&self, client: &Client) -> anyhow::Result<World> {
        let stored = Self::store(client).get("world").await?.filter(|&(id, _)| id == self.id);
        Ok(decode(&stored.context("the city's network is being replaced")?.1)?)
    }

    pub(crate) async fn write_world(&self, client: &Client, world: &World) -> anyhow::Result<()> {
        Ok(Self::store(client).put("world", self.id, &encode(world)).await?)
    }

    /// Where this city begins in a provider's log, if the provider takes part.
    pub(crate) fn first_of(&self, provider: &ProviderId) -> Option<u64> {
        self.providers.iter().find(|(name, _)| name == provider).map(|&(_, first)| first)
    }
}

/// Turns the wall clock, in milliseconds since 1970, into the city's time and back.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub(crate) struct Clock {
    /// At this moment the city's time is `start_s`.
    pub(crate) start_ms: f64,
    pub(crate) start_s: Time,
    pub(crate) speed: f64,
    /// How far agents work ahead.
    pub(crate) lead_ms: f64,
}

impl Clock {
    pub(crate) fn time(&self, wall_ms: f64) -> Time {
        self.start_s + (wall_ms - self.start_ms) * self.speed / 1e3
    }

    pub(crate) fn wall_ms(&self, time: Time) -> f64 {
        self.start_ms + (time - self.start_s) * 1e3 / self.speed
    }

    /// The time up to which agents work at `wall_ms`.
    pub(crate) fn horizon(&self, wall_ms: f64) -> Time {
        self.time(wall_ms + self.lead_ms)
    }

    /// When agents turn to `time`.
    pub(crate) fn due_ms(&self, time: Time) -> f64 {
        self.wall_ms(time) - self.lead_ms
    }

    /// How long an agent waits for one message of another. Several such waits fit into the lead.
    pub(crate) fn patience_ms(&self) -> f64 {
        self.lead_ms / 4.0
    }
}

/// Sleeps until `wall_ms`, if there is one, and for `most` at most.
pub(crate) async fn sleep_until(wall_ms: Option<f64>, most: Duration) {
    let left = wall_ms.and_then(|end| Duration::try_from_secs_f64((end - unix_ms()).max(0.0) / 1e3).ok());
    tokio::time::sleep(left.map_or(most, |left| left.min(most))).await;
}
