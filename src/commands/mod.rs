//! One file for each subcommand.

mod schema;

#[derive(clap::Subcommand)]
pub(crate) enum Command {
    Schema(schema::Args),
}

impl Command {
    pub(crate) fn run(self) -> anyhow::Result<()> {
        match self {
            Self::Schema(args) => args.run(),
        }
    }
}
