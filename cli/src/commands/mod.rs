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

use clap::CommandFactory;

/// Pods from rival delivery companies cross a city, and travel together where each pays less.
#[derive(clap::Parser)]
#[command(name = "platoon", bin_name = "platoon", version)]
pub(crate) struct Cli {
    #[command(subcommand)]
    command: Command,
}

#[derive(clap::Subcommand)]
enum Command {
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

impl Cli {
    pub(crate) fn run(self) -> anyhow::Result<()> {
        // An agent has options of its own for its logs.
        if !matches!(self.command, Command::Agent(_)) {
            platoon_bus::init_logging("warn", false);
        }
        match self.command {
            Command::Solve(args) => args.run(),
            Command::Import(args) => args.run(),
            Command::Run(args) => args.run(),
            Command::Compare(args) => args.run(),
            Command::Sweep(args) => args.run(),
            Command::Live(args) => args.run(),
            Command::Submit(args) => args.run(),
            Command::Withdraw(args) => args.run(),
            Command::Change(args) => args.run(),
            Command::Ledger(args) => args.run(),
            Command::Load(args) => args.run(),
            Command::Deploy(args) => args.run(),
            Command::Agent(args) => args.run(),
            Command::Init(args) => args.run(),
            Command::Completions(args) => args.run(Self::command()),
            Command::Schema(args) => args.run(),
        }
    }
}
