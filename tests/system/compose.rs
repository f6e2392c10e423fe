//! The compose cluster in containers, some of which die or are cut off.

use std::fs;
use std::os::unix::fs::{MetadataExt, PermissionsExt};
use std::process::Command;

use serde_json::{Value, json};

use crate::city::page::sees_it_move_and_arrive;
use crate::deploy::RIVALS;
use crate::support::browser::Browser;
use crate::support::command::{finish, platoon};
use crate::support::containers::{Cluster, docker};
use crate::support::files::{fresh_clone, mode, scratch_with, write};
use crate::support::processes::{Process, eventually};
use crate::support::run::Run;

/// The runner's log has this for each checkpoint of [`RIVALS`].
const CHECKPOINT: &str = " of 1500 orders";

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
    assert_eq!(containers.len(), 12);
    for container in containers {
        let service = container["Config"]["Labels"]["com.docker.compose.service"].as_str().unwrap();
        if service == "passwords" {
            assert_eq!(
                [&container["State"]["Status"], &container["HostConfig"]["NetworkMode"]],
                ["exited", "none"]
            );
            continue;
        }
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
            ("lsp", slug) => format!("inputs/policies/provider-{slug}.toml password-provider-{slug}"),
            ("pod", slug) => format!("password-provider-{slug}"),
            _ => "password-coordinators".into(),
        };
        let source = |mount: &Value| match mount["Name"].as_str() {
            Some(volume) => volume.rsplit_once('_').unwrap().1.to_owned(),
            None => {
                assert_eq!(mount["Mode"], "ro,z");
                mount["Source"].as_str().unwrap().rsplit_once("/deploy/").unwrap().1.to_owned()
            }
        };
        let mut files: Vec<_> = container["Mounts"].as_array().unwrap().iter().map(source).collect();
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
fn docker_plain_up_opens_a_live_city_whose_page_shows_an_order_move_and_arrive() {
    // Docker hands its proxy settings to every container.
    let proxy = r#"{ "proxies": { "default": { "httpProxy": "http://127.0.0.1:9" } } }"#;
    let cluster = Cluster::new(fresh_clone(), "deploy", "PLATOON_SPEED=40");
    fs::create_dir(cluster.folder.join("docker")).unwrap();
    write(&cluster.folder, "docker/config.json", proxy);
    let mut up = cluster.compose(&["up", "--no-color"]);
    let mut up = Process::start(up.env("DOCKER_CONFIG", cluster.folder.join("docker")));
    let page = format!("http://127.0.0.1:{}/", cluster.page_port);
    up.expect(&format!("The city is open. Watch it at {page}"));

    let secrets = cluster.folder.join("secrets");
    assert_eq!(
        (mode(&secrets), fs::metadata(&secrets).unwrap().uid()),
        (0o700, fs::metadata(&cluster.folder).unwrap().uid())
    );
    let mut browser = Browser::start();
    browser.visit(&page);
    sees_it_move_and_arrive(&mut browser, "mine", || {
        write(&cluster.folder, "o.csv", "id,origin,destination,release_s\nmine,100,400,0");
        let access =
            format!("--nats=127.0.0.1:{} --user=provider-a --password-file=secrets/provider-a", cluster.port);
        let line = format!("submit o.csv --provider=A --from-now {access}");
        platoon(&cluster.folder, &line.split(' ').collect::<Vec<_>>()).ok();
    });

    let containers = cluster.inspect();
    let of = |service: &str| {
        containers.iter().find(|it| it["Config"]["Labels"]["com.docker.compose.service"] == service).unwrap()
    };
    let networks = |service| {
        of(service)["NetworkSettings"]["Networks"].as_object().unwrap().keys().cloned().collect::<Vec<_>>()
    };
    assert_eq!(
        [networks("city"), networks("lsp-a")],
        ["published", "bus"].map(|name| [format!("{}_{name}", cluster.name)])
    );
    assert!(of("nats")["Config"]["Env"].to_string().contains("http_proxy"));
    let (nats, city) = (cluster.container("nats"), cluster.container("city"));
    let health = ["inspect", "--format={{.State.Health.Status}}", &nats, &city];
    eventually("the server and the city are healthy", || docker(&health) == "healthy\nhealthy");

    let load = cluster.script(&["load", "--city", "--rate=2", "--seconds=1", "--json"]).ok();
    let report: Value = serde_json::from_str(load.stdout.lines().last().unwrap()).unwrap();
    assert!(report["orders_per_s"] == 2.0 && report["lost"] == 0, "{report}");
    // A city that is stopped writes its day so far.
    docker(&["stop", "--time=60", &cluster.container("city")]);
    cluster.script(&["days"]).ok();
    let mut results =
        fs::read_dir(cluster.folder.join("results")).unwrap().map(|entry| entry.unwrap().path());
    let trips = fs::read_to_string(results.find(|path| path.is_dir()).unwrap().join("day-0001/trips.csv"));
    assert!(trips.unwrap().contains("mine"));

    // The script finds these containers, even though it would have given them another name.
    let settings = fs::read_to_string(cluster.folder.join(".env")).unwrap();
    write(&cluster.folder, ".env", settings.replace("COMPOSE_PROJECT_NAME", "UNUSED"));
    cluster.script(&["down"]).ok();
    assert!(cluster.containers(None).is_empty());
}

#[test]
#[ignore = "needs Docker"]
fn docker_from_the_top_of_a_clone_up_does_not_start_less_than_the_cluster_is_set_to() {
    let cluster = Cluster::new(fresh_clone(), "deploy", "COMPOSE_FILE=compose.yaml:compose.nats3.yaml");
    // Not every Compose reads the other settings from there.
    let settings = fs::read_to_string(cluster.folder.join(".env")).unwrap();
    let others =
        settings.lines().filter_map(|line| line.split_once('=')).filter(|(key, _)| *key != "COMPOSE_FILE");
    let mut up = cluster.compose(&["up", "--no-color", "passwords"]);
    let said = finish(up.current_dir(cluster.folder.join("..")).envs(others)).stderr;
    assert!(said.contains("deploy/.env sets COMPOSE_FILE=compose.yaml:compose.nats3.yaml"), "{said}");
    assert!(!cluster.folder.join("secrets/runner").exists());
}

#[test]
fn the_script_uses_the_engine_of_the_compose_that_it_is_given() {
    let clone = fresh_clone();
    let folder = clone.path().join("deploy");
    for name in ["docker", "podman", "podman-compose"] {
        write(&folder, name, format!("#!/bin/sh\necho {name} \"$1\" >>calls\n"));
        fs::set_permissions(folder.join(name), fs::Permissions::from_mode(0o755)).unwrap();
    }
    for compose in ["podman compose", "./podman-compose"] {
        let path = format!("{}:{}", folder.display(), std::env::var("PATH").unwrap());
        finish(
            Command::new(folder.join("cluster")).arg("run").env("PLATOON_COMPOSE", compose).env("PATH", path),
        )
        .ok();
        let calls = fs::read_to_string(folder.join("calls")).unwrap();
        assert!(
            calls.contains("podman cp") && calls.contains("podman rm") && !calls.contains("docker"),
            "{calls}"
        );
        fs::remove_file(folder.join("calls")).unwrap();
    }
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
