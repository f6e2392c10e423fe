//! `compare --coalitions`, against games that are worked out without it.

use std::collections::BTreeMap;

use serde_json::json;

use crate::support::command::platoon;
use crate::support::files::{Row, read_table, scratch_with};
use crate::support::run::Run;

struct Found {
    stdout: String,
    groups: BTreeMap<String, Row>,
    shares: BTreeMap<String, Row>,
}

impl Found {
    fn of(files: &[(&str, &str)], args: &[&str]) -> Self {
        let scratch = scratch_with(files);
        let args = [&["compare", "--coalitions", "--seeds", "1", "--out", "."], args].concat();
        let stdout = platoon(scratch.path(), &args).ok().stdout;
        let by = |file: &str, key: &str| {
            read_table(&scratch.path().join(file)).into_iter().map(|row| (row[key].clone(), row)).collect()
        };
        Self { stdout, groups: by("coalitions.csv", "members"), shares: by("shapley.csv", "provider") }
    }

    /// One pod of each provider leaves node 0 of a straight road at once, to the node that is given.
    /// Each street costs 100, and one more road leads from node 0 to node -1.
    fn on_a_road(pods: &[(&str, i32)], more: &[&str]) -> Self {
        let street = |(from, to)| json!({"from": from, "to": to, "length_m": 100, "density": 100});
        let network = json!({
            "format": "platoon-network/1",
            "nodes": Vec::from_iter((-1..=10).map(|id| json!({"id": id}))),
            "edges": Vec::from_iter((0..10).map(|id| (id, id + 1)).chain([(0, -1)]).map(street)),
        });
        let rows: String = pods.iter().map(|(name, to)| format!("{name},{name},0,{to},0\n")).collect();
        let orders = format!("id,provider,origin,destination,release_s\n{rows}");
        let files = [("road.json", &*network.to_string()), ("orders.csv", &orders)];
        Self::of(&files, &[&["--network", "road.json", "--orders", "orders.csv"], more].concat())
    }
}

fn number(row: &Row, column: &str) -> f64 {
    row[column].parse().unwrap()
}

#[track_caller]
fn assert_near(row: &Row, column: &str, expected: f64) {
    assert!((number(row, column) - expected).abs() < 1e-4, "{column} is not {expected} in {row:?}");
}

/// In Littlechild and Owen's airport game, the Shapley value splits each stretch among those who use it.
/// With one, two and four streets: A pays 100/3, B 100/3 + 50, and C 100/3 + 50 + 200.
#[test]
fn pods_on_one_road_play_the_airport_game() {
    let found = Found::on_a_road(&[("A", 1), ("B", 2), ("C", 4)], &[]);
    for (members, saved) in [("A", 0.0), ("A|B", 100.0), ("A|C", 100.0), ("B|C", 200.0), ("A|B|C", 300.0)] {
        assert_near(&found.groups[members], "gain", saved);
    }
    for (name, share) in [("A", 200.0 / 3.0), ("B", 350.0 / 3.0), ("C", 350.0 / 3.0)] {
        assert_near(&found.shares[name], "shapley", share);
        assert_near(&found.shares[name], "saved", share);
    }
    assert_near(&found.groups["B|C"], "gain_by_leaving", 200.0 - 700.0 / 3.0);
    assert!(found.stdout.contains("gains most is B + C: 200.0"), "{}", found.stdout);
    assert!(found.stdout.contains("No group would do better by leaving"), "{}", found.stdout);
}

/// Any two save 300, and a third adds nothing. So each has a share of 100, but two save 150 and one
/// nothing, and that one can offer either of them more.
#[test]
fn where_only_two_fit_a_platoon_the_one_left_out_can_lure_another_away() {
    let found = Found::on_a_road(&[("A", 3), ("B", 3), ("C", 3)], &["--set", "max_platoon_size=2"]);
    found.shares.values().for_each(|row| assert_near(row, "shapley", 100.0));
    let left_out: Vec<_> = found.shares.iter().filter(|(_, row)| number(row, "saved") == 0.0).collect();
    assert_eq!(left_out.len(), 1);
    assert_near(left_out[0].1, "over_shapley", -100.0);
    for pair in ["A|B", "A|C", "B|C"] {
        let gain = if pair.contains(left_out[0].0) { 150.0 } else { 0.0 };
        assert_near(&found.groups[pair], "gain_by_leaving", gain);
    }
    assert!(found.stdout.contains("2 groups would do better by leaving"), "{}", found.stdout);
}

