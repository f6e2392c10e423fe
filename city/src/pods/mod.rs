//! A provider's pod-agent in the live city.
//!
//! It stores no state. What its pods do follows from the moves and decisions in the provider's log, so
//! after a restart it reads those again and gets to the same places at the same times.

mod own_pod;
mod travel;
pub(crate) mod under_way;

use std::collections::BTreeMap;
use std::time::Duration;

use async_nats::{Client, Message};
use futures_util::future::{LocalBoxFuture, try_join_all};
use futures_util::{FutureExt, StreamExt};
use platoon_common::ProviderId;
use platoon_common::bus::BusError;
use platoon_common::bus::live::unix_ms;
use platoon_common::protocol::{decode, encode};

use crate::charter::{Charter, sleep_until};
use crate::log::{Log, pack, say, tell};
use crate::membership::{Member, Service, attend};
use crate::messages::Visit;
use crate::records::{Accounts, Commit, Decisions, Journal};
use crate::subjects::{self, COMMITS, Kind, Names};
use under_way::Pods;

/// How often the log is read when nobody has said that it has grown.
const POLL: Duration = Duration::from_millis(100);

/// Drives `provider`'s pods in each city on the server. It returns only with an error.
pub async fn serve_pods(client: Client, provider: ProviderId) -> anyhow::Result<()> {
    attend(client, &PodService { names: Names::of(&provider), provider }).await
}

struct PodService {
    provider: ProviderId,
    names: Names,
}

impl Service for PodService {
    fn health_subject(&self) -> String {
        self.names.from("health.pods")
    }

    fn takes_part(&self, charter: &Charter) -> bool {
        charter.first_of(&self.provider).is_some()
    }

    fn serve<'a>(&'a self, member: &'a Member) -> LocalBoxFuture<'a, anyhow::Result<()>> {
        Box::pin(async move {
            let Member { client, charter, .. } = member;
            let (log, commits) =
                (Log::open(client, &self.names.stream()).await?, Log::open(client, COMMITS).await?);
            let last = log.last(&self.names.log(Kind::Accounts)).await.filter(|record| record.is_of(charter));
            let resume = last.and_then(|record| record.decode::<Accounts>()).map_or(0, |last| last.resume);
            let cursor = resume.max(charter.first_of(&self.provider).unwrap_or(0));
            let pods = Pods::new(self.provider.clone(), &member.world, member.solvers.clone(), charter.clock);
            Driver { member, names: &self.names, log, commits, cursor, pods }.run().await
        })
    }
}

struct Driver<'a> {
    member: &'a Member,
    names: &'a Names,
    log: Log,
    commits: Log,
    /// The next record of the log.
    cursor: u64,
    pods: Pods,
}

impl Driver<'_> {
    async fn run(mut self) -> anyhow::Result<()> {
        let client = &self.member.client;
        let subjects = [self.names.to("pods"), self.names.own("pods"), self.names.own("pod")];
        let mut inbox =
            futures_util::stream::select_all(try_join_all(subjects.map(|it| client.subscribe(it))).await?);
        let mut next_read_ms = 0.0;
        loop {
            let mut message = tokio::select! {
                message = inbox.next() => Some(message.ok_or_else(BusError::closed)?),
                () = sleep_until(Some(next_read_ms), POLL) => None,
            };
            let (woken_ms, mut has_news) = (unix_ms(), false);
            while let Some(heard) = message {
                has_news |= self.hear(heard).await;
                message = inbox.next().now_or_never().flatten();
            }
            if has_news || woken_ms >= next_read_ms {
                self.catch_up().await;
                next_read_ms = unix_ms() + POLL.as_secs_f64() * 1e3;
            }
            self.pods.advance(unix_ms());
            if self.send().await {
                self.member.meter.took(unix_ms() - woken_ms);
            }
        }
    }

    /// Says whether the log has grown.
    async fn hear(&mut self, message: Message) -> bool {
        if message.subject.ends_with(".pod") {
            let answer = self.pods.hear_own_pod(&message.payload, unix_ms());
            if let Some(subject) = message.reply {
                say(&self.member.client, &subject, answer.into()).await;
            }
            return false;
        }
        let cleared: Vec<Visit> = decode(&message.payload).unwrap_or_default();
        cleared.iter().for_each(|visit| self.pods.clear(visit));
        cleared.is_empty()
    }

    /// Reads the log to its end, and looks up the commits that its decisions name.
    async fn catch_up(&mut self) {
        // Whatever was committed before this tick is in the log by the time that it is read below.
        let mut tick_ms = None;
        if self.pods.is_any_overdue(unix_ms()) {
            let tick = self.commits.append(&self.names.ticks(), Default::default()).await;
            tick_ms = self.commits.stored_ms(tick).await;
        }
        while let Some(record) = self.log.read(&mut self.cursor).await {
            match Kind::of(&record.subject).filter(|_| record.is_of(&self.member.charter)) {
                Some(Kind::Journal) => {
                    let moves = record.decode::<Journal>().into_iter().flat_map(|journal| journal.moves);
                    moves.for_each(|task| self.pods.add(task, record.sequence, unix_ms()));
                }
                Some(Kind::Decisions) => {
                    record.decode::<Decisions>().into_iter().for_each(|part| self.pods.note_decisions(part));
                }
                Some(Kind::Accounts) => record.decode().iter().for_each(|it| self.pods.note_accounts(it)),
                Some(Kind::Orders | Kind::Notices) | None => {}
            }
        }
        for commit in self.pods.unknown_commits() {
            if let Some(record) = self.commits.next(&subjects::commits(commit.shard), commit.after + 1).await
            {
                let is_it = record.decode::<Commit>() == Some(commit);
                self.pods.note_commit(commit, is_it.then_some(record.stored_ms));
            }
        }
        tick_ms.into_iter().for_each(|tick_ms| self.pods.settle(tick_ms));
    }

    /// Says whether there was anything to send.
    async fn send(&mut self) -> bool {
        let (Member { client, charter, meter, .. }, out) = (self.member, self.pods.take_output());
        let has_moved = !out.positions.is_empty();
        let mut by_shard = BTreeMap::<_, Vec<_>>::new();
        for (node, message) in out.to_shards {
            by_shard.entry(node.index() % charter.shards).or_default().push(message);
        }
        for (shard, messages) in by_shard {
            tell(client, &self.names.from(&format!("shard.{shard}")), &messages).await;
        }
        tell(client, &self.names.from("positions"), &out.positions).await;
        meter.missed("answer", out.unanswered);

        let resume = out.oldest.unwrap_or(self.cursor);
        let mut records = pack(client, &out.accounts, |accounts, _| {
            encode(&Accounts {
                city: charter.name(),
                resume,
                accounts: accounts.to_vec(),
                absent: Vec::new(),
            })
        });
        records.extend(pack(client, &out.absent, |absent, _| {
            encode(&Accounts { city: charter.name(), resume, accounts: Vec::new(), absent: absent.to_vec() })
        }));
        for record in records {
            self.log.append(&self.names.log(Kind::Accounts), record).await;
            say(client, &self.names.own("lsp"), Default::default()).await;
        }
        has_moved
    }
}
