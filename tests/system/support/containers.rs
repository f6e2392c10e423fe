//! A compose cluster that a test starts on stand-in images, and leaves nothing of.

use std::fs;
use std::path::PathBuf;
use std::process::Command;

use serde_json::Value;
use tempfile::TempDir;

use super::command::{Ran, finish};
use super::files::root;
use super::processes::{Process, free_port};

#[track_caller]
pub(crate) fn docker(args: &[&str]) -> String {
    finish(Command::new("docker").args(args)).ok().stdout.trim().to_owned()
}

pub(crate) struct Cluster {
    pub(crate) folder: PathBuf,
    /// Names the project and tags its images.
    pub(crate) name: String,
    pub(crate) port: u16,
    pub(crate) page_port: u16,
    _scratch: TempDir,
}

impl Cluster {
    /// For the cluster whose files are in `folder` of `scratch`. `settings` go into its `.env`.
    pub(crate) fn new(scratch: TempDir, folder: &str, settings: &str) -> Self {
        let [port, second, third, page_port] = [(); 4].map(|()| free_port());
        let name = format!("platoon-test-{}-{port}", std::process::id());
        let cluster = Self { folder: scratch.path().join(folder), name, port, page_port, _scratch: scratch };
        let name = &cluster.name;
        let mut script = Command::new(root().join("scripts/stand-in-images"));
        let images =
            finish(script.args([name, env!("CARGO_BIN_EXE_platoon")])).ok().stdout.replace(' ', "\n");
        let env = format!(
            "{images}COMPOSE_PROJECT_NAME={name}\nPLATOON_TAG={name}\nPLATOON_LOG=info,async_nats=off\n\
             PLATOON_PORT={port}\nPLATOON_PORT_2={second}\nPLATOON_PORT_3={third}\nPLATOON_PAGE_PORT={page_port}\n{settings}\n"
        );
        fs::write(cluster.folder.join(".env"), env).unwrap();
        cluster
    }

    /// `./cluster <args>`.
    pub(crate) fn script(&self, args: &[&str]) -> Ran {
        finish(Command::new(self.folder.join("cluster")).args(args))
    }

    /// Compose itself, in the cluster's folder. All that it prints goes to standard error.
    pub(crate) fn compose(&self, args: &[&str]) -> Command {
        let has_plugin = finish(Command::new("docker").args(["compose", "version"])).code == Some(0);
        let usual = if has_plugin { "docker compose" } else { "docker-compose" };
        let program = std::env::var("PLATOON_COMPOSE").unwrap_or_else(|_| usual.into());
        let mut command = Command::new("sh");
        command
            .current_dir(&self.folder)
            .args(["-c", &format!("exec {program} \"$@\" >&2"), "sh"])
            .args(args);
        command
    }

    /// Starts `./cluster run`, with checkpoints so close that a test can step in after any.
    pub(crate) fn start_run(&self) -> Process {
        let args = ["run", "--checkpoint-s=0.02", "--patience-s=90"];
        Process::start(Command::new(self.folder.join("cluster")).args(args))
    }

    /// The ids of its containers, or of one service's.
    pub(crate) fn containers(&self, service: Option<&str>) -> Vec<String> {
        let project = format!("--filter=label=com.docker.compose.project={}", self.name);
        let service = service.map(|name| format!("--filter=label=com.docker.compose.service={name}"));
        let ids =
            finish(Command::new("docker").args(["ps", "--all", "--quiet", &project]).args(service)).stdout;
        ids.lines().map(String::from).collect()
    }

    #[track_caller]
    pub(crate) fn container(&self, service: &str) -> String {
        self.containers(Some(service)).pop().unwrap_or_else(|| panic!("{service} has no container"))
    }

    /// What `docker inspect` says of each container.
    pub(crate) fn inspect(&self) -> Vec<Value> {
        let described = finish(Command::new("docker").arg("inspect").args(self.containers(None))).ok();
        serde_json::from_str(&described.stdout).unwrap()
    }
}

impl Drop for Cluster {
    fn drop(&mut self) {
        let attempt =
            |args: &[&str], ids: &[String]| finish(Command::new("docker").args(args).args(ids)).stdout;
        if std::thread::panicking() {
            eprintln!("{}", self.script(&["--profile=live", "logs", "--no-color", "--tail=15"]).stdout);
        }
        attempt(&["rm", "--force"], &self.containers(None));
        self.script(&["down", "--volumes"]);
        // An image goes with its unnamed parents, but a stage that was only copied from is no parent.
        let name = &self.name;
        let stages = attempt(
            &["images", "--quiet", "--filter=dangling=true", &format!("--filter=label=stand-in={name}")],
            &[],
        );
        let built = [format!("platoon:{name}"), format!("platoon-nats:{name}")];
        let bases = ["nats", "runtime", "builder"].map(|image| format!("{name}:{image}"));
        attempt(
            &["rmi"],
            &built.into_iter().chain(stages.lines().map(String::from)).chain(bases).collect::<Vec<_>>(),
        );
    }
}
