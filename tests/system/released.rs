//! What the release 32c614f stored still opens, and means the same.

use std::fs;
use std::path::Path;
use std::process::Command;

use platoon_results::Summary;
use serde_json::Value;

use crate::support::command::{finish, platoon};
use crate::support::files::{data, read_json, scratch_with};
use crate::support::processes::{Process, Server};

fn unpacked() -> tempfile::TempDir {
    let scratch = scratch_with(&[]);
    finish(Command::new("tar").args(["xzf", &data("released/32c614f.tar.gz"), "-C"]).arg(scratch.path()))
        .ok();
    scratch
}

/// Asserts that `new` has all that `old` has.
fn assert_covers(new: &Value, old: &Value, key: &str) {
    match old {
        Value::Object(fields) => fields.iter().for_each(|(key, old)| assert_covers(&new[key], old, key)),
        Value::Array(items) => {
            items.iter().enumerate().for_each(|(at, old)| assert_covers(&new[at], old, key))
        }
        _ => assert_eq!(new, old, "{key}"),
    }
}

fn assert_as_released(folder: &Path, out: &str) {
    for name in ["trips.csv", "legs.jsonl", "ledger.csv", "platoons.csv", "negotiations.jsonl"] {
        let [new, old] = [out, "finished"].map(|run| fs::read(folder.join(run).join(name)).unwrap());
        assert!(new == old, "{name} differs");
    }
    let [new, old] = [out, "finished"].map(|run| read_json(folder.join(run).join("summary.json")));
    assert_covers(&new, &old, "");
}

#[test]
#[ignore = "needs PLATOON_DATA"]
fn outside_data_its_scenarios_network_policy_and_results_open() {
    let folder = unpacked();
    platoon(folder.path(), &["run", "grid.scenario.toml", "--out", "again"]).ok();
    assert_as_released(folder.path(), "again");
    let summary: Summary =
        serde_json::from_value(read_json(folder.path().join("finished/summary.json"))).unwrap();
    assert_eq!(summary.providers.len(), 4);

    let said = platoon(folder.path(), &["run", "init.scenario.toml", "--orders", "30"]).ok().stdout;
    assert!(said.contains("cost alone"), "{said}");
    let server = Server::start("");
    let agent = ["agent", "lsp", "--provider", "A", "--policy", "policy.toml", "--nats", &server.url];
    Process::platoon(folder.path(), &agent).expect("ready");
}

#[test]
#[ignore = "needs PLATOON_DATA"]
fn outside_data_its_stopped_run_is_replayed_to_the_same_end() {
    let folder = unpacked();
    let resume = ["run", "grid.scenario.toml", "--cluster", "--shards", "2", "--out", "stopped", "--resume"];
    platoon(folder.path(), &[&resume[..], &["--seed", "99", "--method", "alone"]].concat())
        .bad_input(&["another scenario"]);
    let said = platoon(folder.path(), &resume).ok().stderr;
    assert!(said.contains("replayed from the start"), "{said}");
    assert_as_released(folder.path(), "stopped");
    assert!(!folder.path().join("stopped/.platoon-resume").exists());
}
