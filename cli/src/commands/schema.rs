//! `platoon schema`

use std::io::Write;

use platoon_model::Network;

/// Print the JSON Schema of a network file
#[derive(clap::Args)]
#[command(after_help = "Example:\n  platoon schema > network.schema.json")]
pub(crate) struct Args {}

impl Args {
    pub(crate) fn run(self) -> anyhow::Result<()> {
        Ok(std::io::stdout().write_all(Network::json_schema().as_bytes())?)
    }
}
