//! The compose cluster in containers, some of which die or are cut off.

use std::fs;
use std::os::unix::fs::MetadataExt;
use std::process::Command;

use serde_json::{Value, json};

use crate::deploy::RIVALS;
use crate::support::command::{finish, platoon};
use crate::support::containers::{Cluster, docker};
use crate::support::files::{fresh_clone, scratch_with};
use crate::support::processes::{Process, eventually};
use crate::support::run::Run;

/// The runner's log has this for each checkpoint of [`RIVALS`].
const CHECKPOINT: &str = " of 600 orders";

/// The cluster that an installed program writes for [`RIVALS`].
fn rivals(settings: &str) -> Cluster {
    let scratch = scratch_with(&RIVALS);
    platoon(scratch.path(), &["deploy", "s.toml", "--out", "my $cluster"]).ok();
    Cluster::new(scratch, "my $cluster", settings)
}

/// Starts a run, and waits until a checkpoint holds finished orders as well as pods on the road.
fn run_under_way(cluster: &Cluster) -> Process {
    let mut run = cluster.start_run();
    run.expect(CHECKPOINT);
    while run.log.ends_with(&format!(": 0{CHECKPOINT}\n")) {
        run.expect(CHECKPOINT);
    }
    run
}

/// Asserts that the run was still under way, by waiting for a checkpoint after this moment.
#[track_caller]
fn goes_on(run: &mut Process) {
    run.catch_up();
    run.expect(CHECKPOINT);
}

#[track_caller]
fn ends_with_the_same_bytes(mut run: Process, cluster: &Cluster) {
    assert_eq!(run.finish(), Some(0), "{}", run.log);
    assert!(!run.log.contains("from the beginning"), "a checkpoint was lost:\n{}", run.log);
    Run::with_files(&RIVALS, &["s.toml"]).assert_same_bytes(&cluster.folder.join("results"));
}

/// Asserts that no container is root, open to other hosts, or given a file that is not its own.
fn assert_confined(cluster: &Cluster) {
    let containers = cluster.inspect();
    assert_eq!(containers.len(), 11);
    for container in containers {
        let service = container["Config"]["Labels"]["com.docker.compose.service"].as_str().unwrap();
        assert_eq!(container["Config"]["User"], "10001:10001");
        assert_eq!(container["State"]["Health"]["Status"], "healthy");
        let ports = container["HostConfig"]["PortBindings"].as_object().cloned().unwrap_or_default();
        if service == "nats" {
            let loopback =
                json!({ "4222/tcp": [{ "HostIp": "127.0.0.1", "HostPort": cluster.port.to_string() }] });
            assert_eq!(Value::from(ports), loopback);
            continue;
        }
        let expected = match service.split_once('-').unwrap() {
            ("lsp", slug) => format!("inputs/policies/provider-{slug}.toml secrets/provider-{slug}"),
            ("pod", slug) => format!("secrets/provider-{slug}"),
            _ => "secrets/coordinators".into(),
        };
        let sources =
            container["Mounts"].as_array().unwrap().iter().map(|mount| mount["Source"].as_str().unwrap());
        let mut files: Vec<_> = sources.map(|path| path.rsplit_once("/deploy/").unwrap().1).collect();
        files.sort_unstable();
        assert!(ports.is_empty() && files.join(" ") == expected, "{service} has {ports:?} and {files:?}");
    }
}

#[test]
#[ignore = "needs Docker"]
fn docker_a_fresh_clone_gives_the_in_process_bytes_and_serves_platoon_load() {
    let cluster = Cluster::new(fresh_clone(), "deploy", "");
    let fewer = ["--orders=200", "--set=orders.over_s=300"];
    cluster.script(&[&["run"], &fewer[..]].concat()).ok();
    let results = cluster.folder.join("results");
    Run::of(&[&["builtin:same-day"], &fewer[..]].concat()).assert_same_bytes(&results);
    let [owner, user] =
        [results.join("trips.csv"), cluster.folder.clone()].map(|path| fs::metadata(path).unwrap().uid());
    assert_eq!(owner, user);

    let load = cluster.script(&["load", "--rate=10", "--seconds=2", "--json"]).ok();
    let report: Value = serde_json::from_str(&load.stdout).unwrap();
    assert!(
        report["meetings_per_s"].as_f64().unwrap() > 0.0 && report["lost"] == 0 && report["invalid"] == 0,
        "{report}"
    );
    assert!(results.join("load.html").exists());
    assert_confined(&cluster);
}

#[test]
#[ignore = "needs Docker"]
fn docker_a_run_outlives_dead_agents_a_restart_of_nats_and_a_shard_that_is_cut_off() {
    let cluster = rivals("");
    let mut run = run_under_way(&cluster);

    let pods = cluster.container("pod-a");
    docker(&["kill", &pods]);
    docker(&["start", &pods]);
    run.expect("going back to the last checkpoint");
    goes_on(&mut run);

    // Nobody starts this one again but the engine.
    finish(Command::new("docker").args(["exec", &cluster.container("lsp-a"), "sh", "-c", "kill 1"]));
    run.expect("the lsp-agent of provider \"A\" has been restarted");
    goes_on(&mut run);

    let server = cluster.container("nats");
    docker(&["kill", &server]);
    docker(&["start", &server]);
    goes_on(&mut run);

    let (shard, network) = (cluster.container("shard-1"), format!("{}_bus", cluster.name));
    docker(&["network", "disconnect", &network, &shard]);
    eventually("the shard finds that it is cut off", || {
        std::thread::sleep(std::time::Duration::from_millis(500));
        let probe = finish(Command::new("docker").args(["exec", &shard, "platoon", "agent", "health"]));
        probe.stderr.contains("not connected")
    });
    docker(&["network", "connect", &network, &shard]);
    goes_on(&mut run);
    ends_with_the_same_bytes(run, &cluster);
}

#[test]
#[ignore = "needs Docker"]
fn docker_a_run_outlives_the_leader_of_three_nats_nodes() {
    let cluster = rivals("COMPOSE_FILE=compose.yaml:compose.nats3.yaml");
    let mut run = run_under_way(&cluster);

    let state = docker(&["exec", &cluster.container("nats"), "wget", "-qO-", "http://127.0.0.1:8222/jsz"]);
    let state: Value = serde_json::from_str(&state).unwrap();
    let leader = state["meta_cluster"]["leader"].as_str().unwrap().replace("nats-1", "nats");
    docker(&["kill", &cluster.container(&leader)]);
    // Three providers, the shards and the clock each have a stream, and it is on every node.
    assert_eq!(state["streams"], 5, "{state}");
    goes_on(&mut run);

    // This agent must read its checkpoint from the two nodes that are left.
    docker(&["restart", "--time=0", &cluster.container("pod-a")]);
    run.expect("the pod-agent of provider \"A\" has been restarted");
    ends_with_the_same_bytes(run, &cluster);
}
