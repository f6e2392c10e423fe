//! What pods and providers get for what they send.

use std::process::Command;

use platoon_bus::live::{self, Arrival, Assignment};
use platoon_model::Pod;
use platoon_model::protocol::{Answer, Question, decode, encode};
use serde_json::{Value, json};

use super::rig::{PATIENT, Rig, arrival, company};
use crate::support::command::finish;
use crate::support::files::root;

/// The cost of the cheapest route from corner to corner of the grid.
const ALONE: f64 = 300.0;

fn meet(rig: &mut Rig, id: &str, [a, b]: [Value; 2]) -> [Assignment; 2] {
    rig.arrive("A", id, &a);
    rig.arrive("B", id, &b);
    ["A", "B"].map(|provider| rig.assignment(provider, id))
}

#[test]
fn two_python_pods_of_rival_providers_share_their_way() {
    let rig = Rig::new();
    let _shards =
        [0, 1].map(|shard| rig.coordinator(&format!("{PATIENT} --max-pods=2 --shard={shard} --shards=2")));
    let _providers = ["A", "Müller&Co"].map(|name| rig.provider(name));
    let pods = ["A", "Müller&Co"].map(|provider| {
        let mut pod = Command::new("python3");
        pod.arg(root().join("examples/pod.py")).args(["--nats", &rig.server.url, "--provider", provider]);
        pod.args(["--id=v1", "--node=1", "--destination=25", "--timeout-s=700"]);
        std::thread::spawn(move || finish(&mut pod).ok().stdout)
    });
    for pod in pods {
        let assignment: Assignment = serde_json::from_str(&pod.join().unwrap()).unwrap();
        assert_eq!(company(&assignment), ["A/v1", "M_c3_bcller_26Co/v1"]);
        assert_eq!((assignment.price, assignment.meeting_size), (ALONE / 2.0, 2));
    }
}

#[test]
fn every_kind_of_bad_message_is_refused_or_counted_and_the_coordinators_keep_serving() {
    let mut rig = Rig::new();
    let shards = [0, 1].map(|shard| {
        rig.coordinator(&format!("--max-pods=1 --deadline-ms=600000 --shard={shard} --shards=2"))
    });
    let pod = |more| encode(&arrival("v", more));
    let with = |key: &str, value| {
        let mut arrival = arrival("v", json!({}));
        arrival[key] = value;
        encode(&arrival)
    };
    let leg = |edges| json!([{"pods": ["A/v"], "edges": edges, "speed_kmh": 30}]);
    let mut not_a_number = Arrival::new("1".into(), Pod::new("v", "A", "25"));
    not_a_number.pod.max_time_s = Some(f64::NAN);
    let cases = [
        (Vec::new(), "malformed", "MessagePack"),
        (b"{\"node\": 1}".to_vec(), "malformed", "MessagePack"),
        (pod(json!({}))[..20].to_vec(), "malformed", "MessagePack"),
        ([b"\x81\xa1x".as_slice(), &[0x91; 20_000]].concat(), "malformed", "depth"),
        (encode(&json!({"node": "1"})), "malformed", "pod"),
        (pod(json!({"id": "v".repeat(300)})), "malformed", "bytes"),
        (vec![0; 900_000], "oversized", "900000"),
        (encode(&not_a_number), "invalid", "max_time_s is NaN"),
        (pod(json!({"max_length_m": -1})), "invalid", "max_length_m"),
        (pod(json!({"max_detour": 0.5})), "invalid", "max_detour"),
        (pod(json!({"max_speed_kmh": 0})), "invalid", "max_speed_kmh"),
        (pod(json!({"avoid": vec!["x"; 300]})), "invalid", "avoid"),
        (pod(json!({"destination": "Atlantis"})), "invalid", "Atlantis"),
        (with("node", json!("Atlantis")), "invalid", "Atlantis"),
        (with("route", leg(json!([4_000_000]))), "invalid", "route"),
        (with("route", leg(json!([0]))), "invalid", "route"),
        (with("route", leg(json!([]))), "invalid", "route"),
        (with("expires_ms", json!(1)), "expired", "expires_ms"),
        (pod(json!({"provider": "B"})), "wrong_provider", "\"B\""),
        (pod(json!({"max_length_m": 1})), "unroutable", "no route"),
    ];
    for (index, (payload, code, words)) in cases.into_iter().enumerate() {
        rig.publish(&live::from("A", "arrival", &format!("bad{index}")), payload);
        rig.refusal("A", &format!("bad{index}"), code, words);
    }
    rig.publish("platoon.v2.live.from.A.arrival.next", pod(json!({})));
    shards[0].drops("unknown_version", 1);
    rig.publish(&live::from("A", "reply", "0"), b"\xc1".to_vec());
    rig.publish(&live::from("A", "arrival", &"x".repeat(4_000)), pod(json!({})));
    shards[0].drops("malformed", 2);
    rig.publish(
        &live::from("A", "reply", "0"),
        encode(&json!({"meeting": "1#0", "serial": 1, "answer": "accept"})),
    );
    shards[0].drops("unasked", 1);

    // Its reply subject is a rival's, which a coordinator must not be made to write to.
    let (subject, rival) = (live::from("A", "arrival", "good"), live::to("B", "answer", "good"));
    rig.runtime.block_on(rig.client.publish_with_reply(subject, rival, pod(json!({})).into())).unwrap();
    assert_eq!(rig.assignment("A", "good").price, ALONE);
    rig.arrive("A", "good", &arrival("w", json!({})));
    rig.refusal("A", "good", "conflict", "another arrival");
    rig.arrive("A", "there", &json!({"node": 2, "pod": {"id": 7, "destination": 2, "colour": "red"}}));
    assert!(rig.assignment("A", "there").route.is_done());
    assert_eq!(rig.unread.len(), 0, "nothing is answered twice, or to anyone else");
}

