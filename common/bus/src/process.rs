//! The life of a process: its logs, its connection, how it stops and its exit status.

use std::io::{self, ErrorKind, IsTerminal};
use std::process::ExitCode;
use std::time::Duration;

use anyhow::Context;
use async_nats::Client;
use tracing_subscriber::EnvFilter;

use super::{Access, health};
use platoon_input::InputError;

type Work<'a> = futures_util::future::LocalBoxFuture<'a, anyhow::Result<()>>;

/// More work for an agent's process, on the same connection.
pub type Companion = Box<dyn FnOnce(Client) -> Work<'static>>;

/// The options that every agent process takes.
#[derive(Clone, clap::Args)]
#[command(about = None, long_about = None)]
pub struct AgentOptions {
    /// The NATS server, or several with commas between them
    #[arg(
        long,
        env = "NATS_URL",
        value_name = "URL",
        default_value = "nats://127.0.0.1:4222",
        hide_env_values = true
    )]
    nats: String,
    /// Log one JSON object per line; PLATOON_LOG sets the level
    #[arg(long, env = "PLATOON_LOG_JSON", value_parser = clap::builder::BoolishValueParser::new())]
    log_json: bool,
    /// Serve /healthz and Prometheus's /metrics here, such as 127.0.0.1:9100
    #[arg(long, env = "PLATOON_HTTP", value_name = "ADDR", value_parser = health::address)]
    http: Option<std::net::SocketAddr>,

    #[command(flatten)]
    access: Access,
}

impl AgentOptions {
    /// Connects, for however long that takes, and runs `work` until it ends or the process is told to stop.
    pub fn run(&self, work: impl AsyncFnOnce(Client) -> anyhow::Result<()>) -> anyhow::Result<()> {
        self.run_with_grace(Duration::ZERO, work)
    }

    /// The same, with `companion` running beside `work`.
    pub fn run_beside(
        &self,
        companion: Option<Companion>,
        work: impl AsyncFnOnce(Client) -> anyhow::Result<()>,
    ) -> anyhow::Result<()> {
        self.run(async |client| match companion {
            Some(companion) => {
                futures_util::future::try_join(companion(client.clone()), work(client)).await.map(drop)
            }
            None => work(client).await,
        })
    }

    /// The same, for `work` that heeds the [`stop_signal`] itself and has `grace` to wind up after it.
    pub fn run_with_grace(
        &self,
        grace: Duration,
        work: impl AsyncFnOnce(Client) -> anyhow::Result<()>,
    ) -> anyhow::Result<()> {
        // Boxed, so that the runtime and the client are compiled once, not for each agent.
        self.run_boxed(grace, Box::new(|client| Box::pin(work(client))))
    }

    fn run_boxed<'a>(
        &self,
        grace: Duration,
        work: Box<dyn FnOnce(Client) -> Work<'a> + 'a>,
    ) -> anyhow::Result<()> {
        init_logging("info", self.log_json);
        if let Some(address) = self.http {
            health::listen(address).with_context(|| format!("listening on {address}"))?;
        }
        runtime()?.block_on(async {
            let stop = stop_signal()?;
            tokio::pin!(stop);
            let client = tokio::select! {
                client = self.access.connect(&self.nats, Duration::MAX) => client?,
                () = &mut stop => return Ok(()),
            };
            health::watch(&client);
            let mut work = work(client.clone());
            tokio::select! {
                biased;
                () = &mut stop => {
                    tracing::info!("stopping");
                    tokio::time::timeout(grace, work).await.unwrap_or(Ok(()))?;
                }
                result = &mut work => result?,
            }
            // What is already said should still go out, unless the server is away.
            let _ = tokio::time::timeout(Duration::from_secs(1), client.flush()).await;
            Ok(())
        })
    }
}

/// A runtime on the calling thread. A process handles one batch at a time, and a second thread would
/// only add a wake-up to each.
pub fn runtime() -> io::Result<tokio::runtime::Runtime> {
    tokio::runtime::Builder::new_current_thread().enable_all().build()
}

/// Sends logs to standard error, at `level` unless `PLATOON_LOG` names another.
pub fn init_logging(level: &str, json: bool) {
    let filter = EnvFilter::try_from_env("PLATOON_LOG")
        .unwrap_or_else(|_| EnvFilter::new(format!("{level},async_nats=off")));
    let logs = tracing_subscriber::fmt().with_env_filter(filter).with_writer(io::stderr).with_target(false);
    // It fails only where a host program has its own subscriber, which should then stay.
    let _ = if json {
        logs.json().flatten_event(true).try_init()
    } else {
        logs.with_ansi(io::stderr().is_terminal()).try_init()
    };
}

/// From now on catches Ctrl-C and SIGTERM. The future ends at the first of them.
pub fn stop_signal() -> io::Result<impl Future<Output = ()>> {
    #[cfg(unix)]
    {
        use tokio::signal::unix::{SignalKind, signal};
        let (mut interrupt, mut terminate) =
            (signal(SignalKind::interrupt())?, signal(SignalKind::terminate())?);
        Ok(async move {
            tokio::select! {
                _ = interrupt.recv() => {}
                _ = terminate.recv() => {}
            }
        })
    }
    #[cfg(not(unix))]
    Ok(async { drop(tokio::signal::ctrl_c().await) })
}

/// Prints the error, if there is one. The status is 0 for done, 2 for bad input and 1 for anything else.
pub fn exit_status(result: anyhow::Result<()>) -> ExitCode {
    let Err(error) = result else { return ExitCode::SUCCESS };
    // The reader of standard output has seen enough, as `head` does.
    if error.downcast_ref::<io::Error>().is_some_and(|error| error.kind() == ErrorKind::BrokenPipe) {
        return ExitCode::SUCCESS;
    }
    eprintln!("error: {error:#}");
    ExitCode::from(if error.chain().any(|cause| cause.is::<InputError>()) { 2 } else { 1 })
}
