//! A `nats-server` and agents as children of this process.

use std::ffi::OsString;
use std::fs::{self, File};
use std::io::{Read, Seek, SeekFrom};
use std::net::{Ipv4Addr, TcpListener};
use std::path::{Path, PathBuf};
use std::process::Command;
use std::time::Duration;

use anyhow::{Context, anyhow};
use platoon_bus::Access;
use tokio::time::sleep;

use super::child::Supervised;
use super::server::find_server;
use super::watchdog::Watchdog;

const USER: &str = "platoon";

/// A server on a free loopback port, with a password that only this process and its children know.
/// Dropping it stops them all.
pub struct LocalCluster {
    /// The server, if it is one of them, is first. They are dropped before the folder that they use.
    children: Vec<Supervised>,
    url: String,
    password: String,
    private: tempfile::TempDir,
    watchdog: Watchdog,
    /// How much of the server's log has been searched for a full disk.
    log_bytes: u64,
}

impl Drop for LocalCluster {
    /// The server goes last, or the agents would tell of a lost connection.
    fn drop(&mut self) {
        self.children.drain(..).rev().for_each(drop);
    }
}

impl LocalCluster {
    /// Starts the server, with its streams in `store`, or else in a folder that goes with the cluster.
    pub(crate) fn start(store: Option<&Path>) -> anyhow::Result<Self> {
        let password = format!("p{:032x}", rand::random::<u128>());
        let users = format!("authorization {{ user: {USER}, password: $PASSWORD }}");
        // Only a run has a store. It sends a few messages at a time, so more threads would only add wake-ups.
        let threads = store.map(|_| ("GOMAXPROCS".into(), "1".into()));
        let variables = threads.into_iter().chain([("PASSWORD".into(), password.clone())]);
        let mut cluster = Self::start_for(store, &users, variables)?;
        cluster.password = password;
        Ok(cluster)
    }

    /// The same for the `users` of a server's configuration, whose passwords are in `variables`.
    pub fn start_for(
        store: Option<&Path>,
        users: &str,
        variables: impl IntoIterator<Item = (String, String)>,
    ) -> anyhow::Result<Self> {
        let server = find_server()?;
        let port = TcpListener::bind((Ipv4Addr::LOCALHOST, 0))?.local_addr()?.port();
        let mut cluster = Self::on(format!("nats://127.0.0.1:{port}"))?;
        let store = serde_json::json!(
            std::path::absolute(store.unwrap_or(cluster.private.path()))?.to_string_lossy()
        );
        let config = format!(
            "listen: \"127.0.0.1:{port}\"\njetstream {{ store_dir: {store}, sync_interval: always }}\n{users}\n"
        );
        let mut command = Command::new(server);
        command
            .arg("--config")
            .arg(cluster.private_file("nats.conf", &config)?)
            .envs(variables)
            .stderr(File::create(cluster.server_log())?);
        cluster.adopt("the NATS server".into(), command)?;
        Ok(cluster)
    }

    /// One with no children yet, for agents on the server at `url`.
    pub fn on(url: String) -> anyhow::Result<Self> {
        let mut builder = tempfile::Builder::new();
        #[cfg(unix)]
        builder.permissions(std::os::unix::fs::PermissionsExt::from_mode(0o700));
        let private = builder.prefix("platoon-").tempdir().context("making a temporary folder")?;
        let watchdog = Watchdog::start(private.path());
        Ok(Self { children: Vec::new(), url, password: String::new(), private, watchdog, log_bytes: 0 })
    }

    pub fn url(&self) -> &str {
        &self.url
    }

    /// The server's address, and the way in.
    pub(crate) fn address(&self) -> (String, Access) {
        (self.url.clone(), Access::with_password(USER, &self.password))
    }

    /// Writes a file that other users cannot read and that goes with the cluster.
    pub(crate) fn private_file(&self, name: &str, text: &str) -> anyhow::Result<PathBuf> {
        let path = self.private.path().join(name);
        fs::write(&path, text).with_context(|| format!("writing {}", path.display()))?;
        Ok(path)
    }

    /// Starts `program agent <args>` on this server.
    pub(crate) fn start_agent(
        &mut self,
        name: impl ToString,
        program: &Path,
        args: impl IntoIterator<Item = OsString>,
    ) -> anyhow::Result<()> {
        self.start_agent_with(name, program, args, self.address().1.variables())
    }

    /// The same, with its way in and more in its environment, which other users cannot read.
    pub(crate) fn start_agent_with(
        &mut self,
        name: impl ToString,
        program: &Path,
        args: impl IntoIterator<Item = OsString>,
        variables: Vec<(&str, OsString)>,
    ) -> anyhow::Result<()> {
        let mut command = Command::new(program);
        // Settings that are meant for the user's own server or agents must not reach these.
        for (key, _) in std::env::vars_os().filter(|(key, _)| {
            key.to_str().is_some_and(|key| key.starts_with("NATS_") || key.starts_with("PLATOON_"))
        }) {
            command.env_remove(key);
        }
        command.arg("agent").args(args).envs(variables).env("NATS_URL", &self.url);
        command.env(
            "PLATOON_LOG",
            std::env::var_os("PLATOON_LOG").unwrap_or_else(|| "warn,async_nats=off".into()),
        );
        self.adopt(name.to_string(), command)
    }

    fn adopt(&mut self, name: String, command: Command) -> anyhow::Result<()> {
        self.children.push(Supervised::start(name, command)?);
        self.watchdog.watch(self.children.iter().map(Supervised::id));
        Ok(())
    }

    /// Restarts children that die. It returns only with the reason why one stays dead, or cannot work.
    pub async fn supervise(&mut self) -> anyhow::Error {
        loop {
            sleep(Duration::from_millis(100)).await;
            for index in 0..self.children.len() {
                match self.children[index].restart_if_dead() {
                    Ok(()) => {}
                    Err(error) if index > 0 || !self.server_log().exists() => return error,
                    Err(error) => {
                        let log = fs::read_to_string(self.server_log()).unwrap_or_default();
                        return anyhow!(
                            "{error:#}; its last words: {}",
                            log.lines().last().unwrap_or_default()
                        );
                    }
                }
            }
            self.watchdog.watch(self.children.iter().map(Supervised::id));
            if let Some(line) = self.full_disk() {
                return anyhow!("the disk is full; the NATS server says: {line}\n  help: free some space");
            }
        }
    }

    /// A new line of the server's log that tells of a full disk. Its clients are told nothing.
    fn full_disk(&mut self) -> Option<String> {
        let (mut log, mut new) = (File::open(self.server_log()).ok()?, Vec::new());
        log.seek(SeekFrom::Start(self.log_bytes)).ok()?;
        self.log_bytes += log.read_to_end(&mut new).ok()? as u64;
        let tells = |line: &&str| line.contains("no space left") || line.contains("quota exceeded");
        String::from_utf8_lossy(&new).lines().find(tells).map(str::to_owned)
    }

    fn server_log(&self) -> PathBuf {
        self.private.path().join("nats.log")
    }
}
