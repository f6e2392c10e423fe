//! Cleans up after a runner that had no chance to: one that was killed, or lost its terminal.

use std::io::Write;
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Stdio};

/// Each line that it reads lists the runner's children. The pipe ends when the runner does, however that
/// comes about. A server that is being killed may still add a file, so it tries the folder twice.
const SCRIPT: &str = r#"trap '' HUP INT TERM
while read -r line; do children=$line; done
kill -s KILL $children
command -p rm -rf -- "$1" || { command -p sleep 1; command -p rm -rf -- "$1"; }"#;

/// A shell that waits for this process to end. Where there is none, as on Windows, it does nothing.
/// Dropping it calls it off.
pub(super) struct Watchdog {
    folder: PathBuf,
    shell: Option<Child>,
    /// The last line that the shell was sent.
    told: String,
}

impl Watchdog {
    /// One that would delete `folder`.
    pub(super) fn start(folder: &Path) -> Self {
        let mut command = Command::new("/bin/sh");
        command.args(["-c", SCRIPT, "watchdog"]).arg(folder).env_clear();
        command.stdin(Stdio::piped()).stdout(Stdio::null()).stderr(Stdio::null());
        // Out of reach of what is sent to the runner's whole group.
        #[cfg(unix)]
        std::os::unix::process::CommandExt::process_group(&mut command, 0);
        Self { folder: folder.to_owned(), shell: command.spawn().ok(), told: String::new() }
    }

    /// Names the processes that it would kill. Starts it again if it has died.
    pub(super) fn watch(&mut self, children: impl Iterator<Item = u32>) {
        if self.shell.as_mut().is_some_and(|shell| matches!(shell.try_wait(), Ok(Some(_)))) {
            *self = Self::start(&self.folder);
        }
        let line = children.map(|id| format!("{id} ")).collect::<String>() + "\n";
        if let Some(pipe) = self.shell.as_mut().and_then(|shell| shell.stdin.as_mut())
            && line != self.told
            && pipe.write_all(line.as_bytes()).is_ok()
        {
            self.told = line;
        }
    }
}

impl Drop for Watchdog {
    fn drop(&mut self) {
        if let Some(shell) = &mut self.shell {
            let _ = shell.kill();
            let _ = shell.wait();
        }
    }
}

#[cfg(all(test, unix))]
mod tests {
    use std::os::unix::process::ExitStatusExt;

    use super::*;

    /// These children have no parent-death signal, as on any system but Linux.
    #[test]
    fn when_its_pipe_ends_it_kills_the_latest_children_and_deletes_the_folder() {
        let scratch = tempfile::tempdir().unwrap();
        let folder = scratch.path().join("it's $(private) *");
        std::fs::create_dir_all(folder.join("streams")).unwrap();
        let [mut earlier, mut latest] = [(); 2].map(|()| Command::new("sleep").arg("60").spawn().unwrap());
        let mut watchdog = Watchdog::start(&folder);
        [&earlier, &latest].iter().for_each(|child| watchdog.watch([child.id()].into_iter()));

        // Waiting closes the pipe.
        watchdog.shell.as_mut().unwrap().wait().unwrap();
        assert_eq!(latest.wait().unwrap().signal(), Some(9));
        assert!(!folder.exists() && scratch.path().exists());
        assert_eq!(earlier.try_wait().unwrap(), None);
        earlier.kill().and_then(|()| earlier.wait()).unwrap();
    }
}
