//! What the operator tells everyone: which city this is, and how its clock runs.

use anyhow::{Context, ensure};
use platoon_bus::Owner;
use platoon_model::ProviderId;
use platoon_model::protocol::{decode, encode};
use platoon_model::world::World;
use platoon_nats::{Blobs, Bus, Error};
use serde::{Deserialize, Serialize};

use crate::clock::Clock;

/// It covers all that a city stores, but for the journals, which name their own.
pub(crate) const FORMAT: &str = "platoon-city/2";
/// Its commits counted by the time at which they were stored. The operator migrates it.
const FIRST_FORMAT: &str = "platoon-city/1";
/// Every release looks for the manifest here.
const KEY: &str = "charter";

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Phase {
    /// The agents are loading the world, and the clock has not started.
    Starting,
    Open,
    /// It takes no more orders, and lasts until its results are written.
    Closing,
    Closed,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub(crate) struct Manifest {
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
    /// The limit of each stream.
    #[serde(default)]
    pub(crate) max_bytes: Option<u64>,
    /// The providers whose orders are refused for now, since a stream is near that limit.
    #[serde(default)]
    pub(crate) refusing: Vec<ProviderId>,
    /// The city before it, whose orders are still known as repeats.
    #[serde(default)]
    pub(crate) follows: Option<u64>,
    /// Whether its results have been written.
    #[serde(default)]
    pub(crate) is_saved: bool,
    /// Whether the journals must stay whole, since they hold ledgers of earlier cities that no folder has.
    #[serde(default)]
    pub(crate) keeps_journals: bool,
    #[serde(default)]
    pub(crate) migration: Option<Migration>,
}

/// Where a city that began as `platoon-city/1` stood when it was migrated.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub(crate) struct Migration {
    /// By provider: the first record of its log since then.
    pub(crate) logs: Vec<u64>,
    /// No meeting had a higher number.
    pub(crate) meetings: u64,
}

#[derive(Deserialize)]
struct Version {
    format: String,
}

/// The values that everyone in a city may read.
pub(crate) fn shelf(bus: &Bus) -> Blobs {
    Owner::City.blobs(bus, "live")
}

pub(crate) fn city_name(id: u64) -> String {
    format!("city-{id:08x}")
}

impl Manifest {
    /// Its id as users see it.
    pub(crate) fn name(&self) -> String {
        city_name(self.id)
    }

    pub(crate) fn needs_migration(&self) -> bool {
        self.format == FIRST_FORMAT
    }

    pub(crate) fn require_migrated(&self) -> anyhow::Result<()> {
        let help = "carry it on with this one first";
        ensure!(!self.needs_migration(), "an earlier release runs this city\n  help: {help}");
        Ok(())
    }

    pub(crate) async fn read(bus: &Bus) -> anyhow::Result<Option<Self>> {
        Self::stored(bus).await?.as_deref().map(Self::parse).transpose()
    }

    pub(crate) async fn stored(bus: &Bus) -> Result<Option<Vec<u8>>, Error> {
        Ok(shelf(bus).get(KEY).await?.map(|(_, bytes)| bytes))
    }

    pub(crate) fn parse(bytes: &[u8]) -> anyhow::Result<Self> {
        let Version { format } = decode(bytes).context("reading the city's manifest")?;
        ensure!(
            [FORMAT, FIRST_FORMAT].contains(&format.as_str()),
            "the city on this server has the format {format:?}, which needs a later platoon"
        );
        decode(bytes).context("reading the city's manifest")
    }

    pub(crate) async fn write(&self, bus: &Bus) -> Result<(), Error> {
        shelf(bus).put(KEY, self.id, &encode(self)).await
    }

    pub(crate) async fn read_world(&self, bus: &Bus) -> anyhow::Result<World> {
        let stored = shelf(bus).get("world").await?.filter(|&(id, _)| id == self.id);
        Ok(decode(&stored.context("the city's network is being replaced")?.1)?)
    }

    pub(crate) async fn write_world(&self, bus: &Bus, world: &World) -> Result<(), Error> {
        shelf(bus).put("world", self.id, &encode(world)).await
    }

    /// A provider's position in the list, if it takes part.
    pub(crate) fn index_of(&self, provider: &ProviderId) -> Option<usize> {
        self.providers.iter().position(|(name, _)| name == provider)
    }
}
