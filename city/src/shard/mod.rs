//! A shard of the intersections in the live city.
//!
//! It stores only its decisions. One process at a time holds the shard's lease, and others stand by.
//! A process that takes over knows of no pod. Those that nothing has been decided for announce
//! themselves again, and the others leave as they were last told.

mod admission;
mod decisions;
mod junctions;
mod questions;

use std::cell::{Cell, RefCell};
use std::collections::BTreeMap;
use std::time::Duration;

use futures_util::future::{LocalBoxFuture, join_all};
use futures_util::{FutureExt, StreamExt};
use platoon_bus::Owner;
use platoon_bus::metrics::DROPPED;
use platoon_model::ProviderId;
use platoon_model::protocol::{Event, decode};
use platoon_nats::{Bus, Error, Lease, Message, Subscription, faults};
use tokio::sync::Notify;
use tokio::time::timeout;

use crate::agreement::{Author, CommitId, Marker, Stake, Verdict};
use crate::clock::sleep_until;
use crate::commit_log::CommitLog;
use crate::manifest::Manifest;
use crate::membership::{Member, Service, attend};
use crate::messages::ToShard;
use crate::outbox::{Outbox, Unsent};
use crate::records::{Decisions, Report};
use crate::subjects::{self, Names, Topic};
use crate::wire::{pack, tell};
use junctions::{Junctions, Part, Tenure};

const IDLE: Duration = Duration::from_secs(1);
/// How often the commit log is read when there is nothing to commit.
const POLL: Duration = Duration::from_millis(100);
/// The most messages that are heard before the coordinators advance. Providers take turns within them.
const MESSAGES_AT_ONCE: usize = 256;
/// While the operator is away, reports beyond this are dropped. They hold negotiations, and no money.
const MAX_UNSENT_BYTES: usize = 64 << 20;
/// More than one node can have meetings for each record of the commit log.
const MEETINGS_PER_RECORD: u64 = 1000;

/// Coordinates the nodes of one shard in each city on the server. It returns only with an error.
pub async fn serve_shard(bus: Bus, shard: usize) -> anyhow::Result<()> {
    attend(bus, &ShardService(shard)).await
}

struct ShardService(usize);

impl Service for ShardService {
    fn health_subject(&self) -> String {
        subjects::shard_health(self.0)
    }

    fn place_in(&self, manifest: &Manifest) -> Option<usize> {
        Some(self.0).filter(|&shard| shard < manifest.shards)
    }

    fn serve<'a>(&'a self, member: &'a Member, shard: usize) -> LocalBoxFuture<'a, anyhow::Result<()>> {
        Box::pin(async move {
            let (city, lead_ms) = (member.manifest().id, member.manifest().clock.lead_ms);
            let term = Duration::from_secs_f64((lead_ms / 2e3).clamp(0.2, 1.0));
            let subject = format!("{}.live.lease.{shard}", Owner::Shards.subject());
            let mut lease = Lease::new(&member.bus, &Owner::Shards.stream(), subject, city, term);
            loop {
                member.stand_by();
                lease.take().await;
                tracing::info!("coordinating shard {shard}");
                tokio::select! {
                    biased;
                    () = lease.keep() => {}
                    result = coordinate(member, shard) => result?,
                }
                tracing::warn!("another process has taken over shard {shard}, so this one stands by");
            }
        })
    }
}

/// Takes the shard over, and returns when another process has.
async fn coordinate(member: &Member, shard: usize) -> anyhow::Result<()> {
    let (bus, manifest) = (&member.bus, member.manifest().clone());
    let names = manifest.providers.iter().map(|(name, _)| name);
    let senders: BTreeMap<_, _> =
        names.map(|it| (Names::of(it).from(&format!("shard.{shard}")), it.clone())).collect();
    // With a subscription each, a provider that floods the shard loses only its own messages.
    let inbox = bus.subscribe_all(&Vec::from_iter(senders.keys().cloned())).await?;
    let commits = CommitLog::new(bus, &manifest);
    let (epoch, has_predecessor) = commits.take_over(Author::Shard(shard), bus.unique_id()).await;
    member.report_for_work().await;

    let records = if has_predecessor { epoch - manifest.first_commit } else { 0 };
    let meetings = manifest.migration.map_or(0, |it| it.meetings) + records * MEETINGS_PER_RECORD;
    let tenure = Tenure { shard, epoch, meetings };
    let junctions = Junctions::new(&member.world, member.solvers(&[]), &member.manifest(), tenure).into();
    let outbox =
        Outbox::new(bus, subjects::shard_reports(shard), member.city.clone(), epoch, Unsent::default());
    let (decided, changes) = Default::default();
    let driver = Driver { member, tenure, senders, commits, junctions, outbox, decided, changes };
    tokio::select! {
        biased;
        () = driver.commit() => Ok(()),
        never = driver.outbox.send() => never,
        result = driver.meet(inbox) => result,
    }
}

