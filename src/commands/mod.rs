//! One file for each subcommand.

mod import;
mod compare;
mod inputs;
mod run;
mod schema;
mod source;

#[derive(clap::Subcommand)]
pub(crate) enum Command {
    Import(import::Args),
    Run(run::Args),
    Compare(compare::Args),
    Schema(schema::Args),
}

impl Command {
    pub(crate) fn run(self) -> anyhow::Result<()> {
        match self {
            Self::Import(args) => args.run(),
            Self::Run(args) => args.run(),
            Self::Compare(args) => args.run(),
            Self::Schema(args) => args.run(),
        }
    }
}
