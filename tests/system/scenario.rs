use std::fs;

use crate::support::command::{Ran, platoon};
use crate::support::files::scratch_with;
use crate::support::run::Run;

fn run(scenario: &str, args: &[&str]) -> Ran {
    let scratch = scratch_with(&[("s.toml", scenario)]);
    let ran = platoon(scratch.path(), &[&["run", "s.toml"], args].concat());
    assert!(!scratch.path().join("platoon-out").exists());
    ran
}

#[test]
fn a_missing_or_malformed_scenario_is_named() {
    platoon(scratch_with(&[]).path(), &["run", "nope.toml"]).bad_input(&["nope.toml", "no such file"]);
    run("seed = 1\nnetwork = \"x\n", &[]).bad_input(&["s.toml, line 2", "not valid TOML"]);
    run("", &[]).bad_input(&["s.toml", "empty"]);
    run("format = 'platoon-scenario/2'", &[]).bad_input(&["line 1", "later release"]);
    run("network = 'gone.json'", &[]).bad_input(&["gone.json"]);
}

#[test]
fn all_faults_come_at_once_with_their_lines_and_misspellings_get_a_suggestion() {
    let scenario = "sead = 1\nfollower_cost = 2\n[[providers]]\nname = 'A'\nmax_wiat_s = 5\nmax_detour = 0.5\n\
                    weights = { tme = 1 }\n[[providers]]\nname = 'A'\nstance = 'rude'\n[orders]\ncount = -4";
    run(scenario, &[]).bad_input(&[
        "line 1: unknown key `sead`\n  help: did you mean `seed`?",
        "line 2: follower_cost is 2",
        "line 5: unknown key `providers.0.max_wiat_s`\n  help: did you mean `max_wait_s`?",
        "line 6: max_detour is 0.5",
        "line 7: unknown key `providers.0.weights.tme`\n  help: did you mean `time`?",
        "line 9: provider \"A\" is listed twice",
        "line 10: `providers.1.stance`: unknown variant `rude`",
        "line 12: `orders.count`",
    ]);
}

#[test]
fn nodes_and_streets_that_do_not_exist_are_named() {
    let scenario = "network = 'builtin:grid'\n[[providers]]\nname = 'A'\ndepots = ['4711']\n[[changes]]\nclose = true\nstreets = [[1, 25]]";
    run(scenario, &[])
        .bad_input(&["line 4: depot \"4711\" is not a node", "line 7: no street joins \"1\" and \"25\""]);
}

#[test]
fn overrides_are_checked_like_the_file() {
    run("seed = 1", &["--set", "waiting.polcy=never"]).bad_input(&["did you mean `policy`?", "command line"]);
    run("seed = 1", &["--set", "providers.Z.max_wait_s=1"]).bad_input(&["has no entry \"Z\""]);
    run("seed = 1", &["--set", "seed"]).bad_input(&["not key=value"]);
    run("seed = 1", &["--orders", "900000000"]).bad_input(&["over the limit"]);
}

#[test]
fn an_override_gives_what_an_edited_file_gives() {
    let edited = "network = 'builtin:grid'\nseed = 7\norders = { count = 80, over_s = 300 }\n\
                  [[providers]]\nname = 'A'\nmax_wait_s = 5\n[[providers]]\nname = 'B.2'\nmax_wait_s = 5\nweights.time = 2";
    let plain = "orders.file = 'unused.csv'\n[[providers]]\nname = 'A'\n[[providers]]\nname = 'B.2'";
    let sets = ["orders.over_s=300", "providers.*.max_wait_s=5", "providers.\"B.2\".weights.time=2"]
        .map(|set| ["--set", set])
        .concat();
    let flags =
        [&["s.toml", "--network", "builtin:grid", "--seed", "7", "--orders", "080"], &sets[..]].concat();
    let expected = Run::with_files(&[("s.toml", edited)], &["s.toml"]);
    expected.assert_same_bytes(&Run::with_files(&[("s.toml", plain)], &flags).folder());
    assert_ne!(
        Run::with_files(&[("s.toml", edited)], &["s.toml", "--seed", "8"]).trips("origin"),
        expected.trips("origin")
    );
}

