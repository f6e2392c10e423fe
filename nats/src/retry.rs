//! Trying again while a server restarts or elects a leader.

use std::time::Duration;

use tokio::time::{Instant, sleep};

use crate::{Error, faults};

pub(crate) const PAUSE: Duration = Duration::from_millis(200);
/// So many attempts in a row may fail before that counts as a fault. A restart of the server takes fewer.
const TOLERATED: u32 = 10;

/// An error that may be worth waiting out.
pub trait Cause {
    /// Whether it lasts until somebody changes something.
    fn is_permanent(&self) -> bool;
}

impl Cause for Error {
    fn is_permanent(&self) -> bool {
        self.kind.help().is_some()
    }
}

/// Tries until it works, waiting cannot help, or `patience` has run out.
pub async fn retry<T, E: Cause>(
    patience: Duration,
    mut attempt: impl AsyncFnMut() -> Result<T, E>,
) -> Result<T, E> {
    let start = Instant::now();
    loop {
        match attempt().await {
            Err(error) if start.elapsed() < patience && !error.is_permanent() => {
                sleep(PAUSE).await;
            }
            result => return result,
        }
    }
}

/// Tries until it works. Meanwhile the process's health and its log show `trouble`, and the cause.
pub async fn persist<T>(trouble: &str, mut attempt: impl AsyncFnMut() -> Result<T, Error>) -> T {
    let mut failures = 0;
    loop {
        match attempt().await {
            Ok(value) => return value,
            Err(error) if error.is_permanent() || failures >= TOLERATED => {
                faults::report("stream", format!("{trouble}: {error}"));
            }
            Err(_) => failures += 1,
        }
        sleep(PAUSE).await;
    }
}
