//! Orders that come in while a city runs, and who may see them.

use std::time::Duration;

use super::rig::{City, HEADER, number};
use crate::support::command::platoon;
use crate::support::files::{read_json_lines, scratch_with};
use crate::support::processes::{Process, Server, eventually, signal};
use crate::support::run::Run;

const TWO: &str = "providers = [{ name = 'A' }, { name = 'B' }]";

#[test]
fn a_platoon_whose_pods_report_apart_stays_together_and_keeps_its_price() {
    let (orders, scenario) = (
        "a,A,6,12,0\nb,B,6,11,0\na2,A,1,25,0\na3,A,1,25,0\nb2,B,1,25,0",
        format!("follower_cost = 0.5\n{TWO}"),
    );
    let mut city = City::start(&scenario, Some(orders), "--speed 10 --lead-s 8");
    // B's pods report up to 200 ms after A's, at every node.
    let (pods, operator) = (city.child("pod --provider=B"), city.operator.id());
    let has_results = city.folder().join("out/trips.csv");
    std::thread::spawn(move || {
        let send = |name| {
            std::process::Command::new("sh").args(["-c", &format!("kill -{name} {pods} 2>&-")]).status()
        };
        while !has_results.exists() && crate::support::processes::parent_of(pods) == Some(operator) {
            for (name, milliseconds) in [("STOP", 200), ("CONT", 100)] {
                send(name).unwrap();
                std::thread::sleep(Duration::from_millis(milliseconds));
            }
        }
    });
    let (live, simulated) = (
        city.trips(),
        Run::on_grid(&orders.replace('\n', ",\n").replace("b2,B,1,25,0", "b2,B,1,25,0,"), &scenario),
    );
    assert_eq!(live, simulated.table("trips.csv"));
    assert!(number(&live[0], "transfers") > 0.0);
    let legs = read_json_lines(&city.folder().join("out/legs.jsonl"));
    assert!(legs.iter().any(|leg| leg["pods"].as_array().unwrap().len() >= 3));
    assert!(
        city.folder().join("out/report.html").exists() && !city.folder().join("out/.platoon-live").exists()
    );
}

#[test]
fn any_client_can_hand_in_orders_and_a_bad_one_is_rejected_with_its_cause() {
    let city = City::start(TWO, Some("first,A,1,2,0"), "--speed 50 --forever");
    let followed = city.submit("A", "x,A,1,3,0\ny,B,1,3,0", "--from-now --follow").ok();
    let words: Vec<_> =
        followed.stdout.lines().skip(1).map(|line| line.split("x: ").nth(1).unwrap()).collect();
    assert!(
        matches!(words[..], ["accepted", "under_way", last] if last.starts_with("delivered, for ")),
        "{followed:?}"
    );
    assert!(followed.stderr.contains("left out 1 order of other providers"), "{followed:?}");

    city.submit("A", "z,A,1,3,0", "").ok();
    assert!(city.submit("A", "z,A,1,3,0", "").ok().stderr.contains("submitted before"));
    city.submit("A", "z,A,1,4,0", "").bad_input(&["\"z\"", "another order has this id"]);
    city.submit("A", "w,A,1,nowhere,0", "").bad_input(&["more.csv", "nowhere"]);
    city.submit("A", "w,B,1,2,0", "").bad_input(&["no order of provider \"A\""]);

    let mut b = city.login("provider-b");
    for message in [
        r#"{"id": "z", "origin": 1, "destination": "7", "window_s": 600}"#,
        r#"[{"id": "=1+1", "origin": 1, "destination": 2}, {"id": "typo", "origin": 1, "destination": 2, "dedline_s": 5}]"#,
        r#"{"id": "slow", "origin": 1, "destination": 2, "max_detour": 0.5}"#,
        r#"{"id": "lost", "origin": 1, "destination": 99}"#,
        r#"{"id": "theirs", "provider": "A", "origin": 1, "destination": 2}"#,
        "order one pizza",
    ] {
        assert!(b.request("platoon.v1.city.orders.B", message)["seq"].is_u64());
    }
    let mut rows = Vec::new();
    eventually("B's orders have ended", || {
        rows = city.ledger("B", "--orders");
        rows.len() == 7 && rows.iter().all(|row| ["delivered", "rejected"].contains(&&*row["status"]))
    });
    let expected = [
        ("z", ""),
        ("'=1+1", ""),
        ("typo", "dedline_s"),
        ("slow", "max_detour"),
        ("lost", "99"),
        ("theirs", "another provider"),
        ("", "neither JSON"),
    ];
    for (row, (order, reason)) in rows.iter().zip(expected) {
        assert!(row["order"] == order && row["reason"].contains(reason), "{row:?}");
        assert_eq!(row["status"] == "delivered", reason.is_empty(), "{row:?}");
    }
}

