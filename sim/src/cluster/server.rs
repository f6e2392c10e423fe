//! Finds a `nats-server` that will do.

use std::path::PathBuf;
use std::process::{Command, Stdio};

use anyhow::anyhow;
use platoon_bus::{INSTALL_HELP, require_version};

/// The `nats-server` program, if there is one and it is recent enough.
pub(super) fn find_server() -> anyhow::Result<PathBuf> {
    let program =
        PathBuf::from(std::env::var_os("PLATOON_NATS_SERVER").unwrap_or_else(|| "nats-server".into()));
    let output = Command::new(&program)
        .arg("--version")
        .stdin(Stdio::null())
        .output()
        .ok()
        .filter(|output| output.status.success());
    let output = output.ok_or_else(|| {
        anyhow!(
            "a cluster needs the program `{}`, which is not installed\n  {INSTALL_HELP}",
            program.display()
        )
    })?;
    require_version(&String::from_utf8_lossy(&output.stdout))?;
    Ok(program)
}
