//! What a provider's own programs do in a live city: hand in orders, follow them, and read the ledger.

use std::time::Duration;

use anyhow::{Context, ensure};
use async_nats::Client;
use platoon_common::bus::live::unix_ms;
use platoon_common::input::{Fault, InputError};
use platoon_common::protocol::{decode, encode};
use platoon_common::units::Time;
use platoon_common::{Network, Order, ProviderId};
use serde::Deserialize;

use crate::charter::{Charter, Phase};
use crate::log::{Log, pack};
use crate::provider::Submitted;
use crate::records::{Entry, JOURNAL_FORMAT, Status};
use crate::subjects::{Kind, Names};

/// One record of a provider's journal, as far as it is for its clients.
#[derive(Deserialize)]
pub struct Statement {
    format: String,
    pub city: String,
    pub statuses: Vec<Status>,
    pub ledger: Vec<Entry>,
}

/// A client of one provider.
pub struct Customer {
    client: Client,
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
    pub async fn new(client: Client, provider: ProviderId, patience: Duration) -> anyhow::Result<Self> {
        let log = Log::open(&client, &Names::of(&provider).stream()).await?;
        Ok(Self { client, provider, log, city: None, cursor: 1, patience })
    }

    /// The network of the city that takes orders, and the earliest release that an order can now have.
    pub async fn city(&mut self) -> anyhow::Result<(Network, impl Fn() -> Time + use<>)> {
        let open = async || {
            let charter = Charter::read(&self.client).await?.filter(|charter| charter.phase == Phase::Open);
            let charter = charter.context("none is open")?;
            Ok((charter.read_world(&self.client).await?, charter))
        };
        let (world, charter) = self.retry(open).await.map_err(|error| {
            anyhow::anyhow!(
                "no live city takes orders on this server: {error:#}\n  help: `platoon live --forever` opens one"
            )
        })?;
        if charter.first_of(&self.provider).is_none() {
            let names: Vec<_> = charter.providers.iter().map(|(name, _)| format!("{name:?}")).collect();
            let fault = Fault::new(format!("{:?} is not a provider of this city", self.provider));
            return Err(InputError::from(fault.help(format!("it has {}", names.join(", ")))).into());
        }
        self.city = Some(charter.id);
        Ok((world.network, move || charter.clock.horizon(unix_ms() + charter.clock.lead_ms / 2.0)))
    }

    /// Stores the orders, and gives the numbers of their messages. Statements are read from there on.
    pub async fn submit(&mut self, orders: &[Order], network: &Network) -> anyhow::Result<Vec<u64>> {
        let all: Vec<_> = orders.iter().map(|order| Submitted::of(order, network)).collect();
        let (subject, mut sequences) = (Names::of(&self.provider).log(Kind::Orders), Vec::new());
        for payload in pack(&self.client, &all, |some, _| encode(some)) {
            // An order that is stored twice counts once.
            let stored = self.retry(async || Ok(self.log.try_append(&subject, payload.clone()).await?)).await;
            sequences.push(stored.map_err(|error| {
                anyhow::anyhow!(
                    "{error:#}\n  help: not all orders were acknowledged; it is safe to submit them again"
                )
            })?);
        }
        self.cursor = sequences.first().copied().unwrap_or(self.cursor);
        Ok(sequences)
    }

    /// The next record of the journal, if there is one yet.
    pub async fn next_statement(&mut self) -> anyhow::Result<Option<Statement>> {
        let subject = Names::of(&self.provider).log(Kind::Journal);
        let read = self.retry(async || Ok(self.log.try_next(&subject, self.cursor).await?)).await;
        let Some(record) = read.with_context(|| format!("reading the log of {:?}", self.provider))? else {
            return Ok(None);
        };
        self.cursor = record.sequence + 1;
        let statement: Statement = decode(&record.payload)
            .with_context(|| format!("record {} of the log is not an lsp-agent's", record.sequence))?;
        let format = &statement.format;
        ensure!(
            format == JOURNAL_FORMAT,
            "the journal has the format {format:?}, which needs a later platoon"
        );
        Ok(Some(statement))
    }

    /// Whether the city that it has submitted to has ended, or given way to another.
    pub async fn is_over(&self) -> bool {
        let charter = Charter::read(&self.client).await.ok().flatten();
        charter.is_some_and(|charter| charter.phase == Phase::Closed || Some(charter.id) != self.city)
    }

    async fn retry<T>(&self, attempt: impl AsyncFn() -> anyhow::Result<T>) -> anyhow::Result<T> {
        crate::log::retry(self.patience, attempt).await
    }
}
