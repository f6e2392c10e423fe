//! Making streams, and bringing those that exist to the size and the copies that a user has asked for.

use async_nats::jetstream::stream::{Config, DiscardPolicy};

use crate::{Bus, Cause, Error, ErrorKind, StreamInfo};

/// What a user has asked of streams. With none, a stream that exists keeps what it has.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct Sizing {
    pub max_bytes: Option<i64>,
    pub replicas: Option<usize>,
}

impl Sizing {
    /// For a flag of copies whose default is 1, and so does not say that a stream should have fewer.
    pub fn new(max_bytes: Option<i64>, replicas: usize) -> Self {
        Self { max_bytes, replicas: Some(replicas).filter(|&replicas| replicas > 1) }
    }
}

impl Bus {
    /// Makes a stream unless it exists, and gives it the `sizing` where this user may update it.
    pub async fn ensure_stream(&self, config: &Config, sizing: Sizing) -> Result<StreamInfo, Error> {
        let sized = |config: &Config| Config {
            max_bytes: sizing.max_bytes.unwrap_or(config.max_bytes),
            num_replicas: sizing.replicas.unwrap_or(config.num_replicas).max(1),
            ..config.clone()
        };
        let found = match self.info(&config.name).await {
            Err(error) if error.kind == ErrorKind::NoStream => return self.create(&sized(config)).await,
            found => found?,
        };
        let (name, mut wanted) = (&config.name, sized(&found.config));
        if wanted.max_bytes != found.config.max_bytes {
            wanted.discard = config.discard;
            if !found.fits(&wanted) {
                tracing::warn!(
                    "the stream {name} holds {} bytes, so it keeps its limit for now",
                    found.bytes
                );
                wanted.max_bytes = found.config.max_bytes;
            }
        }
        if wanted == found.config {
            return Ok(found);
        }
        match self.update(&wanted).await {
            Err(error) if error.kind == ErrorKind::Forbidden => {
                tracing::warn!(%error, "the stream {name} keeps its limit and its number of copies");
                Ok(found)
            }
            Err(error) if error.is_permanent() && wanted.num_replicas == found.config.num_replicas => {
                tracing::warn!(%error, "the stream {name} keeps its max_bytes of {}", found.config.max_bytes);
                Ok(found)
            }
            updated => updated,
        }
    }
}

impl StreamInfo {
    /// Whether the stream can have this limit and lose nothing. The server drops records to meet a lower
    /// one, even in a stream that otherwise refuses new records, and more may come in meanwhile.
    pub fn fits(&self, config: &Config) -> bool {
        let is_raised = (1..=config.max_bytes).contains(&self.config.max_bytes);
        config.discard == DiscardPolicy::Old
            || config.max_bytes <= 0
            || is_raised
            || self.bytes <= config.max_bytes as u64 / 4 * 3
    }
}
