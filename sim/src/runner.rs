//! A run whose agents are all in this process, one round at a time.

use std::sync::Arc;

use platoon_intersection_core::Shard;
use platoon_lsp_core::{LeastEmptyDriving, Provider};
use platoon_model::Method;
use platoon_model::protocol::{Agent, Envelope};
use platoon_model::units::Time;
use platoon_pod_core::{Fleet, RoutePrefetch};
use platoon_results::{Recording, Results, Trip};
use platoon_solver::Solvers;

use crate::clock::Clock;
use crate::feed::OrderFeed;
use crate::recorder::{Progress, Recorder, RunError, Storage};
use crate::registry::AgentRegistry;
use crate::simulation::Simulation;
use crate::threads::{self, Agents, StepFn};

const MIN_NODES_FOR_THREADS: usize = 2_000;

pub struct Runner {
    registry: AgentRegistry,
    agents: Agents,
    /// None on one thread.
    prefetch: Option<RoutePrefetch>,
    feed: OrderFeed,
    clock: Clock,
    recorder: Recorder,
    /// Those of the last round. They are recorded while other threads begin on the next.
    events: Vec<Envelope>,
}

impl Runner {
    pub fn new(simulation: &Simulation, storage: &Storage) -> Self {
        // In a small city, or with no meetings, a round has too little to share out.
        let world = simulation.world();
        let is_light =
            world.rules.method == Method::Alone || world.network.nodes().len() < MIN_NODES_FOR_THREADS;
        let threads = if is_light { 1 } else { threads::available() };
        Self::sharded(simulation, storage, if threads > 1 { 2 * threads } else { 1 }, threads)
    }

    fn sharded(simulation: &Simulation, storage: &Storage, shards: usize, threads: usize) -> Self {
        let world = simulation.world();
        let (solvers, prefetch) = (Solvers::new(world.traffic()), RoutePrefetch::default());
        let mut agents = Vec::new();
        for (name, negotiator) in &simulation.negotiators {
            let mut pods = Fleet::sharing(name.clone(), world, solvers.clone(), true);
            pods.prefetch = prefetch.clone();
            agents.push(step_of(pods));
            let mut provider = Provider::new(name.clone(), negotiator.clone(), Vec::new(), &world.rules);
            if let Some(fleet) = simulation.fleets.get(name) {
                let dispatcher =
                    simulation.dispatchers.get(name).cloned().unwrap_or_else(|| Arc::new(LeastEmptyDriving));
                provider = provider.with_fleet(fleet.clone(), solvers.clone(), dispatcher);
            }
            agents.push(step_of(provider));
        }
        agents.extend(
            (0..shards).map(|shard| step_of(Shard::sharing(world, solvers.clone(), (shard, shards)))),
        );
        let (feed, registry) = (simulation.feed(), AgentRegistry::new(simulation.providers(), shards));
        let (routes, mut spare) = (prefetch.clone(), solvers.clone());
        Self {
            agents: Agents::new(agents, threads, Box::new(move || routes.work(&mut spare))),
            prefetch: (threads > 1).then_some(prefetch),
            clock: Clock::new(&registry, &feed, world.rules.tick_s),
            registry,
            feed,
            events: Vec::new(),
            recorder: Recorder::new(simulation, solvers.traffic().clone(), storage),
        }
    }

    /// When the next round starts, or none when the run is over.
    pub fn next_time(&self) -> Option<Time> {
        self.clock.next_time()
    }

    /// Plays one round, and says whether there was one.
    pub fn round(&mut self) -> bool {
        self.watched_round(&mut None)
    }

    /// Plays the rest, or until `is_cancelled`. `progress` is called whenever orders have ended, and `watch` sees
    /// every message that an agent sends.
    pub fn play(
        &mut self,
        progress: &mut dyn FnMut(Progress),
        mut watch: Option<&mut dyn FnMut(&Envelope)>,
        is_cancelled: &dyn Fn() -> bool,
    ) {
        let (mut shown, mut goes_on) = (self.progress(), true);
        while goes_on && !is_cancelled() {
            goes_on = self.watched_round(&mut watch);
            if self.progress() != shown {
                shown = self.progress();
                progress(shown);
            }
        }
    }

    fn watched_round(&mut self, watch: &mut Option<&mut dyn FnMut(&Envelope)>) -> bool {
        let Some(mut sent) = self.clock.next_round(&self.registry, &self.feed) else {
            self.record();
            return false;
        };
        let record = || self.events.drain(..).for_each(|event| self.recorder.record(event));
        // A provider may run its caller's own code, which can expect to stay on the caller's thread.
        self.agents.step(&mut sent, |position| !self.registry.is_provider(position), record);
        if let Some(watch) = watch {
            sent.iter().flatten().for_each(watch);
        }
        if let Some(prefetch) = &self.prefetch {
            sent.iter().flatten().for_each(|envelope| prefetch.note(&envelope.message));
        }
        self.clock.post(&self.registry, sent, |event| self.events.push(event));
        !self.recorder.has_failed()
    }

    /// Brings [`Self::progress`] and [`Self::trips`] up to the last round. Otherwise they are one behind.
    pub fn record(&mut self) {
        self.events.drain(..).for_each(|event| self.recorder.record(event));
    }

    pub fn progress(&self) -> Progress {
        self.recorder.progress()
    }

    /// The orders that have ended so far, in the orders' order.
    pub fn trips(&self) -> impl Iterator<Item = &Trip> {
        self.recorder.trips()
    }

    /// The results, once there is no round left.
    pub fn finish(mut self) -> Result<Recording, RunError> {
        self.record();
        drop(self.agents);
        self.recorder.finish()
    }
}

fn step_of(mut agent: impl Agent + 'static) -> StepFn {
    Box::new(move |batch| agent.step(batch))
}

impl Simulation {
    /// Runs every agent in this process. `progress` is called whenever an order ends.
    /// Fails if the agents' accounts do not fit together.
    pub fn run(&self, mut progress: impl FnMut(Progress)) -> Result<Results, RunError> {
        self.run_watched(1, &mut progress, None)
    }

    /// [`Simulation::run`] on any number of shards, with as many threads.
    pub(crate) fn run_watched(
        &self,
        shards: usize,
        progress: &mut dyn FnMut(Progress),
        watch: Option<&mut dyn FnMut(&Envelope)>,
    ) -> Result<Results, RunError> {
        let mut runner = Runner::sharded(self, &Storage::Memory, shards, shards.min(threads::available()));
        runner.play(progress, watch, &|| false);
        Ok(runner.finish()?.into_results()?)
    }
}
