//! The arguments that `run`, `compare` and `deploy` share: a scenario, and flags that override it.

use std::path::PathBuf;
use std::str::FromStr;

use platoon_common::input::{Fault, InputError};
use platoon_import::{Imported, NetworkOptions, OrderOptions};
use platoon_sim::{Scenario, Simulation};

use super::SourceArgs;
use crate::terminal::print_remarks;

#[derive(clap::Args)]
pub(crate) struct Inputs {
    /// The scenario; without one, three providers send 2,000 orders through the built-in city
    #[arg(value_name = "SCENARIO.toml")]
    scenario: Option<PathBuf>,
    /// A network file, anything that `import` reads, builtin:grid or builtin:city
    #[arg(long, value_name = "NET")]
    network: Option<String>,
    /// A table of orders (CSV, TSV or xlsx), or how many to generate
    #[arg(long, value_name = "FILE|COUNT")]
    orders: Option<String>,
    /// Seeds generated orders and imported traffic [default: the scenario's, or 1]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u64).range(..=i64::MAX as u64))]
    seed: Option<u64>,
    /// Override any scenario field, such as waiting.policy=fixed or providers.A.max_wait_s=30
    #[arg(long, value_name = "KEY=VALUE")]
    set: Vec<String>,
    #[command(flatten)]
    source: SourceArgs,
    /// Whether 03/04/2026 in the orders is day first or month first
    #[arg(long, value_parser = ["dmy", "mdy"])]
    date_order: Option<String>,
    /// Run only the orders that are released on this date
    #[arg(long, value_name = "YYYY-MM-DD")]
    date: Option<String>,
    /// The sheet that holds the orders, in a workbook
    #[arg(long, value_name = "NAME")]
    sheet: Option<String>,
}

impl Inputs {
    /// The scenario, overridden by `--set`, then by the flags, then by `more`.
    pub(crate) fn scenario(&self, more: impl IntoIterator<Item = String>) -> Result<Scenario, InputError> {
        let is_count =
            |orders: &&String| !orders.is_empty() && orders.bytes().all(|byte| byte.is_ascii_digit());
        let texts = [
            ("network", self.network.as_ref()),
            ("orders.file", self.orders.as_ref().filter(|orders| !is_count(orders))),
            ("orders.date_order", self.date_order.as_ref()),
            ("orders.date", self.date.as_ref()),
            ("orders.sheet", self.sheet.as_ref()),
        ];
        let mut overrides = self.set.clone();
        // A JSON string is a TOML string too.
        overrides.extend(
            texts.into_iter().filter_map(|(key, text)| Some(format!("{key}={}", serde_json::json!(text?)))),
        );
        // TOML has no leading zeros.
        let count = self.orders.iter().filter(is_count).map(|count| count.parse().unwrap_or(i64::MAX));
        overrides.extend(count.map(|count| format!("orders.count={count}")));
        overrides.extend(self.seed.map(|seed| format!("seed={seed}")));
        overrides.extend(more);
        Scenario::load(self.scenario.as_deref(), &overrides)
    }

    /// Loads the network that a scenario names.
    pub(crate) fn network(&self, scenario: &Scenario) -> Result<Imported, InputError> {
        let mut options = NetworkOptions::default();
        options.seed = scenario.seed;
        options.length_unit = parse("length_unit", scenario.network.length_unit.as_deref())?;
        options.traffic.clone_from(&scenario.network.traffic);
        options.congestion = scenario.network.congestion;
        platoon_import::load_network(&scenario.network.path, &self.source.over(options))
    }

    /// Loads the network and the orders that a scenario names, and prints the notes and warnings on them.
    pub(crate) fn load(&self, scenario: &Scenario) -> Result<Loaded, InputError> {
        let Imported { network, mut notes, mut warnings, mut files, .. } = self.network(scenario)?;

        let mut orders = None;
        if let Some(source) = &scenario.orders {
            let mut options = OrderOptions::default();
            options.providers = Some(scenario.providers()).filter(|names| !names.is_empty());
            options.date_order = parse("orders.date_order", source.date_order.as_deref())?;
            options.sheet.clone_from(&source.sheet);
            options.columns.clone_from(&source.columns);
            options.date.clone_from(&source.date);
            options.drop_outside = source.drop_outside;
            options.seed = scenario.seed;
            let table = platoon_import::read_orders(&source.path, &network, &options)?;
            files.push(source.path.clone());
            notes.extend(table.notes);
            warnings.extend(table.warnings);
            orders = Some(table.orders);
        }
        let simulation = scenario.simulation(network, orders)?;
        warnings.extend(simulation.warnings());
        print_remarks(&notes, &warnings);
        Ok(Loaded { simulation, files })
    }
}

/// A simulation, and the files that it was read from.
pub(crate) struct Loaded {
    pub(crate) simulation: Simulation,
    pub(crate) files: Vec<PathBuf>,
}

fn parse<T: FromStr<Err: std::fmt::Display>>(key: &str, text: Option<&str>) -> Result<Option<T>, Fault> {
    text.map(str::parse).transpose().map_err(|error| Fault::new(format!("`{key}`: {error}")))
}
