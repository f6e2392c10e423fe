//! What earlier releases stored still opens, and means the same.

use std::fs;
use std::path::Path;

use platoon_results::Summary;

use crate::support::command::platoon;
use crate::support::files::{read_json, read_table, released};
use crate::support::processes::{Process, Server};

/// Asserts that the run in `out` has the orders and the own routes of the released one, and about its saving.
fn assert_like_released(folder: &Path, out: &str) {
    let [new, old] = [out, "finished"].map(|run| {
        let trips = read_table(&folder.join(run).join("trips.csv"));
        let facts = trips.iter().map(|trip| ["order", "status", "alone_cost"].map(|key| trip[key].clone()));
        let summary: Summary =
            serde_json::from_value(read_json(folder.join(run).join("summary.json"))).unwrap();
        (facts.collect::<Vec<_>>(), summary.figures.saving)
    });
    assert_eq!(new.0, old.0);
    assert!((new.1 - old.1).abs() < 0.03, "{} against {}", new.1, old.1);
}

#[test]
#[ignore = "needs PLATOON_DATA"]
fn outside_data_an_old_scenario_and_policy_open() {
    let folder = released("32c614f");
    let said = platoon(folder.path(), &["run", "init.scenario.toml", "--orders", "30"]).ok().stdout;
    assert!(said.contains("cost alone"), "{said}");
    let server = Server::start("");
    let agent = ["agent", "lsp", "--provider", "A", "--policy", "policy.toml", "--nats", &server.url];
    Process::platoon(folder.path(), &agent).expect("ready");
}

#[test]
#[ignore = "needs PLATOON_DATA"]
fn outside_data_a_stopped_run_is_replayed_to_the_end_of_a_fresh_one() {
    for (release, scenario) in [("32c614f", "grid.scenario.toml"), ("a380356", "day.scenario.toml")] {
        let folder = released(release);
        let resume = ["run", scenario, "--cluster", "--shards", "2", "--out", "stopped", "--resume"];
        platoon(folder.path(), &[&resume[..], &["--seed", "99", "--method", "alone"]].concat())
            .bad_input(&["another scenario"]);
        let said = platoon(folder.path(), &resume).ok().stderr;
        assert!(said.contains("replayed from the start"), "{said}");
        assert_like_released(folder.path(), "stopped");
        platoon(folder.path(), &["run", scenario, "--out", "fresh"]).ok();
        let legs = |run: &str| fs::read(folder.path().join(run).join("legs.jsonl")).unwrap();
        assert!(legs("stopped") == legs("fresh") && !folder.path().join("stopped/.platoon-resume").exists());
    }
}
