//! What a provider's own programs do in a live city: hand in orders, follow them, and read the ledger.

use std::time::Duration;

use anyhow::{Context, anyhow, ensure};
use platoon_input::{Fault, InputError};
use platoon_model::protocol::decode;
use platoon_model::units::Time;
use platoon_model::world::World;
use platoon_model::{Network, Order, PodId, ProviderId};
use platoon_nats::{Bus, ErrorKind, Log, Query, retry};
use serde::{Deserialize, Serialize};

use crate::manifest::{Manifest, Phase};
use crate::provider::{Submitted, Withdrawal};
use crate::records::{Entry, JOURNAL_FORMAT, Status};
use crate::subjects::{Names, Topic};
use crate::wire::{self, pack};

/// One record of a provider's journal, as far as it is for its clients.
#[derive(Deserialize)]
pub struct Statement {
    format: String,
    pub city: String,
    pub statuses: Vec<Status>,
    pub ledger: Vec<Entry>,
    #[serde(default)]
    after: u64,
    /// Whether records before it have been trimmed, which the client has not read.
    #[serde(skip)]
    pub follows_gap: bool,
}

/// The city that takes orders on a server.
pub(crate) async fn open_city(bus: &Bus, patience: Duration) -> anyhow::Result<(Manifest, World)> {
    let open = async || {
        let manifest = Manifest::read(bus).await?.filter(|manifest| manifest.phase == Phase::Open);
        let manifest = manifest.context("none is open")?;
        manifest.read_world(bus).await.map(|world| (manifest, world))
    };
    wire::retry(patience, open).await.map_err(|error| {
        anyhow!(
            "no live city takes orders on this server: {error:#}\n  help: `platoon live --forever` opens one"
        )
    })
}

pub struct Customer {
    bus: Bus,
    provider: ProviderId,
    log: Log,
    city: Option<u64>,
    /// The next record of the log.
    cursor: u64,
    /// How long the city or its server may stay away.
    patience: Duration,
}

impl Customer {
    /// Touches nothing yet.
    pub fn new(bus: Bus, provider: ProviderId, patience: Duration) -> Self {
        let log = Log::new(&bus, &Names::of(&provider).stream());
        Self { bus, provider, log, city: None, cursor: 1, patience }
    }

    /// The network of the city that takes orders, and the earliest release that an order can now have.
    pub async fn city(&mut self) -> anyhow::Result<(Network, impl Fn() -> Time + use<>)> {
        let (manifest, world) = open_city(&self.bus, self.patience).await?;
        if manifest.index_of(&self.provider).is_none() {
            let names: Vec<_> = manifest.providers.iter().map(|(name, _)| format!("{name:?}")).collect();
            let fault = Fault::new(format!("{:?} is not a provider of this city", self.provider));
            return Err(InputError::from(fault.help(format!("it has {}", names.join(", ")))).into());
        }
        self.city = Some(manifest.id);
        let (bus, clock) = (self.bus.clone(), manifest.clock);
        Ok((world.network, move || clock.with_notice(bus.now_ms())))
    }

    /// Stores the orders, and gives the numbers of their messages. Statements are read from there on.
    pub async fn submit(&mut self, orders: &[Order], network: &Network) -> anyhow::Result<Vec<u64>> {
        let all: Vec<_> = orders.iter().map(|order| Submitted::of(order, network)).collect();
        self.store(&all, "not all orders were acknowledged; it is safe to submit them again").await
    }

    /// The same for the wish to take orders back.
    pub async fn withdraw(&mut self, orders: &[PodId]) -> anyhow::Result<Vec<u64>> {
        let all: Vec<_> = orders.iter().map(|id| Withdrawal { withdraw: id.clone() }).collect();
        self.store(&all, "it is safe to try again").await
    }

    async fn store<T: Serialize + Clone>(&mut self, items: &[T], help: &str) -> anyhow::Result<Vec<u64>> {
        let (subject, mut sequences) = (Names::of(&self.provider).log(Topic::Orders), Vec::new());
        for payload in pack(&self.bus, items, |some| some) {
            // An order that is stored twice counts once.
            let attempt = async || {
                let stored = self.log.try_append(&subject, payload.clone()).await;
                // The operator makes room within moments, if it can.
                stored.map_err(|error| {
                    if error.kind == ErrorKind::Full { anyhow!("its stream is full") } else { error.into() }
                })
            };
            match wire::retry(self.patience, attempt).await {
                Ok(sequence) => sequences.push(sequence),
                Err(error) => return Err(anyhow!("{:#}\n  help: {help}", self.explain(error).await)),
            }
        }
        self.cursor = sequences.first().copied().unwrap_or(self.cursor);
        Ok(sequences)
    }

    async fn explain(&self, error: anyhow::Error) -> anyhow::Error {
        match Manifest::read(&self.bus).await {
            Ok(Some(manifest)) if manifest.phase > Phase::Open => anyhow!("the city has closed"),
            Ok(Some(manifest)) if manifest.refusing.contains(&self.provider) => {
                anyhow!(
                    "the city takes nothing from {:?} for now, since a stream is nearly full",
                    self.provider
                )
            }
            Ok(_) | Err(_) => error,
        }
    }

    /// Statements are read from now on.
    pub(crate) async fn skip_statements(&mut self) -> anyhow::Result<()> {
        let last = retry(self.patience, async || self.log.try_get(Query::Last(">")).await).await?;
        self.cursor = last.map_or(1, |last| last.sequence + 1);
        Ok(())
    }

    /// The next record of the journal, if there is one yet.
    pub async fn next_statement(&mut self) -> anyhow::Result<Option<Statement>> {
        let subject = Names::of(&self.provider).log(Topic::Journal);
        let read = retry(self.patience, async || self.log.try_next(&subject, self.cursor).await).await;
        let Some(record) = read.with_context(|| format!("reading the log of {:?}", self.provider))? else {
            return Ok(None);
        };
        let mut statement: Statement = decode(&record.payload)
            .with_context(|| format!("record {} of the log is not an lsp-agent's", record.sequence))?;
        let format = &statement.format;
        ensure!(
            format == JOURNAL_FORMAT,
            "the journal has the format {format:?}, which needs a later platoon"
        );
        statement.follows_gap = statement.after >= std::mem::replace(&mut self.cursor, record.sequence + 1);
        Ok(Some(statement))
    }

    /// Whether the city that it has submitted to has ended, or given way to another.
    pub async fn is_over(&self) -> bool {
        let manifest = Manifest::read(&self.bus).await.ok().flatten();
        manifest.is_some_and(|manifest| manifest.phase == Phase::Closed || Some(manifest.id) != self.city)
    }
}
