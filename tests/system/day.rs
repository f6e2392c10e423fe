//! Money, lights and fleets, on a road so small that each outcome is worked out by hand.

use std::process::Command;

use serde_json::json;

use crate::support::command::{finish, platoon};
use crate::support::files::{Row, data, root, scratch_with};
use crate::support::run::Run;

/// A road both ways: `w` –500 m– `x` –2,000 m– `y`. At 36 km/h a pod drives 10 m a second. From `w` it comes to
/// a light at `x`, which is green from 0 to 40 s of every 100 s.
fn road() -> String {
    let edge = |from, to, length_m| json!({"from": from, "to": to, "length_m": length_m, "density": 0});
    let mut edges = [edge("w", "x", 500), edge("x", "y", 2000), edge("y", "x", 2000), edge("x", "w", 500)];
    edges[0]["signal"] = json!({"cycle_s": 100, "offset_s": 0, "green_s": 40});
    let nodes = ["w", "x", "y"].map(|id| json!({"id": id}));
    json!({"format": "platoon-network/1", "nodes": nodes, "edges": edges}).to_string()
}

/// A km costs a platoon 1.00 and each pod 0.20, of which its 100 s are 0.10. So standing costs 0.001 a second.
const MONEY: &str = "network = 'road.json'\norders.file = 'orders.csv'\ncost = 'money'\nsignals.mode = 'network'
    costs = { planning_speed_kmh = 36, toll_per_km = 0.5, supervision_per_h = 18, running_per_km = 0.1, pod_per_h = 3.6 }";

fn scenario(rules: &str, providers: &[&str]) -> String {
    let provider = |(keys, name)| format!("[[providers]]\nname = '{name}'\nmax_speed_kmh = 36\n{keys}\n");
    format!("{MONEY}\n{rules}\n{}", providers.iter().zip(["A", "B"]).map(provider).collect::<String>())
}

fn run(rules: &str, providers: &[&str], orders: &str) -> Run {
    let orders = format!("id,provider,origin,destination,release_s\n{orders}\n");
    Run::with_files(
        &[("road.json", &road()), ("orders.csv", &orders), ("s.toml", &scenario(rules, providers))],
        &["s.toml"],
    )
}

fn cells(rows: &[Row], columns: &[&str]) -> Vec<String> {
    rows.iter()
        .map(|row| columns.iter().map(|&column| row[column].as_str()).collect::<Vec<_>>().join(" "))
        .collect()
}

#[track_caller]
fn assert_near(found: &serde_json::Value, expected: f64) {
    assert!((found.as_f64().unwrap() - expected).abs() < 1e-6, "{found} is not {expected}");
}

#[test]
fn a_red_light_forms_a_platoon_of_pods_that_may_not_wait() {
    let impatient = ["max_wait_s = 0"; 2];
    // They get to the light at 50 s and at 80 s, leave together at 100 s, and share the toll of the last 2 km.
    let run = run("", &impatient, "a,A,w,y,0\nb,B,w,y,30");
    assert_eq!(
        cells(
            &run.table("trips.csv"),
            &["arrival_s", "wait_s", "red_s", "alone_cost", "price", "standing_cost"]
        ),
        ["300.000 0.000 50.000 3.0000 2.0000 0.0500", "300.000 0.000 20.000 3.0000 2.0000 0.0200"]
    );
    let summary = run.summary();
    assert_near(&summary["operating_cost"], 4.07);
    assert_near(&summary["baseline"]["operating_cost"], 6.07);
    for (part, expected) in [("tolls", 1.5), ("supervision", 1.5), ("running", 0.5), ("time", 0.57)] {
        assert_near(&summary["cost_split"][part], expected);
    }
    assert!(!run.stdout.contains("on time") && summary["on_time"].is_null(), "{}", run.stdout);
}

#[test]
fn priority_lets_a_platoon_through_and_is_charged_to_cross_traffic() {
    let priority = "signals.priority_size = 2\nsignals.priority_s = 15";
    // The pair comes at 50 s, 10 s after the end of the green. The lone pod comes at 1,050 s, and stands for 50 s.
    let run = run(priority, &["", ""], "a,A,w,y,0\nb,B,w,y,0\nc,A,w,y,1000");
    assert_eq!(run.trips("red_s"), ["0.000", "0.000", "50.000"]);
    assert_eq!(run.trips("arrival_s"), ["250.000", "250.000", "1300.000"]);
    let signals = &run.summary()["signals"];
    assert_near(&signals["priority_passes"], 1.0);
    assert_near(&signals["priority_green_s"], 10.0);
}

#[test]
fn a_pod_charges_before_an_order_that_its_battery_would_not_last() {
    // A round trip takes 0.4 of the 0.5 kWh. The second needs 0.3 kWh more, which takes at least 300 s.
    let fleet = "depots = ['x']\npods = 1\nbattery_kwh = 0.5\nwh_per_km = 100\ncharge_kw = 3.6\nload_s = 10\nunload_s = 20";
    let moves = run("", &[fleet], "a,A,x,y,0\nb,A,x,y,0").table("moves.csv");
    assert_eq!(
        cells(&moves[..2], &["kind", "start_s", "end_s", "battery_kwh"]),
        ["delivery 10.000 210.000 0.30000", "empty 230.000 430.000 0.10000"]
    );
    assert_eq!(cells(&moves[2..5], &["kind", "destination"]), ["charge x", "delivery y", "empty x"]);
    let number = |row: usize, column: &str| moves[row][column].parse::<f64>().unwrap();
    assert!(
        (730.0..=830.0).contains(&number(2, "end_s")) && number(3, "start_s") == number(2, "end_s") + 10.0
    );
}

