//! The `platoon` program.

fn main() -> std::process::ExitCode {
    platoon::command::main(std::env::args_os())
}
