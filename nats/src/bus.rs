//! All that a process asks of a server, and of its own clock.

use std::ops::Deref;
use std::sync::Arc;

use async_nats::jetstream::stream::Config;
use bytes::Bytes;
use futures_util::StreamExt;
use futures_util::future::{BoxFuture, try_join_all};
use futures_util::stream::{BoxStream, select_all};

use crate::Error;

/// A message that is not stored.
#[derive(Debug, Clone)]
pub struct Message {
    pub subject: String,
    /// The sender chose it, and the server has not checked it. See [`is_inbox`].
    pub reply: Option<String>,
    pub payload: Bytes,
}

/// It ends when the connection is closed for good.
pub type Subscription = BoxStream<'static, Message>;

/// A message in a stream.
#[derive(Debug, Clone)]
pub struct Record {
    pub sequence: u64,
    pub subject: String,
    /// On the clock of whichever server led the stream, so it can go back. Only `sequence` orders records.
    pub stored_ms: f64,
    pub payload: Bytes,
}

#[derive(Debug, Clone, Copy)]
pub enum Query<'a> {
    /// The last record whose subject matches.
    Last(&'a str),
    /// The first that matches, from this sequence number on.
    Next(&'a str, u64),
    At(u64),
}

#[derive(Debug, Clone)]
pub struct StreamInfo {
    pub config: Config,
    pub records: u64,
    pub bytes: u64,
    pub first_sequence: u64,
    pub last_sequence: u64,
}

type Reply<'a, T> = BoxFuture<'a, Result<T, Error>>;

/// Each call is one attempt. A write that fails may have been done all the same.
pub trait Transport: Send + Sync {
    /// This process's wall clock, in milliseconds since 1970.
    fn now_ms(&self) -> f64;

    /// A number that no other process, and no other call, is likely to get.
    fn unique_id(&self) -> u64;

    fn max_payload(&self) -> usize;

    /// The message may be lost. While the server is away it is, or it would hold up its sender.
    fn publish<'a>(&'a self, subject: &'a str, payload: Bytes) -> BoxFuture<'a, ()>;

    fn subscribe<'a>(&'a self, subject: &'a str) -> Reply<'a, Subscription>;

    /// Gives the record's sequence number. With `after`, the subject's last record must have that number.
    fn append<'a>(&'a self, subject: &'a str, payload: Bytes, after: Option<u64>) -> Reply<'a, u64>;

    fn get<'a>(&'a self, stream: &'a str, query: Query<'a>) -> Reply<'a, Option<Record>>;

    fn info<'a>(&'a self, stream: &'a str) -> Reply<'a, StreamInfo>;

    fn create<'a>(&'a self, config: &'a Config) -> Reply<'a, StreamInfo>;

    fn update<'a>(&'a self, config: &'a Config) -> Reply<'a, StreamInfo>;

    /// Deletes the records that match, or those of them before a sequence number.
    fn purge<'a>(&'a self, stream: &'a str, filter: &'a str, before: Option<u64>) -> Reply<'a, ()>;
}

/// Cloning it is cheap.
#[derive(Clone)]
pub struct Bus(Arc<dyn Transport>);

impl Bus {
    pub fn new(transport: impl Transport + 'static) -> Self {
        Self(Arc::new(transport))
    }

    /// The most bytes to put into one message. Half the server's limit leaves room for headers, and for
    /// base64, which is how a stored message is read back.
    pub fn part_bytes(&self) -> usize {
        (self.max_payload() / 2).max(256)
    }

    /// The subjects take turns, and one that is flooded loses only its own messages.
    pub async fn subscribe_all(&self, subjects: &[String]) -> Result<Subscription, Error> {
        Ok(select_all(try_join_all(subjects.iter().map(|subject| self.subscribe(subject))).await?).boxed())
    }
}

impl Deref for Bus {
    type Target = dyn Transport;

    fn deref(&self) -> &Self::Target {
        &*self.0
    }
}

impl std::fmt::Debug for Bus {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str("Bus")
    }
}

/// Whether a reply subject is a client's inbox. Whoever answers publishes with its own rights, so an
/// answer to any other subject could purge a stream or overwrite a record for the sender.
pub fn is_inbox(subject: &str) -> bool {
    subject.starts_with("_INBOX")
}
