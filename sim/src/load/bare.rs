//! How fast the server is by itself, with no coordinator in between.

use std::collections::VecDeque;
use std::time::{Duration, Instant};

use anyhow::Context;
use async_nats::Client;
use bytes::Bytes;
use futures_util::StreamExt;
use serde::Serialize;
use tokio::time::timeout;

use super::latencies::Latencies;

const BARE_FOR: Duration = Duration::from_millis(300);

const BARE_IN_FLIGHT: usize = 64;

/// About the size of an arrival.
const BARE_PAYLOAD: [u8; 128] = [0; 128];

/// A bare NATS request and reply.
#[derive(Debug, Clone, Serialize)]
#[non_exhaustive]
pub struct BareNats {
    pub p50_ms: f64,
    /// The 99th percentile of that.
    pub p99_ms: f64,
    /// How many there were each second, with 64 in flight.
    pub requests_per_s: f64,
}

impl BareNats {
    /// `client` must be allowed to speak and to hear below `stem`.
    pub async fn measure(client: &Client, stem: &str) -> anyhow::Result<Self> {
        let (one_by_one, _) = Self::echo(client, stem, 1).await?;
        let (_, requests_per_s) = Self::echo(client, stem, BARE_IN_FLIGHT).await?;
        Ok(Self { p50_ms: one_by_one.quantile_ms(0.5), p99_ms: one_by_one.quantile_ms(0.99), requests_per_s })
    }

    /// Asks and answers itself through the server.
    async fn echo(client: &Client, stem: &str, in_flight: usize) -> anyhow::Result<(Latencies, f64)> {
        let subject = |last| format!("{stem}.{last}");
        let mut messages = client.subscribe(subject("*")).await?;
        let (start, mut sent, mut latencies) = (Instant::now(), VecDeque::new(), Latencies::default());
        loop {
            while sent.len() < in_flight && (start.elapsed() < BARE_FOR || latencies.count() == 0) {
                sent.push_back(Instant::now());
                let payload = Bytes::from_static(&BARE_PAYLOAD);
                client.publish_with_reply(subject("request"), subject("reply"), payload).await?;
            }
            if sent.is_empty() {
                let per_s = latencies.count() as f64 / start.elapsed().as_secs_f64();
                return Ok((latencies, per_s.round()));
            }
            let message = timeout(Duration::from_secs(10), messages.next()).await.ok().flatten();
            let message = message.with_context(|| format!("the server passes nothing on {stem}.*"))?;
            if message.subject.ends_with("request") {
                client.publish(subject("reply"), message.payload).await?;
            } else if let Some(asked) = sent.pop_front() {
                latencies.add(asked.elapsed());
            }
        }
    }
}
