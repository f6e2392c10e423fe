//! A [`Bus`] on a real server.

use std::hash::{BuildHasher, RandomState};
use std::time::{Duration, SystemTime, UNIX_EPOCH};

use async_nats::connection::State;
use async_nats::header::NATS_EXPECTED_LAST_SUBJECT_SEQUENCE;
use async_nats::jetstream::message::StreamMessage;
use async_nats::jetstream::publish::PublishAck;
use async_nats::jetstream::stream::{Config, Info, RawMessage};
use async_nats::jetstream::{self, ErrorCode};
use async_nats::{Client, HeaderMap, Request, RequestErrorKind};
use bytes::Bytes;
use futures_util::StreamExt;
use futures_util::future::BoxFuture;
use serde::Deserialize;
use serde::de::{DeserializeOwned, IgnoredAny};
use serde_json::json;

use crate::{Bus, Error, ErrorKind, Message, Query, Record, StreamInfo, Subscription, Transport, faults};

/// A request gives up soon, so that its caller can try again.
pub const TIMEOUT: Duration = Duration::from_secs(3);

/// The wall clock, in milliseconds since 1970.
pub fn unix_ms() -> f64 {
    SystemTime::now().duration_since(UNIX_EPOCH).unwrap_or_default().as_secs_f64() * 1e3
}

impl From<Client> for Bus {
    fn from(client: Client) -> Self {
        Self::new(Connection(client))
    }
}

struct Connection(Client);

/// What any answer of JetStream may be instead.
#[derive(Deserialize)]
struct Failure {
    error: Option<jetstream::Error>,
}

#[derive(Deserialize)]
struct Found {
    message: Option<RawMessage>,
}

impl Connection {
    #[expect(clippy::wildcard_enum_match_arm, reason = "not our enum")]
    async fn request(&self, doing: &'static str, subject: &str, request: Request) -> Result<Bytes, Error> {
        // The client would keep a request until the server is back, and then wait for a place in its queue.
        if self.0.connection_state() != State::Connected {
            return Err(Error::new(doing, ErrorKind::Unavailable, "not connected to the NATS server"));
        }
        let sent = self.0.send_request(subject.to_owned(), request.timeout(None));
        let answer = match tokio::time::timeout(TIMEOUT, sent).await {
            Ok(Ok(answer)) => answer.payload,
            Ok(Err(error)) => {
                let kind = match error.kind() {
                    RequestErrorKind::NoResponders if !subject.starts_with("$JS.") => ErrorKind::NoStream,
                    RequestErrorKind::MaxPayloadExceeded => {
                        ErrorKind::Rejected("raise the server's max_payload")
                    }
                    _ => ErrorKind::Unavailable,
                };
                return Err(Error::new(doing, kind, error));
            }
            // The server does not answer a request that it refuses.
            Err(_) => {
                return Err(match faults::refusal_of(subject) {
                    Some(refusal) => Error::new(doing, ErrorKind::Forbidden, refusal),
                    None => Error::new(doing, ErrorKind::TimedOut, "timed out"),
                });
            }
        };
        match parse::<Failure>(doing, &answer)?.error {
            Some(error) if error.error_code() != ErrorCode::NO_MESSAGE_FOUND => {
                Err(Error::new(doing, ErrorKind::of_answer(&error), error))
            }
            Some(_) | None => Ok(answer),
        }
    }

    async fn call<T: DeserializeOwned>(
        &self,
        doing: &'static str,
        (verb, stream): (&str, &str),
        body: serde_json::Value,
    ) -> Result<T, Error> {
        let request = Request::new().payload(body.to_string().into());
        parse(doing, &self.request(doing, &format!("$JS.API.STREAM.{verb}.{stream}"), request).await?)
    }

    async fn describe(
        &self,
        doing: &'static str,
        call: (&str, &str),
        body: serde_json::Value,
    ) -> Result<StreamInfo, Error> {
        let Info { config, state, .. } = self.call(doing, call, body).await?;
        let (first_sequence, last_sequence) = (state.first_sequence, state.last_sequence);
        Ok(StreamInfo { config, records: state.messages, bytes: state.bytes, first_sequence, last_sequence })
    }
}

