//! The clock over NATS: rounds, checkpoints, and going back to the last checkpoint after a fault.
//!
//! Agents are deterministic, so the rounds since a checkpoint play out the same way again. Events
//! count only once a checkpoint holds them, so none is recorded twice.

use std::time::Duration;

use anyhow::{Context, anyhow, bail};
use async_nats::Client;
use platoon_bus::{Brief, Checkpoint, Command, OTHER_POLICY, Outcome};
use platoon_input::{Fault, InputError};
use platoon_model::protocol::{Envelope, Event, Message, Role, decode, encode};
use platoon_model::text::printable;
use platoon_results::Recording;
use tokio::time::{Instant, sleep};

use super::ClusterOptions;
use super::journal::{Journal, Saved};
use super::link::Link;
use super::ticket::Ticket;
use crate::clock::Clock;
use crate::feed::OrderFeed;
use crate::recorder::{Recorder, Storage};
use crate::registry::AgentRegistry;
use crate::{Progress, Simulation};

/// More setbacks than this without a new checkpoint mean a fault that replaying will not cure.
const MAX_SETBACKS: u32 = 20;
/// What a checkpoint is taken to cost before one has been timed.
const FIRST_COST: Duration = Duration::from_millis(10);

/// Why the rounds stopped short.
enum Stop {
    /// An agent lost its state or could not store it, so the run goes back.
    Setback { cause: String, checkpoint_lost: bool },
    /// Going back would not help.
    Fatal(anyhow::Error),
}

impl From<anyhow::Error> for Stop {
    fn from(error: anyhow::Error) -> Self {
        Self::Fatal(error)
    }
}

pub(super) struct Driver<'a> {
    simulation: &'a Simulation,
    ticket: &'a mut Ticket,
    link: Link,
    journal: Journal,
    registry: AgentRegistry,
    roles: Vec<Role>,
    shards: usize,
    checkpoint_every: Duration,
    /// Holds the events up to `saved`.
    recorder: Recorder,
    storage: Storage,
    feed: OrderFeed,
    saved: Option<Saved>,
    setbacks: u32,
}

impl<'a> Driver<'a> {
    /// Waits for every agent, and loads the checkpoint of a run that resumes.
    pub(super) async fn new(
        simulation: &'a Simulation,
        client: Client,
        options: &ClusterOptions,
        shards: Option<usize>,
        ticket: &'a mut Ticket,
    ) -> anyhow::Result<Self> {
        let mut link = Link::open(client.clone(), options.patience).await?;
        let mut greet = async |registry: &AgentRegistry| {
            link.address(registry.roles());
            anyhow::Ok(
                link.call(registry.roles().iter().map(|_| Some(Command::Hello))).await?.pop().flatten(),
            )
        };
        let greeting = greet(&AgentRegistry::new(simulation.providers(), shards.unwrap_or(1))).await?;
        let shards = match (shards, greeting) {
            (Some(shards), _) | (None, Some(Outcome::Here { shards })) => {
                shards.clamp(1, ClusterOptions::MAX_SHARDS.into())
            }
            _ => 1,
        };
        let registry = AgentRegistry::new(simulation.providers(), shards);
        greet(&registry).await?;

        let roles = registry.roles();
        let journal = Journal::new(client, &roles, ticket.run(), options);
        let (storage, checkpoint_every) = (Storage::Near(options.out.clone()), options.checkpoint_every);
        let recorder = Recorder::new(simulation, simulation.world().traffic(), &storage);
        let mut driver = Self {
            simulation,
            ticket,
            link,
            journal,
            registry,
            roles,
            shards,
            checkpoint_every,
            recorder,
            storage,
            feed: simulation.feed(),
            saved: None,
            setbacks: 0,
        };
        if driver.ticket.is_resumable() {
            driver.journal.prepare().await?;
            driver.saved = driver.journal.reopen(|event| driver.recorder.record(event)).await?;
            match &driver.saved {
                Some(saved) => tracing::info!("resuming from checkpoint {}", saved.checkpoint.number),
                None => driver.start_over(),
            }
        }
        Ok(driver)
    }

    pub(super) async fn run(mut self, mut progress: impl FnMut(Progress)) -> anyhow::Result<Recording> {
        while let Err(stop) = self.play(&mut progress).await {
            let (cause, checkpoint_lost) = match stop {
                Stop::Fatal(error) => return Err(error),
                Stop::Setback { cause, checkpoint_lost } => (cause, checkpoint_lost),
            };
            self.setbacks += 1;
            if self.setbacks > MAX_SETBACKS {
                bail!("{cause}, again and again");
            }
            tracing::warn!("{cause}; going back to the last checkpoint");
            if checkpoint_lost {
                self.start_over();
            }
            sleep(Duration::from_millis(100) * (self.setbacks - 1)).await;
        }
        self.link.close().await;
        self.journal.clear(self.ticket.run()).await;
        Ok(self.recorder.finish()?)
    }

