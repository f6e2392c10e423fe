//! What can go wrong with a call to JetStream, sorted by what the caller can do about it.

use std::error::Error as StdError;

use async_nats::jetstream::context::{
    CreateStreamError, CreateStreamErrorKind, GetStreamError, GetStreamErrorKind,
};
use async_nats::jetstream::stream::{
    ConsumerError, ConsumerErrorKind, PurgeError, PurgeErrorKind, RawMessageError, RawMessageErrorKind,
};
use async_nats::jetstream::{self, ErrorCode};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum ErrorKind {
    /// The server is away, restarting or electing a leader.
    Unavailable,
    TimedOut,
    /// This user lacks the right.
    Forbidden,
    /// There is no such stream, or none takes the subject.
    NoStream,
    /// The subject's last record is not the one that was expected.
    Conflict,
    /// The stream, or the subject's share of it, has no room.
    Full,
    /// It lasts until somebody does what the text says.
    Rejected(&'static str),
}

#[derive(Debug, Clone, thiserror::Error)]
#[error("{doing}: {cause}{}", self.kind.help().map(|help| format!("\n  help: {help}")).unwrap_or_default())]
pub struct Error {
    pub doing: &'static str,
    pub kind: ErrorKind,
    pub cause: String,
}

const NO_SPACE: ErrorKind = ErrorKind::Rejected(
    "the server's disk, or its share for JetStream, is full: free some space, raise its max_file_store, or \
     reserve less with --stream-max-bytes",
);

impl Error {
    pub fn new(doing: &'static str, kind: ErrorKind, cause: impl ToString) -> Self {
        Self { doing, kind, cause: cause.to_string() }
    }

    /// A subscription has ended.
    pub fn closed() -> Self {
        Self::new("waiting for messages", ErrorKind::Unavailable, "the connection is closed")
    }

    /// The same error, of a write that timed out while reads work.
    pub(crate) fn unconfirmed(self) -> Self {
        // A server tells only its log of a disk that has filled up.
        Self { cause: "the server answers, but confirms no write, as when its disk is full".into(), ..self }
    }
}

impl ErrorKind {
    /// What to change, if waiting alone will not cure it.
    pub fn help(self) -> Option<&'static str> {
        match self {
            Self::Full => Some("the stream is full: raise --stream-max-bytes"),
            Self::Rejected(help) => Some(help),
            Self::Unavailable | Self::TimedOut | Self::Forbidden | Self::NoStream | Self::Conflict => None,
        }
    }

    /// That of an error of this crate or of async-nats, which may lie among the causes of `error`.
    pub fn of(error: &(dyn StdError + 'static)) -> Self {
        let mut chain = std::iter::successors(Some(error), |&error| error.source());
        let kind = |error: &(dyn StdError + 'static)| match error.downcast_ref::<Error>() {
            Some(ours) => Some(ours.kind),
            None => answer_in(error).map(|answer| Self::of_answer(&answer)),
        };
        chain.find_map(kind).unwrap_or(Self::Unavailable)
    }

    pub(crate) fn of_answer(answer: &jetstream::Error) -> Self {
        // The server has one code for all that its store refuses, and tells them apart only in words.
        let says = |words| answer.to_string().contains(words);
        let ErrorCode(code) = answer.error_code();
        match code {
            10059 => Self::NoStream,
            10071 | 10164 => Self::Conflict,
            10002 | 10023 | 10028 | 10047 => NO_SPACE,
            10005 | 10049 | 10077 if says("no space") || says("insufficient storage") => NO_SPACE,
            10077 if says("maximum bytes") || says("per subject") => Self::Full,
            10077 if says("maximum messages") => Self::Rejected("the stream is full: raise its max_msgs"),
            10074 => {
                Self::Rejected("a single server keeps one copy: leave out --replicas and PLATOON_REPLICAS")
            }
            10113 => Self::Rejected(
                "this account wants a limit on each stream: give --stream-max-bytes, such as 256MiB",
            ),
            10122 => Self::Rejected("this account allows only smaller streams: lower --stream-max-bytes"),
            10027 => {
                Self::Rejected("this account may have no more streams: delete one, or raise its max_streams")
            }
            10120 => Self::Rejected(
                "give this user's account JetStream limits for streams with this many replicas",
            ),
            10054 => Self::Rejected("raise the stream's max_msg_size"),
            10003 | 10052 | 10058 | 10065 | 10109 => {
                Self::Rejected("another stream is in the way, or this one is set up otherwise")
            }
            _ => Self::Unavailable,
        }
    }
}

/// The server's answer, which async-nats keeps in another place for each of its calls.
fn answer_in(error: &(dyn StdError + 'static)) -> Option<jetstream::Error> {
    macro_rules! look_in {
        ($($error:ty => $kind:ident),*) => {$(
            if let Some($kind::JetStream(answer)) = error.downcast_ref::<$error>().map(<$error>::kind) {
                return Some(answer);
            }
        )*};
    }
    look_in!(
        CreateStreamError => CreateStreamErrorKind,
        GetStreamError => GetStreamErrorKind,
        ConsumerError => ConsumerErrorKind,
        PurgeError => PurgeErrorKind,
        RawMessageError => RawMessageErrorKind
    );
    error.downcast_ref().cloned()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn kind(code: u64, description: &str) -> ErrorKind {
        let answer = serde_json::json!({ "code": 503, "err_code": code, "description": description });
        let answer = GetStreamErrorKind::JetStream(serde_json::from_value(answer).unwrap());
        ErrorKind::of(&GetStreamError::with_source(GetStreamErrorKind::Request, GetStreamError::new(answer)))
    }

    #[test]
    fn an_election_or_a_restart_is_worth_waiting_for_and_a_full_stream_is_not() {
        assert_eq!(kind(10008, "JetStream system temporarily unavailable"), ErrorKind::Unavailable);
        assert_eq!(kind(10005, "no suitable peers for placement, peer offline"), ErrorKind::Unavailable);
        // A server that is stopping says this too.
        assert_eq!(kind(10039, "JetStream not enabled for account"), ErrorKind::Unavailable);
        assert_eq!(kind(10077, "maximum bytes exceeded"), ErrorKind::Full);
        assert_eq!(kind(10005, "no suitable peers for placement, insufficient storage"), NO_SPACE);
    }
}
