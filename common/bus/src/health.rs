//! `/healthz` and `/metrics` over HTTP, and a probe for the first.

use std::io::{self, Read, Write};
use std::net::{Ipv4Addr, Ipv6Addr, SocketAddr, TcpListener, ToSocketAddrs};
use std::sync::OnceLock;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use anyhow::{Context, ensure};
use async_nats::Client;
use async_nats::connection::State;

use super::http::{self, Request, Response};
use super::metrics::{self, Metric};

const PATIENCE: Duration = Duration::from_secs(5);
const MAX_RESPONSE_BYTES: u64 = 16 * 1024;
const HEALTHY: Metric = Metric::gauge("platoon_healthy", "1 while the agent is connected and serving");

static CLIENT: OnceLock<Client> = OnceLock::new();
static SERVING: AtomicBool = AtomicBool::new(false);

/// Says whether this process's agent takes work. It is healthy while it does, is connected, and has no
/// refusal or slow consumer.
pub fn set_serving(serving: bool) {
    SERVING.store(serving, Ordering::Relaxed);
}

/// Why this process's agent is not healthy, in one line.
pub fn fault() -> Option<String> {
    if CLIENT.get().is_none_or(|client| client.connection_state() != State::Connected) {
        return Some("not connected to NATS".into());
    }
    let idle = || (!SERVING.load(Ordering::Relaxed)).then(|| "starting or stopping".into());
    platoon_nats::faults::current().map(|fault| fault.replace("\n  help:", ";")).or_else(idle)
}

/// For clap: an address to listen on or to probe.
pub fn address(text: &str) -> Result<SocketAddr, &'static str> {
    text.to_socket_addrs().ok().and_then(|mut all| all.next()).ok_or("write it like 127.0.0.1:9100")
}

pub(super) fn listen(address: SocketAddr) -> io::Result<()> {
    let listener = TcpListener::bind(address)?;
    tracing::info!(address = %listener.local_addr()?, "serving /healthz and /metrics");
    http::serve(listener, respond)
}

/// Makes this process's health that of `client`'s connection.
pub fn watch(client: &Client) {
    let _ = CLIENT.set(client.clone());
}

pub fn respond(request: &Request) -> Response {
    let fault = fault();
    HEALTHY.set(f64::from(fault.is_none()));
    match (request.path.as_str(), fault) {
        ("/metrics", _) => Response::text("200 OK", metrics::render()),
        ("/healthz", Some(fault)) => Response::text("503 Service Unavailable", fault + "\n"),
        ("/healthz", None) => Response::text("200 OK", "ok\n"),
        _ => Response::text("404 Not Found", "try /healthz or /metrics\n"),
    }
}

/// Asks the agent that listens on `address` whether it is healthy.
pub fn probe(mut address: SocketAddr) -> anyhow::Result<()> {
    if address.ip().is_unspecified() {
        address.set_ip(if address.is_ipv4() {
            Ipv4Addr::LOCALHOST.into()
        } else {
            Ipv6Addr::LOCALHOST.into()
        });
    }
    let ask = || {
        let mut stream = std::net::TcpStream::connect_timeout(&address, PATIENCE)?;
        stream.set_read_timeout(Some(PATIENCE))?;
        stream.write_all(b"GET /healthz HTTP/1.0\r\n\r\n")?;
        let mut response = String::new();
        stream.take(MAX_RESPONSE_BYTES).read_to_string(&mut response).map(|_| response)
    };
    // As text, since a broken pipe in the chain would count as a reader that has seen enough.
    let response = ask().map_err(|error| anyhow::anyhow!("{error}"));
    let response = response.with_context(|| format!("no agent answers at {address}"))?;
    let reason = platoon_model::text::printable(response.lines().last().unwrap_or_default());
    ensure!(response.split(' ').nth(1) == Some("200"), "the agent at {address} is not healthy: {reason}");
    Ok(())
}