    fn start_over(&mut self) {
        tracing::warn!("JetStream no longer has the checkpoint, so the run starts from the beginning");
        self.saved = None;
        self.recorder = Recorder::new(self.simulation, self.simulation.world().traffic(), &self.storage);
    }

    /// Plays from the last checkpoint to the end.
    async fn play(&mut self, progress: &mut impl FnMut(Progress)) -> Result<(), Stop> {
        self.journal.prepare().await?;
        let starts: Vec<_> = self.roles.iter().map(|role| Some(self.start_command(role))).collect();
        self.call(starts).await?;
        let mut clock = match &self.saved {
            Some(saved) => decode(&saved.clock).context("reading the checkpoint")?,
            None => Clock::new(&self.registry, &self.feed, self.simulation.world().rules.tick_s),
        };
        let (mut events, mut reached) = (Vec::new(), self.recorder.progress());
        let (mut next_checkpoint, mut cost) = (Instant::now() + self.checkpoint_every, FIRST_COST);
        while let Some(batches) = clock.next_round(&self.registry, &self.feed) {
            let sent = self
                .call(batches.into_iter().map(|batch| (!batch.is_empty()).then_some(Command::Step(batch))))
                .await?;
            clock.post(&self.registry, sent, |event| {
                if matches!(event.message, Message::Event(Event::Trip(_))) {
                    reached.finished += 1;
                    progress(reached);
                }
                events.push(event);
            });
            let now = Instant::now();
            if now >= next_checkpoint {
                self.checkpoint(&clock, std::mem::take(&mut events)).await?;
                // They get a tenth of the time. One that waited out an outage must not put off the next for long.
                cost = now.elapsed().min(2 * cost);
                next_checkpoint = Instant::now() + self.checkpoint_every.max(9 * cost);
            }
        }
        events.into_iter().for_each(|event| self.recorder.record(event));
        Ok(())
    }

    fn start_command(&self, role: &Role) -> Command {
        let world = self.simulation.world();
        let brief = match role {
            Role::Provider(name) => match self.simulation.fleets.get(name) {
                Some(fleet) => Brief::Fleet(world.clone(), fleet.clone().into()),
                None => Brief::Orders(world.rules, Vec::new()),
            },
            Role::Pods(_) | Role::Shard(_) => Brief::World(world.clone()),
        };
        let checkpoint = self.saved.as_ref().map(|saved| saved.checkpoint);
        Command::Start { run: self.ticket.run().to_owned(), brief: brief.into(), checkpoint }
    }

    async fn checkpoint(&mut self, clock: &Clock, events: Vec<Envelope>) -> Result<(), Stop> {
        let number = self.saved.as_ref().map_or(0, |saved| saved.checkpoint.number) + 1;
        let checkpoint = Checkpoint { number, tag: rand::random() };
        self.call((0..self.roles.len()).map(|_| Some(Command::Save(checkpoint)))).await?;
        let saved = Saved { checkpoint, clock: encode(clock) };
        self.journal.commit(&saved, &events).await?;
        if let Some(superseded) = self.ticket.validate(self.shards).context("noting the checkpoint")? {
            self.journal.clear(&superseded).await;
        }
        events.into_iter().for_each(|event| self.recorder.record(event));
        (self.saved, self.setbacks) = (Some(saved), 0);
        let Progress { finished, orders, .. } = self.recorder.progress();
        tracing::info!("checkpoint {number}: {finished} of {orders} orders");
        Ok(())
    }

    /// What each agent sent, if all did as they were told.
    async fn call(
        &mut self,
        commands: impl IntoIterator<Item = Option<Command>>,
    ) -> Result<Vec<Vec<Envelope>>, Stop> {
        let sent = |(outcome, role): (Option<Outcome>, &Role)| {
            let setback = |cause, checkpoint_lost| Err(Stop::Setback { cause, checkpoint_lost });
            let failure = |cause: &str| {
                format!("{role} failed: {}", printable(cause.lines().next().unwrap_or_default()))
            };
            match outcome {
                None => Ok(Vec::new()),
                Some(Outcome::Done(sent)) => Ok(sent),
                Some(Outcome::Forgotten) => setback(format!("{role} has been restarted"), false),
                Some(Outcome::NoCheckpoint) => setback(format!("{role} cannot find its checkpoint"), true),
                Some(Outcome::Failed(cause)) if cause.contains(OTHER_POLICY) => {
                    let help = "start it with the policy that it had, and --resume; or start afresh without --resume";
                    Err(anyhow!(InputError::from(Fault::new(format!("{role} {OTHER_POLICY}")).help(help)))
                        .into())
                }
                Some(Outcome::Failed(cause)) => setback(failure(&cause), false),
                Some(Outcome::Rejected { cause, help, .. }) => {
                    Err(anyhow!("{}\n  help: {}", failure(&cause), printable(&help)).into())
                }
                Some(_) => setback(format!("{role} gave an answer that does not fit"), false),
            }
        };
        self.link.call(commands).await?.into_iter().zip(&self.roles).map(sent).collect()
    }
}
