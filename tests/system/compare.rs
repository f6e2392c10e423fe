use std::io::Write;

use crate::support::command::{command, finish, platoon};
use crate::support::files::{Row, data, read_table, root, scratch_with};
use crate::support::run::Run;

/// The rows for all providers together, from the least cooperation to the most.
fn totals(args: &[&str]) -> Vec<Row> {
    let scratch = scratch_with(&[]);
    platoon(scratch.path(), &[&["compare", "--out", "."], args].concat()).ok();
    read_table(&scratch.path().join("comparison.csv"))
        .into_iter()
        .filter(|row| row["provider"].is_empty())
        .collect()
}

fn number(row: &Row, column: &str) -> f64 {
    row[column].parse().unwrap()
}

#[test]
fn each_way_of_working_gets_what_it_allows() {
    let costs = |name: &str| {
        let rows = totals(&[root().join(format!("examples/{name}.toml")).to_str().unwrap(), "--seeds", "1"]);
        assert_eq!(rows[0]["saving_low"], "");
        rows.iter().map(|row| number(row, "total_cost")).collect::<Vec<_>>()
    };
    assert_eq!(costs("side-payment"), [140.0, 140.0, 140.0, 140.0, 130.0]);
    let joined = costs("join-and-split");
    assert_eq!([joined[0], joined[2], joined[3]], [440.0, 220.0, 210.0]);
}

#[test]
fn an_interval_is_students_t_over_the_runs_of_the_single_seeds() {
    let inputs = ["--network", "builtin:grid", "--orders", "150"];
    let [a, b] = ["4", "5"].map(|seed| {
        Run::of(&[&inputs[..], &["--seed", seed]].concat()).summary()["saving"].as_f64().unwrap()
    });
    let row = &totals(&[&inputs[..], &["--seed", "4", "--seeds", "2"]].concat())[4];
    assert!((number(row, "saving") - (a + b) / 2.0).abs() < 1e-4);
    assert!(
        a != b
            && (number(row, "saving_high") - number(row, "saving") - 12.706 * (a - b).abs() / 2.0).abs()
                < 2e-4
    );
}

#[test]
fn orders_from_a_pipe_serve_every_seed() {
    let scratch = scratch_with(&[]);
    let mut compare =
        command(scratch.path(), &["compare", "--network", "builtin:grid", "--orders", "/dev/stdin"]);
    let (reader, mut writer) = std::io::pipe().unwrap();
    writer.write_all(b"id,provider,origin,destination,release_s\na,A,1,25,0\n").unwrap();
    drop(writer);
    assert!(finish(compare.stdin(reader)).ok().stdout.contains("over 5 seeds"));
}

#[test]
#[ignore = "needs PLATOON_DATA"]
fn outside_data_rivals_gain_by_cooperating_and_by_looking_ahead_on_tiergarten() {
    let scenario = data("cases/tiergarten.scenario.toml");
    let costs: Vec<_> = totals(&[&scenario]).iter().map(|row| number(row, "total_cost")).collect();
    assert!(costs[3] < costs[1] && costs[3] < costs[2], "{costs:?}");

    let [ahead, fixed] = ["look_ahead", "fixed"].map(|policy| {
        let summary = Run::of(&[&scenario, "--set", &format!("waiting.policy={policy}")]).summary();
        let figure = |key: &str| summary[key].as_f64().unwrap();
        (figure("alone_cost") - figure("total_cost")) / figure("wait_s")
    });
    assert!(ahead > fixed, "{ahead} against {fixed} saved for each second waited");
}
