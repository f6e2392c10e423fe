//! One run with all its inputs, which needs no file.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;

use platoon_common::bus::digest;
use platoon_common::protocol::encode;
use platoon_common::results::Summary;
use platoon_common::{Network, Order};
use platoon_sim::{Scenario as Definition, Simulation, Storage};
use serde::{Deserialize, Serialize};

use crate::{Canceller, Error, InputError, Run};

/// Another release may give other results, so it shares neither jobs nor kept runs with this one.
pub(super) const RELEASE: &str = env!("CARGO_PKG_VERSION");

/// A run of more orders keeps its long lists on disk.
const MAX_ORDERS_IN_MEMORY: usize = 50_000;

/// An input as a worker gets it.
#[derive(Clone)]
pub(super) struct Packed {
    /// A digest of the bytes.
    pub(super) name: String,
    pub(super) bytes: Arc<Vec<u8>>,
}

impl Packed {
    pub(super) fn of(value: &impl Serialize) -> Self {
        let bytes = encode(value);
        Self { name: name_of(&bytes), bytes: bytes.into() }
    }
}

pub(super) fn name_of(bytes: &[u8]) -> String {
    format!("{:016x}", digest(bytes))
}

/// The scenario of one run.
#[derive(Serialize, Deserialize)]
pub(super) struct Setting {
    toml: String,
    overrides: Vec<String>,
    seed: u64,
}

impl Setting {
    pub(super) fn of(definition: &Definition, seed: u64) -> Self {
        let (toml, overrides) = definition.portable();
        Self { toml, overrides, seed }
    }

    /// With `orders` from a table, or else with generated ones.
    pub(super) fn simulation(
        &self,
        network: Network,
        orders: Option<Vec<Order>>,
    ) -> Result<Simulation, InputError> {
        let mut definition = Definition::parse(&self.toml, &self.overrides)?;
        definition.seed = self.seed;
        definition.simulation(network, orders)
    }
}

pub(super) struct Job {
    /// Its number in the sweep.
    pub(super) run: usize,
    pub(super) simulation: Simulation,
    pub(super) setting: Packed,
    pub(super) network: Packed,
    pub(super) orders: Option<Packed>,
}

impl Job {
    /// A digest of all that decides its result.
    pub(super) fn id(&self) -> String {
        let orders = self.orders.as_ref().map(|orders| &orders.name);
        name_of(&encode(&(RELEASE, &self.setting.name, &self.network.name, orders)))
    }
}

/// The totals of a run, or why it failed. None if it is cancelled.
pub(super) fn play(simulation: &Simulation, canceller: &Canceller) -> Option<Result<Summary, String>> {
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
