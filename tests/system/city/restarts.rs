//! Every acknowledged order ends once, whatever is killed.

use std::collections::BTreeMap;

use super::rig::{City, number};
use crate::support::files::{read_json, read_table, scratch_with};
use crate::support::processes::{Process, Server, eventually, signal};

const FLEETS: &str = "cost = 'money'\nsignals.mode = 'guess'\nfollower_cost = 0.3\norders = { count = 150, over_s = 600 }
    providers = [{ name = 'A', depots = [1, 13], pods = 30 }, { name = 'B', depots = [1, 25], pods = 'as_needed' }]";

#[test]
fn with_each_kind_of_agent_and_the_server_killed_in_turn_every_order_ends_once() {
    let mut city = City::start(FLEETS, None, "--speed 30");
    let mut submitted = Vec::new();
    let victims = [
        "intersection --shard=0",
        "pod --provider=A",
        "lsp --provider=A",
        "nats-server",
        "lsp --provider=B",
        "pod --provider=B",
    ];
    for (round, victim) in victims.into_iter().enumerate() {
        // The order after it keeps the city open until the last round has been played.
        let (provider, ids) = (["A", "B"][round % 2], [format!("now{round}"), format!("then{round}")]);
        let rows = format!("{},{provider},1,25,0\n{},{provider},13,5,300", ids[0], ids[1]);
        let before = city.ledger("A", "").len();
        eventually("the city works", || city.ledger("A", "").len() > before);
        city.submit(provider, &rows, "--from-now").ok();
        submitted.extend(ids);
        signal("KILL", city.child(victim));
        city.operator.expect("has died");
    }
    let trips = city.trips();
    assert_eq!(trips.len(), 150 + submitted.len());
    assert!(submitted.iter().all(|id| trips.iter().filter(|trip| trip["order"] == *id).count() == 1));
    assert!(trips.iter().all(|trip| trip["status"] == "delivered"), "{trips:?}");

    let moves = read_table(&city.folder().join("out/moves.csv"));
    assert_eq!(moves.iter().filter(|row| row["kind"] == "delivery").count(), trips.len());
    for row in &moves {
        assert!(
            number(row, "price") + number(row, "transfers") <= number(row, "alone_cost") + 2e-4,
            "{row:?}"
        );
    }
    let summary = read_json(city.folder().join("out/summary.json"));
    assert!(
        summary["cross_provider_platoons"].as_u64() > Some(0) && summary["baseline"].is_object(),
        "{summary}"
    );
}

#[test]
fn results_that_cannot_be_written_are_kept_and_the_same_command_writes_them() {
    let mut city = City::start("providers = [{ name = 'A' }]", Some("a,A,1,25,0"), "--speed 50");
    let obstacle = city.folder().join("out/ledger.csv");
    std::fs::create_dir(&obstacle).unwrap();
    city.submit("A", "x,A,1,3,0", "").ok();
    let name = city.state()["city"].as_str().unwrap().to_owned();
    assert_eq!(city.operator.finish(), Some(1), "{}", city.operator.log);
    assert!(city.operator.log.contains("the same command will write them"), "{}", city.operator.log);

    std::fs::remove_dir(obstacle).unwrap();
    // Nor does it need the spool, as long as the streams have no limit.
    std::fs::remove_dir_all(city.folder().join(format!("out/.platoon-{name}"))).unwrap();
    city.start_again();
    let orders: Vec<_> = city.trips().into_iter().map(|trip| trip["order"].clone()).collect();
    assert!(orders == ["a", "x"] && city.operator.log.contains("carrying on"), "{}", city.operator.log);
}

#[test]
fn a_city_that_is_killed_whole_carries_on_with_its_orders_and_ledgers() {
    let scenario = "follower_cost = 0.5\norders = { count = 80, over_s = 200 }
        providers = [{ name = 'A', depots = [1] }, { name = 'B', depots = [1] }]";
    let mut city = City::start(scenario, None, "--speed 30 --forever");
    eventually("some orders have ended", || !city.ledger("A", "").is_empty());
    // Acknowledged while nobody is there to take it up.
    signal("STOP", city.child("lsp --provider=A"));
    assert!(city.submit("A", "late,A,1,25,0", "").ok().stderr.contains("agent is away"));
    city.crash_and_restart();
    assert!(city.operator.log.contains("carrying on"), "{}", city.operator.log);

    let orders = || [city.ledger("A", "--orders"), city.ledger("B", "--orders")].concat();
    eventually("all orders have ended", || {
        orders().iter().filter(|row| row["status"] == "delivered").count() == 81
    });
    let (mut booked, mut transfers) = (BTreeMap::<_, f64>::new(), BTreeMap::<_, f64>::new());
    for entry in [city.ledger("A", ""), city.ledger("B", "")].concat() {
        *booked.entry(entry["move"].clone()).or_default() += number(&entry, "amount");
        if entry["kind"] == "transfer" {
            *transfers.entry(entry["meeting"].clone()).or_default() += number(&entry, "amount");
        }
    }
    assert!(transfers.values().all(|sum| sum.abs() < 1e-4), "{transfers:?}");
    for order in orders() {
        let (paid, booked) = (number(&order, "paid"), booked.get(&order["order"]).copied().unwrap_or(0.0));
        assert!(
            (paid - booked).abs() < 1e-4 && paid <= number(&order, "alone_cost") + 1e-4,
            "{order:?}: {booked}"
        );
    }
}

#[test]
fn agents_that_outlive_their_operator_leave_its_city_for_the_one_that_replaces_it() {
    let scratch = scratch_with(&[(
        "s.toml",
        "network = 'builtin:grid'\nproviders = [{ name = 'A' }]\norders.over_s = 300",
    )]);
    let server = Server::start("");
    let start = |line: &str| {
        let line = format!("{line} --nats {}", server.url);
        Process::platoon(scratch.path(), &line.split(' ').collect::<Vec<_>>())
    };
    let mut agents = ["intersection", "pod --provider A", "lsp --provider A"]
        .map(|it| start(&format!("agent {it} --city")));
    let live = "live s.toml --no-agents --shards 1 --http 127.0.0.1:0 --out out";
    let mut first = start(&format!("{live} --orders 300 --speed 10"));
    first.expect("The city is open");
    agents.iter_mut().for_each(|agent| agent.expect("joined the live city"));
    drop(first);

    // The new orders have the ids of some that are under way.
    let mut second = start(&format!("{live} --orders 30 --speed 100 --seed 2 --afresh"));
    assert_eq!(second.finish(), Some(0), "{}", second.log);
    let trips = read_table(&scratch.path().join("out/trips.csv"));
    assert!(trips.len() == 30 && trips.iter().all(|trip| trip["status"] == "delivered"), "{trips:?}");
    agents.iter_mut().for_each(|agent| agent.expect("joined the live city"));
}
