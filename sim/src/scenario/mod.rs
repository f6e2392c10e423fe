//! The scenario file, `platoon-scenario/1`. `docs/scenarios.md` lists its keys.

mod build;
mod changes;
mod fleets;
mod idle;
mod overrides;
mod providers;
mod public;
mod read;
mod template;

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use platoon_input::InputError;
use platoon_lsp_core::Policy;
use platoon_model::world::{Change, Costs, Rules};
use platoon_model::{FleetSpec, Limits, NodeName, ProviderId};

use crate::generate::Demand;
pub use changes::read_changes;
pub use template::Template;

/// What to simulate. It names its network and orders; the caller loads them.
#[derive(Clone)]
#[non_exhaustive]
pub struct Scenario {
    /// Seeds the generated orders, the providers of orders that name none, and the traffic of a network
    /// that is imported for the run.
    pub seed: u64,
    pub network: NetworkSource,
    /// The table of orders; with none, orders are generated.
    pub orders: Option<OrderSource>,
    rules: Rules,
    /// Those of `[costs]`, if it is there.
    costs: Option<Costs>,
    file: Option<PathBuf>,
    demand: Demand,
    providers: Vec<ProviderSpec>,
    changes: Vec<ChangeSpec>,
    /// What it was read from, overrides included.
    table: toml::Table,
    /// The overrides for providers, where it lists none or allows others.
    deferred: Vec<String>,
    /// All of them, in order.
    overrides: Vec<String>,
}

/// A scenario's network, and how to import it.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct NetworkSource {
    /// A file, a folder or a `builtin:` name.
    pub path: PathBuf,
    /// The unit of its lengths, where it does not state the right one.
    pub length_unit: Option<String>,
    /// A table of counts or trips for its traffic.
    pub traffic: Option<PathBuf>,
    /// Whether traffic slows its streets.
    pub congestion: bool,
}

/// A scenario's table of orders, and how to read it.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct OrderSource {
    pub path: PathBuf,
    /// `dmy` or `mdy`, where its dates are ambiguous.
    pub date_order: Option<String>,
    /// Its sheet, in a workbook.
    pub sheet: Option<String>,
    /// Its own names for our columns.
    pub columns: BTreeMap<String, String>,
    /// The only date whose orders are wanted.
    pub date: Option<String>,
    /// Whether orders with an end outside the network are left out.
    pub drop_outside: bool,
}

#[derive(Clone)]
struct ProviderSpec {
    name: ProviderId,
    depots: Vec<NodeName>,
    depots_line: Option<usize>,
    random_depots: usize,
    limits: Limits,
    policy: Policy,
    /// Without its depots.
    fleet: Option<FleetSpec>,
}

#[derive(Clone)]
struct ChangeSpec {
    /// With the edges that the file gives by index.
    change: Change,
    streets: Option<Vec<[NodeName; 2]>>,
    line: Option<usize>,
}

impl Scenario {
    /// The text of `builtin:same-day`.
    pub const SAME_DAY: &str = include_str!("same-day.toml");

    /// Reads a scenario file or `builtin:same-day`; with none, the defaults. Each override is `key=value`, with a dotted key.
    pub fn load(file: Option<&Path>, overrides: &[String]) -> Result<Self, InputError> {
        file.map_or_else(|| Ok(Template::default()), Template::load)?.scenario(overrides)
    }

    /// Parses the text of a scenario, whose paths are then relative to the working directory.
    pub fn parse(text: &str, overrides: &[String]) -> Result<Self, InputError> {
        Template::parse(text)?.scenario(overrides)
    }

    /// The providers that it lists. With none, a table of orders names its own.
    pub fn providers(&self) -> Vec<ProviderId> {
        self.providers.iter().map(|provider| provider.name.clone()).collect()
    }

    pub fn costs(&self) -> Option<&Costs> {
        self.costs.as_ref()
    }

    /// Whether a table of orders may name providers that it does not list.
    pub fn allows_other_providers(&self) -> bool {
        self.table.contains_key(read::OTHER_PROVIDERS)
    }
}
