//! Puts lists into messages that the server takes, and gets values out of records.

use std::time::Duration;

use bytes::Bytes;
use platoon_model::protocol::{decode, encode};
use platoon_nats::{Bus, Cause, Record};
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

/// Whether an agent of this city wrote it. Those of a city that was given up may write for a moment longer.
pub(crate) fn is_of(record: &Record, name: &str) -> bool {
    #[derive(Deserialize)]
    struct Origin {
        city: String,
    }
    decode(&record.payload).is_ok_and(|Origin { city }| city == name)
}

/// None, with a warning, if the record is not a `T`.
pub(crate) fn read<T: DeserializeOwned>(Record { subject, sequence, payload, .. }: &Record) -> Option<T> {
    decode(payload)
        .inspect_err(|error| tracing::warn!(subject, sequence, %error, "skipped an unreadable record"))
        .ok()
}

/// As few records as will hold `items`, each with its payload. `record` gets the items of one, and the
/// position of the first of them.
pub(crate) fn split<T, R: Serialize>(
    bus: &Bus,
    items: &[T],
    record: impl Fn(&[T], usize) -> R,
) -> Vec<(R, Bytes)> {
    let (mut records, mut start, mut count) = (Vec::new(), 0, items.len());
    while start < items.len() {
        count = count.min(items.len() - start);
        let record = record(&items[start..start + count], start);
        let payload = encode(&record);
        if payload.len() > bus.part_bytes().min(MAX_RECORD_BYTES) && count > 1 {
            count /= 2;
        } else {
            records.push((record, payload.into()));
            start += count;
        }
    }
    records
}

/// Just the payloads.
pub(crate) fn pack<T: Clone, R: Serialize>(
    bus: &Bus,
    items: &[T],
    record: impl Fn(Vec<T>) -> R,
) -> Vec<Bytes> {
    split(bus, items, |some, _| record(some.to_vec())).into_iter().map(|(_, payload)| payload).collect()
}

/// Small records let a small stream fill evenly.
pub(crate) const MAX_RECORD_BYTES: usize = 64 << 10;

/// Publishes a list, in as many messages as it takes. They may be lost.
pub(crate) async fn tell<T: Serialize>(bus: &Bus, subject: &str, items: &[T]) {
    for payload in pack(bus, &items.iter().collect::<Vec<_>>(), |some| some) {
        bus.publish(subject, payload).await;
    }
}

/// [`platoon_nats::retry`], for attempts that can also fail in other ways.
pub(crate) async fn retry<T>(
    patience: Duration,
    mut attempt: impl AsyncFnMut() -> anyhow::Result<T>,
) -> anyhow::Result<T> {
    struct Any(anyhow::Error);
    impl Cause for Any {
        fn is_permanent(&self) -> bool {
            self.0.downcast_ref().is_some_and(platoon_nats::Error::is_permanent)
        }
    }
    platoon_nats::retry(patience, async || attempt().await.map_err(Any)).await.map_err(|Any(error)| error)
}