#[test]
fn two_empty_pods_of_rivals_return_together() {
    let fleet = |unload_s| format!("depots = ['x']\npods = 1\nunload_s = {unload_s}");
    // They arrive together at 200 s. A's pod is ready at 220 s, and waits 10 s for B's, to save 1.00 for 0.01.
    let run = run("", &[&fleet(20), &fleet(30)], "a,A,x,y,0\nb,B,x,y,0");
    assert_eq!(
        cells(&run.table("moves.csv")[2..], &["kind", "provider", "start_s", "end_s", "alone_cost", "price"]),
        ["empty A 220.000 430.000 2.4000 1.4000", "empty B 230.000 430.000 2.4000 1.4000"]
    );
    assert_near(&run.summary()["operating_cost"], 4.0 * 1.4 + 0.01);
    assert_near(&run.summary()["empty_m"], 4000.0);
}

#[test]
fn a_pod_goes_on_to_the_next_order_instead_of_going_home() {
    let run = run("", &["depots = ['x']\npods = 2\nunload_s = 30"], "a,A,x,y,0\nb,A,y,x,150");
    assert_eq!(
        cells(&run.table("moves.csv"), &["move", "vehicle", "start_s"]),
        ["a A-1 0.000", "b A-1 230.000"]
    );
}

#[test]
fn too_few_pods_make_orders_queue_and_too_small_a_battery_makes_them_unroutable() {
    let queued = run("", &["depots = ['x']\npods = 1"], "a,A,x,y,0\nb,A,x,y,0\nc,A,x,y,0");
    assert_eq!(queued.trips("arrival_s"), ["200.000", "600.000", "1000.000"]);

    let small = run(
        "",
        &["depots = ['x']\npods = 1\nbattery_kwh = 0.3\nwh_per_km = 100"],
        "far,A,x,y,0\nnear,A,x,w,0",
    );
    assert_eq!(small.trips("status"), ["unroutable", "delivered"]);
    assert!(small.stdout.contains("if a full battery cannot"), "{}", small.stdout);
}

#[test]
fn a_fleet_with_no_depot_or_no_pods_is_refused() {
    for (keys, words) in [
        ("pods = 3", "no depot"),
        ("depots = ['x']\npods = 0", "not the size of a fleet"),
        ("depots = ['x']\nbattery_kwh = 2", "has no `pods`"),
    ] {
        let orders = "id,provider,origin,destination,release_s\na,A,x,y,0\n";
        let scratch = scratch_with(&[
            ("road.json", &road()),
            ("orders.csv", orders),
            ("s.toml", &scenario("", &[keys])),
        ]);
        platoon(scratch.path(), &["run", "s.toml"]).bad_input(&[words]);
    }
}

#[test]
fn solve_plans_in_money_at_a_scenarios_prices() {
    let meeting =
        r#"{"origin": "x", "pods": [{"id": "a", "destination": "y"}, {"id": "b", "destination": "y"}]}"#;
    let scratch =
        scratch_with(&[("road.json", &road()), ("m.json", meeting), ("s.toml", &scenario("", &[]))]);
    let said = platoon(scratch.path(), &["solve", "m.json", "--network", "road.json", "--prices", "s.toml"])
        .ok()
        .stdout;
    assert!(said.contains("Total 2.8000 EUR (optimal), alone 4.8000"), "{said}");
}

#[test]
fn the_built_in_day_gives_a_fleet_to_each_provider_of_a_table_and_a_cluster_writes_the_same_bytes() {
    let orders: String = (0..60)
        .map(|n| format!("o{n},{},{},{},{}\n", ["Zoom", "A"][n % 2], 1 + n % 3, 25 - n % 7, 20 * n))
        .collect();
    let orders = format!("id,provider,origin,destination,release_s\n{orders}");
    let args = ["builtin:same-day", "--network", "builtin:grid", "--orders", "orders.csv"];
    let run = Run::with_files(&[("orders.csv", &orders)], &args);
    let summary = run.summary();
    assert_eq!([&summary["fleets"][0]["provider"], &summary["fleets"][1]["provider"]], ["A", "Zoom"]);
    assert!(
        summary["delivered"] == 60
            && summary["operating_cost"].as_f64() < summary["baseline"]["operating_cost"].as_f64()
    );
    run.assert_same_bytes(
        &Run::with_files(&[("orders.csv", &orders)], &[&args[..], &["--cluster"]].concat()).folder(),
    );
}

#[test]
fn the_papers_cost_owns_up_to_its_long_routes() {
    let said = Run::of(&["--orders", "100"]).stdout;
    assert!(
        said.contains("times the distance of their shortest routes") && said.contains("builtin:same-day"),
        "{said}"
    );
    let direct =
        Run::of(&[root().join("examples/vote.toml").to_str().unwrap(), "--set", "cost=length"]).stdout;
    assert!(direct.contains("times the distance") && !direct.contains("builtin:same-day"), "{direct}");
}

#[test]
#[ignore = "needs PLATOON_DATA"]
fn outside_data_the_checker_passes_a_day_on_tiergarten_by_every_method() {
    let scenario = data("cases/day.scenario.toml");
    let [alone, _, optimal] = ["alone", "overlap", "optimal"].map(|method| {
        let run = Run::of(&[&scenario, "--method", method]);
        let said = finish(
            Command::new("python3").args(["-B", &data("tools/check_day.py"), &scenario]).arg(run.folder()),
        );
        let checked: serde_json::Value = serde_json::from_str(&said.ok().stdout).unwrap();
        let cost = run.summary()["operating_cost"].as_f64().unwrap();
        assert!(
            (checked["operating_cost"].as_f64().unwrap() - cost).abs() < 0.1
                && checked["on_time"].as_f64() >= Some(0.982)
        );
        cost
    });
    assert!(alone <= 7390.0 && optimal <= 0.85 * alone, "{alone} and {optimal}");
}
