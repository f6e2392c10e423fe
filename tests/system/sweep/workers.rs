//! `platoon sweep --nats` and `platoon agent worker`, on a real server.

use std::path::Path;

use futures_util::TryStreamExt;

use super::{ORDERS, assert_same_results, slow_sweep};
use crate::support::command::platoon;
use crate::support::files::scratch_with;
use crate::support::processes::{Process, Server, signal};

/// It works in a folder that has none of the sweep's files.
fn worker(server: &Server) -> Process {
    let mut worker =
        Process::platoon(Path::new("/"), &["agent", "worker", "--jobs", "1", "--nats", &server.url]);
    worker.expect("waiting for runs");
    worker
}

/// The runs that its log names with this word.
fn runs(log: &str, word: &str) -> Vec<String> {
    log.lines().filter_map(|line| Some(line.split_once(&format!("{word} run="))?.1.to_owned())).collect()
}

fn streams(server: &Server) -> Vec<String> {
    platoon_bus::runtime().unwrap().block_on(async {
        let client = async_nats::connect(&server.url).await.unwrap();
        async_nats::jetstream::new(client).stream_names().try_collect().await.unwrap()
    })
}

#[test]
fn killing_one_of_two_workers_loses_nothing() {
    let (scratch, server) = (scratch_with(&[]), Server::start(""));
    let (mut doomed, mut other) = (worker(&server), worker(&server));
    let mut sweep =
        Process::platoon(scratch.path(), &slow_sweep(&["--out", "shared", "--nats", &server.url]));
    doomed.expect("started");
    signal("KILL", doomed.id());
    doomed.finish();
    platoon(scratch.path(), &slow_sweep(&["--out", "local"])).ok();
    assert_eq!(sweep.finish(), Some(0), "{}", sweep.log);
    assert_same_results(scratch.path(), ["local", "shared"]);

    signal("TERM", other.id());
    assert_eq!(other.finish(), Some(0));
    let dropped = runs(&doomed.log, "started").pop().unwrap();
    assert!(!runs(&doomed.log, "finished").contains(&dropped), "it died between two runs");
    assert!(runs(&other.log, "started").contains(&dropped), "{}", other.log);
    assert_eq!(streams(&server), ["PLATOON_SWEEP_JOBS"]);
}

#[test]
fn a_killed_sweep_finds_what_the_workers_did_meanwhile() {
    let (scratch, server) = (scratch_with(&[("o.csv", ORDERS)]), Server::start("max_payload: 8192"));
    let inputs = ["sweep", "--network", "builtin:grid", "--orders", "o.csv", "--seeds", "2"];
    let local = [&inputs[..], &["--vary", "providers.B.max_speed_kmh=20,25"]].concat();
    let remote = [&local[..], &["--out", "shared", "--nats", &server.url]].concat();
    let mut sweep = Process::platoon(scratch.path(), &remote);
    sweep.expect("waiting for a `platoon agent worker`");
    drop(sweep);
    let mut worker = worker(&server);
    (0..4).for_each(|_| worker.expect("finished"));
    drop(worker);

    platoon(scratch.path(), &[&remote[..], &["--patience-s", "2"]].concat()).ok();
    platoon(scratch.path(), &local).ok();
    assert_same_results(scratch.path(), ["platoon-sweep", "shared"]);
}

#[test]
fn with_no_worker_it_says_so_and_leaves_nothing_on_the_server() {
    let (scratch, server) = (scratch_with(&[]), Server::start(""));
    let ran = platoon(scratch.path(), &slow_sweep(&["--nats", &server.url, "--patience-s", "1"]));
    assert!(ran.code == Some(1) && ran.stderr.contains("no worker has answered"), "{ran:?}");
    assert_eq!(streams(&server), ["PLATOON_SWEEP_JOBS"]);
}

#[test]
fn what_waiting_cannot_cure_stops_the_sweep_with_its_remedy() {
    let (scratch, server) = (scratch_with(&[]), Server::start(""));
    let _worker = worker(&server);
    let inputs =
        ["sweep", "--network", "builtin:grid", "--orders", "2", "--vary", "method=alone", "--seeds", "12"];
    let cases = [
        (["--replicas", "3"], "a single server keeps one copy"),
        (["--stream-max-bytes", "20KB"], "stream is full"),
    ];
    for (flags, words) in cases {
        let ran = platoon(scratch.path(), &[&inputs[..], &["--nats", &server.url], &flags].concat());
        assert!(ran.code == Some(1) && ran.stderr.contains(words), "{ran:?}");
    }
    assert_eq!(streams(&server), ["PLATOON_SWEEP_JOBS"]);
}
