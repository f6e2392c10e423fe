//! `platoon sweep` on one machine.

mod compose;
mod workers;

use std::fs;
use std::io::Write;
use std::path::Path;

use crate::support::command::{command, finish, platoon};
use crate::support::files::{Row, read_table, scratch_with, write};
use crate::support::processes::{Process, signal};
use crate::support::run::Run;

const DAY: [&str; 5] = ["builtin:same-day", "--network", "builtin:grid", "--set", "orders.over_s=1800"];
const ORDERS: &str = "id,provider,origin,destination,release_s\na,A,1,5,0\nb,B,1,5,0\n";

/// Eight runs that each take a moment.
fn slow_sweep<'a>(more: &[&'a str]) -> Vec<&'a str> {
    [&["sweep", "--vary", "orders.count=150,200", "--seeds", "4"], &DAY[..], more].concat()
}

#[track_caller]
fn assert_same_results(folder: &Path, [a, b]: [&str; 2]) {
    for name in ["sweep.csv", "means.csv", "sweep.json", "report.html"] {
        let [a, b] = [a, b].map(|out| fs::read(folder.join(out).join(name)).unwrap());
        assert!(a == b, "{name} differs");
    }
}

fn number(row: &Row, column: &str) -> f64 {
    row[column].parse().unwrap()
}

