//! `/healthz` and `/metrics` over HTTP, and a probe for the first.

use std::io::{self, Read, Write};
use std::net::{Ipv4Addr, Ipv6Addr, SocketAddr, ToSocketAddrs};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, OnceLock};
use std::time::Duration;

use anyhow::{Context, ensure};
use async_nats::Client;
use async_nats::connection::State;
use tokio::io::{AsyncBufReadExt, AsyncReadExt, AsyncWriteExt, BufReader};
use tokio::net::{TcpListener, TcpStream};
use tokio::sync::Semaphore;

use super::metrics::{self, Metric};

const PATIENCE: Duration = Duration::from_secs(5);
const MAX_CONNECTIONS: usize = 64;
const MAX_REQUEST_BYTES: u64 = 16 * 1024;
const HEALTHY: Metric = Metric::gauge("platoon_healthy", "1 while the agent is connected and serving");

pub(super) static CLIENT: OnceLock<Client> = OnceLock::new();
static SERVING: AtomicBool = AtomicBool::new(false);

/// Says whether this process's agent takes work. It is healthy while it does, is connected, and has no
/// refusal or slow consumer.
pub fn set_serving(serving: bool) {
    SERVING.store(serving, Ordering::Relaxed);
}

/// Why this process's agent is not healthy, in one line.
#[doc(hidden)]
pub fn fault() -> Option<String> {
    if CLIENT.get().is_none_or(|client| client.connection_state() != State::Connected) {
        return Some("not connected to NATS".into());
    }
    let idle = || (!SERVING.load(Ordering::Relaxed)).then(|| "starting or stopping".into());
    super::current_fault().map(|fault| fault.replace("\n  help:", ";")).or_else(idle)
}

/// For clap: an address to listen on or to probe.
///
/// # Errors
/// It is no host and port.
pub fn address(text: &str) -> Result<SocketAddr, &'static str> {
    text.to_socket_addrs().ok().and_then(|mut all| all.next()).ok_or("write it like 127.0.0.1:9100")
}

/// Serves from a thread of its own, so that a long step of the agent does not look like its death.
pub(super) fn listen(address: SocketAddr) -> io::Result<()> {
    let runtime = super::runtime()?;
    let listener = runtime.block_on(TcpListener::bind(address))?;
    tracing::info!(address = %listener.local_addr()?, "serving /healthz and /metrics");
    let accept = async move {
        let places = Arc::new(Semaphore::new(MAX_CONNECTIONS));
        while let Ok(place) = places.clone().acquire_owned().await {
            match listener.accept().await {
                Ok((stream, _)) => drop(tokio::spawn(async move {
                    let _ = tokio::time::timeout(PATIENCE, respond(stream)).await;
                    drop(place);
                })),
                Err(_) => tokio::time::sleep(Duration::from_millis(100)).await,
            }
        }
    };
    std::thread::Builder::new().name("http".into()).spawn(move || runtime.block_on(accept)).map(drop)
}

async fn respond(mut stream: TcpStream) -> io::Result<()> {
    let mut lines = BufReader::new((&mut stream).take(MAX_REQUEST_BYTES)).lines();
    let request = lines.next_line().await?.unwrap_or_default();
    // Closing with headers unread would reset the connection.
    while lines.next_line().await?.is_some_and(|line| !line.is_empty()) {}
    let fault = fault();
    HEALTHY.set(f64::from(fault.is_none()));
    let (status, body) = match (request.split([' ', '?']).nth(1), fault) {
        (Some("/metrics"), _) => ("200 OK", metrics::render()),
        (Some("/healthz"), Some(fault)) => ("503 Service Unavailable", fault + "\n"),
        (Some("/healthz"), None) => ("200 OK", "ok\n".into()),
        _ => ("404 Not Found", "try /healthz or /metrics\n".into()),
    };
    let response = format!(
        "HTTP/1.1 {status}\r\nContent-Type: text/plain; version=0.0.4; charset=utf-8\r\n\
         Content-Length: {}\r\nConnection: close\r\n\r\n{}",
        body.len(),
        if request.starts_with("HEAD ") { "" } else { &body }
    );
    stream.write_all(response.as_bytes()).await
}

/// Asks the agent that listens on `address` whether it is healthy.
///
/// # Errors
/// It is not, or does not answer.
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
        stream.take(MAX_REQUEST_BYTES).read_to_string(&mut response).map(|_| response)
    };
    // As text, since a broken pipe in the chain would count as a reader that has seen enough.
    let response = ask().map_err(|error| anyhow::anyhow!("{error}"));
    let response = response.with_context(|| format!("no agent answers at {address}"))?;
    let reason = crate::text::printable(response.lines().last().unwrap_or_default());
    ensure!(response.split(' ').nth(1) == Some("200"), "the agent at {address} is not healthy: {reason}");
    Ok(())
}
