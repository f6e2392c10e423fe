//! How platoon uses NATS. It knows nothing of pods or providers.
//!
//! A [`Bus`] is a connection and a wall clock. Behind it is a real server, or in tests one in memory.
//! On it stand a [`Log`], which is a stream read and written by position; [`Blobs`], which are values
//! of any size under keys; and a [`Lease`], which lets one process at a time have a role.
//!
//! Streams are read with `MSG.GET` alone. Through a consumer or a direct get, a client could have the
//! server deliver bytes of its choosing to subjects that it may not publish on.
//!
//! Only platoon's own crates use this one, and nothing in it is API.

mod blobs;
mod bus;
mod client;
mod error;
pub mod faults;
mod lease;
mod log;
#[cfg(any(test, feature = "memory"))]
pub mod memory;
mod retry;
mod streams;
#[cfg(test)]
mod tests;

pub use async_nats::jetstream::stream::{Config, DiscardPolicy};
pub use blobs::Blobs;
pub use bus::{Bus, Message, Query, Record, StreamInfo, Subscription, Transport, is_inbox};
pub use client::{TIMEOUT, unix_ms};
pub use error::{Error, ErrorKind};
pub use lease::Lease;
pub use log::Log;
pub use retry::{Cause, persist, retry};
pub use streams::Sizing;
