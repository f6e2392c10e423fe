//! Checkpoints in JetStream: one stream for each owner, so that permissions can keep owners apart.
//!
//! An owner only publishes to its stream and asks it for single messages. The key-value and object
//! stores would need consumers or direct gets, through which a client can have the server deliver
//! bytes of its choosing to subjects that it may not publish on.

use async_nats::Client;
use async_nats::jetstream::Context;
use async_nats::jetstream::context::PublishErrorKind;
use async_nats::jetstream::stream::{Config, DiscardPolicy, LastRawMessageErrorKind, Stream};

use super::{BusError, PREFIX, StreamLimit, UNCONFIRMED, ensure_stream, part_bytes, streams, token};
use crate::ProviderId;
use crate::protocol::Role;

/// Whose checkpoints a stream holds.
#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub enum Owner {
    /// A provider and its pods.
    Provider(ProviderId),
    /// All coordinators.
    Shards,
    /// The clock that drives the run.
    Clock,
    /// The operator of a live city, whose charter everyone may read.
    #[doc(hidden)]
    City,
}

impl Owner {
    /// The owner of an agent's checkpoints.
    pub fn of(role: &Role) -> Self {
        match role {
            Role::Pods(provider) | Role::Provider(provider) => Self::Provider(provider.clone()),
            Role::Shard(_) => Self::Shards,
        }
    }

    /// The name of its stream.
    pub fn stream(&self) -> String {
        format!("PLATOON_STATE_{}", self.token())
    }

    /// What the subjects of its stream start with.
    pub fn subject(&self) -> String {
        format!("{PREFIX}.state.{}", self.token())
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

/// One owner's stored state for one run.
#[derive(Debug, Clone)]
pub struct Store {
    context: Context,
    part_bytes: usize,
    owner: Owner,
    run: String,
}

impl Store {
    /// Touches nothing yet.
    pub fn new(client: Client, owner: Owner, run: &str) -> Self {
        Self { part_bytes: part_bytes(&client), context: streams(client), owner, run: token(run) }
    }

    /// Makes the owner's stream unless it exists. Only the clock may: whoever configures a stream
    /// can have it copy any other.
    ///
    /// # Errors
    /// JetStream is off, away or forbidden, here and in every other method.
    pub async fn create(&self, replicas: usize) -> Result<(), BusError> {
        self.create_within(replicas, StreamLimit::default()).await
    }

    /// The same with a limit on its size. Not part of the API.
    #[doc(hidden)]
    pub async fn create_within(&self, replicas: usize, limit: StreamLimit) -> Result<(), BusError> {
        let config = Config {
            name: self.owner.stream(),
            subjects: vec![format!("{}.>", self.owner.subject())],
            max_messages_per_subject: 1,
            // A full stream must refuse a write, and not drop a part of an older checkpoint.
            discard: DiscardPolicy::New,
            num_replicas: replicas,
            ..Config::default()
        };
        ensure_stream(&self.context, config, limit).await
    }

    /// Stores `bytes` under `key`, in place of what was there. `tag` tells this write from others,
    /// so that a reader never takes the parts of two for one.
    pub async fn put(&self, key: &str, tag: u64, bytes: &[u8]) -> Result<(), BusError> {
        let parts = bytes.len().div_ceil(self.part_bytes).max(1);
        for part in 0..parts {
            let body = bytes.chunks(self.part_bytes).nth(part).unwrap_or_default();
            let payload = [&tag.to_be_bytes(), &(parts as u64).to_be_bytes(), body].concat();
            let subject = self.subject(key, part as u64);
            match async { self.context.publish(subject.clone(), payload.into()).await?.await }.await {
                Ok(_) => {}
                Err(error) if error.kind() == PublishErrorKind::TimedOut && self.answers(&subject).await => {
                    return Err(BusError::of_jetstream("storing in JetStream")(UNCONFIRMED));
                }
                Err(error) => return Err(BusError::of_jetstream("storing in JetStream")(error)),
            }
        }
        Ok(())
    }

    /// The tag and the bytes under `key`, if they are there and whole.
    pub async fn get(&self, key: &str) -> Result<Option<(u64, Vec<u8>)>, BusError> {
        let stream = self.stream().await?;
        let (mut first_tag, mut bytes) = (None, Vec::new());
        for part in 0.. {
            let message = match stream.get_last_raw_message_by_subject(&self.subject(key, part)).await {
                Ok(message) => message,
                Err(error) if error.kind() == LastRawMessageErrorKind::NoMessageFound => break,
                Err(error) => return Err(BusError::of_jetstream("reading from JetStream")(error)),
            };
            let Some((tag, rest)) = message.payload.split_first_chunk() else { break };
            let Some((parts, body)) =
                rest.split_first_chunk().filter(|_| first_tag.get_or_insert(*tag) == tag)
            else {
                break;
            };
            bytes.extend_from_slice(body);
            if part + 1 >= u64::from_be_bytes(*parts) {
                return Ok(Some((u64::from_be_bytes(*tag), bytes)));
            }
        }
        Ok(None)
    }

    /// Deletes all that this run has stored with this owner.
    pub async fn clear(&self) -> Result<(), BusError> {
        let stream = self.stream().await?;
        let subjects = format!("{}.{}.>", self.owner.subject(), self.run);
        stream.purge().filter(subjects).await.map(drop).map_err(BusError::of_jetstream("clearing JetStream"))
    }

    /// Whether the stream can be read.
    async fn answers(&self, subject: &str) -> bool {
        let Ok(stream) = self.stream().await else { return false };
        let read = stream.get_last_raw_message_by_subject(subject).await;
        read.err().is_none_or(|error| error.kind() == LastRawMessageErrorKind::NoMessageFound)
    }

    async fn stream(&self) -> Result<Stream<()>, BusError> {
        self.context
            .get_stream_no_info(self.owner.stream())
            .await
            .map_err(BusError::of_jetstream("opening a JetStream stream"))
    }

    fn subject(&self, key: &str, part: u64) -> String {
        format!("{}.{}.{key}.{part}", self.owner.subject(), self.run)
    }
}
