//! Values of any size under keys, in a stream that keeps one record for each subject.

use crate::{Bus, Error, ErrorKind, Query};

/// A value is stored in parts, each of which starts with the value's tag and the number of parts.
#[derive(Debug, Clone)]
pub struct Blobs {
    bus: Bus,
    stream: String,
    /// What its subjects start with.
    prefix: String,
}

impl Blobs {
    /// Touches nothing yet.
    pub fn new(bus: &Bus, stream: String, prefix: String) -> Self {
        Self { bus: bus.clone(), stream, prefix }
    }

    /// Stores `bytes` under `key`, in place of what was there. `tag` tells this write from others,
    /// so that a reader never takes the parts of two for one.
    pub async fn put(&self, key: &str, tag: u64, bytes: &[u8]) -> Result<(), Error> {
        let part_bytes = self.bus.part_bytes();
        let parts = bytes.len().div_ceil(part_bytes).max(1);
        for part in 0..parts {
            let body = bytes.chunks(part_bytes).nth(part).unwrap_or_default();
            let payload = [&tag.to_be_bytes(), &(parts as u64).to_be_bytes(), body].concat();
            let subject = self.subject(key, part as u64);
            if let Err(error) = self.bus.append(&subject, payload.into(), None).await {
                let is_unconfirmed = error.kind == ErrorKind::TimedOut
                    && self.bus.get(&self.stream, Query::Last(&subject)).await.is_ok();
                return Err(if is_unconfirmed { error.unconfirmed() } else { error });
            }
        }
        Ok(())
    }

    /// The tag and the bytes under `key`, if they are there and whole.
    pub async fn get(&self, key: &str) -> Result<Option<(u64, Vec<u8>)>, Error> {
        let (mut first_tag, mut bytes) = (None, Vec::new());
        for part in 0.. {
            let subject = self.subject(key, part);
            let Some(record) = self.bus.get(&self.stream, Query::Last(&subject)).await? else { break };
            let Some((tag, rest)) = record.payload.split_first_chunk() else { break };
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

    pub async fn clear(&self) -> Result<(), Error> {
        self.bus.purge(&self.stream, &format!("{}.>", self.prefix), None).await
    }

    fn subject(&self, key: &str, part: u64) -> String {
        format!("{}.{key}.{part}", self.prefix)
    }
}
