//! Making JetStream streams, and telling the errors that waiting cures from those that it does not.

use std::fmt::Display;

use async_nats::jetstream::Context;
use async_nats::jetstream::stream::Config;

use super::{BusError, current_fault};

/// The cause of a write that times out while reads work. A server tells only its log of a disk that has filled up.
pub const UNCONFIRMED: &str = "the server answers, but confirms no write, as when its disk is full";

/// The flag that limits the streams which a process makes.
#[derive(Debug, Clone, Copy, Default, clap::Args)]
#[command(about = None, long_about = None)]
pub struct StreamLimit {
    /// The most that each stream may hold, such as 256MiB or 2GB [default: 512MiB for live plans, else no limit]
    #[arg(long = "stream-max-bytes", env = "PLATOON_STREAM_MAX_BYTES", value_name = "SIZE", value_parser = size)]
    pub max_bytes: Option<i64>,
}

fn size(text: &str) -> Result<i64, &'static str> {
    let text = text.trim().to_ascii_lowercase();
    let number = text.trim_end_matches(|letter: char| letter.is_ascii_alphabetic());
    let unit = match &text[number.len()..] {
        "" | "b" => 1_i64,
        "k" | "kb" => 1_000,
        "m" | "mb" => 1_000_000,
        "g" | "gb" => 1_000_000_000,
        "t" | "tb" => 1_000_000_000_000,
        "ki" | "kib" => 1 << 10,
        "mi" | "mib" => 1 << 20,
        "gi" | "gib" => 1 << 30,
        "ti" | "tib" => 1 << 40,
        _ => 0,
    };
    let bytes = number.trim().parse::<f64>().unwrap_or_default() * unit as f64;
    (1024.0..1e18).contains(&bytes).then_some(bytes as i64).ok_or("give 1KiB or more, like 256MiB or 2GB")
}

/// Makes a stream unless it exists. A `limit` that is set replaces the `max_bytes` of `config`, and
/// that of a stream which exists, where this user may update it.
///
/// # Errors
/// As [`BusError::of_jetstream`] sorts them.
pub async fn ensure_stream(
    context: &Context,
    mut config: Config,
    limit: StreamLimit,
) -> Result<(), BusError> {
    config.max_bytes = limit.max_bytes.unwrap_or(config.max_bytes);
    let discard = config.discard;
    let stream = context.get_or_create_stream(config).await;
    let found =
        stream.map_err(BusError::of_jetstream("creating a JetStream stream"))?.cached_info().config.clone();
    if let Some(max_bytes) = limit.max_bytes.filter(|&wanted| wanted != found.max_bytes)
        && let Err(error) = context.update_stream(Config { max_bytes, discard, ..found.clone() }).await
    {
        tracing::warn!(%error, "the stream {} keeps its max_bytes of {}", found.name, found.max_bytes);
    }
    Ok(())
}

/// What to do about the JetStream error that `text` tells of, if waiting will not cure it.
///
/// It goes by the text, since the client keeps the server's code in another place for each of its
/// calls, and since an agent's error reaches the clock as text.
pub fn remedy(text: &str) -> Option<&'static str> {
    const SPACE: &str = "the server's disk, or its share for JetStream, is full: free some space, raise its \
        max_file_store, or reserve less with --stream-max-bytes";
    let code = text.split_once("error code ")?.1.split(|letter: char| !letter.is_ascii_digit()).next()?;
    Some(match code.parse().ok()? {
        10002 | 10023 | 10028 | 10047 => SPACE,
        10005 | 10049 | 10077 if text.contains("no space") || text.contains("insufficient storage") => SPACE,
        10077 if text.contains("maximum bytes") => "the stream is full: raise --stream-max-bytes",
        10077 if text.contains("maximum messages") => "the stream is full: raise its max_msgs",
        10074 => "a single server keeps one copy: leave out --replicas and PLATOON_REPLICAS",
        10113 => "this account wants a limit on each stream: give --stream-max-bytes, such as 256MiB",
        10122 => "this account allows only smaller streams: lower --stream-max-bytes",
        10027 => "this account may have no more streams: delete one, or raise its max_streams",
        10120 => "give this user's account JetStream limits for streams with this many replicas",
        10054 => "raise the stream's max_msg_size",
        10003 | 10052 | 10058 | 10065 | 10109 => {
            "another stream is in the way, or this one is set up otherwise"
        }
        _ => return None,
    })
}

impl BusError {
    /// For `map_err` on any call to JetStream: names the operation, and whether trying again can help.
    #[doc(hidden)]
    pub fn of_jetstream<E: Display>(doing: &'static str) -> impl Fn(E) -> Self {
        move |cause| {
            let cause = cause.to_string();
            match (remedy(&cause), current_fault()) {
                (Some(help), _) => Self::Rejected { doing, cause, help },
                // The server does not answer a request that it refuses.
                (None, Some(fault)) if fault.contains("Violation") => {
                    Self::Failed { doing, cause: format!("{cause}; {fault}") }
                }
                (None, _) => Self::Failed { doing, cause },
            }
        }
    }

    /// Whether it lasts until somebody changes something.
    #[doc(hidden)]
    pub fn is_permanent(&self) -> bool {
        matches!(self, Self::Refused { .. } | Self::Rejected { .. })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_size_has_any_usual_unit() {
        let sizes = ["4096", "256MiB", " 1.5 gb", "2Ki"].map(|text| size(text).unwrap());
        assert_eq!(sizes, [4096, 256 << 20, 1_500_000_000, 2048]);
        for text in ["", "0", "-1", "512", "MiB", "3 pods", "inf", "NaN", "1e30", "1,5GB", "１GB"] {
            assert!(size(text).is_err(), "{text}");
        }
    }

    #[test]
    fn an_election_or_a_restart_is_worth_waiting_for() {
        for cause in [
            "JetStream system temporarily unavailable (code 503, error code 10008)",
            "no suitable peers for placement, peer offline (code 400, error code 10005)",
            // A server that is stopping says this too.
            "JetStream not enabled for account (code 503, error code 10039)",
            "timed out",
        ] {
            assert!(!BusError::of_jetstream("storing")(cause).is_permanent(), "{cause}");
        }
    }
}
