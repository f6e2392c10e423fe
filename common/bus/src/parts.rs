//! Payloads of any size: one over the server's limit travels in parts, each with a header that
//! says `<id>/<part>/<parts>`.

use std::collections::BTreeMap;

use async_nats::{Client, HeaderMap, Message, Subject};
use bytes::Bytes;

use super::{BusError, part_bytes};

const HEADER: &str = "Platoon-Part";
/// The most that unfinished payloads may hold together.
const MAX_BYTES: usize = 1 << 30;
/// The most senders with an unfinished payload.
const MAX_SENDERS: usize = 1024;

/// Publishes `payload`. `id` tells it from the payloads before it on this subject.
pub async fn publish_in_parts(
    client: &Client,
    subject: &Subject,
    id: u64,
    payload: &Bytes,
) -> Result<(), BusError> {
    let part_bytes = part_bytes(client);
    if payload.len() <= part_bytes {
        return client
            .publish(subject.clone(), payload.clone())
            .await
            .map_err(BusError::during("publishing"));
    }
    let parts = payload.len().div_ceil(part_bytes);
    for (part, bytes) in payload.chunks(part_bytes).enumerate() {
        let mut headers = HeaderMap::new();
        headers.insert(HEADER, format!("{id}/{part}/{parts}"));
        client
            .publish_with_headers(subject.clone(), headers, payload.slice_ref(bytes))
            .await
            .map_err(BusError::during("publishing"))?;
    }
    Ok(())
}

/// Puts payloads together again. One with a part missing is dropped, for its sender to repeat.
#[derive(Debug, Default)]
pub struct Assembler {
    /// By subject: the id, the next part, and the bytes so far.
    unfinished: BTreeMap<Subject, (u64, u64, Vec<u8>)>,
}

impl Assembler {
    /// The payload that `message` is or completes.
    pub fn add(&mut self, message: &Message) -> Option<Bytes> {
        let Some(header) = message.headers.as_ref().and_then(|headers| headers.get(HEADER)) else {
            return Some(message.payload.clone());
        };
        let mut numbers = header.as_str().split('/').map(|number| number.parse::<u64>().ok());
        let (id, part, parts) = (numbers.next()??, numbers.next()??, numbers.next()??);
        let mut bytes = match self.unfinished.remove(&message.subject) {
            _ if part == 0 => Vec::new(),
            Some((its_id, next, bytes)) if (its_id, next) == (id, part) => bytes,
            _ => return None,
        };
        bytes.extend_from_slice(&message.payload);
        if part + 1 >= parts {
            return Some(bytes.into());
        }
        self.unfinished.insert(message.subject.clone(), (id, part + 1, bytes));
        if self.unfinished.len() > MAX_SENDERS
            || self.unfinished.values().map(|(_, _, bytes)| bytes.len()).sum::<usize>() > MAX_BYTES
        {
            self.unfinished.clear();
        }
        None
    }
}