fn parse<T: DeserializeOwned>(doing: &'static str, answer: &[u8]) -> Result<T, Error> {
    serde_json::from_slice(answer).map_err(|error| Error::new(doing, ErrorKind::Unavailable, error))
}

type Reply<'a, T> = BoxFuture<'a, Result<T, Error>>;

impl Transport for Connection {
    fn now_ms(&self) -> f64 {
        unix_ms()
    }

    fn unique_id(&self) -> u64 {
        RandomState::new().hash_one(SystemTime::now())
    }

    fn max_payload(&self) -> usize {
        self.0.max_payload()
    }

    fn publish<'a>(&'a self, subject: &'a str, payload: Bytes) -> BoxFuture<'a, ()> {
        Box::pin(async move {
            if self.0.connection_state() == State::Connected
                && let Err(error) = self.0.publish(subject.to_owned(), payload).await
            {
                tracing::warn!(subject, %error, "a message was not sent");
            }
        })
    }

    fn subscribe<'a>(&'a self, subject: &'a str) -> Reply<'a, Subscription> {
        Box::pin(async move {
            let subscribed = self.0.subscribe(subject.to_owned()).await;
            let messages =
                subscribed.map_err(|error| Error::new("subscribing", ErrorKind::Unavailable, error))?;
            let plain = |message: async_nats::Message| Message {
                subject: message.subject.into_string(),
                reply: message.reply.map(|reply| reply.into_string()),
                payload: message.payload,
            };
            Ok(messages.map(plain).boxed())
        })
    }

    fn append<'a>(&'a self, subject: &'a str, payload: Bytes, after: Option<u64>) -> Reply<'a, u64> {
        const DOING: &str = "storing in JetStream";
        Box::pin(async move {
            let mut request = Request::new().payload(payload);
            if let Some(after) = after {
                let mut headers = HeaderMap::new();
                headers.insert(NATS_EXPECTED_LAST_SUBJECT_SEQUENCE, after.to_string());
                request = request.headers(headers);
            }
            Ok(parse::<PublishAck>(DOING, &self.request(DOING, subject, request).await?)?.sequence)
        })
    }

    fn get<'a>(&'a self, stream: &'a str, query: Query<'a>) -> Reply<'a, Option<Record>> {
        const DOING: &str = "reading from JetStream";
        Box::pin(async move {
            let body = match query {
                Query::Last(filter) => json!({ "last_by_subj": filter }),
                Query::Next(filter, from) => json!({ "next_by_subj": filter, "seq": from.max(1) }),
                Query::At(sequence) => json!({ "seq": sequence }),
            };
            let Found { message: Some(raw) } = self.call(DOING, ("MSG.GET", stream), body).await? else {
                return Ok(None);
            };
            // Any client can store headers that cannot be parsed, and no reader needs them.
            let message = StreamMessage::try_from(RawMessage { headers: None, ..raw });
            let StreamMessage { subject, sequence, payload, time, .. } =
                message.map_err(|error| Error::new(DOING, ErrorKind::Unavailable, error))?;
            let stored_ms = time.unix_timestamp_nanos() as f64 / 1e6;
            Ok(Some(Record { sequence, subject: subject.into_string(), stored_ms, payload }))
        })
    }

    fn info<'a>(&'a self, stream: &'a str) -> Reply<'a, StreamInfo> {
        Box::pin(self.describe("opening a JetStream stream", ("INFO", stream), json!({})))
    }

    fn create<'a>(&'a self, config: &'a Config) -> Reply<'a, StreamInfo> {
        Box::pin(self.describe("creating a JetStream stream", ("CREATE", &config.name), json!(config)))
    }

    fn update<'a>(&'a self, config: &'a Config) -> Reply<'a, StreamInfo> {
        Box::pin(self.describe("changing a JetStream stream", ("UPDATE", &config.name), json!(config)))
    }

    fn purge<'a>(&'a self, stream: &'a str, filter: &'a str, before: Option<u64>) -> Reply<'a, ()> {
        Box::pin(async move {
            // To the server, a bound of 0 or 1 means none.
            if before.is_some_and(|before| before <= 1) {
                return Ok(());
            }
            let body = json!({ "filter": filter, "seq": before.unwrap_or(0) });
            self.call::<IgnoredAny>("trimming a JetStream stream", ("PURGE", stream), body).await.map(drop)
        })
    }
}
