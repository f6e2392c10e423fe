//! A shard of the intersections in the live city.
//!
//! It stores only its decisions. After a restart it knows of no pod that stands at its nodes, and those
//! leave as they were last told.

mod admission;
mod decisions;
pub(crate) mod junctions;
mod questions;

use std::collections::BTreeMap;
use std::time::Duration;

use anyhow::ensure;
use async_nats::{Client, Message};
use futures_util::future::{LocalBoxFuture, OptionFuture, try_join_all};
use futures_util::{FutureExt, StreamExt};
use platoon_common::ProviderId;
use platoon_common::bus::live::unix_ms;
use platoon_common::bus::metrics::DROPPED;
use platoon_common::bus::{BusError, report_fault};
use platoon_common::protocol::{decode, encode};

use crate::charter::{Charter, sleep_until};
use crate::log::{Log, pack, say, tell};
use crate::membership::{Member, Service, attend};
use crate::messages::ToShard;
use crate::records::{Commit, Decision, Decisions, Reports};
use crate::subjects::{self, COMMITS, Kind, Names, city};
use junctions::Junctions;

const IDLE: Duration = Duration::from_secs(1);

/// Coordinates the nodes of one shard in each city on the server. It returns only with an error.
pub async fn serve_shard(client: Client, shard: usize) -> anyhow::Result<()> {
    attend(client, &ShardService(shard)).await
}

struct ShardService(usize);

impl Service for ShardService {
    fn health_subject(&self) -> String {
        city(&format!("health.{}", self.0))
    }

    fn takes_part(&self, charter: &Charter) -> bool {
        self.0 < charter.shards
    }

    fn serve<'a>(&'a self, member: &'a Member) -> LocalBoxFuture<'a, anyhow::Result<()>> {
        Box::pin(async move {
            let providers =
                member.charter.providers.iter().map(|(name, _)| (Names::of(name).token().into(), name));
            let commits = Log::open(&member.client, COMMITS).await?;
            Driver { member, shard: self.0, providers: providers.collect(), commits }.run().await
        })
    }
}

struct Driver<'a> {
    member: &'a Member,
    shard: usize,
    /// By token.
    providers: BTreeMap<String, &'a ProviderId>,
    commits: Log,
}

/// A commit's sequence number, and when it was stored.
type Stored = (u64, f64);

impl Driver<'_> {
    async fn run(&self) -> anyhow::Result<()> {
        let (Member { client, charter, world, solvers, meter }, shard) = (self.member, self.shard);
        let subject = subjects::commits(shard);
        let mut rivals = client.subscribe(subject.clone()).await?;
        let mut inbox = client.subscribe(city(&format!("from.*.shard.{shard}"))).await?;
        let after = self.commits.last(&subject).await.map_or(0, |record| record.sequence);
        let mut commit = Commit { shard, after, process: rand::random(), serial: 0 };
        commit.after = self.commits.append_after(&subject, after, encode(&commit).into()).await?;
        let restart_ms = (after >= charter.first_commit).then(unix_ms);
        let mut junctions =
            Junctions::new(world, solvers.clone(), charter.clock, (shard, charter.shards), restart_ms);
        let mut writing: Option<LocalBoxFuture<anyhow::Result<Option<Stored>>>> = None;
        loop {
            tokio::select! {
                biased;
                Some(message) = rivals.next() => {
                    let is_rival = |other: Commit| other.serial == 0 && other.process != commit.process;
                    ensure!(
                        !decode(&message.payload).is_ok_and(is_rival),
                        "another process has taken over shard {shard}\n  help: give each its own --shard"
                    );
                }
                Some(stored) = OptionFuture::from(writing.as_mut()) => {
                    let stored = stored?;
                    commit.after = stored.map_or(commit.after, |(sequence, _)| sequence);
                    junctions.note_commit(stored.map(|(_, stored_ms)| stored_ms), unix_ms());
                    writing = None;
                }
                message = inbox.next() => {
                    let mut message = Some(message.ok_or_else(BusError::closed)?);
                    while let Some(heard) = message {
                        self.hear(&heard, &mut junctions);
                        message = inbox.next().now_or_never().flatten();
                    }
                }
                () = sleep_until(junctions.next_ms(), IDLE) => {}
            }
            junctions.advance(unix_ms());
            if writing.is_none()
                && let Some(parts) = junctions.take_decisions(unix_ms())
            {
                commit.serial += 1;
                writing = Some(Box::pin(self.write(commit, parts)));
            }
            let out = junctions.take_output();
            for (provider, cleared) in out.cleared {
                tell(client, &Names::of(&provider).to("pods"), &cleared).await;
            }
            for (provider, inquiries) in out.inquiries {
                tell(client, &Names::of(&provider).to("lsp"), &inquiries).await;
            }
            let reports = pack(client, &out.reports, |reports, _| {
                encode(&Reports { city: charter.name(), first: None, reports: reports.to_vec() })
            });
            for payload in reports {
                say(client, &city(&format!("reports.shard.{shard}")), payload).await;
            }
            out.latencies_ms.into_iter().for_each(|latency_ms| meter.took(latency_ms));
            meter.missed("reply", out.unanswered);
            meter.missed("commit", out.void);
            // The connection's task shares this thread.
            tokio::task::yield_now().await;
        }
    }

    fn hear(&self, message: &Message, junctions: &mut Junctions) {
        let provider = subjects::sender(&message.subject).and_then(|token| self.providers.get(token));
        match provider.zip(decode::<Vec<ToShard>>(&message.payload).ok()) {
            Some((provider, all)) => all.into_iter().for_each(|it| junctions.hear(provider, it, unix_ms())),
            None => DROPPED.count("malformed"),
        }
    }

    /// Stores each provider's part and then the commit, unless a part cannot be stored.
    async fn write(
        &self,
        commit: Commit,
        parts: BTreeMap<ProviderId, Vec<Decision>>,
    ) -> anyhow::Result<Option<Stored>> {
        let client = &self.member.client;
        let store = async |(provider, decisions): (&ProviderId, &Vec<Decision>)| {
            let subject = Names::of(provider).log(Kind::Decisions);
            for payload in pack(client, decisions, |some, _| {
                encode(&Decisions { city: self.member.charter.name(), commit, decisions: some.to_vec() })
            }) {
                self.commits.try_append(&subject, payload).await?;
            }
            Ok::<_, BusError>(())
        };
        if let Err(error) = try_join_all(parts.iter().map(store)).await {
            report_fault(
                "stream",
                format!("decisions cannot be stored, so pods keep their standing plans: {error}"),
            );
            return Ok(None);
        }
        let subject = subjects::commits(self.shard);
        let sequence = self.commits.append_after(&subject, commit.after, encode(&commit).into()).await?;
        for provider in parts.keys() {
            say(client, &Names::of(provider).to("pods"), Default::default()).await;
        }
        Ok(Some((sequence, self.commits.stored_ms(sequence).await.unwrap_or(f64::INFINITY))))
    }
}
