//! NATS: connecting, naming subjects, and serving an agent to a simulation's clock.
//! `docs/protocol.md` describes what travels on it.

mod access;
pub mod health;
mod host;
pub mod http;
pub mod live;
mod lockstep;
pub mod metrics;
mod parts;
mod process;
mod server;
mod store;
mod streams;
mod subject;

pub use access::Access;
pub use host::serve;
pub use lockstep::{Brief, Call, Checkpoint, Command, Outcome, Response};
pub use parts::{Assembler, publish_in_parts};
pub use process::{AgentOptions, Companion, exit_status, init_logging, runtime, stop_signal};
pub use server::{INSTALL_HELP, part_bytes, require_jetstream, require_version, streams};
pub use store::{Owner, Store};
pub use streams::StreamLimit;
pub use subject::{PREFIX, digest, name_of, role_subject, token};

/// What a provider says of a checkpoint that it made under another policy. It tells nothing more of either.
pub const OTHER_POLICY: &str = "has another policy than it had at the run's last checkpoint";

#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum BusError {
    #[error("no NATS server answers at {url}: {cause}")]
    Unreachable {
        /// The address, without any password.
        url: String,
        cause: String,
    },
    /// The server is there, but the credentials or the TLS settings do not suit it.
    #[error(
        "the NATS server at {url} refused the connection: {cause}\n  help: check --user, --password-file, --creds and the --tls options"
    )]
    Refused {
        /// The address, without any password.
        url: String,
        /// What the server or the TLS library said.
        cause: String,
    },
    #[error("{doing}: {cause}")]
    Failed { doing: &'static str, cause: String },
    /// JetStream will not do it, however long one waits.
    #[error("{doing}: {cause}\n  help: {help}")]
    #[non_exhaustive]
    Rejected {
        doing: &'static str,
        cause: String,
        /// What to change.
        help: &'static str,
    },
}

impl BusError {
    /// For `map_err`: names the operation that failed.
    pub fn during<E: std::fmt::Display>(doing: &'static str) -> impl Fn(E) -> Self {
        move |cause| Self::Failed { doing, cause: cause.to_string() }
    }
}

impl From<platoon_nats::Error> for BusError {
    fn from(platoon_nats::Error { doing, kind, cause }: platoon_nats::Error) -> Self {
        match kind.help() {
            Some(help) => Self::Rejected { doing, cause, help },
            None => Self::Failed { doing, cause },
        }
    }
}

impl platoon_nats::Cause for BusError {
    fn is_permanent(&self) -> bool {
        matches!(self, Self::Refused { .. } | Self::Rejected { .. })
    }
}
