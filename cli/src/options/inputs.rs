//! The arguments that `run`, `compare` and `deploy` share: a scenario, and flags that override it.

use std::path::PathBuf;

use platoon_library::{Error, Scenario, Simulation};

use super::SourceArgs;
use crate::terminal::print_remarks;

#[derive(clap::Args)]
pub(crate) struct Inputs {
    /// A scenario file, or builtin:same-day; without one, three providers send 2,000 orders through the built-in city
    #[arg(value_name = "SCENARIO")]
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
    /// Loads the scenario, overridden by `--set`, then by the flags, then by `more`, and prints the
    /// notes and warnings on its inputs.
    pub(crate) fn load(&self, more: impl IntoIterator<Item = String>) -> Result<Simulation, Error> {
        let simulation = self.scenario(more).load()?;
        print_remarks(simulation.notes(), simulation.warnings());
        Ok(simulation)
    }

    /// The same scenario, with nothing read yet.
    pub(crate) fn scenario(&self, more: impl IntoIterator<Item = String>) -> Scenario {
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
        let source = self.source.clone();
        let scenario = self.scenario.as_ref().map_or_else(Scenario::new, Scenario::file);
        scenario.with_overrides(overrides).with_import_options(move |options| source.over(options))
    }
}
