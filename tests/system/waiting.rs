//! When a pod waits. On the grid, `a` reaches the centre at 24 s and `b` at 30 s; both go on to 15, which costs 50.

use crate::support::run::Run;

const ORDERS: &str = "a,A,11,15,0,\nb,B,3,15,6,";

fn providers(a: &str) -> String {
    format!("[[providers]]\nname = 'A'\n{a}\n[[providers]]\nname = 'B'")
}

#[test]
fn a_pod_waits_just_as_long_as_announced_company_takes() {
    let run = Run::on_grid(ORDERS, "");
    assert_eq!(run.trips("wait_s"), ["6.000", "0.000"]);
    assert_eq!(run.trips("price"), ["75.00", "75.00"]);
    assert_eq!(run.trips("delay_s"), ["6.000", "0.000"]);
}

#[test]
fn a_pod_does_not_wait_where_something_speaks_against_it() {
    let reasons = [
        "waiting.policy = 'never'".into(),
        "cross_provider = false".into(),
        "max_platoon_size = 1".into(),
        providers("max_wait_s = 5"),
        providers("avoid = ['B']"),
        // Six seconds are then worth 30, and the saving is 25.
        providers("weights.time = 5"),
        providers("target_orders_per_h = 3600"),
    ];
    for reason in reasons {
        assert_eq!(Run::on_grid(ORDERS, &reason).trips("wait_s"), ["0.000", "0.000"], "{reason}");
    }
    assert_eq!(
        Run::on_grid(ORDERS, &providers("weights.time = 4\ntarget_orders_per_h = 10")).trips("wait_s")[0],
        "6.000"
    );
}

#[test]
fn a_deadline_is_met_to_the_second_and_never_risked() {
    assert_eq!(Run::on_grid("a,A,11,15,0,54\nb,B,3,15,6,", "").trips("arrival_s"), ["54.000", "54.000"]);
    assert_eq!(Run::on_grid("a,A,11,15,0,53.9\nb,B,3,15,6,", "").trips("arrival_s"), ["48.000", "54.000"]);
}

#[test]
fn the_fixed_policy_stands_at_each_node_until_the_budget_is_spent() {
    let run = Run::on_grid("a,A,11,15,0,", "waiting = { policy = 'fixed', fixed_s = 25 }");
    let departures: Vec<_> =
        run.lines("legs.jsonl").iter().map(|leg| leg["depart_s"].as_f64().unwrap()).collect();
    assert_eq!(departures, [25.0, 62.0, 84.0]);
}

#[test]
fn with_no_announcements_a_pod_waits_where_company_has_been_frequent() {
    let orders: Vec<_> = (0..12).map(|number| format!("o{number},A,11,12,{},", 10 * number)).collect();
    let waits = Run::on_grid(&orders.join("\n"), "waiting.horizon_s = 0").trips("wait_s");
    assert!(waits[..8].iter().all(|wait| wait == "0.000") && waits[8] != "0.000", "{waits:?}");
}

#[test]
fn pods_that_arrange_to_meet_pay_less_with_the_same_bytes_on_a_cluster() {
    let day = ["--network", "builtin:grid", "--orders", "150", "--set", "orders.over_s=900"];
    let run = |policy: &str, more: &[&str]| {
        Run::of(&[&day[..], &["--set", &format!("waiting.policy={policy}")], more].concat())
    };
    let paid = |run: &Run| run.trips("price").iter().map(|price| price.parse::<f64>().unwrap()).sum::<f64>();
    let arranged = run("rendezvous", &[]);
    assert!(paid(&arranged) < 0.98 * paid(&run("look_ahead", &[])));
    assert_eq!(arranged.lines("legs.jsonl"), run("rendezvous", &["--cluster"]).lines("legs.jsonl"));
}
