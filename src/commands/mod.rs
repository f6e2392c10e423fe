//! One file for each subcommand.

mod import;
mod schema;
mod source;

#[derive(clap::Subcommand)]
pub(crate) enum Command {
    Import(import::Args),
    Schema(schema::Args),
}

impl Command {
    pub(crate) fn run(self) -> anyhow::Result<()> {
        match self {
            Self::Import(args) => args.run(),
            Self::Schema(args) => args.run(),
        }
    }
}
