//! A provider's pod-agent in the live city.
//!
//! It stores no state. What its pods do follows from the moves and decisions in the provider's log, so
//! after a restart it reads those again and gets to the same places at the same times.

mod accounts;
mod own_pod;
mod released;
mod travel;
mod under_way;

use std::collections::BTreeMap;
use std::time::Duration;

use anyhow::ensure;
use futures_util::future::LocalBoxFuture;
use futures_util::{FutureExt, StreamExt};
use platoon_model::ProviderId;
use platoon_model::protocol::{decode, encode};
use platoon_nats::{Bus, Error, Log, Message, Record, Subscription, is_inbox};
use tokio::time::{Instant, sleep, sleep_until};

use crate::agreement::{Author, Marker, Promise};
use crate::commit_log::{CATCHING_UP, CommitLog};
use crate::manifest::Manifest;
use crate::membership::{HEARTBEAT, Member, Service, attend};
use crate::messages::Clearance;
use crate::records::{Accounts, Journal};
use crate::subjects::{Names, Topic};
use crate::wire::{self, pack, tell};
use accounts::{AccountWriter, deposed};
use under_way::Pods;

/// How often the logs are read when nobody has said that they have grown.
const POLL: Duration = Duration::from_millis(100);
/// The most messages that are heard before the pods advance.
const MESSAGES_AT_ONCE: usize = 1024;
/// After reading this much it says where a restart can begin, even with no account to give.
const UNSETTLED_BYTES: usize = 16 << 10;
/// A round that takes this long means that the server, or this process, has been away.
const OUTAGE: Duration = Duration::from_secs(1);

/// Drives `provider`'s pods in each city on the server. It returns only with an error.
pub async fn serve_pods(bus: Bus, provider: ProviderId) -> anyhow::Result<()> {
    attend(bus, &PodService { names: Names::of(&provider), provider }).await
}

struct PodService {
    provider: ProviderId,
    names: Names,
}

impl Service for PodService {
    fn health_subject(&self) -> String {
        self.names.from("health.pods")
    }

    fn place_in(&self, manifest: &Manifest) -> Option<usize> {
        manifest.index_of(&self.provider)
    }

    fn serve<'a>(&'a self, member: &'a Member, place: usize) -> LocalBoxFuture<'a, anyhow::Result<()>> {
        Box::pin(async move {
            let (bus, names) = (&member.bus, &self.names);
            let inbox = bus.subscribe_all(&[names.to("pods"), names.own("pods"), names.own("pod")]).await?;
            let commits = CommitLog::new(bus, &member.manifest());
            let (epoch, has_predecessor) = commits.take_over(Author::Pods(place), bus.unique_id()).await;
            let (log, first) = (Log::new(bus, &names.stream()), member.manifest().providers[place].1);
            let accounts = AccountWriter::open(member, names, epoch, first).await?;
            let clock = member.report_for_work().await;
            let solvers = member.solvers(&[]);
            let mut pods = Pods::new(self.provider.clone(), (place, epoch), &member.world, solvers, clock);
            if has_predecessor || member.manifest().migration.is_some() {
                pods.inherit(bus.now_ms());
            }
            let (cursor, unsettled_bytes) = (accounts.resume, UNSETTLED_BYTES);
            let driver = Driver {
                member,
                names,
                place,
                log,
                commits,
                accounts,
                cursor,
                unsettled_bytes,
                changes: 0,
                pods,
            };
            driver.run(inbox).await
        })
    }
}

struct Driver<'a> {
    member: &'a Member,
    names: &'a Names,
    /// The provider's position in the manifest.
    place: usize,
    log: Log,
    commits: CommitLog,
    accounts: AccountWriter<'a>,
    /// The next record of the log, and how much has been read since a record said where to resume.
    cursor: u64,
    unsettled_bytes: usize,
    /// How many added changes the pods know of.
    changes: usize,
    pods: Pods,
}

