//! The intersection-agent as a program of its own; `platoon agent intersection` is the same.

use clap::Parser;

fn main() -> std::process::ExitCode {
    platoon_bus::exit_status(platoon_intersection_agent::Args::parse().run())
}
