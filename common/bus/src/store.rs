//! Checkpoints in JetStream: one stream for each owner, so that permissions can keep owners apart.
//! An owner only publishes to its stream, and asks it for single messages.

use async_nats::Client;
use platoon_nats::{Blobs, Bus, Config, DiscardPolicy, Sizing};

use super::{BusError, PREFIX, token};
use platoon_model::ProviderId;
use platoon_model::protocol::Role;

/// Whose checkpoints a stream holds.
#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub enum Owner {
    Provider(ProviderId),
    Shards,
    Clock,
    /// The operator of a live city, whose manifest everyone may read.
    City,
}

impl Owner {
    pub fn of(role: &Role) -> Self {
        match role {
            Role::Pods(provider) | Role::Provider(provider) => Self::Provider(provider.clone()),
            Role::Shard(_) => Self::Shards,
        }
    }

    pub fn stream(&self) -> String {
        format!("PLATOON_STATE_{}", self.token())
    }

    /// What the subjects of its stream start with.
    pub fn subject(&self) -> String {
        format!("{PREFIX}.state.{}", self.token())
    }

    pub fn config(&self) -> Config {
        Config {
            name: self.stream(),
            subjects: vec![format!("{}.>", self.subject())],
            max_messages_per_subject: 1,
            // A full stream must refuse a write, and not drop a part of an older checkpoint.
            discard: DiscardPolicy::New,
            ..Config::default()
        }
    }

    /// Its values for one run.
    pub fn blobs(&self, bus: &Bus, run: &str) -> Blobs {
        Blobs::new(bus, self.stream(), format!("{}.{}", self.subject(), token(run)))
    }

    fn token(&self) -> String {
        match self {
            Self::Provider(provider) => format!("provider-{}", token(provider.as_str())),
            Self::Shards => "shards".into(),
            Self::Clock => "clock".into(),
            Self::City => "city".into(),
        }
    }
}

#[derive(Debug, Clone)]
pub struct Store {
    bus: Bus,
    owner: Owner,
    blobs: Blobs,
}

impl Store {
    /// Touches nothing yet.
    pub fn new(client: Client, owner: Owner, run: &str) -> Self {
        let bus = Bus::from(client);
        Self { blobs: owner.blobs(&bus, run), bus, owner }
    }

    /// Makes the owner's stream unless it exists. Only the clock may: whoever configures a stream
    /// can have it copy any other.
    pub async fn create(&self, replicas: usize) -> Result<(), BusError> {
        self.create_with(Sizing::new(None, replicas)).await
    }

    /// The same with a limit on its size.
    pub async fn create_with(&self, sizing: Sizing) -> Result<(), BusError> {
        Ok(self.bus.ensure_stream(&self.owner.config(), sizing).await.map(drop)?)
    }

    /// Stores `bytes` under `key`, in place of what was there. `tag` tells this write from others,
    /// so that a reader never takes the parts of two for one.
    pub async fn put(&self, key: &str, tag: u64, bytes: &[u8]) -> Result<(), BusError> {
        Ok(self.blobs.put(key, tag, bytes).await?)
    }

    /// The tag and the bytes under `key`, if they are there and whole.
    pub async fn get(&self, key: &str) -> Result<Option<(u64, Vec<u8>)>, BusError> {
        Ok(self.blobs.get(key).await?)
    }

    /// Deletes all that this run has stored with this owner.
    pub async fn clear(&self) -> Result<(), BusError> {
        Ok(self.blobs.clear().await?)
    }
}