impl Driver<'_> {
    async fn run(mut self, mut inbox: Subscription) -> anyhow::Result<()> {
        let bus = &self.member.bus;
        let [mut next_read, mut next_beat, mut last_round] = [Instant::now(); 3];
        loop {
            let first = tokio::select! {
                biased;
                message = inbox.next() => Some(message.ok_or_else(Error::closed)?),
                () = sleep_until(next_read) => None,
            };
            let (woken, mut has_news) = (Instant::now(), false);
            let more = std::iter::from_fn(|| inbox.next().now_or_never().flatten());
            for message in first.into_iter().chain(more).take(MESSAGES_AT_ONCE) {
                has_news |= self.hear(message).await;
            }
            if has_news || woken >= next_read {
                let (_, records) = tokio::join!(self.commits.read(), self.log.read(&mut self.cursor));
                self.take_in_all(&records).await;
                self.catch_up().await?;
                next_read = Instant::now() + POLL;
            }
            let mut has_moved = false;
            loop {
                if std::mem::replace(&mut last_round, Instant::now()).elapsed() > OUTAGE {
                    self.pods.excuse_silence(bus.now_ms());
                }
                let wanted = self.pods.advance(bus.now_ms(), &self.commits.agreement());
                has_moved |= self.send().await?;
                let Some(promise) = self.next_promise(wanted) else { break };
                let marker = Marker::Promise { epoch: self.accounts.epoch, promise };
                self.commits.post(Author::Pods(self.place), marker).await;
                self.catch_up().await?;
                // Under strain there is always another pod overdue, and the inbox must not wait for them all.
                if woken.elapsed() > POLL {
                    next_read = Instant::now();
                    break;
                }
            }
            if has_moved {
                self.member.meter.took(woken.elapsed().as_secs_f64() * 1e3);
            }
            if woken >= next_beat {
                bus.publish(&self.names.own("lsp"), Default::default()).await;
                next_beat = woken + HEARTBEAT / 2;
            }
        }
    }

    /// Says whether a log has grown.
    async fn hear(&mut self, Message { subject, reply, payload }: Message) -> bool {
        if subject == self.names.own("pod") {
            let answer = self.pods.hear_own_pod(&payload, self.member.bus.now_ms());
            let inbox = self.names.own("inbox");
            if let Some(reply) = reply.filter(|reply| is_inbox(reply) || reply.starts_with(&inbox)) {
                self.member.bus.publish(&reply, answer.into()).await;
            }
            return false;
        }
        let clearances: Vec<Clearance> = decode(&payload).unwrap_or_default();
        clearances.iter().for_each(|clearance| self.pods.clear(clearance));
        clearances.is_empty()
    }

    /// Reads on in the provider's log until it has all that the commit log has put into force.
    async fn catch_up(&mut self) -> anyhow::Result<()> {
        let holder = self.commits.agreement().holder(Author::Pods(self.place));
        ensure!(holder.epoch == self.accounts.epoch, deposed());
        if self.changes < self.commits.changes().len() {
            self.changes = self.commits.changes().len();
            self.pods.set_solvers(self.member.solvers(&self.commits.changes()));
        }
        let needed = self.commits.agreement().last_part(self.place).max(self.accounts.fence);
        while self.cursor <= needed {
            let records = self.log.read(&mut self.cursor).await;
            self.take_in_all(&records).await;
            if records.is_empty() {
                sleep(CATCHING_UP).await;
            }
        }
        Ok(())
    }

    async fn take_in_all(&mut self, records: &[Record]) {
        for record in records {
            self.unsettled_bytes += record.payload.len();
            self.take_in(record).await;
        }
    }

    async fn take_in(&mut self, record: &Record) {
        let Member { bus, city, .. } = self.member;
        match Topic::of(&record.subject) {
            Some(Topic::Journal) => {
                let journal = decode::<Journal>(&record.payload).ok().filter(|it| it.city == *city);
                for task in journal.into_iter().flat_map(|journal| journal.moves) {
                    self.pods.add(task, record.sequence, bus.now_ms());
                }
            }
            Some(Topic::Decisions) if wire::is_of(record, city) => match decode(&record.payload) {
                Ok(part) => self.pods.propose(part),
                Err(_) => self.pods.decide(released::decisions_that_count(bus, record).await),
            },
            Some(Topic::Accounts) if wire::is_of(record, city) => {
                wire::read(record).iter().for_each(|accounts| self.pods.note_accounts(accounts));
            }
            Some(_) | None => {}
        }
    }

    /// The promise that the pods are waiting for, or one that lets the commit log be trimmed.
    fn next_promise(&self, wanted: Promise) -> Option<Promise> {
        let made = self.commits.agreement().promise(self.place);
        let floor = self.accounts.resume;
        (wanted != made || (self.pods.is_idle() && floor > made.floor)).then_some(Promise { floor, ..wanted })
    }

    /// Says whether any pod has moved.
    async fn send(&mut self) -> anyhow::Result<bool> {
        let (Member { bus, meter, .. }, out) = (self.member, self.pods.take_output());
        let mut by_shard = BTreeMap::<_, Vec<_>>::new();
        for (node, message) in out.to_shards {
            let shards = self.member.manifest().shards;
            for shard in node.map_or(0..shards, |node| node.index() % shards..node.index() % shards + 1) {
                by_shard.entry(shard).or_default().push(message.clone());
            }
        }
        for (shard, messages) in by_shard {
            tell(bus, &self.names.from(&format!("shard.{shard}")), &messages).await;
        }
        tell(bus, &self.names.from("positions"), &out.positions).await;
        meter.missed("answer", out.unanswered);

        let resume = out.oldest.unwrap_or(self.cursor);
        let empty = || self.accounts.record(resume);
        let mut records = pack(bus, &out.accounts, |accounts| Accounts { accounts, ..empty() });
        records.extend(pack(bus, &out.absent, |absent| Accounts { absent, ..empty() }));
        if !records.is_empty() {
            // Their `resume` still lies before the moves that they end, so another record has to follow.
            self.unsettled_bytes = UNSETTLED_BYTES;
        } else if self.unsettled_bytes >= UNSETTLED_BYTES && resume > self.accounts.resume {
            records.push(encode(&empty()).into());
            self.unsettled_bytes = 0;
        }
        for record in records {
            self.accounts.store(record, resume).await?;
            bus.publish(&self.names.own("lsp"), Default::default()).await;
        }
        Ok(!out.positions.is_empty())
    }
}