#[test]
fn each_row_has_the_figures_of_the_plain_run_with_its_values_and_its_seed() {
    let scratch = scratch_with(&[]);
    let vary = ["--vary", "orders.count=20,40", "--vary", r#"providers.A.avoid=[],["B","C"]"#];
    let args = [&["sweep", "--seed", "7", "--seeds", "2", "--out", "."], &DAY[..], &vary].concat();
    platoon(scratch.path(), &args).ok();
    let rows = read_table(&scratch.path().join("sweep.csv"));
    assert_eq!(rows.len(), 2 * 2 * 2 * 4);

    let set = ["--orders", "40", "--seed", "8", "--set", r#"providers.A.avoid=["B","C"]"#];
    let summary = Run::of(&[&DAY[..], &set].concat()).summary();
    let last = &rows[28..];
    assert!(last.iter().map(|row| &row["provider"]).eq(["A", "B", "C", ""]));
    assert_eq!(
        [&last[0]["orders.count"], &last[0]["providers.A.avoid"], &last[0]["seed"]],
        ["40", r#"["B","C"]"#, "8"]
    );
    for (row, figures) in [(&last[1], &summary["providers"][1]), (&last[3], &summary)] {
        let numbers = figures.as_object().unwrap().iter().filter_map(|(key, it)| Some((key, it.as_f64()?)));
        assert!(
            numbers.inspect(|(key, it)| assert!((number(row, key) - it).abs() < 1e-8, "{key}")).count() > 20
        );
    }
    let costs = [&summary, &summary["baseline"]].map(|run| run["operating_cost"].as_f64().unwrap());
    assert!((number(&last[3], "operating_saving") - (1.0 - costs[0] / costs[1])).abs() < 1e-8);

    let [a, b] = [27, 31].map(|row| number(&rows[row], "operating_saving"));
    let mean = &read_table(&scratch.path().join("means.csv"))[3];
    let high = (a + b) / 2.0 + 12.706 * (a - b).abs() / 2.0;
    assert!(a != b && (number(mean, "operating_saving_high") - high).abs() < 1e-5);
}

#[test]
fn a_stopped_sweep_goes_on_with_the_runs_that_are_left() {
    let scratch = scratch_with(&[]);
    platoon(scratch.path(), &slow_sweep(&["--out", "whole"])).ok();
    let args = slow_sweep(&["--out", "stopped", "--jobs", "1"]);
    for (name, status) in [("INT", Some(1)), ("KILL", None)] {
        let mut sweep = Process::platoon(scratch.path(), &args);
        sweep.expect("finished");
        signal(name, sweep.id());
        assert_eq!(sweep.finish(), status, "{}", sweep.log);
    }
    let files = fs::read_dir(scratch.path().join("stopped/runs")).unwrap().map(|entry| entry.unwrap().path());
    let kept: Vec<_> = files.filter(|path| path.extension().unwrap() == "json").collect();
    assert!((2..8).contains(&kept.len()), "{kept:?}");
    fs::write(&kept[0], "{\"format\": \"platoon-sw").unwrap();

    let mut sweep = Process::platoon(scratch.path(), &args);
    assert_eq!(sweep.finish(), Some(0));
    assert_eq!(sweep.log.matches("finished").count(), 8 - (kept.len() - 1), "{}", sweep.log);
    assert_same_results(scratch.path(), ["whole", "stopped"]);
}

#[test]
fn kept_runs_serve_a_larger_sweep_but_not_changed_inputs() {
    let scratch = scratch_with(&[("o.csv", ORDERS)]);
    let sweep = |values| {
        let inputs = ["--network", "builtin:grid", "--orders", "o.csv", "--seeds", "1"];
        platoon(scratch.path(), &[&["sweep", "--vary", values], &inputs[..]].concat()).ok().stderr
    };
    sweep("follower_cost=0,0.5");
    assert!(sweep("follower_cost=0.5,0.9,0").contains("2 of 3 runs came from an earlier sweep"));
    write(scratch.path(), "o.csv", ORDERS.replace("b,B,1,5", "b,B,1,4"));
    assert!(!sweep("follower_cost=0,0.5").contains("earlier"));
}

#[test]
fn a_run_that_fails_leaves_the_others_and_is_tried_again() {
    let scratch = scratch_with(&[("good.csv", ORDERS), ("=bad.csv", &ORDERS.replace(",5,", ",99,"))]);
    let args =
        ["sweep", "--network", "builtin:grid", "--vary", "orders.file==bad.csv,good.csv", "--out", "out"];
    let ran = platoon(scratch.path(), &args);
    assert_eq!(ran.code, Some(1));
    assert!(
        ran.stderr.contains("=bad.csv, line 2") && ran.stderr.contains("5 runs failed"),
        "{}",
        ran.stderr
    );
    let rows = read_table(&scratch.path().join("out/sweep.csv"));
    assert_eq!((rows.len(), &*rows[0]["orders.file"], &*rows[0]["saving"]), (5 + 15, "'=bad.csv", ""));
    assert!(
        rows[0]["error"].contains("99") && rows[19]["error"].is_empty() && rows[19]["saving"] == "0.5000"
    );

    write(scratch.path(), "=bad.csv", ORDERS.replace(",5,", ",4,"));
    assert!(platoon(scratch.path(), &args).ok().stderr.contains("5 of 10 runs came from"));
}

#[test]
fn what_cannot_work_is_refused_before_anything_is_written() {
    let many = format!("orders.count={}", Vec::from_iter((1..=2001).map(|it| it.to_string())).join(","));
    let cases: [(&[&str], &str); 12] = [
        (&[&many], "10,005 runs; the limit is 10,000"),
        (&["method=alone", "--seeds", "18446744073709551615"], "the limit is 10,000"),
        (&["methd=alone,overlap"], "did you mean `method`?"),
        (&["method=alone,overlpa"], "overlpa"),
        (&["providers.*.max_detour=1.5,0.5"], "max_detour is 0.5"),
        (&["providers.Z.max_wait_s=1,2"], "no entry \"Z\""),
        (&["network=gone.json,lost.json"], "gone.json"),
        (&["orders.count=1,000,2,000"], "given twice"),
        (&["orders.count=1,,2"], "a value is missing"),
        (&["orders.count"], "not key=values"),
        (&["seed=1,2"], "--seeds"),
        (&["method=alone", "--vary", "method=overlap"], "varied twice"),
    ];
    let scratch = scratch_with(&[]);
    for (args, words) in cases {
        platoon(scratch.path(), &[&["sweep", "--vary"], args].concat()).bad_input(&[words]);
        assert_eq!(fs::read_dir(scratch.path()).unwrap().count(), 0);
    }
    write(scratch.path(), "sweep.csv", ORDERS);
    let inputs = ["--network", "builtin:grid", "--orders", "sweep.csv", "--out", "."];
    platoon(scratch.path(), &[&["sweep", "--vary", "method=alone"], &inputs[..]].concat())
        .bad_input(&["replace"]);
    assert_eq!(fs::read_to_string(scratch.path().join("sweep.csv")).unwrap(), ORDERS);
}

#[test]
fn orders_from_a_pipe_serve_every_run() {
    let scratch = scratch_with(&[]);
    let args =
        ["sweep", "--network", "builtin:grid", "--orders", "/dev/stdin", "--vary", "follower_cost=1,0,0.5"];
    let (reader, mut writer) = std::io::pipe().unwrap();
    writer.write_all(ORDERS.as_bytes()).unwrap();
    drop(writer);
    let stdout = finish(command(scratch.path(), &args).stdin(reader)).ok().stdout;
    assert!(stdout.contains("Platooning pays up to follower_cost = 0.5."), "{stdout}");
}
