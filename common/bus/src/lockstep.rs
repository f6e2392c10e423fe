//! What a simulation's clock and its agent processes say to each other.
//!
//! The clock makes a numbered [`Call`] and repeats it until the [`Response`] comes. An agent does
//! each call once and gives a repeat the same response, so a lost message changes nothing.

use serde::{Deserialize, Serialize};

use platoon_model::protocol::{Envelope, batch};
use platoon_model::world::{Rules, World};
use platoon_model::{FleetSpec, Order};

/// From the clock to one agent.
#[derive(Debug, Serialize, Deserialize)]
pub struct Call {
    /// Rises with each call of a session.
    pub number: u64,
    pub command: Command,
}

#[derive(Debug, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Command {
    /// Say that you are there.
    Hello,
    /// Begin the session, or begin it again.
    Start {
        /// Names the run's checkpoints. A resumed run has a new session and the same name.
        run: String,
        brief: Box<Brief>,
        /// Where to go on from; with none, the start.
        checkpoint: Option<Checkpoint>,
    },
    /// Handle these messages.
    Step(#[serde(with = "batch")] Vec<Envelope>),
    /// Store your state.
    Save(Checkpoint),
    End,
}

/// What an agent needs to know about a run.
#[derive(Debug, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Brief {
    /// For pods and coordinators.
    World(World),
    /// For a provider, which has its policy already.
    Orders(Rules, Vec<Order>),
    /// For a provider that has a fleet.
    Fleet(World, Box<FleetSpec>),
}

/// A moment between two rounds at which every agent has stored its state.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub struct Checkpoint {
    /// From 1.
    pub number: u64,
    /// Tells this attempt at it from one that a fault cut short.
    pub tag: u64,
}

impl Checkpoint {
    /// The key under which `name` stores its state. Two take turns, so the last whole checkpoint
    /// stays while the next is written.
    pub fn key(self, name: &str) -> String {
        format!("{name}-{}", self.number % 2)
    }
}

/// From one agent to the clock. Its subject says who sent it.
#[derive(Debug, Serialize, Deserialize)]
pub struct Response {
    /// That of the call.
    pub number: u64,
    pub outcome: Outcome,
}

#[derive(Debug, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Outcome {
    /// The response to [`Command::Hello`].
    Here {
        /// How many shards a coordinator is one of.
        shards: usize,
    },
    /// It is done, and these messages were sent.
    Done(#[serde(with = "batch")] Vec<Envelope>),
    /// The agent does not know the session: it has been restarted.
    Forgotten,
    /// The checkpoint is not in the store.
    NoCheckpoint,
    /// It could not be done, for this reason.
    Failed(String),
    /// JetStream will not do it, however often it is asked.
    #[non_exhaustive]
    Rejected {
        cause: String,
        /// What to change.
        help: String,
    },
}
