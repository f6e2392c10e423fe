//! A provider's lsp-agent in the live city.
//!
//! Each step that it takes is in its journal before anything comes of it. After a restart it goes back
//! to its last snapshot and takes the same steps again.

mod budget;
mod ended;
mod intake;
mod journal;
mod orders;
mod snapshot;
mod state;

use std::cell::RefCell;
use std::collections::BTreeMap;
use std::time::Duration;

use anyhow::Context;
use futures_util::future::LocalBoxFuture;
use futures_util::{FutureExt, StreamExt};
use platoon_bus::metrics::DROPPED;
use platoon_lsp_core::Negotiator;
use platoon_model::ProviderId;
use platoon_model::protocol::{decode, encode};
use platoon_nats::{Bus, Error, Log, Query, Subscription};
use tokio::time::Instant;

use crate::agenda::Agenda;
use crate::clock::{Clock, sleep_until};
use crate::manifest::Manifest;
use crate::membership::{Member, Service, attend};
use crate::messages::{Inquiry, ToShard};
use crate::outbox::{Outbox, Unsent};
use crate::records::{Notice, Terms};
use crate::subjects::{Names, Topic};
use crate::wire::{self, tell};
pub(crate) use intake::{Submitted, Withdrawal};
use journal::Journaled;
use snapshot::{Place, Snapshot, Snapshots};
use state::ProviderState;

/// How often the log is read for orders, whose senders need not say that they have stored any.
const POLL: Duration = Duration::from_millis(100);

/// Acts for `provider` in each city on the server. It returns only with an error.
pub async fn serve_provider(bus: Bus, provider: ProviderId, negotiator: Negotiator) -> anyhow::Result<()> {
    attend(bus, &ProviderService { names: Names::of(&provider), provider, negotiator }).await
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

    fn place_in(&self, manifest: &Manifest) -> Option<usize> {
        manifest.index_of(&self.provider)
    }

    fn serve<'a>(&'a self, member: &'a Member, place: usize) -> LocalBoxFuture<'a, anyhow::Result<()>> {
        Box::pin(async move {
            let (bus, manifest) = (&member.bus, member.manifest().clone());
            let inquiries = bus.subscribe(&self.names.to("lsp")).await?;
            let nudges = bus.subscribe(&self.names.own("lsp")).await?;
            let (snapshots, first) = (Snapshots::new(bus, &self.provider), manifest.providers[place].1);
            let latest = snapshots.read(manifest.id, first).await?.pop();
            let terms =
                match latest.as_ref().filter(|it| it.city == manifest.id).and_then(|it| it.terms.clone()) {
                    Some(terms) => terms,
                    None => self.first_terms(bus, first).await?,
                };
            let clock = member.report_for_work().await;
            let (provider, negotiator) = (self.provider.clone(), self.negotiator.clone());
            let mut state =
                ProviderState::new(provider, negotiator, terms, (&member.world, member.solvers(&[])), clock);
            let (mut place, mut unsent) =
                (Place { through: first - 1, ..Place::default() }, Unsent::default());
            match latest {
                Some(own) if own.city == manifest.id => {
                    state.restore(own.orders, &own.agent).context("reading this provider's snapshot")?;
                    (place, unsent) = (own.place, own.unsent);
                }
                // The first snapshot of this city goes under the other key, and has all that is taken from this.
                Some(Snapshot { city, place: earlier, orders, .. }) if Some(city) == manifest.follows => {
                    place.snapshots = earlier.snapshots;
                    state.orders.inherited = orders.inherited;
                    state.orders.inherited.extend(&orders.ended);
                    state.orders.inherited.keep_last(orders::remembered(manifest.max_bytes));
                }
                Some(_) | None => {}
            }
            let outbox = Outbox::new(bus, self.names.reports(), member.city.clone(), 0, unsent);
            let state = RefCell::new(state);
            let journal = Journaled::new(member, (self.names.clone(), snapshots), (&state, &outbox), place);
            tokio::select! {
                biased;
                result = self.answer(member, inquiries, &state) => result,
                never = outbox.send() => never,
                result = self.work(member, clock, nudges, journal) => result,
            }
        })
    }
}

impl ProviderService {
    async fn first_terms(&self, bus: &Bus, first: u64) -> anyhow::Result<Terms> {
        let (stream, subject) = (self.names.stream(), self.names.log(Topic::Notices));
        let notice = Log::new(bus, &stream).get(Query::Next(&subject, first)).await;
        match notice.as_ref().and_then(wire::read) {
            Some(Notice::Terms(terms)) => Ok(*terms),
            Some(_) | None => anyhow::bail!("{stream} has lost this city's records"),
        }
    }

    async fn answer(
        &self,
        member: &Member,
        mut inbox: Subscription,
        state: &RefCell<ProviderState>,
    ) -> anyhow::Result<()> {
        let shards = member.manifest().shards;
        while let Some(message) = inbox.next().await {
            let Ok(inquiries) = decode::<Vec<Inquiry>>(&message.payload) else {
                DROPPED.count("malformed");
                continue;
            };
            let mut by_shard = BTreeMap::<_, Vec<_>>::new();
            for inquiry in inquiries {
                let (shard, ticket) = (inquiry.node.index() % shards, inquiry.ticket);
                let reply = state.borrow_mut().answer(inquiry).map(|reply| ToShard::Reply { ticket, reply });
                by_shard.entry(shard).or_default().extend(reply);
            }
            for (shard, replies) in by_shard {
                tell(&member.bus, &self.names.from(&format!("shard.{shard}")), &replies).await;
            }
        }
        Err(Error::closed().into())
    }

    async fn work(
        &self,
        Member { bus, meter, .. }: &Member,
        clock: Clock,
        mut nudges: Subscription,
        mut journal: Journaled<'_>,
    ) -> anyhow::Result<()> {
        // A status is known ahead, and told when it holds.
        let mut statuses = Agenda::default();
        journal.replay_all().await?;
        let mut pods_heard = Instant::now();
        loop {
            let woken = Instant::now();
            if let Some(new) = journal.step(pods_heard).await? {
                bus.publish(&self.names.own("pods"), Default::default()).await;
                meter.took(woken.elapsed().as_secs_f64() * 1e3);
                new.into_iter().for_each(|status| statuses.add(clock.time(status.time_ms), status));
            }
            while let Some((_, status)) = statuses.take_due(clock.time(bus.now_ms())) {
                bus.publish(&self.names.own("status"), encode(&status).into()).await;
            }
            tokio::select! {
                biased;
                nudge = nudges.next() => {
                    nudge.ok_or_else(Error::closed)?;
                    while nudges.next().now_or_never().flatten().is_some() {}
                    pods_heard = Instant::now();
                }
                () = sleep_until(bus, journal.next_ms(), POLL) => {}
            }
        }
    }
}
