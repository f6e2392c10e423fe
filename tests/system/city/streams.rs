//! A city's streams on real servers: their limit, their copies, and what they cost while nothing happens.

use std::collections::BTreeSet;
use std::fs;
use std::time::Duration;

use serde_json::json;

use super::rig::{City, HEADER};
use crate::support::command::platoon;
use crate::support::files::{read_table, scratch_with, write};
use crate::support::processes::{Process, Server, eventually, free_port, signal};
use crate::support::text_client::Client;

const ONE: &str = "network = 'builtin:grid'\norders.count = 0\nproviders = [{ name = 'A' }]";

fn client_of(server: &Server) -> Client {
    Client::connect(server.url.rsplit(':').next().unwrap().parse().unwrap(), &json!({ "verbose": false }))
        .unwrap()
}

#[test]
fn near_its_limit_a_city_says_so_and_refuses_orders_until_it_can_hand_its_ledgers_over() {
    let scenario = "orders.count = 0\nproviders = [{ name = 'A' }, { name = 'B' }]";
    let mut city =
        City::start(scenario, None, "--speed 200 --lead-s 0.5 --forever --stream-max-bytes 512KiB");
    let days = city.folder().join("out").join(city.state()["city"].as_str().unwrap());
    fs::write(&days, "in the way").unwrap();
    let mut taken = 0;
    eventually("orders are refused", || {
        let rows: String =
            (taken..taken + 40).map(|n| format!("a{n},A,{},{},0\n", 1 + n % 3, 25 - n % 5)).collect();
        write(city.folder(), "more.csv", format!("{HEADER}{rows}"));
        let ran = city.as_user("provider-a", "submit more.csv --provider A --follow --patience-s 1");
        taken += if ran.stdout.contains("Submitted") { 40 } else { 0 };
        ran.stderr.contains("a stream is nearly full")
    });
    let (status, health) = city.ask("GET /healthz HTTP/1.0");
    assert!(status == "503" && health.contains("new orders of \"A\" are refused"), "{health}");
    assert!(city.state()["troubles"].to_string().contains("a day's results cannot be written"));
    // The last orders may have taken the stream past 80%, where lines are kept for the results alone.
    let listed = city.ledger("A", "--orders").iter().filter(|row| row["status"] == "delivered").count();
    let is_trimmed = || city.as_provider("A", "ledger").ok().stderr.contains("older lines have been trimmed");
    assert!(listed == taken || (listed < taken && is_trimmed()), "{listed} of {taken}");
    city.submit("B", "b,B,1,3,0", "--follow").ok();

    fs::remove_file(&days).unwrap();
    eventually("it is well again", || city.ask("GET /healthz HTTP/1.0").0 == "200");
    assert!(is_trimmed());
    city.crash_and_restart();
    assert!(city.submit("A", "a0,A,1,25,0", "").ok().stderr.contains("submitted before"));
    city.submit("A", "again,A,1,3,0", "--follow").ok();
    eventually("the operator has heard of it", || city.state()["providers"][0]["ended"] == taken + 1);
    signal("TERM", city.operator.id());
    assert_eq!(city.operator.finish(), Some(0), "{}", city.operator.log);
    let trips = read_table(&days.join("day-0001/trips.csv"));
    assert_eq!(trips.iter().map(|trip| &trip["order"]).collect::<BTreeSet<_>>().len(), taken + 2);
    assert!(!days.join("day-0001/mismatches.csv").exists());
}

#[test]
fn an_idle_city_causes_no_errors_on_its_server_and_the_next_does_not_charge_its_orders_again() {
    let (server, scratch) =
        (Server::start(""), scratch_with(&[("s.toml", ONE), ("o.csv", &format!("{HEADER}x,A,1,3,0"))]));
    let words = |line: &str| format!("{line} --nats {}", server.url);
    let run = |line: &str| platoon(scratch.path(), &words(line).split(' ').collect::<Vec<_>>()).ok();
    let live = "live s.toml --speed 100 --http 127.0.0.1:0";
    let open = || {
        let mut live = Process::platoon(
            scratch.path(),
            &words(&format!("{live} --forever")).split(' ').collect::<Vec<_>>(),
        );
        live.expect("The city is open");
        live
    };
    let mut first = open();
    run("submit o.csv --provider A --follow");
    let mut client = client_of(&server);
    let mut calls = || client.request("$JS.API.INFO", "")["api"].clone();
    let before = calls();
    std::thread::sleep(Duration::from_secs(2));
    let after = calls();
    assert!(after["errors"] == before["errors"] && after["total"] != before["total"], "{before} and {after}");

    signal("TERM", first.id());
    first.finish();
    run(live);
    let second = open();
    assert!(second.log.contains("so this opens a new city"), "{}", second.log);
    assert!(run("submit o.csv --provider A").stderr.contains("submitted before"));
    assert_eq!(run("ledger --provider A").stdout.lines().count(), 2);
}

#[test]
fn replicas_also_holds_for_streams_that_exist() {
    let ports = [(); 3].map(|()| free_port());
    let routes = ports.map(|port| format!("nats://127.0.0.1:{port}")).join(", ");
    let servers = ports.map(|port| {
        Server::start(&format!(
            "server_name: s{port}\ncluster {{ name: c, listen: 127.0.0.1:{port}, routes: [{routes}] }}"
        ))
    });
    let (scratch, mut client) = (scratch_with(&[("s.toml", ONE)]), client_of(&servers[0]));
    for (flag, replicas) in [("", 1), ("--replicas 3", 3), ("", 3)] {
        let line =
            format!("live s.toml --forever --shards 1 --http 127.0.0.1:0 --nats {} {flag}", servers[0].url);
        let mut live = Process::platoon(scratch.path(), &line.split_whitespace().collect::<Vec<_>>());
        live.expect("The city is open");
        for stream in
            ["CITY_COMMITS", "CITY_REPORTS", "CITY_LOG_A", "STATE_city", "STATE_shards", "STATE_provider-A"]
        {
            let info = client.request(&format!("$JS.API.STREAM.INFO.PLATOON_{stream}"), "");
            assert_eq!(info["config"]["num_replicas"], replicas, "{stream} after {flag:?}");
        }
        signal("TERM", live.id());
        assert_eq!(live.finish(), Some(0), "{}", live.log);
    }
}
