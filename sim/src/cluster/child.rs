//! A child process that is restarted when it dies, and never left behind.

use std::process::{Child, Command, Stdio};
use std::time::Duration;

use anyhow::{Context, bail};
use tokio::time::Instant;

/// A child that dies this often, each time within [`STABLE`] of its start, is not started again.
const MAX_QUICK_DEATHS: u32 = 8;

const STABLE: Duration = Duration::from_secs(5);

pub(super) struct Supervised {
    name: String,
    command: Command,
    child: Child,
    started: Instant,
    quick_deaths: u32,
}

impl Supervised {
    pub(super) fn start(name: String, mut command: Command) -> anyhow::Result<Self> {
        command.stdin(Stdio::null()).stdout(Stdio::null());
        tie_to_this_process(&mut command);
        let child = command.spawn().with_context(|| format!("starting {name}"))?;
        Ok(Self { name, command, child, started: Instant::now(), quick_deaths: 0 })
    }

    pub(super) fn id(&self) -> u32 {
        self.child.id()
    }

    pub(super) fn restart_if_dead(&mut self) -> anyhow::Result<()> {
        let Some(status) = self.child.try_wait()? else { return Ok(()) };
        self.quick_deaths = if self.started.elapsed() < STABLE { self.quick_deaths + 1 } else { 0 };
        if self.quick_deaths >= MAX_QUICK_DEATHS || status.code() == Some(2) {
            bail!("{} keeps dying ({status})", self.name);
        }
        tracing::warn!("{} has died ({status}); starting it again", self.name);
        self.child = self.command.spawn().with_context(|| format!("restarting {}", self.name))?;
        self.started = Instant::now();
        Ok(())
    }
}

impl Drop for Supervised {
    fn drop(&mut self) {
        // A child holds nothing that is not in a checkpoint, so it needs no time to stop.
        let _ = self.child.kill();
        let _ = self.child.wait();
    }
}

/// Keeps a terminal's Ctrl-C from the child, so that its death is not taken for a fault. On Linux,
/// also has the kernel kill it should this process be killed outright, even along with its watchdog.
fn tie_to_this_process(command: &mut Command) {
    #[cfg(unix)]
    std::os::unix::process::CommandExt::process_group(command, 0);
    #[cfg(target_os = "linux")]
    #[expect(unsafe_code, reason = "the standard library has no safe way to set the parent-death signal")]
    // SAFETY: between fork and exec the closure makes one system call, and touches no memory.
    unsafe {
        std::os::unix::process::CommandExt::pre_exec(command, || {
            libc::prctl(libc::PR_SET_PDEATHSIG, libc::SIGKILL);
            Ok(())
        });
    }
}
