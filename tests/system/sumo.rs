//! `run --sumo`, built and run by a real SUMO.

use std::collections::BTreeMap;
use std::fs;
use std::path::Path;
use std::process::Command;

use serde_json::{Value, json};

use crate::support::command::{finish, platoon};
use crate::support::files::{data, read_json, scratch_with};
use crate::support::run::Run;

/// Runs the export as `docs/sumo.md` does, and gives the time at which each vehicle arrives.
fn replay(run: &Run) -> BTreeMap<String, f64> {
    let call =
        |program, file| finish(Command::new(program).current_dir(run.folder()).args(["-c", file])).ok();
    call("netconvert", "sumo/network.netccfg");
    let said = call("sumo", "sumo/run.sumocfg").stderr;
    assert!(!said.contains("Teleporting") && !said.contains("collision"), "{said}");
    let text = fs::read_to_string(run.folder().join("sumo/tripinfo.xml")).unwrap();
    let arrival = |trip: &str| {
        let attribute = |name| trip.split_once(name).unwrap().1.split('"').next().unwrap();
        (attribute("id=\"").to_owned(), attribute(" arrival=\"").parse().unwrap())
    };
    text.split("<tripinfo ").skip(1).map(arrival).collect()
}

/// The node in the middle of the road, with all that XML and SUMO forbid.
const MIDDLE: &str = ":m \"<&>\" ü;|";

/// 300 m from `a` to the middle, where the light is green from 60 s to 80 s, and 600 m on to `z`. No node
/// has coordinates, and the last street has no length.
fn road() -> String {
    let edge = |from, to, length_m| json!({"from": from, "to": to, "length_m": length_m, "density": 100});
    let mut edges = [edge("a", MIDDLE, 300), edge(MIDDLE, "y", 600), edge("y", "z", 0), edge("y", "y", 5)];
    edges[0]["signal"] = json!({"cycle_s": 100, "offset_s": 60, "green_s": 20});
    let nodes = ["a", MIDDLE, "y", "z"].map(|id| json!({"id": id}));
    json!({"format": "platoon-network/1", "nodes": nodes, "edges": edges}).to_string()
}

fn on_road(orders: &str, settings: &[&str]) -> Run {
    let orders = format!("id,provider,origin,destination,release_s,max_speed_kmh\n{orders}\n");
    let args = [&["--network", "road.json", "--orders", "orders.csv", "--sumo"], settings].concat();
    Run::with_files(&[("road.json", &road()), ("orders.csv", &orders)], &args)
}

/// Asserts that SUMO is later than the plan only by what it takes to brake, start and follow.
#[track_caller]
fn assert_as_planned(arrival_s: f64, planned_s: f64) {
    assert!((planned_s - 0.5..planned_s + 8.0).contains(&arrival_s), "{arrival_s} against {planned_s}");
}

#[test]
fn a_vehicle_stands_at_a_light_only_where_the_run_had_lights() {
    let order = "\"</vehicle> \"\"1\"\"\",A,a,z,1000,36";
    let id = "%3C%2Fvehicle%3E%20%221%22";
    assert_as_planned(replay(&on_road(order, &[]))[id], 1090.0);
    // It gets to the light after 30 s, and stands for 30 s.
    assert_as_planned(replay(&on_road(order, &["--set", "signals.mode=network"]))[id], 1120.0);
}

#[test]
fn a_vehicle_waits_for_its_platoon_and_keeps_to_its_speed() {
    let middle = MIDDLE.replace('"', "\"\"");
    let orders = format!("fast,A,a,z,0,36\nslow,A,\"{middle}\",z,45,18");
    let run = on_road(&orders, &["--set", "waiting.policy=fixed", "--set", "waiting.fixed_s=20"]);
    assert_eq!(run.summary()["platoons"], 1);
    let planned: Vec<f64> = run.trips("arrival_s").iter().map(|time| time.parse().unwrap()).collect();
    assert!(planned[0] >= 165.0, "{planned:?}");
    replay(&run)
        .values()
        .zip(planned)
        .for_each(|(&arrival_s, planned_s)| assert_as_planned(arrival_s, planned_s));
}

/// The cycle, offset and green of each edge's light, by its ends.
fn lights(network: &Path) -> BTreeMap<String, [Value; 3]> {
    let network = read_json(network);
    let lit = network["edges"].as_array().unwrap().iter().filter(|edge| edge["signal"].is_object());
    let light = |edge: &Value| {
        let times = ["cycle_s", "offset_s", "green_s"].map(|key| edge["signal"][key].clone());
        (format!("{}>{}", edge["from"], edge["to"]), times)
    };
    lit.map(light).collect()
}

#[test]
fn every_trip_through_the_city_arrives_and_sumo_has_the_citys_lights() {
    let run =
        Run::of(&["--network", "builtin:city", "--orders", "60", "--set", "signals.mode=network", "--sumo"]);
    let mut orders = run.trips("order");
    orders.sort();
    assert_eq!(replay(&run).into_keys().collect::<Vec<_>>(), orders);

    let folder = run.folder();
    platoon(&folder, &["import", "builtin:city", "--out", "ours.json"]).ok();
    platoon(&folder, &["import", "sumo/network.net.xml", "--out", "back.json"]).ok();
    let ours = lights(&folder.join("ours.json"));
    assert!(ours.len() > 100);
    assert_eq!(lights(&folder.join("back.json")), ours);
}

#[test]
fn an_export_removes_the_network_that_was_built_from_the_last_one_unless_that_is_its_input() {
    let scratch = scratch_with(&[]);
    let run = |network| {
        platoon(scratch.path(), &["run", "--network", network, "--orders", "5", "--sumo", "--out", "."])
    };
    run("builtin:grid").ok();
    finish(Command::new("netconvert").current_dir(scratch.path()).args(["-c", "sumo/network.netccfg"])).ok();
    run("sumo/network.net.xml").bad_input(&["network.net.xml"]);
    run("builtin:grid").ok();
    assert!(!scratch.path().join("sumo/network.net.xml").exists());
}

mod outside_data {
    use super::*;

    #[test]
    #[ignore = "needs PLATOON_DATA"]
    fn every_trip_through_helsinki_and_its_lights_arrives() {
        let map = data("data/osm/Helsinki.osm.pbf");
        let run = Run::of(&["--network", &map, "--orders", "300", "--set", "signals.mode=network", "--sumo"]);
        assert_eq!(replay(&run).len(), 300);
    }
}