#[test]
fn past_eight_providers_the_shares_are_sampled_and_their_intervals_hold_the_exact_ones() {
    let names: Vec<_> = (1..=10).map(|length| format!("P{length}")).collect();
    let pods: Vec<_> = names.iter().map(String::as_str).zip(1..).chain([("apart", -1)]).collect();
    let found = Found::on_a_road(&pods, &[]);
    assert!(found.groups.len() < 400 && found.stdout.contains("32 random sequences"), "{}", found.stdout);
    assert_eq!(found.groups.values().filter(|row| row["size"] == "2").count(), 55);
    let mut inside = 0;
    for (name, length) in &pods[..10] {
        let exact: f64 = (0..*length).map(|street| 100.0 - 100.0 / f64::from(10 - street)).sum();
        let [low, high] = ["shapley_low", "shapley_high"].map(|end| number(&found.shares[*name], end));
        assert!(high - low < 0.5 * exact, "{name}: {low} to {high}");
        inside += usize::from((low..=high).contains(&exact));
    }
    // With few sequences, the shortest trips may never be drawn first, and their intervals are then too narrow.
    assert!(inside >= 8, "{:?}", found.shares);
    assert_near(&found.shares["apart"], "shapley_high", 0.0);
    let total: f64 = found.shares.values().map(|row| number(row, "shapley")).sum();
    assert!((total - (5500.0 - 1000.0)).abs() < 1e-4);
}

#[test]
fn in_money_each_group_saves_what_a_plain_run_of_its_orders_saves() {
    let orders = |members: &str| {
        let row = |n: usize| {
            let name = ["A", "B", "C"][n % 3];
            let origin = [1, 2, 6][n % 3];
            members.contains(name).then(|| format!("o{n},{name},{origin},{},{}\n", 25 - n * 7 % 11, n * 9))
        };
        format!("id,provider,origin,destination,release_s\n{}", String::from_iter((0..45).filter_map(row)))
    };
    let args = ["builtin:same-day", "--network", "builtin:grid", "--orders", "orders.csv"];
    let found = Found::of(&[("orders.csv", &orders("ABC"))], &args);
    let mut worth = BTreeMap::from([(String::new(), 0.0)]);
    for members in ["A", "B", "C", "A|B", "A|C", "B|C", "A|B|C"] {
        let summary = Run::with_files(&[("orders.csv", &orders(members))], &args).summary();
        let saved = |of: &str| {
            let cost = |run: &serde_json::Value| run.pointer(of).unwrap().as_f64().unwrap();
            cost(&summary["baseline"]) - cost(&summary)
        };
        assert_near(&found.groups[members], "saved", saved("/operating_cost"));
        worth.insert(members.replace('|', ""), saved("/operating_cost"));
        if members == "A|B|C" {
            assert_near(&found.shares["B"], "saved", saved("/providers/1/operating_cost"));
        }
    }
    let worth =
        |members: &str| worth[&String::from_iter("ABC".chars().filter(|&name| members.contains(name)))];
    assert!(worth("ABC") > worth("A") + worth("B") + worth("C") && worth("A") > 0.0);
    assert_near(&found.groups["A|C"], "gain", worth("AC") - worth("A") - worth("C"));
    for name in ["A", "B", "C"] {
        let added = ["ABC", "ACB", "BAC", "BCA", "CAB", "CBA"].map(|sequence| {
            let place = sequence.find(name).unwrap();
            worth(&sequence[..=place]) - worth(&sequence[..place])
        });
        assert_near(&found.shares[name], "shapley", added.iter().sum::<f64>() / 6.0);
    }
}

#[test]
fn one_provider_is_refused_and_one_with_no_orders_gets_nothing() {
    let scenario =
        "network = 'builtin:grid'\norders.file = 'o.csv'\nproviders = [{name = 'A'}, {name = 'idle'}]";
    let files =
        [("s.toml", scenario), ("o.csv", "id,provider,origin,destination,release_s\na,A,1,5,0\nb,A,1,5,0")];
    let found = Found::of(&files, &["s.toml"]);
    assert_near(&found.shares["idle"], "shapley", 0.0);
    assert!(number(&found.shares["A"], "shapley") > 0.0 && found.stdout.contains("No pair gains"));
    platoon(
        scratch_with(&files).path(),
        &["compare", "--coalitions", "--network", "builtin:grid", "--orders", "o.csv"],
    )
    .bad_input(&["2 to 50 providers"]);
}
