//! One run with all its inputs, which needs no file.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;

use platoon_bus::digest;
use platoon_input::InputError;
use platoon_library::{Canceller, Error, Run};
use platoon_model::protocol::encode;
use platoon_model::{Network, Order};
use platoon_results::Summary;
use platoon_sim::{Scenario as Definition, Simulation, Storage};
use serde::{Deserialize, Serialize};

/// Another release may give other results, so it shares neither jobs nor kept runs with this one.
pub(crate) const RELEASE: &str = env!("CARGO_PKG_VERSION");

/// A run of more orders keeps its long lists on disk.
const MAX_ORDERS_IN_MEMORY: usize = 50_000;

/// An input as a worker gets it.
#[derive(Clone)]
pub(crate) struct Packed {
    /// A digest of the bytes.
    pub(crate) name: String,
    pub(crate) bytes: Arc<Vec<u8>>,
}

impl Packed {
    pub(crate) fn of(value: &impl Serialize) -> Self {
        let bytes = encode(value);
        Self { name: name_of(&bytes), bytes: bytes.into() }
    }
}

pub(crate) fn name_of(bytes: &[u8]) -> String {
    format!("{:016x}", digest(bytes))
}

/// The scenario of one run.
#[derive(Serialize, Deserialize)]
pub(crate) struct Setting {
    toml: String,
    overrides: Vec<String>,
    seed: u64,
}

impl Setting {
    pub(crate) fn of(definition: &Definition, seed: u64) -> Self {
        let (toml, overrides) = definition.portable();
        Self { toml, overrides, seed }
    }

    /// With `orders` from a table, or else with generated ones.
    pub(crate) fn simulation(
        &self,
        network: Network,
        orders: Option<Vec<Order>>,
    ) -> Result<Simulation, InputError> {
        let mut definition = Definition::parse(&self.toml, &self.overrides)?;
        definition.seed = self.seed;
        definition.simulation(network, orders)
    }
}

pub(crate) struct Job {
    /// Its number in the sweep.
    pub(crate) run: usize,
    pub(crate) simulation: Simulation,
    pub(crate) setting: Packed,
    pub(crate) network: Packed,
    pub(crate) orders: Option<Packed>,
}

impl Job {
    /// A digest of all that decides its result.
    pub(crate) fn id(&self) -> String {
        let orders = self.orders.as_ref().map(|orders| &orders.name);
        name_of(&encode(&(RELEASE, &self.setting.name, &self.network.name, orders)))
    }
}

/// The totals of a run, or why it failed. None if it is cancelled.
pub(crate) fn play(simulation: &Simulation, canceller: &Canceller) -> Option<Result<Summary, String>> {
    let storage = match simulation.orders().len() {
        0..=MAX_ORDERS_IN_MEMORY => Storage::Memory,
        _ => Storage::Near(std::env::temp_dir()),
    };
    let run = || Run::of(simulation, storage).cancelled_by(canceller).finish(|_| {});
    // The other cores have runs of their own. On a pool of one thread, this one does not reach for them.
    let pool = rayon::ThreadPoolBuilder::new().num_threads(1).build();
    let confined = || match &pool {
        Ok(pool) => pool.install(run),
        Err(_) => run(),
    };
    match catch_unwind(AssertUnwindSafe(confined)) {
        Ok(Ok(outcome)) => Some(Ok(outcome.summary().clone())),
        Ok(Err(Error::Cancelled)) => None,
        Ok(Err(error)) => Some(Err(error.to_string())),
        Err(_) => Some(Err("the run crashed, which is a bug".into())),
    }
}
