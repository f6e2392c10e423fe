//! What agents say to each other.
//!
//! An [`Agent`] is a state machine: it takes messages that carry their time and returns more. It
//! owns no socket and reads no clock, so the same code runs in one process and in a cluster.

pub mod batch;
mod envelope;
mod questions;
mod route;
mod travel;

use serde::Serialize;
use serde::de::DeserializeOwned;

pub use envelope::{Address, Envelope, Event, Message, Outbox, Role, ToIntersection, ToPod, ToProvider};
pub use questions::{Answer, Ask, Offer, Proposal, Question, Reply, WaitOption};
pub use route::{Company, Route, Stage};
pub use travel::{Arrival, Assignment, Charge, Drive, Stop, Timetable, TripEnd};

pub use crate::compat::Announcement;

/// A state machine that stands for one or many pods, intersections or providers.
pub trait Agent: Send {
    /// Handles one batch, in its order. What it sends depends only on the batches so far.
    fn step(&mut self, batch: Vec<Envelope>) -> Vec<Envelope>;

    /// All that has changed since the agent was made.
    fn save(&self) -> Vec<u8>;

    /// Goes back to what an agent that was made from the same inputs has saved.
    /// Bytes that are not such a state leave the agent unchanged.
    fn restore(&mut self, saved: &[u8]) -> Result<(), DecodeError>;
}

/// Bytes that are not the message or state that was expected.
#[derive(Debug, thiserror::Error)]
#[error("{0}")]
pub struct DecodeError(rmp_serde::decode::Error);

impl DecodeError {
    /// For a state that can be read, and still will not do.
    pub fn unfit(cause: &str) -> Self {
        Self(rmp_serde::decode::Error::Syntax(cause.into()))
    }
}

/// MessagePack with field names, so that other languages can read it and fields can be added.
///
/// # Panics
/// If `value`'s `Serialize` fails, which none of this project's types does.
pub fn encode<T: Serialize + ?Sized>(value: &T) -> Vec<u8> {
    // Most messages fit, and would otherwise grow in five or six steps.
    let mut bytes = Vec::with_capacity(512);
    rmp_serde::encode::write_named(&mut bytes, value).expect("plain data always serialises");
    bytes
}

/// The reverse of [`encode`].
pub fn decode<T: DeserializeOwned>(bytes: &[u8]) -> Result<T, DecodeError> {
    let mut reader = rmp_serde::Deserializer::from_read_ref(bytes);
    // The default depth would let a hostile message overflow a worker thread's stack.
    reader.set_max_depth(64);
    T::deserialize(&mut reader).map_err(DecodeError)
}
