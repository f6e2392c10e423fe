//! As much HTTP as health checks and the live page need: one GET for each connection.

use std::io;
use std::sync::Arc;
use std::time::Duration;

use bytes::Bytes;
use tokio::io::{AsyncBufReadExt, AsyncReadExt, AsyncWriteExt, BufReader};
use tokio::net::{TcpListener, TcpStream};
use tokio::sync::Semaphore;

const PATIENCE: Duration = Duration::from_secs(5);
/// A city's map has some megabytes.
const PATIENCE_TO_SEND: Duration = Duration::from_secs(60);
const MAX_CONNECTIONS: usize = 64;
const MAX_REQUEST_BYTES: u64 = 16 * 1024;

pub struct Request {
    pub path: String,
    pub query: String,
    pub host: Option<String>,
}

pub struct Response {
    status: &'static str,
    kind: &'static str,
    body: Bytes,
}

impl Response {
    pub fn ok(kind: &'static str, body: Bytes) -> Self {
        Self { status: "200 OK", kind, body }
    }

    pub fn text(status: &'static str, text: impl Into<Bytes>) -> Self {
        Self { status, kind: "text/plain; version=0.0.4; charset=utf-8", body: text.into() }
    }
}

type Handler = dyn Fn(&Request) -> Response + Send + Sync;

/// Serves from a thread of its own, so that a long step of an agent does not look like its death.
pub fn serve(
    listener: std::net::TcpListener,
    handler: impl Fn(&Request) -> Response + Send + Sync + 'static,
) -> io::Result<()> {
    spawn(listener, Arc::new(handler))
}

fn spawn(listener: std::net::TcpListener, handler: Arc<Handler>) -> io::Result<()> {
    let runtime = super::runtime()?;
    listener.set_nonblocking(true)?;
    let listener = {
        let _context = runtime.enter();
        TcpListener::from_std(listener)?
    };
    let accept = async move {
        let places = Arc::new(Semaphore::new(MAX_CONNECTIONS));
        while let Ok(place) = places.clone().acquire_owned().await {
            let Ok((stream, _)) = listener.accept().await else {
                tokio::time::sleep(Duration::from_millis(100)).await;
                continue;
            };
            let handler = handler.clone();
            tokio::spawn(async move {
                let _ = tokio::time::timeout(PATIENCE_TO_SEND, exchange(stream, &*handler)).await;
                drop(place);
            });
        }
    };
    std::thread::Builder::new().name("http".into()).spawn(move || runtime.block_on(accept)).map(drop)
}

async fn exchange(mut stream: TcpStream, handler: &Handler) -> io::Result<()> {
    let (method, request) = tokio::time::timeout(PATIENCE, read(&mut stream)).await??;
    let Response { status, kind, body } = match method.as_str() {
        "GET" | "HEAD" => handler(&request),
        _ => Response::text("405 Method Not Allowed", "there is only something to read here\n"),
    };
    let head = format!(
        "HTTP/1.1 {status}\r\nContent-Type: {kind}\r\nContent-Length: {}\r\nCache-Control: no-store\r\n\
         X-Content-Type-Options: nosniff\r\nConnection: close\r\n\r\n",
        body.len()
    );
    stream.write_all(&[head.as_bytes(), if method == "HEAD" { &[] } else { &body }].concat()).await
}

/// The method, and the rest.
async fn read(stream: &mut TcpStream) -> io::Result<(String, Request)> {
    let mut lines = BufReader::new(stream.take(MAX_REQUEST_BYTES)).lines();
    let (first, mut host) = (lines.next_line().await?.unwrap_or_default(), None);
    // Closing with headers unread would reset the connection.
    while let Some(line) = lines.next_line().await?.filter(|line| !line.is_empty()) {
        let value = line.split_once(':').filter(|(name, _)| name.eq_ignore_ascii_case("host"));
        host = value.map(|(_, value)| value.trim().to_owned()).or(host);
    }
    let mut words = first.split(' ');
    let (method, target) = (words.next().unwrap_or_default(), words.next().unwrap_or_default());
    let (path, query) = target.split_once('?').unwrap_or((target, ""));
    Ok((method.into(), Request { path: path.into(), query: query.into(), host }))
}
