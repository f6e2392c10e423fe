//! A run whose agents are all in this process, one round at a time.

use std::sync::Arc;

use platoon_common::Method;
use platoon_common::protocol::{Agent, Envelope};
use platoon_common::results::{Recording, Results, Trip};
use platoon_common::units::Time;
use platoon_intersection_agent::Shard;
use platoon_lsp_agent::{LeastEmptyDriving, Provider};
use platoon_pod_agent::Fleet;
use platoon_solver::Solvers;

use crate::clock::Clock;
use crate::feed::OrderFeed;
use crate::recorder::{Progress, Recorder, RunError, Storage};
use crate::registry::AgentRegistry;
use crate::simulation::Simulation;
use crate::threads::{self, Agents};

const MIN_NODES_FOR_THREADS: usize = 2_000;

/// Shared among platoon's crates, and not part of its API: the `platoon` crate offers it as `Run`.
#[doc(hidden)]
pub struct Runner {
    registry: AgentRegistry,
    agents: Agents,
    feed: OrderFeed,
    clock: Clock,
    recorder: Recorder,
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
        let solvers = Solvers::new(world.traffic());
        let mut agents: Vec<Box<dyn Agent>> = Vec::new();
        for (name, negotiator) in &simulation.negotiators {
            agents.push(Box::new(Fleet::sharing(name.clone(), world, solvers.clone())));
            let mut provider = Provider::new(name.clone(), negotiator.clone(), Vec::new(), &world.rules);
            if let Some(fleet) = simulation.fleets.get(name) {
                let dispatcher =
                    simulation.dispatchers.get(name).cloned().unwrap_or_else(|| Arc::new(LeastEmptyDriving));
                provider = provider.with_fleet(fleet.clone(), solvers.clone(), dispatcher);
            }
            agents.push(Box::new(provider));
        }
        agents
            .extend((0..shards).map(|_| Box::new(Shard::sharing(world, solvers.clone())) as Box<dyn Agent>));
        let feed = simulation.feed();
        Self {
            registry: AgentRegistry::new(simulation.providers(), shards),
            agents: Agents::new(agents, threads),
            clock: Clock::new(&feed, world.rules.tick_s),
            feed,
            recorder: Recorder::new(simulation, solvers.traffic().clone(), storage),
        }
    }

    /// When the next round starts, or none when the run is over.
    pub fn next_time(&self) -> Option<Time> {
        self.clock.next_time()
    }

    /// Plays one round, and says whether there was one.
    pub fn round(&mut self) -> bool {
        self.watched_round(&mut |_| {})
    }

    fn watched_round(&mut self, watch: &mut impl FnMut(&Envelope)) -> bool {
        let Some(mut sent) = self.clock.next_round(&self.registry, &self.feed) else { return false };
        // A provider may run its caller's own code, which can expect to stay on the caller's thread.
        self.agents.step(&mut sent, |position| !self.registry.is_provider(position));
        sent.iter().flatten().for_each(watch);
        self.clock.post(&self.registry, sent, |event| self.recorder.record(event));
        !self.recorder.has_failed()
    }

    pub fn progress(&self) -> Progress {
        self.recorder.progress()
    }

    /// The orders that have ended so far, in the orders' order.
    pub fn trips(&self) -> impl Iterator<Item = &Trip> {
        self.recorder.trips()
    }

    /// The results, once there is no round left.
    pub fn finish(self) -> Result<Recording, RunError> {
        drop(self.agents);
        self.recorder.finish()
    }
}

impl Simulation {
    /// Runs every agent in this process. `progress` is called whenever an order ends.
    ///
    /// # Errors
    /// The agents' accounts do not fit together.
    pub fn run(&self, progress: impl FnMut(Progress)) -> Result<Results, RunError> {
        self.run_watched(1, progress, |_| {})
    }

    /// [`Simulation::run`] on any number of shards, with as many threads, showing `watch` every message that an agent sends.
    pub(crate) fn run_watched(
        &self,
        shards: usize,
        mut progress: impl FnMut(Progress),
        mut watch: impl FnMut(&Envelope),
    ) -> Result<Results, RunError> {
        let mut runner = Runner::sharded(self, &Storage::Memory, shards, shards.min(threads::available()));
        let mut shown = runner.progress();
        while runner.watched_round(&mut watch) {
            if runner.progress() != shown {
                shown = runner.progress();
                progress(shown);
            }
        }
        Ok(runner.finish()?.into_results()?)
    }
}
