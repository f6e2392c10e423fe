//! Restarts, overload, the record, and what an operator sees.

use platoon_bus::live::{self, Answer};
use serde_json::{Value, json};

use super::rig::{PATIENT, Rig, arrival, company};
use crate::support::command::platoon;
use crate::support::files::root;
use crate::support::processes::{eventually, signal};

#[test]
fn a_repeat_gets_the_same_answer_even_after_a_kill_and_is_recorded_once() {
    let mut rig = Rig::new();
    let flags = format!("{PATIENT} --max-pods=2");
    let (coordinator, _providers) = (rig.coordinator(&flags), rig.providers());
    let pod = arrival("v", json!({}));
    rig.arrive("A", "1", &pod);
    rig.arrive("A", "1", &pod);
    coordinator.drops("duplicate", 1);
    rig.arrive("A", "2", &pod);
    rig.refusal("A", "2", "conflict", "still in a meeting");
    rig.arrive("B", "1", &pod);
    let first = rig.assignment("A", "1");
    assert_eq!(company(&first), ["A/v", "B/v"]);
    rig.arrive("A", "1", &pod);
    assert_eq!(rig.assignment("A", "1"), first);

    drop(coordinator);
    rig.publish("platoon.v1.plans.0", b"stray bytes".to_vec());
    let _coordinator = rig.coordinator(&flags);
    rig.arrive("A", "1", &pod);
    assert_eq!(rig.assignment("A", "1"), first);
    let plans = rig.plans();
    assert_eq!(plans.len(), 1);
    assert_eq!(plans[0]["pods"][0]["assignment"], json!(first));
}

#[test]
fn no_assignment_goes_out_until_its_plan_is_stored() {
    let mut rig = Rig::new();
    let mut coordinator = rig.coordinator(&format!("{PATIENT} --max-pods=1"));
    let mut config = rig.stream().cached_info().config.clone();
    let mut limit_messages = |rig: &Rig, bytes| {
        config.max_message_size = bytes;
        let update = async { async_nats::jetstream::new(rig.client.clone()).update_stream(&config).await };
        rig.runtime.block_on(update).unwrap();
    };
    limit_messages(&rig, 1);
    rig.arrive("A", "1", &arrival("v", json!({})));
    coordinator.process.expect("plans cannot be stored");
    rig.publish(&live::from("A", "hello", "1"), Vec::new());
    rig.receive(&live::to("A", "welcome", "1"));
    assert_eq!(rig.unread.len(), 0);

    limit_messages(&rig, -1);
    rig.assignment("A", "1");
    assert_eq!(rig.plans().len(), 1);
}

#[test]
fn of_two_coordinators_for_one_shard_one_stops_and_the_plan_is_recorded_once() {
    let mut rig = Rig::new();
    let [_first, mut second] = [(); 2].map(|()| rig.coordinator(&format!("{PATIENT} --max-pods=1")));
    signal("STOP", second.process.id());
    rig.arrive("A", "1", &arrival("v", json!({})));
    rig.assignment("A", "1");
    signal("CONT", second.process.id());
    second.process.expect("another coordinator");
    assert_eq!(second.process.finish(), Some(1));
    assert_eq!(rig.plans().len(), 1);
}

#[test]
fn a_flood_is_told_busy_while_a_rival_gets_in_and_sigterm_finishes_what_is_held() {
    let mut rig = Rig::new();
    let mut coordinator = rig.coordinator(&format!("{PATIENT} --queue=8"));
    let pod = |index: usize| json!({"node": index % 20 + 1, "pod": {"id": index, "destination": 25}});
    (0..4).for_each(|index| rig.arrive("A", &index.to_string(), &pod(index)));
    for index in (4..500).filter(|index| index % 20 >= 4).chain([4]) {
        rig.arrive("A", &index.to_string(), &pod(index));
        assert_eq!(rig.answer("A", &index.to_string()), Answer::Busy);
    }
    assert_eq!(coordinator.metric("platoon_answers_total{answer=\"repeat\"}"), 1.0);
    rig.arrive("B", "1", &pod(10));
    eventually("the rival is let in", || coordinator.metric("platoon_queue_pods") == 5.0);

    signal("TERM", coordinator.process.id());
    let meeting = rig.assignment("B", "1").meeting;
    (0..4).for_each(|index| drop(rig.assignment("A", &index.to_string())));
    assert_eq!(coordinator.process.finish(), Some(0));
    let logs: Vec<Value> =
        coordinator.process.log.lines().map(|line| serde_json::from_str(line).unwrap()).collect();
    assert!(logs.iter().any(|line| line["meeting"] == json!(meeting)), "{logs:?}");
}

#[test]
fn every_kind_of_agent_is_healthy_only_while_it_has_its_server() {
    let rig = Rig::new();
    let mut agents = ["pod --provider=A", "lsp --provider=A", "intersection", "intersection --live"]
        .map(|args| rig.agent(args));
    let probe = |http: &str| platoon(root(), &["agent", "health", "--http", http]);
    for agent in &agents {
        probe(&agent.http).ok();
        assert_eq!(agent.metric("platoon_healthy"), 1.0);
    }
    drop(rig);
    for agent in &mut agents {
        eventually("it notices", || probe(&agent.http).stderr.contains("not connected"));
        signal("TERM", agent.process.id());
        assert_eq!(agent.process.finish(), Some(0));
        assert_eq!(probe(&agent.http).code, Some(1));
    }
}

#[test]
fn bad_flags_of_a_live_coordinator_are_named() {
    let run = |flags: &[&str]| platoon(root(), &[&["agent", "intersection"], flags].concat());
    run(&["--window-ms=5"]).bad_input(&["--live"]);
    run(&["--live", "--network=nowhere.json"]).bad_input(&["nowhere.json"]);
    run(&["--live", "--follower-cost=2"]).bad_input(&["follower_cost"]);
    run(&["--http=9100"]).bad_input(&["127.0.0.1:9100"]);
}
