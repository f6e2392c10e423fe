//! What is wrong with this process's use of NATS. The client tells of refusals, slow consumers and
//! disconnects only through events, so here they are logged, and kept for `/healthz` while they hold.

use std::collections::BTreeMap;
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use async_nats::{Event, ServerError};

/// How long a fault whose end nobody announces is taken to hold, after it was last seen.
const LINGER: Duration = Duration::from_secs(10);
const REFUSALS_KEPT: usize = 64;

static FAULTS: Mutex<Faults> = Mutex::new(Faults::new());

struct Faults {
    /// Each holds until the next connection, on which the client subscribes again.
    subscriptions: Vec<String>,
    /// The latest of each kind.
    passing: Vec<Passing>,
    /// While the connection is lost: why the last attempt to restore it failed.
    outage: Option<String>,
    /// The latest subjects that this user was not allowed to publish on, each with the server's words.
    refused: Vec<(String, String)>,
    /// By kind.
    counts: BTreeMap<&'static str, u64>,
}

struct Passing {
    kind: &'static str,
    text: String,
    seen: Instant,
    logged: Instant,
}

fn faults() -> MutexGuard<'static, Faults> {
    FAULTS.lock().unwrap_or_else(PoisonError::into_inner)
}

/// For the client's event callback.
pub fn observe(event: Event) {
    faults().observe(event, Instant::now());
}

/// Logs a fault that recurs for as long as it holds, such as a write that fails, and has `/healthz` show it.
pub fn report(kind: &'static str, text: String) {
    faults().pass(kind, text, Instant::now());
}

/// A fault that holds now, other than a lost connection. It explains a wait that has run out.
pub fn current() -> Option<String> {
    faults().current(Instant::now()).map(str::to_owned)
}

/// How many faults of each kind there have been.
pub fn counts() -> BTreeMap<&'static str, u64> {
    faults().counts.clone()
}

/// What the server said, if it has refused a message on this subject since the last call.
pub(crate) fn refusal_of(subject: &str) -> Option<String> {
    faults().refused.extract_if(.., |(refused, _)| refused == subject).last().map(|(_, words)| words)
}

/// Takes a refusal out of the process's health, for a caller that can do without the right.
pub fn excuse_refusal() {
    clear("refused_publish");
}

/// Takes a fault out of the process's health, for a caller that knows it to be over.
pub fn clear(kind: &str) {
    faults().passing.retain(|fault| fault.kind != kind);
}

impl Faults {
    const fn new() -> Self {
        Self {
            subscriptions: Vec::new(),
            passing: Vec::new(),
            outage: None,
            refused: Vec::new(),
            counts: BTreeMap::new(),
        }
    }

    fn current(&self, now: Instant) -> Option<&str> {
        let passing = self.passing.iter().filter(|fault| now - fault.seen < LINGER).map(|fault| &fault.text);
        self.subscriptions.iter().chain(passing).next().map(String::as_str)
    }

    fn observe(&mut self, event: Event, now: Instant) {
        match event {
            Event::Connected => {
                self.subscriptions.clear();
                if self.outage.take().is_some() {
                    tracing::warn!("connected to the NATS server again");
                }
            }
            Event::Disconnected => {
                self.count("disconnect");
                self.outage = Some(String::new());
                tracing::warn!("lost the connection to the NATS server; trying again");
            }
            Event::ClientError(error) => {
                let cause = error.to_string();
                if let Some(last) = self.outage.as_mut().filter(|last| **last != cause) {
                    tracing::warn!(cause, "cannot reconnect yet");
                    *last = cause;
                }
            }
            Event::SlowConsumer(_) | Event::ServerError(ServerError::SlowConsumer(_)) => {
                let text = "slow consumer: messages come faster than they are read, and some are dropped";
                self.pass("slow_consumer", text.into(), now);
            }
            Event::ServerError(ServerError::Other(error)) => {
                self.refused(&error.replace(char::is_control, " "), now);
            }
            Event::ServerError(ServerError::AuthorizationViolation) => {
                tracing::warn!("the NATS server no longer accepts these credentials");
            }
            Event::LameDuckMode => tracing::info!("the NATS server is about to stop"),
            Event::Draining | Event::Closed => {}
        }
    }

    fn count(&mut self, kind: &'static str) {
        *self.counts.entry(kind).or_default() += 1;
    }

    /// The protocol has no codes for these errors, only words.
    fn refused(&mut self, error: &str, now: Instant) {
        let says = |words| error.to_ascii_lowercase().contains(words);
        let refusal = || format!("the NATS server refuses: {error}; check this user's rights");
        if says("violation for publish") {
            self.refused.drain(..self.refused.len().saturating_sub(REFUSALS_KEPT));
            self.refused.extend(error.split('"').nth(1).map(|subject| (subject.to_owned(), refusal())));
            self.pass("refused_publish", refusal(), now);
        } else if says("violation for subscription") || says("maximum subscriptions") {
            self.count("refused_subscription");
            if !self.subscriptions.contains(&refusal()) {
                tracing::error!("{}", refusal());
                self.subscriptions.push(refusal());
            }
        } else {
            self.pass("server_error", format!("the NATS server says: {error}"), now);
        }
    }

    /// A fault can come with every message, so each kind is logged once in a while.
    fn pass(&mut self, kind: &'static str, text: String, now: Instant) {
        self.count(kind);
        let earlier = self.passing.extract_if(.., |fault| fault.kind == kind).next();
        let logged = earlier.map(|fault| fault.logged).filter(|&logged| now - logged < LINGER);
        if logged.is_none() {
            tracing::error!("{text}");
        }
        self.passing.push(Passing { kind, text, seen: now, logged: logged.unwrap_or(now) });
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_refused_subscription_holds_until_the_next_connection_and_other_faults_while_they_recur() {
        let (mut faults, start) = (Faults::new(), Instant::now());
        let refusal = |what| {
            Event::ServerError(ServerError::Other(format!("Permissions Violation for {what} to \"a\"")))
        };
        for event in [Event::SlowConsumer(1), refusal("Publish")] {
            faults.observe(event.clone(), start);
            faults.observe(event, start + LINGER / 2);
            assert!(faults.current(start + LINGER).is_some());
            assert_eq!(faults.current(start + 2 * LINGER), None);
        }
        faults.observe(refusal("Subscription"), start);
        assert!(faults.current(start + 100 * LINGER).is_some_and(|fault| fault.contains("Subscription")));
        faults.observe(Event::Connected, start);
        assert_eq!(faults.current(start + 100 * LINGER), None);
    }
}
