//! A provider's lsp-agent in the live city.
//!
//! Each step that it takes is in its journal before anything comes of it. After a restart it goes back
//! to its last snapshot and takes the same steps again.

pub(crate) mod books;
mod intake;
mod journal;

use std::cell::RefCell;
use std::collections::BTreeMap;
use std::time::Duration;

use anyhow::Context;
use async_nats::Client;
use futures_util::future::{LocalBoxFuture, try_join};
use futures_util::{FutureExt, StreamExt};
use platoon_common::ProviderId;
use platoon_common::bus::BusError;
use platoon_common::bus::live::unix_ms;
use platoon_common::bus::metrics::DROPPED;
use platoon_common::protocol::{decode, encode};
use platoon_lsp_agent::Negotiator;

use crate::agenda::Agenda;
use crate::charter::{Charter, sleep_until};
use crate::log::{Log, say, tell};
use crate::membership::{Member, Service, attend};
use crate::messages::{Inquiry, ToShard};
use crate::records::Notice;
use crate::subjects::{Kind, Names};
use books::Books;
pub(crate) use intake::Submitted;
use journal::Journaled;

/// How often the log is read for orders, whose senders need not say that they have stored any.
const POLL: Duration = Duration::from_millis(100);

/// Acts for `provider` in each city on the server. It returns only with an error.
pub async fn serve_provider(
    client: Client,
    provider: ProviderId,
    negotiator: Negotiator,
) -> anyhow::Result<()> {
    attend(client, &ProviderService { names: Names::of(&provider), provider, negotiator }).await
}

struct ProviderService {
    provider: ProviderId,
    names: Names,
    negotiator: Negotiator,
}

impl Service for ProviderService {
    fn health_subject(&self) -> String {
        self.names.from("health.lsp")
    }

    fn takes_part(&self, charter: &Charter) -> bool {
        charter.first_of(&self.provider).is_some()
    }

    fn serve<'a>(&'a self, member: &'a Member) -> LocalBoxFuture<'a, anyhow::Result<()>> {
        Box::pin(async move {
            let log = Log::open(&member.client, &self.names.stream()).await?;
            let first = member.charter.first_of(&self.provider).unwrap_or(0);
            let notice = log.next(&self.names.log(Kind::Notices), first).await;
            let terms = match notice.and_then(|record| record.decode()) {
                Some(Notice::Terms(terms)) => Some(*terms),
                Some(Notice::Orders(_) | Notice::Close) | None => None,
            };
            let terms =
                terms.with_context(|| format!("{} has lost this city's records", self.names.stream()))?;
            let (provider, negotiator) = (self.provider.clone(), self.negotiator.clone());
            let (world, solvers) = (&member.world, member.solvers.clone());
            let books =
                RefCell::new(Books::new(provider, negotiator, terms, world, solvers, member.charter.clock));
            let journal = Journaled::new(member, &self.provider, log, &books).await?;
            try_join(self.answer(member, &books), self.work(member, journal)).await.map(drop)
        })
    }
}

impl ProviderService {
    async fn answer(
        &self,
        Member { client, charter, .. }: &Member,
        books: &RefCell<Books>,
    ) -> anyhow::Result<()> {
        let mut inbox = client.subscribe(self.names.to("lsp")).await?;
        while let Some(message) = inbox.next().await {
            let Ok(inquiries) = decode::<Vec<Inquiry>>(&message.payload) else {
                DROPPED.count("malformed");
                continue;
            };
            let mut by_shard = BTreeMap::<_, Vec<_>>::new();
            for inquiry in inquiries {
                let (shard, ticket) = (inquiry.node.index() % charter.shards, inquiry.ticket);
                let reply = books.borrow_mut().answer(inquiry).map(|reply| ToShard::Reply { ticket, reply });
                by_shard.entry(shard).or_default().extend(reply);
            }
            for (shard, replies) in by_shard {
                tell(client, &self.names.from(&format!("shard.{shard}")), &replies).await;
            }
        }
        Err(BusError::closed().into())
    }

    async fn work(&self, member: &Member, mut journal: Journaled<'_>) -> anyhow::Result<()> {
        let Member { client, charter, meter, .. } = member;
        let mut nudges = client.subscribe(self.names.own("lsp")).await?;
        // A status is known ahead, and told when it holds.
        let mut statuses = Agenda::default();
        journal.restore().await?;
        loop {
            let woken_ms = unix_ms();
            if let Some(new) = journal.step().await? {
                say(client, &self.names.own("pods"), Default::default()).await;
                meter.took(unix_ms() - woken_ms);
                new.into_iter().for_each(|status| statuses.add(charter.clock.time(status.time_ms), status));
            }
            while let Some((_, status)) = statuses.take_due(charter.clock.time(unix_ms())) {
                say(client, &self.names.own("status"), encode(&status).into()).await;
            }
            tokio::select! {
                _ = nudges.next() => while nudges.next().now_or_never().flatten().is_some() {},
                () = sleep_until(journal.next_ms(), POLL) => {}
            }
        }
    }
}
