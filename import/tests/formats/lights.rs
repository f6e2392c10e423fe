use platoon_model::{Guessed, Network};

use crate::osm::{self, ROAD};
use crate::support::{assert_says, edge, load_file, load_folder, load_with};

/// The cycle, offset and green of the light at a street's end, and what is guessed about it.
fn light(network: &Network, from: &str, to: &str) -> Option<([f64; 3], Option<Guessed>)> {
    edge(network, from, to)
        .signal
        .map(|light| ([light.cycle_s, light.offset_s, light.green_s], light.guessed))
}

/// Asserts the default plan: the first two streets share a green, and the third has the other half of the cycle.
#[track_caller]
fn assert_default_plan(network: &Network, from: [&str; 3], to: &str) {
    let [first, oncoming, crossing] = from.map(|from| light(network, from, to).unwrap());
    let offset_s = first.0[1];
    assert_eq!([first, oncoming], [([90.0, offset_s, 42.0], Some(Guessed::Timing)); 2]);
    assert_eq!(crossing, ([90.0, (offset_s + 45.0) % 90.0, 42.0], Some(Guessed::Timing)));
}

/// A road from 1 through the junction 2 to 3, and one from 2 to 4. Node 5 is 22 m before the junction
/// and node 6 is 56 m after it. Node 7 is on no street.
fn map(signals: &[i64]) -> String {
    let places = [[0, 0], [10, 0], [20, 0], [10, 10], [8, 0], [15, 0], [10, 1]];
    let nodes = (1..).zip(places).map(|(id, [east, north])| {
        let tag = if signals.contains(&id) { r#"<tag k="highway" v="traffic_signals"/>"# } else { "" };
        format!(r#"<node id="{id}" lon="0.{east:04}" lat="0.{north:04}">{tag}</node>"#)
    });
    let ways = osm::xml(&[(&[1, 5, 2, 6, 3], ROAD), (&[2, 4], ROAD)]);
    format!("<osm>{}{}", nodes.collect::<String>(), &ways[ways.find("<way").unwrap()..])
}

#[test]
fn an_openstreetmap_signal_snaps_to_the_junction_within_30_m_and_changes_no_street() {
    let imported = load_file("map", map(&[5, 6, 7])).unwrap();
    assert_default_plan(&imported.network, ["1", "3", "4"], "2");
    assert_says(&imported.notes, "snapped 1 traffic signal to 1 junction");
    assert_says(&imported.notes, "dropped 1 traffic signal: no junction within 30 m");
    assert_eq!(
        imported.network.without_signals().to_json(),
        load_file("map", map(&[])).unwrap().network.to_json()
    );
    assert_eq!(load_file("map", map(&[6, 7])).unwrap().network.signal_counts().junctions, 0);
}

#[test]
fn overpass_json_has_signals_too() {
    let node = |id, lon, lat, tags| {
        format!(r#"{{"type":"node","id":{id},"lon":{lon},"lat":{lat},"tags":{{{tags}}}}}"#)
    };
    let way =
        |id, nodes| format!(r#"{{"type":"way","id":{id},"nodes":{nodes},"tags":{{"highway":"primary"}}}}"#);
    let elements = [
        node(1, 0.0, 0.0, ""),
        node(2, 0.001, 0.0, r#""highway":"traffic_signals""#),
        node(3, 0.002, 0.0, ""),
        node(4, 0.001, 0.001, ""),
        way(1, "[1,2,3]"),
        way(2, "[2,4]"),
    ];
    let imported = load_file("map", format!(r#"{{"elements":[{}]}}"#, elements.join(","))).unwrap();
    assert_default_plan(&imported.network, ["1", "3", "4"], "2");
}

pub(crate) const SUMO: &str = r#"<net>
  <edge id="wc" from="w" to="c"><lane allow="bicycle" speed="5" length="99"/><lane speed="9" length="99"/></edge>
  <edge id="ec" from="e" to="c"><lane speed="9" length="99"/></edge>
  <edge id="nc" from="n" to="c"><lane speed="9" length="99"/></edge>
  <edge id="cw" from="c" to="w"><lane speed="9" length="99"/></edge>
  <edge id="ce" from="c" to="e"><lane speed="9" length="99"/></edge>
  <edge id="cn" from="c" to="n"><lane speed="9" length="99"/></edge>
  <tlLogic id="joined" type="static" programID="0" offset="10">
    <phase duration="20" state="GGrrG"/>
    <phase duration="4"  state="GyrrG"/>
    <phase duration="25" state="GrGrG"/>
    <phase duration="3"  state="GryrG"/>
    <phase duration="8"  state="GgrGG"/>
  </tlLogic>
  <junction id="w" x="-99" y="0"/><junction id="e" x="99" y="0"/><junction id="n" x="0" y="99"/>
  <junction id="c" type="traffic_light" x="0" y="0"/>
  <connection from="wc" to="ce" fromLane="0" tl="joined" linkIndex="0" dir="s"/>
  <connection from="wc" to="ce" fromLane="1" tl="joined" linkIndex="1" dir="s"/>
  <connection from="nc" to="ce" fromLane="0" tl="joined" linkIndex="2" dir="l"/>
  <connection from="ec" to="cw" fromLane="0" tl="joined" linkIndex="3" dir="s"/>
  <connection from="ec" to="cn" fromLane="0" tl="joined" linkIndex="4" dir="r"/>
</net>"#;

#[test]
fn a_sumo_street_has_the_green_of_its_way_straight_on() {
    let network = load_file("a", SUMO).unwrap().network;
    // The green from the west starts 8 s before the end of the cycle, and runs on into the next.
    assert_eq!(light(&network, "w", "c"), Some(([60.0, 2.0, 28.0], None)));
    assert_eq!(light(&network, "n", "c"), Some(([60.0, 34.0, 25.0], None)));
    assert_eq!(light(&network, "e", "c"), Some(([60.0, 2.0, 8.0], None)));
    assert_eq!(light(&network, "c", "e"), None);
}

#[test]
fn a_sumo_program_that_one_green_cannot_express_counts_as_guessed() {
    let load = |old, new| load_file("a", SUMO.replace(old, new)).unwrap();
    let guessed = Some(Guessed::Timing);
    assert_eq!(light(&load("static", "actuated").network, "n", "c"), Some(([60.0, 34.0, 25.0], guessed)));
    assert_eq!(light(&load("GgrGG", "GgGGG").network, "n", "c"), Some(([60.0, 34.0, 33.0], guessed)));
    assert_default_plan(&load("static", "NEMA").network, ["w", "e", "n"], "c");
    assert_says(&load("GrGrG", "GrrrG").warnings, "never green");
}

const PHASES: &str =
    "timing_phase_id,timing_plan_id,signal_phase_num,min_green,max_green,clearance,ring,barrier,position
1,night,2,5,50,4,1,1,1
2,day,1,10,10,4,1,1,1
3,day,2,30,30,4,1,1,2
4,day,6,40,,4,2,1,1
5,day,4,28,28,4,1,2,1
";

pub(crate) const GMNS: &[(&str, &str)] = &[
    (
        "node.csv",
        "node_id,x_coord,y_coord,ctrl_type\nw,-99,0,no_signal\ne,99,0,stop\nn,0,99,\nc,0,0,signal\n",
    ),
    ("link.csv", "link_id,from_node_id,to_node_id,directed,length\n1,w,c,0,99\n2,c,e,0,99\n3,n,c,0,99\n"),
    ("movement.csv", "mvmt_id,node_id,ib_link_id,type\n1,c,1,left\n2,c,1,thru\n3,c,2,thru\n4,c,3,right\n"),
    ("signal_phase_mvmt.csv", "timing_phase_id,mvmt_id,protection\n1,2,\n2,1,\n3,3,\n4,2,\n5,4,\n2,4,rtor\n"),
    ("signal_timing_phase.csv", PHASES),
    ("signal_timing_plan.csv", "timing_plan_id,controller_id,cycle_length\nnight,1,\nday,1,80\n"),
    ("signal_coordination.csv", "timing_plan_id,coord_phase,coord_ref_to,offset\nday,2,begin_of_green,20\n"),
];

#[test]
fn gmns_signal_tables_give_each_link_its_green() {
    let imported = load_folder(GMNS).unwrap();
    // Phase 2 starts 14 s into the cycle, at 20 s, and the barrier is crossed after 48 s.
    assert_eq!(light(&imported.network, "w", "c"), Some(([80.0, 6.0, 40.0], None)));
    assert_eq!(light(&imported.network, "e", "c"), Some(([80.0, 20.0, 30.0], None)));
    assert_eq!(light(&imported.network, "n", "c"), Some(([80.0, 54.0, 28.0], None)));
    assert_eq!(imported.network.signal_counts().junctions, 1);
    assert_says(&imported.notes, "dropped 1 timing plan");
}

#[test]
fn a_gmns_signal_with_no_readable_timing_gets_the_default_plan() {
    let plain = load_folder(&GMNS[..2]).unwrap().network;
    assert_default_plan(&plain, ["w", "e", "n"], "c");
    assert_eq!(plain.signal_counts().junctions, 1);

    let faulty = PHASES.replace("30,30", "30,long");
    let imported = load_folder(&[GMNS, &[("signal_timing_phase.csv", &faulty)]].concat()).unwrap();
    assert_eq!(imported.network.edges(), plain.edges());
    assert_says(&imported.warnings, "signal_timing_phase.csv, line 4: max_green \"long\"");
}

#[test]
fn the_city_has_the_same_lights_on_its_main_roads_for_every_seed() {
    let [city, other] =
        [1, 2].map(|seed| load_with("builtin:city".as_ref(), |options| options.seed = seed).unwrap().network);
    let lit = || city.edges().iter().filter(|edge| edge.signal.is_some());
    let on_main_road = |node| city.entering(node).iter().any(|&id| city.edge(id).speed_kmh > Some(30.0));
    // Eight arterials meet three rings, and the quays and the high street add more.
    assert!((24..60).contains(&city.signal_counts().junctions), "{}", city.signal_counts());
    assert!(lit().all(|edge| on_main_road(edge.to)));
    assert!(city.edges().iter().zip(other.edges()).all(|(a, b)| a.signal == b.signal));
}