#[test]
fn a_silent_provider_travels_alone_and_the_others_together() {
    let mut rig = Rig::new();
    let coordinator =
        rig.coordinator("--max-pods=3 --window-ms=600000 --deadline-ms=600000 --answer-ms=4000");
    let _providers = rig.providers();
    rig.arrive("C", "1", &arrival("v", json!({})));
    let [a, _] = meet(&mut rig, "1", [arrival("v", json!({})), arrival("v", json!({}))]);
    assert_eq!(company(&a), ["A/v", "B/v"]);
    assert_eq!(rig.assignment("C", "1").price, ALONE);
    assert_eq!(coordinator.metric("platoon_timeouts_total{for=\"reply\"}"), 1.0);
}

#[test]
fn only_the_provider_that_is_asked_can_answer_and_only_the_latest_question() {
    let mut rig = Rig::new();
    let coordinator = rig.coordinator(&format!("{PATIENT} --max-pods=2"));
    let _a = rig.provider("A");
    for provider in ["A", "B"] {
        rig.arrive(provider, "1", &arrival("v", json!({})));
    }
    let question: Question = decode(&rig.receive(&live::to("B", "question", "0")).payload).unwrap();
    let (no, mut outdated) = (question.reply(Answer::Reject, ""), question.reply(Answer::Reject, ""));
    outdated.serial -= 1;
    rig.publish(&live::from("C", "reply", "0"), encode(&no));
    rig.publish(&live::from("B", "reply", "0"), encode(&outdated));
    coordinator.drops("unasked", 2);
    rig.publish(&live::from("B", "reply", "0"), encode(&question.reply(Answer::Accept, "")));
    assert_eq!(company(&rig.assignment("B", "1")), ["A/v", "B/v"]);
}

#[test]
fn a_pods_own_limits_hold_whatever_its_provider_would_accept() {
    let mut rig = Rig::new();
    let _agents = (rig.coordinator(&format!("{PATIENT} --max-pods=2")), rig.providers());
    let cases = [
        (json!({"max_cost": ALONE / 2.0}), ALONE / 2.0),
        (json!({"max_cost": ALONE / 2.0 - 1.0}), ALONE),
        (json!({"avoid": ["B"]}), ALONE),
    ];
    for (index, (limit, price)) in cases.into_iter().enumerate() {
        let [a, _] =
            meet(&mut rig, &index.to_string(), [arrival("v", limit.clone()), arrival("v", json!({}))]);
        assert_eq!(a.price, price, "{limit}");
    }
}

#[test]
fn a_claimed_platoon_stands_only_if_all_its_pods_turn_up_and_agree() {
    let mut rig = Rig::new();
    let _coordinator = rig.coordinator("--max-pods=2 --window-ms=600000 --deadline-ms=600000 --solve-ms=0");
    // Over the rim, which is dearer for two than their own route is for one. Nobody answers for their providers.
    let grid = platoon_import::load_network("builtin:grid".as_ref(), &Default::default()).unwrap().network;
    let street = |way: &[u32]| grid.edges().iter().position(|edge| [edge.from.0 + 1, edge.to.0 + 1] == way);
    let rim: Vec<_> = [1, 2, 3, 4, 5, 10, 15, 20, 25].windows(2).map(street).collect();
    let claim = |pod, pods: [&str; 2]| {
        let mut arrival = arrival(pod, json!({}));
        arrival["route"] = json!([{"pods": pods, "edges": rim, "speed_kmh": 30}]);
        arrival
    };
    let both = ["A/v", "B/v"];
    for assignment in meet(&mut rig, "whole", [claim("v", both), claim("v", both)]) {
        assert_eq!((company(&assignment), assignment.price), (both.to_vec(), 320.0));
    }
    for (id, b) in [("unknown", arrival("v", json!({}))), ("absent", claim("w", ["B/w", "C/w"]))] {
        assert_eq!(
            meet(&mut rig, id, [claim("v", both), b]).map(|assignment| assignment.price),
            [ALONE; 2],
            "{id}"
        );
    }
}