#[test]
fn overrides_reach_the_providers_that_only_a_table_names() {
    let files =
        [("o.csv", "id,provider,origin,destination,release_s,avoid\na,DHL,11,15,0,TNT\nb,UPS,11,12,0,\n")];
    let sets = [
        "--set",
        "providers.*.max_speed_kmh=15",
        "--set",
        "providers.UPS.max_length_m=50",
        "--set",
        "providers.DHL.min_saving=0.125",
    ];
    let args = [&sets[..], &["--network", "builtin:grid", "--orders", "o.csv"]].concat();
    let run = Run::with_files(&files, &args);
    assert_eq!(
        [run.trips("status"), run.trips("arrival_s")].concat(),
        ["delivered", "unroutable", "96.000", ""]
    );

    let scratch = scratch_with(&files);
    let deployed = platoon(scratch.path(), &[&["deploy", "--out", "c"], &args[..]].concat()).ok();
    assert_eq!(deployed.stderr.matches("warning").count(), 1, "about TNT: {}", deployed.stderr);
    let public = "c/inputs/scenario/scenario.toml";
    assert!(!fs::read_to_string(scratch.path().join(public)).unwrap().contains("0.125"));
    platoon(scratch.path(), &["run", public]).ok();
    run.assert_same_bytes(&scratch.path().join("platoon-out"));
}

#[test]
fn a_scenario_saved_on_windows_reads_the_same() {
    let text = "network = 'builtin:grid'\norders.count = 30\n[[providers]]\nname = 'Müller'\n";
    let expected = Run::with_files(&[("s.toml", text)], &["s.toml"]);
    let utf16: Vec<u8> =
        format!("\u{feff}{}", text.replace('\n', "\r\n")).encode_utf16().flat_map(u16::to_le_bytes).collect();
    for bytes in
        [utf16, format!("\u{feff}{text}").into_bytes(), text.chars().map(|letter| letter as u8).collect()]
    {
        let scratch = scratch_with(&[]);
        let is_marked = bytes[0] != b'n';
        fs::write(scratch.path().join("s.toml"), bytes).unwrap();
        assert_eq!(
            platoon(scratch.path(), &["run", "s.toml"]).ok().stderr.contains("Windows-1252"),
            !is_marked
        );
        expected.assert_same_bytes(&scratch.path().join("platoon-out"));
    }
}

#[test]
fn an_override_that_cannot_take_effect_is_named_with_the_reason() {
    let warnings = |sets: &str| {
        let scenario =
            platoon::Scenario::from_toml("network = 'builtin:grid'\norders.count = 5\nchanges = []");
        scenario.with_overrides(sets.split(' ').map(String::from)).load().unwrap().warnings().join("\n")
    };
    for (sets, reason) in [
        ("seed=2 seed=3", "replaces it"),
        ("providers.A.max_wait_s=1 providers.*.max_wait_s=2", "replaces it"),
        ("orders.file=orders.csv orders.count=3", "replaces it"),
        ("orders.sheet=Monday", "generated"),
        ("changes.*.scale=2", "no changes"),
        ("waiting.fixed_s=5", "waiting.policy"),
        ("negotiation.rounds=9 negotiation.protocol=take_it_or_leave_it", "one round"),
        ("providers.A.max_side_payment=1 negotiation.side_payments=false", "side_payments"),
        ("max_platoon_size=3 method=alone", "alone"),
        ("signals.priority_size=2", "signals.mode"),
        ("providers.A.chargers=2 providers.A.pods=3", "battery_kwh"),
        ("providers.A.depots=[1] orders.file=examples/vote.csv", "no fleet"),
    ] {
        let (key, warning) = (sets.split('=').next().unwrap(), warnings(sets));
        assert!(
            warning.contains(&format!("`{key}` has no effect")) && warning.contains(reason),
            "{sets}: {warning}"
        );
    }
    for sets in [
        "waiting.fixed_s=5 waiting.policy=fixed",
        "providers.*.max_wait_s=2 providers.A.max_wait_s=1",
        "providers.A.depots=[1] seed=2 seed=2",
    ] {
        assert_eq!(warnings(sets), "", "{sets}");
    }
}
