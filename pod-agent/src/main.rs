//! The pod-agent as a program of its own; `platoon agent pod` is the same.

use clap::Parser;

fn main() -> std::process::ExitCode {
    platoon_bus::exit_status(platoon_pod_agent::Args::parse().run())
}
