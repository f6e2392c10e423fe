//! `platoon load`

use std::collections::BTreeSet;

use serde_json::Value;

use super::rig::Rig;
use crate::support::command::platoon;
use crate::support::files::{read_json, root};
use crate::support::processes::{Process, eventually};

fn count(report: &Value, field: &str) -> u64 {
    report[field].as_u64().unwrap_or_else(|| panic!("no {field} in {report}"))
}

#[test]
fn load_starts_its_own_cluster_and_accounts_for_every_meeting() {
    let folder = tempfile::tempdir().unwrap();
    let args = ["load", "--rate=5,10", "--seconds=1", "--hot-spot", "--json", "--out=out"];
    let report: Value = serde_json::from_str(&platoon(folder.path(), &args).ok().stdout).unwrap();
    assert_eq!(
        ["planned", "shed", "lost", "unsent"].map(|field| count(&report, field)).iter().sum::<u64>(),
        10
    );
    assert_eq!(count(&report, "invalid"), 0);
    for figure in ["/meetings_per_s", "/p50_ms", "/p99_ms", "/stages/0/p999_ms", "/bare_nats/p50_ms"] {
        assert!(report.pointer(figure).and_then(Value::as_f64) > Some(0.0), "{figure} in {report}");
    }
    assert!(folder.path().join("out/load.html").is_file());
}

#[test]
fn load_says_when_the_coordinators_are_missing_or_serve_another_network() {
    let rig = Rig::new();
    let load = || platoon(root(), &["load", "--nats", &rig.server.url]);
    let none = load();
    assert!(none.code == Some(1) && none.stderr.contains("no live coordinator"), "{none:?}");
    let _coordinator = rig.coordinator("");
    load().bad_input(&["another network", "builtin:grid", "builtin:city"]);
}

#[test]
fn with_a_coordinator_killed_under_load_every_pod_is_assigned_once_and_recorded_once() {
    let (rig, folder) = (Rig::new(), tempfile::tempdir().unwrap());
    let flags =
        |shard| format!("--shard={shard} --shards=2 --queue=10000 --answer-ms=60000 --deadline-ms=100000");
    let [victim, _other] = [0, 1].map(|shard| rig.coordinator(&flags(shard)));
    let args =
        ["load", "--nats", &rig.server.url, "--network=builtin:grid", "--rate=100", "--seconds=3", "--out=."];
    let mut load = Process::platoon(folder.path(), &args);
    eventually("plans are committed", || {
        victim.metric("platoon_meetings_total{outcome=\"committed\"}") >= 3.0
    });
    drop(victim);
    let successor = rig.coordinator(&flags(0));
    assert_eq!(load.finish(), Some(0), "{}", load.log);

    let report = read_json(folder.path().join("load.json"));
    assert_eq!(["planned", "shed", "lost", "invalid"].map(|field| count(&report, field)), [300, 0, 0, 0]);
    assert!(report["saving"].as_f64() > Some(0.1), "{report}");
    assert!(successor.metric("platoon_meetings_total{outcome=\"committed\"}") > 0.0);
    let plans = rig.plans();
    let pods = plans.iter().flat_map(|plan| plan["pods"].as_array().unwrap());
    let arrivals: Vec<_> = pods.map(|pod| pod["arrival"].as_str().unwrap()).collect();
    assert_eq!((arrivals.len(), arrivals.iter().collect::<BTreeSet<_>>().len()), (1_500, 1_500));
}

#[test]
fn with_a_coordinator_gone_for_good_its_pods_fall_back_and_load_stops_by_itself() {
    let (rig, folder) = (Rig::new(), tempfile::tempdir().unwrap());
    let [victim, _other] = [0, 1].map(|shard| rig.coordinator(&format!("--shard={shard} --shards=2")));
    let args =
        ["load", "--nats", &rig.server.url, "--network=builtin:grid", "--rate=20", "--seconds=4", "--out=."];
    let mut load = Process::platoon(folder.path(), &args);
    eventually("the load has begun", || victim.metric("platoon_solve_seconds_count") > 0.0);
    drop(victim);
    assert_eq!(load.finish(), Some(0), "{}", load.log);
    let report = read_json(folder.path().join("load.json"));
    assert!(count(&report, "lost") > 0 && report["holds"] == false, "{report}");
    assert_eq!(
        ["planned", "shed", "lost", "unsent"].map(|field| count(&report, field)).iter().sum::<u64>(),
        80
    );
}
