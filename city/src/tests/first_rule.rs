//! Takes the epochs out of what a pod-agent says and hears, so that it acts as in `platoon-city/1`: it announces
//! a visit once to whichever coordinator listens, and leaves on a clearance from any of them.

use std::collections::HashMap;
use std::sync::{Arc, Mutex};

use bytes::Bytes;
use futures_util::StreamExt;
use futures_util::future::BoxFuture;
use platoon_model::protocol::{decode, encode};
use platoon_nats::{Bus, Config, Error, Message, Query, Record, StreamInfo, Subscription, Transport};

use crate::agreement::Epochs;
use crate::messages::{Clearance, ToShard, Visit};

pub(super) struct FirstRule {
    bus: Bus,
    /// With the epochs that the agent now expects.
    announced: Arc<Mutex<HashMap<Visit, Epochs>>>,
}

impl FirstRule {
    pub(super) fn on(bus: Bus) -> Bus {
        Bus::new(Self { bus, announced: Arc::default() })
    }
}

type Reply<'a, T> = BoxFuture<'a, Result<T, Error>>;

impl Transport for FirstRule {
    fn publish<'a>(&'a self, subject: &'a str, payload: Bytes) -> BoxFuture<'a, ()> {
        let Ok(mut messages) = decode::<Vec<ToShard>>(&payload) else {
            return self.bus.publish(subject, payload);
        };
        messages.retain(|message| {
            let ToShard::Arrival { visit, epochs, arrival, .. } = message else { return true };
            let visit = Visit { pod: arrival.pod.id.clone(), number: *visit };
            self.announced.lock().unwrap().insert(visit, *epochs).is_none()
        });
        self.bus.publish(subject, encode(&messages).into())
    }

    fn subscribe<'a>(&'a self, subject: &'a str) -> Reply<'a, Subscription> {
        let announced = self.announced.clone();
        let unfence = move |message: Message| {
            let Ok(mut clearances) = decode::<Vec<Clearance>>(&message.payload) else { return message };
            for Clearance { visit, epochs } in &mut clearances {
                *epochs = announced.lock().unwrap().get(visit).copied().unwrap_or(*epochs);
            }
            Message { payload: encode(&clearances).into(), ..message }
        };
        Box::pin(async move { Ok(self.bus.subscribe(subject).await?.map(unfence).boxed()) })
    }

    fn now_ms(&self) -> f64 {
        self.bus.now_ms()
    }

    fn unique_id(&self) -> u64 {
        self.bus.unique_id()
    }

    fn max_payload(&self) -> usize {
        self.bus.max_payload()
    }

    fn append<'a>(&'a self, subject: &'a str, payload: Bytes, after: Option<u64>) -> Reply<'a, u64> {
        self.bus.append(subject, payload, after)
    }

    fn get<'a>(&'a self, stream: &'a str, query: Query<'a>) -> Reply<'a, Option<Record>> {
        self.bus.get(stream, query)
    }

    fn info<'a>(&'a self, stream: &'a str) -> Reply<'a, StreamInfo> {
        self.bus.info(stream)
    }

    fn create<'a>(&'a self, config: &'a Config) -> Reply<'a, StreamInfo> {
        self.bus.create(config)
    }

    fn update<'a>(&'a self, config: &'a Config) -> Reply<'a, StreamInfo> {
        self.bus.update(config)
    }

    fn purge<'a>(&'a self, stream: &'a str, filter: &'a str, before: Option<u64>) -> Reply<'a, ()> {
        self.bus.purge(stream, filter, before)
    }
}
