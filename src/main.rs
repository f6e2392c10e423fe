//! The `platoon` program.

/// A run makes and drops millions of small messages, on several threads.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

fn main() -> std::process::ExitCode {
    platoon_cli::main(std::env::args_os())
}
