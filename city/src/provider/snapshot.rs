//! A provider's whole state at one place in its log. With it, the records before that place can go.

use anyhow::{Context, ensure};
use bytes::Bytes;
use platoon_bus::Owner;
use platoon_model::ProviderId;
use platoon_model::protocol::decode;
use platoon_nats::{Blobs, Bus, Error, persist};
use serde::{Deserialize, Serialize};

use super::orders::{Orders, Released};
use crate::outbox::Unsent;
use crate::records::Terms;

pub(super) const FORMAT: &str = "platoon-snapshot/2";
/// Two keys take turns, so that a whole snapshot stays while the next is written.
const KEYS: [&str; 2] = ["even", "odd"];

/// How far a provider has got.
#[derive(Default, Clone, Copy, Serialize, Deserialize)]
pub(super) struct Place {
    /// The last record of the log that it has taken in, and the last of its own.
    pub(super) through: u64,
    pub(super) journal: u64,
    /// How many reports it has made.
    pub(super) reports: u64,
    /// Counts snapshots, and so picks their key.
    pub(super) snapshots: usize,
    /// Where its pod-agent would begin to read after a restart.
    #[serde(default)]
    pub(super) resume: u64,
    /// How much of the log could not be trimmed yet.
    #[serde(default)]
    pub(super) unsettled_bytes: u64,
}

/// `O` is [`Orders`], which is only borrowed for writing.
#[derive(Serialize, Deserialize)]
pub(super) struct Snapshot<O = Orders> {
    pub(super) format: String,
    pub(super) city: u64,
    pub(super) place: Place,
    /// None in one of `platoon-city/1`, whose log is still whole.
    pub(super) terms: Option<Terms>,
    pub(super) orders: O,
    pub(super) agent: Bytes,
    pub(super) unsent: Unsent,
}

pub(super) struct Snapshots(Blobs);

impl Snapshots {
    pub(super) fn new(bus: &Bus, provider: &ProviderId) -> Self {
        Self(Owner::Provider(provider.clone()).blobs(bus, "live"))
    }

    /// Those that are whole, the latest last. `city` begins at the record `first` of the log.
    pub(super) async fn read(&self, city: u64, first: u64) -> anyhow::Result<Vec<Snapshot>> {
        let mut found = Vec::new();
        for key in KEYS {
            let stored = persist("waiting for the last snapshot", async || self.0.get(key).await).await;
            if let Some((through, bytes)) = stored {
                // One of the first format does not name its city, which its place in the log tells.
                let city = if through >= first { city } else { 0 };
                found.push(parse(&bytes, city).context("reading this provider's snapshot")?);
            }
        }
        found.sort_by_key(|snapshot| {
            (snapshot.city == city, snapshot.place.through, snapshot.place.snapshots)
        });
        Ok(found)
    }

    pub(super) async fn write(&self, place: Place, bytes: &[u8]) -> Result<(), Error> {
        self.0.put(KEYS[place.snapshots % 2], place.through, bytes).await
    }
}

fn parse(bytes: &[u8], city: u64) -> anyhow::Result<Snapshot> {
    #[derive(Deserialize)]
    struct Version {
        format: String,
    }
    if let Ok(Version { format }) = decode(bytes) {
        ensure!(format == FORMAT, "it has the format {format:?}, which needs a later platoon");
        return Ok(decode(bytes)?);
    }
    let (place, saved): (Place, Bytes) = decode(bytes)?;
    let (orders, agent): (Released, Bytes) = decode(&saved)?;
    let unsent = Unsent::after(place.reports);
    Ok(Snapshot { format: FORMAT.into(), city, place, terms: None, orders: orders.into(), agent, unsent })
}
