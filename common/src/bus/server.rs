//! What everyone who uses a NATS server has to know about it.

use std::time::Duration;

use async_nats::Client;
use async_nats::jetstream::{self, Context};

/// The most bytes to put into one message. Half the server's limit leaves room for headers, and for
/// base64, which is how a stored message is read back.
pub fn part_bytes(client: &Client) -> usize {
    (client.max_payload() / 2).max(256)
}

/// Checks that the server can store anything.
///
/// # Errors
/// It has JetStream off.
pub fn require_jetstream(client: &Client) -> anyhow::Result<()> {
    anyhow::ensure!(
        client.server_info().jetstream,
        "the NATS server has JetStream off\n  help: start it with --jetstream"
    );
    Ok(())
}

/// The way to the server's streams. A request gives up soon, so that its caller can try again.
pub fn streams(client: Client) -> Context {
    let mut context = jetstream::new(client);
    context.set_timeout(Duration::from_secs(3));
    context
}
