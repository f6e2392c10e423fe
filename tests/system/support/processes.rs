//! Processes that a test starts, watches and ends.

use std::fs;
use std::io::{BufRead, BufReader};
use std::net::TcpListener;
use std::path::Path;
use std::process::{Child, Command, Stdio};
use std::sync::mpsc::{self, Receiver};
use std::time::{Duration, Instant};

use super::command::command;

/// Longer than anything takes, short enough that a hang fails the test.
const PATIENCE: Duration = Duration::from_secs(120);

/// A child that is killed when dropped.
pub(crate) struct Process {
    child: Child,
    lines: Receiver<String>,
    /// What has been read of its standard error.
    pub(crate) log: String,
}

impl Process {
    pub(crate) fn start(command: &mut Command) -> Self {
        let spawned = command.stdin(Stdio::null()).stdout(Stdio::null()).stderr(Stdio::piped()).spawn();
        let mut child = spawned.unwrap_or_else(|error| panic!("{command:?} did not start: {error}"));
        let (sender, lines) = mpsc::channel();
        let stderr = BufReader::new(child.stderr.take().unwrap());
        std::thread::spawn(move || {
            stderr.lines().map_while(Result::ok).try_for_each(|line| sender.send(line))
        });
        Self { child, lines, log: String::new() }
    }

    /// `platoon <args>`, logging what it does.
    pub(crate) fn platoon(folder: &Path, args: &[&str]) -> Self {
        Self::start(command(folder, args).env("PLATOON_LOG", "info,async_nats=off"))
    }

    pub(crate) fn id(&self) -> u32 {
        self.child.id()
    }

    /// Reads on until a line holds `words`.
    #[track_caller]
    pub(crate) fn expect(&mut self, words: &str) {
        loop {
            let Ok(line) = self.lines.recv_timeout(PATIENCE) else {
                panic!("no {words:?} after:\n{}", self.log)
            };
            self.log += &format!("{line}\n");
            if line.contains(words) {
                return;
            }
        }
    }

    /// Reads all that it has written so far.
    pub(crate) fn catch_up(&mut self) {
        self.log.extend(self.lines.try_iter().map(|line| line + "\n"));
    }

    /// Waits for its end, and gives its status.
    #[track_caller]
    pub(crate) fn finish(&mut self) -> Option<i32> {
        eventually("the process ends", || self.child.try_wait().unwrap().is_some());
        while let Ok(line) = self.lines.recv_timeout(Duration::from_secs(5)) {
            self.log += &format!("{line}\n");
        }
        self.child.wait().unwrap().code()
    }

    /// The id and the command line of each living child.
    pub(crate) fn children(&self) -> Vec<(u32, String)> {
        let ids =
            fs::read_dir("/proc").unwrap().filter_map(|entry| entry.ok()?.file_name().to_str()?.parse().ok());
        let line =
            |id| Some((id, fs::read_to_string(format!("/proc/{id}/cmdline")).ok()?.replace('\0', " ")));
        ids.filter(|&id| parent_of(id) == Some(self.id())).filter_map(line).collect()
    }
}

impl Drop for Process {
    fn drop(&mut self) {
        let _ = self.child.kill();
        let _ = self.child.wait();
    }
}

/// The parent of a living process.
pub(crate) fn parent_of(id: u32) -> Option<u32> {
    let stat = fs::read_to_string(format!("/proc/{id}/stat")).ok()?;
    let mut fields = stat.rsplit_once(") ")?.1.split(' ');
    fields.next().filter(|&state| state != "Z").and(fields.next())?.parse().ok()
}

pub(crate) fn signal(name: &str, id: u32) {
    assert!(Command::new("sh").args(["-c", &format!("kill -{name} {id}")]).status().unwrap().success());
}

#[track_caller]
pub(crate) fn eventually(what: &str, mut holds: impl FnMut() -> bool) {
    let start = Instant::now();
    while !holds() {
        assert!(start.elapsed() < PATIENCE, "gave up waiting until {what}");
        std::thread::sleep(Duration::from_millis(20));
    }
}

pub(crate) fn free_port() -> u16 {
    TcpListener::bind("127.0.0.1:0").unwrap().local_addr().unwrap().port()
}

/// A real `nats-server` with JetStream, on a loopback port.
pub(crate) struct Server {
    pub(crate) url: String,
    _process: Process,
    _store: tempfile::TempDir,
}

impl Server {
    /// `config` is added to the server's configuration.
    pub(crate) fn start(config: &str) -> Self {
        let (store, port) = (tempfile::tempdir().unwrap(), free_port());
        let file = store.path().join("nats.conf");
        fs::write(
            &file,
            format!("listen: \"127.0.0.1:{port}\"\njetstream {{ store_dir: {:?} }}\n{config}", store.path()),
        )
        .unwrap();
        let mut process = Process::start(Command::new("nats-server").arg("--config").arg(file));
        process.expect("Server is ready");
        Self { url: format!("nats://127.0.0.1:{port}"), _process: process, _store: store }
    }
}
