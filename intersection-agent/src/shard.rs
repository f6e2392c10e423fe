//! Many coordinators in one agent.

use platoon_common::NodeId;
use platoon_common::protocol::{self, Address, Agent, DecodeError, Envelope, Message, Outbox};
use platoon_common::world::{PerPeriod, Rules, Traffic, World};
use platoon_solver::Solver;
use rustc_hash::FxHashMap;

use crate::junction::{Context, Junction};

/// The coordinators of whichever nodes it gets messages for. They share nothing that could change
/// a result, so it makes no difference how a city's nodes are spread over shards.
pub struct Shard {
    traffic: Traffic,
    rules: Rules,
    solvers: PerPeriod<Solver>,
    junctions: FxHashMap<NodeId, Junction>,
}

impl Shard {
    /// A shard where no pod has been yet.
    pub fn new(world: &World) -> Self {
        let traffic = world.traffic();
        let solvers = PerPeriod::new(traffic.clone(), Solver::new);
        Self { traffic, rules: world.rules, solvers, junctions: FxHashMap::default() }
    }
}

impl Agent for Shard {
    fn step(&mut self, batch: Vec<Envelope>) -> Vec<Envelope> {
        let mut sent = Vec::with_capacity(batch.len());
        let mut touched = Vec::with_capacity(batch.len());
        for Envelope { at, from, message } in batch {
            match message {
                Message::Intersection(node, message) if node.index() < self.traffic.at(at).nodes().len() => {
                    let junction = self.junctions.entry(node).or_insert_with(|| Junction::new(node));
                    junction.receive(at, &from, message, &self.traffic);
                    if junction.has_pods() {
                        touched.push(node);
                    }
                }
                _ => tracing::warn!(?from, "dropped a message that is for no intersection"),
            }
        }
        // Deciding only now lets a junction see everyone who came in this batch.
        touched.sort_unstable();
        touched.dedup();
        for node in touched {
            let outbox = Outbox::new(Address::Intersection(node), &mut sent);
            let mut context =
                Context { traffic: &self.traffic, rules: &self.rules, solvers: &mut self.solvers, outbox };
            self.junctions.entry(node).and_modify(|junction| junction.settle(&mut context));
        }
        sent
    }

    fn save(&self) -> Vec<u8> {
        protocol::encode(&self.junctions)
    }

    fn restore(&mut self, saved: &[u8]) -> Result<(), DecodeError> {
        protocol::decode(saved).map(|junctions| self.junctions = junctions)
    }
}