#[test]
fn a_provider_can_neither_read_nor_forge_its_rivals_orders_or_ledger() {
    let city = City::start(TWO, Some("secret,B,1,2,0"), "--speed 50 --forever");
    eventually("B has a ledger", || !city.ledger("B", "").is_empty());
    assert!(city.ledger("A", "").is_empty());

    let refused =
        |result: Result<(), String>| result.is_err_and(|error| error.contains("Permissions Violation"));
    let mut a = city.login("provider-a");
    let theirs = "orders.B journal.B accounts.B notices.B decisions.B ticks.B reports.provider.B own.B.status \
        own.B.pod from.B.shard.0 from.B.positions to.B.pods to.B.lsp decisions.A notices.A commits.0 \
        reports.shard.0 health.0 operator.call";
    for subject in theirs.split(' ').map(|end| format!("platoon.v1.city.{end}")) {
        assert!(refused(a.publish(&subject, "", "{}")) && refused(a.subscribe(&subject)), "{subject}");
    }
    let (read, first) = ("$JS.API.STREAM.MSG.GET.PLATOON_CITY", r#"{"seq":1}"#);
    assert!(refused(a.publish(&format!("{read}_REPORTS"), "", first)));
    for user in ["provider-a", "coordinators", "runner"] {
        assert!(refused(city.login(user).publish(&format!("{read}_LOG_B"), "", first)), "{user}");
    }
    // The server does not check reply subjects, so only A's account keeps its answers out of B's log.
    let (mut b, last) = (city.login("provider-b"), r#"{"last_by_subj":"platoon.v1.city.orders.B"}"#);
    a.publish(&format!("{read}_LOG_A"), "platoon.v1.city.orders.B", first).unwrap();
    assert_eq!(a.request(&format!("{read}_LOG_A"), first)["message"]["seq"], 1);
    assert_eq!(b.request(&format!("{read}_LOG_B"), last)["error"]["code"], 404);

    let as_a = format!(
        "--provider B --nats 127.0.0.1:{} --user provider-a --password-file out/.platoon-live/provider-a",
        city.port
    );
    let ran = platoon(city.folder(), &format!("ledger --patience-s 0 {as_a}").split(' ').collect::<Vec<_>>());
    assert!(ran.code == Some(1) && ran.stdout.is_empty() && ran.stderr.contains("Violation"), "{ran:?}");
}

#[test]
fn a_server_of_ones_own_has_one_city_at_a_time_and_keeps_the_ledgers_of_earlier_ones() {
    let server = Server::start("");
    let scenario = format!("network = 'builtin:grid'\norders.file = 'o.csv'\n{TWO}");
    let scratch = scratch_with(&[("s.toml", &scenario), ("o.csv", &format!("{HEADER}a,A,1,3,0"))]);
    let run = |line: &str| {
        platoon(scratch.path(), &format!("{line} --nats {}", server.url).split(' ').collect::<Vec<_>>())
    };
    let live = "live s.toml --speed 100 --http 127.0.0.1:0";
    assert!(run("submit o.csv --provider A --patience-s 0").stderr.contains("no live city takes orders"));

    let line = format!("{live} --forever --nats {}", server.url);
    let mut forever = Process::platoon(scratch.path(), &line.split(' ').collect::<Vec<_>>());
    forever.expect("The city is open");
    assert!(run(live).stderr.contains("another `platoon live` is running"));
    run("submit o.csv --provider Z").bad_input(&["\"Z\" is not a provider", "\"A\", \"B\""]);
    eventually("it has a ledger", || run("ledger --provider A").ok().stdout.lines().count() == 2);
    signal("TERM", forever.id());
    assert_eq!(forever.finish(), Some(0), "{}", forever.log);

    run(&format!("{live} --set follower_cost=0.5")).bad_input(&["still open", "--afresh"]);
    run(&format!("{live} --set follower_cost=0.5 --afresh")).ok();
    assert!(run("submit o.csv --provider A --patience-s 0").stderr.contains("no live city takes orders"));
    assert_eq!(run("ledger --provider A").ok().stdout.lines().count(), 3);
}