struct Driver<'a> {
    member: &'a Member,
    tenure: Tenure,
    /// By subject.
    senders: BTreeMap<String, ProviderId>,
    commits: CommitLog,
    junctions: RefCell<Junctions>,
    outbox: Outbox,
    decided: Notify,
    /// How many added changes the coordinators know of.
    changes: Cell<usize>,
}

impl Driver<'_> {
    async fn meet(&self, mut inbox: Subscription) -> anyhow::Result<()> {
        let bus = &self.member.bus;
        loop {
            let next_ms = self.junctions.borrow().next_ms();
            let first = tokio::select! {
                biased;
                message = inbox.next() => Some(message.ok_or_else(Error::closed)?),
                () = sleep_until(bus, next_ms, IDLE) => None,
            };
            let more = std::iter::from_fn(|| inbox.next().now_or_never().flatten());
            first.into_iter().chain(more).take(MESSAGES_AT_ONCE).for_each(|message| self.hear(&message));
            self.advance();
            self.send().await;
            // The connection's task shares this thread.
            tokio::task::yield_now().await;
        }
    }

    fn hear(&self, message: &Message) {
        let (junctions, now_ms) = (&mut *self.junctions.borrow_mut(), self.member.bus.now_ms());
        match self.senders.get(&message.subject).zip(decode::<Vec<ToShard>>(&message.payload).ok()) {
            Some((provider, all)) => all.into_iter().for_each(|it| junctions.hear(provider, it, now_ms)),
            None => DROPPED.count("malformed"),
        }
    }

    fn advance(&self) {
        let (junctions, changes) = (&mut *self.junctions.borrow_mut(), self.commits.changes());
        if self.changes.replace(changes.len()) < changes.len() {
            junctions.set_solvers(self.member.solvers(&changes));
        }
        junctions.advance(self.member.bus.now_ms(), &self.commits.agreement());
        if junctions.has_decisions() {
            self.decided.notify_one();
        }
    }

    async fn send(&self) {
        let (Member { bus, meter, .. }, out) = (self.member, self.junctions.borrow_mut().take_output());
        for (provider, cleared) in out.cleared {
            tell(bus, &Names::of(&provider).to("pods"), &cleared).await;
        }
        for (provider, inquiries) in out.inquiries {
            tell(bus, &Names::of(&provider).to("lsp"), &inquiries).await;
        }
        for report in out.reports {
            if matches!(report, Report::Event(_, Event::Meeting)) {
                meter.met();
            }
            match self.outbox.bytes() < MAX_UNSENT_BYTES {
                true => self.outbox.add(report),
                false => DROPPED.count("unreported"),
            }
        }
        out.latencies_ms.into_iter().for_each(|latency_ms| meter.took(latency_ms));
        meter.missed("reply", out.unanswered);
        meter.missed("commit", out.void);
    }

    /// Makes one commit after another, and returns when the log says that this process is deposed.
    async fn commit(&self) {
        let (bus, Tenure { shard, epoch, .. }) = (&self.member.bus, self.tenure);
        let mut id = CommitId { shard, epoch, serial: 0 };
        while self.commits.agreement().holder(Author::Shard(shard)).epoch == epoch {
            let parts = self.junctions.borrow_mut().take_parts(bus.now_ms(), &self.commits.agreement());
            if parts.is_empty() {
                self.send().await;
                if timeout(POLL, self.decided.notified()).await.is_err() {
                    self.commits.read().await;
                }
                continue;
            }
            id.serial += 1;
            let stored = join_all(parts.iter().map(|(provider, part)| self.store(id, provider, part))).await;
            let failures = parts.keys().zip(&stored).filter(|(_, stake)| stake.is_none());
            let failed: Vec<_> = failures.map(|(provider, _)| provider.clone()).collect();
            if failed.is_empty() {
                let stakes = stored.into_iter().flatten().collect();
                self.commits
                    .post(Author::Shard(shard), Marker::Commit { epoch, serial: id.serial, stakes })
                    .await;
            }
            let counts = self.commits.agreement().verdict_on_last(id) == Some(Verdict::Counts);
            self.junctions.borrow_mut().note_commit(counts, &failed, bus.now_ms());
            for provider in parts.keys().filter(|_| counts) {
                bus.publish(&Names::of(provider).to("pods"), Default::default()).await;
            }
            self.send().await;
        }
    }

    /// Puts a part into its provider's log. None if that fails, and the commit must then not be made.
    async fn store(&self, commit: CommitId, provider: &ProviderId, part: &Part) -> Option<Stake> {
        let (Member { bus, city, .. }, mut stake) = (self.member, part.stake);
        let subject = Names::of(provider).log(Topic::Decisions);
        for payload in
            pack(bus, &part.decisions, |decisions| Decisions { city: city.clone(), commit, decisions })
        {
            let stored = bus.append(&subject, payload, None).await.inspect_err(|error| {
                let trouble =
                    format!("decisions for {provider:?} cannot be stored, so its pods keep their plans");
                faults::report("stream", format!("{trouble}: {error}"));
            });
            stake.part = stored.ok()?;
        }
        Some(stake)
    }
}
