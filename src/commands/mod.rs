//! One file for each subcommand.

mod agent;
mod change;
mod compare;
mod completions;
mod deploy;
mod import;
mod init;
mod ledger;
mod live;
mod load;
pub(crate) mod run;
mod schema;
pub(crate) mod solve;
mod submit;
mod sweep;
mod withdraw;

#[derive(clap::Subcommand)]
pub(crate) enum Command {
    Run(run::Args),
    Compare(compare::Args),
    Sweep(sweep::Args),
    Live(live::Args),
    Submit(submit::Args),
    Withdraw(withdraw::Args),
    Change(change::Args),
    Ledger(ledger::Args),
    Solve(solve::Args),
    Import(import::Args),
    Load(load::Args),
    Deploy(deploy::Args),
    Agent(agent::Args),
    Init(init::Args),
    Completions(completions::Args),
    Schema(schema::Args),
}

impl Command {
    pub(crate) fn run(self) -> anyhow::Result<()> {
        // An agent has options of its own for its logs.
        if !matches!(self, Self::Agent(_)) {
            platoon_common::bus::init_logging("warn", false);
        }
        match self {
            Self::Solve(args) => args.run(),
            Self::Import(args) => args.run(),
            Self::Run(args) => args.run(),
            Self::Compare(args) => args.run(),
            Self::Sweep(args) => args.run(),
            Self::Live(args) => args.run(),
            Self::Submit(args) => args.run(),
            Self::Withdraw(args) => args.run(),
            Self::Change(args) => args.run(),
            Self::Ledger(args) => args.run(),
            Self::Load(args) => args.run(),
            Self::Deploy(args) => args.run(),
            Self::Agent(args) => args.run(),
            Self::Init(args) => args.run(),
            Self::Completions(args) => args.run(),
            Self::Schema(args) => args.run(),
        }
    }
}
