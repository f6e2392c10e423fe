use platoon_import::LengthUnit;
use platoon_model::Coordinates;

use crate::support::{Folder, assert_refused, assert_says, edge, load_folder, streets};

/// Centroids 1 and 2, a ring 3 > 4 > 5 > 3, and a dead end 6.
pub(crate) const NET: &str = "<NUMBER OF ZONES> 2
<FIRST THRU NODE> 3
<NUMBER OF LINKS> 8
<END OF METADATA>
~ init term capacity length time b power speed toll type ;
\t1\t3\t9999\t0\t0\t0\t4\t0\t0\t0\t;
\t3\t1\t9999\t0\t0\t0\t4\t0\t0\t0\t;
\t2\t5\t9999\t0\t0\t0\t4\t0\t0\t0\t;
\t5\t2\t9999\t0\t0\t0\t4\t0\t0\t0\t;
\t3\t4\t1000\t500\t1\t0.5\t2\t0\t0\t1\t;
\t4\t5\t1000\t250\t1\t0.5\t2\t0\t0\t1\t;
\t5\t3\t1000\t1000\t2\t0.5\t2\t0\t0\t1\t;
\t4\t6\t1000\t100\t1\t0.5\t2\t0\t0\t1\t;
";
pub(crate) const NODES: &str = "Node X Y ;\n1 0 0 ;\n2 9 0 ;\n3 1 0 ;\n4 7 1 ;\n5 8 0 ;\n6 7 2 ;\n";
pub(crate) const TRIPS: &str = "<TOTAL OD FLOW> 99.0\n<END OF METADATA>\n\nOrigin 1\n 1 : 0.0; 2 : 99.0;\n";
pub(crate) const FLOWS: &str = "From To Volume Cost\n3 4 1999 1\n4 5 0 1\n5 3 1000 1\n";

/// Nodes 1 and 2, and a link each way with these values from the capacity on.
pub(crate) fn pair(header: &str, values: &str) -> String {
    format!("{header}\n1 2 {values} ;\n2 1 {values} ;\n")
}

#[test]
fn centroids_and_unreachable_parts_are_dropped_and_reported() {
    let imported = load_folder(&[("a_net.tntp", NET)]).unwrap();
    assert_eq!(streets(&imported.network), "3>4 4>5 5>3");
    assert_says(&imported.notes, "dropped 2 zone centroids and 4 connectors");
    assert_says(&imported.notes, "dropped 1 node and 1 edge: unreachable");
    assert_says(&imported.notes, "no coordinates");
    assert_says(&imported.notes, "traffic is an estimate");
}

#[test]
fn trips_run_between_nodes_of_their_zones_and_the_pod_counts_too() {
    let files = [("a_net.tntp", NET), ("a_node.tntp", NODES), ("a_trips.tntp", TRIPS)];
    let network = load_folder(&files).unwrap().network;
    assert_eq!(edge(&network, "3", "4").density, (99.0 + 1.0) / 0.5);
    // Zone 2 is nodes 4 and 5, so about half the trips go on.
    assert!((30.0..70.0).contains(&(edge(&network, "4", "5").density * 0.25)));
    assert_eq!(edge(&network, "5", "3").density, 1.0);
    assert_eq!(network.info().coordinates, Some(Coordinates::Planar));
}

#[test]
fn without_coordinates_a_zone_is_the_nodes_that_are_fewest_links_away() {
    let network = load_folder(&[("a_net.tntp", NET), ("a_trips.tntp", TRIPS)]).unwrap().network;
    assert_eq!(edge(&network, "4", "5").density, (99.0 + 1.0) / 0.25);
}

#[test]
fn a_flow_file_gives_the_traffic_in_either_of_its_layouts() {
    let old = "<NUMBER OF NODES> 6\n<END OF METADATA>\n~ Tail Head : Volume Cost ;\n3 4 : 1999 1 ;\n";
    for flows in [FLOWS, old] {
        let imported =
            load_folder(&[("a_net.tntp", NET), ("a_trips.tntp", TRIPS), ("a_flow.tntp", flows)]).unwrap();
        assert_eq!(edge(&imported.network, "3", "4").density, 4000.0);
        assert_says(&imported.warnings, "has no flow for");
    }
}

#[test]
fn congestion_slows_streets_by_the_files_delay_function() {
    let folder = Folder::with(&[("a_net.tntp", NET), ("a_flow.tntp", FLOWS)]);
    assert_eq!(edge(&folder.load("", |_| {}).unwrap().network, "5", "3").speed_kmh, None);
    let network = folder.load("", |options| options.congestion = true).unwrap().network;
    // A kilometre in two minutes, at capacity, with B = 0.5.
    assert_eq!(edge(&network, "5", "3").speed_kmh, Some(30.0 / 1.5));
    assert_eq!(edge(&network, "4", "5").speed_kmh, Some(15.0));
}

#[test]
fn files_are_found_under_all_the_collections_names() {
    let load = |names: [&str; 3], source: &str| {
        let folder =
            Folder::with(&[(names[0], NET), (names[1], NODES), (names[2], TRIPS), ("._x_net.tntp", "")]);
        let network = folder.load(source, |_| {}).unwrap().network;
        (network.nodes().to_vec(), network.edges().to_vec())
    };
    let clean = load(["a_net.tntp", "a_node.tntp", "a_trips.tntp"], "");
    assert_eq!(load(["A_Net.tntp", "A_Nodes.tntp", "A_Trips.TNTP"], ""), clean);
    assert_eq!(
        load(["Gold_network_2016_01.tntp", "Gold_nodes_2016_01.tntp", "Coast_trips_2016_01.tntp"], ""),
        clean
    );
    assert_eq!(load(["a_net.txt", "a_node.txt", "a_trips.txt"], "a_net.txt"), clean);
    assert_eq!(load(["a_net.tntp", "a_node.tntp", "a_trips.tntp"], "a_trips.tntp"), clean);
}

#[test]
fn of_several_networks_in_a_folder_one_must_be_named_and_gets_only_its_own_files() {
    let folder = Folder::with(&[("a_net.tntp", NET), ("b_net.tntp", NET), ("a_flow.tntp", FLOWS)]);
    assert_refused(folder.load("", |_| {}), &["a_net.tntp, b_net.tntp"]);
    assert_says(&folder.load("b_net.tntp", |_| {}).unwrap().notes, "estimate");
}

#[test]
fn the_collections_quirks_give_the_clean_files_network() {
    let folder = Folder::with(&[("a_net.tntp", NET)]);
    let clean = folder.load("", |_| {}).unwrap().network.to_json();
    for quirky in [
        NET.replace('\n', "\r\n"),
        NET.replace("\t;", ";"),
        NET.replace("\t;", ""),
        NET.replace("9999", "1.5e+006").replace("\t0\t0\t0\t4", "\t0\tinf\t0\t4"),
        NET.replace("METADATA>", "METADATA> ~ Init node ; ."),
        NET.replace("~ init", "init"),
    ] {
        std::fs::write(folder.path("a_net.tntp"), &quirky).unwrap();
        assert_eq!(folder.load("", |_| {}).unwrap().network.to_json(), clean, "{quirky}");
    }
}

#[test]
fn sparse_ids_parallel_links_and_zero_lengths_are_kept() {
    let net = "<END OF METADATA>\n7 2146237932 1 100 1\n7 2146237932 1 200 1\n2146237932 7 1 0 inf\n";
    let flows = "7 2146237932 9\n7 2146237932 1\n2146237932 7 4\n";
    let network = load_folder(&[("a_net.tntp", net), ("a_flow.tntp", flows)]).unwrap().network;
    let figures: Vec<_> = network.edges().iter().map(|edge| (edge.length_m, edge.density)).collect();
    assert_eq!(figures, [(100.0, 100.0), (200.0, 10.0), (0.0, 5000.0)]);
}

#[test]
fn a_network_with_no_cycle_is_kept_whole() {
    let imported = load_folder(&[("a_net.tntp", "1 2 1 100 1\n2 3 1 100 1\n")]).unwrap();
    assert_eq!(streets(&imported.network), "1>2 2>3");
    assert_says(&imported.warnings, "unroutable");
}

#[test]
fn stated_units_are_used_and_a_given_one_wins() {
    let net = pair("<ORIGINAL HEADER>~ Length (ft) Speed (ft/min)", "1 5280 2 0 0 2640");
    let folder = Folder::with(&[("a_net.tntp", net)]);
    let stated = folder.load("", |_| {}).unwrap();
    assert_eq!(
        (stated.network.edges()[0].length_m, stated.network.edges()[0].speed_kmh),
        (1609.344, Some(48.28))
    );
    assert_says(&stated.notes, "feet, as the source states");
    let given = folder.load("", |options| options.length_unit = Some(LengthUnit::Miles)).unwrap();
    assert_eq!(given.network.edges()[0].length_m, 8_497_336.32);
    assert_says(&given.warnings, "implausible in miles");
}

#[test]
fn an_inferred_unit_is_always_named() {
    for (values, unit, length_m) in
        [("1 0.4 1", "kilometres", 400.0), ("1 400 1", "metres", 400.0), ("1 2640 1", "feet", 804.672)]
    {
        let imported = load_folder(&[("a_net.tntp", &pair("", values))]).unwrap();
        assert_eq!(imported.network.edges()[0].length_m, length_m);
        assert_says(&imported.notes, &format!("inferred as {unit}"));
    }
}

#[test]
fn a_plane_tells_miles_by_its_scale_and_is_not_taken_for_the_globe() {
    for (values, x, unit) in
        [("1 0.5 1", 2600, "miles"), ("1 0.5 1", 490, "kilometres"), ("1 100 1", 1, "metres")]
    {
        let imported =
            load_folder(&[("a_net.tntp", &pair("", values)), ("a_node.tntp", &format!("1 0 0\n2 {x} 0\n"))])
                .unwrap();
        assert_eq!(imported.network.info().coordinates, Some(Coordinates::Planar));
        assert_says(&imported.notes, &format!("inferred as {unit}"));
    }
}

pub(crate) const GEOJSON: &str = r#"{"features": [
    {"properties": {"id": 1}, "geometry": {"type": "Point", "coordinates": [-117.9, 33.8]}},
    {"properties": {"ID": "2"}, "geometry": {"type": "Point", "coordinates": [-117.9, 33.8145]}}]}"#;

#[test]
fn coordinates_on_the_globe_settle_the_unit_and_expose_a_wrong_one() {
    let folder = Folder::with(&[("a_net.tntp", pair("", "1 1 1").as_str()), ("a_nodes.geojson", GEOJSON)]);
    let imported = folder.load("", |_| {}).unwrap();
    assert_eq!(imported.network.info().coordinates, Some(Coordinates::LonLat));
    assert_says(&imported.notes, "inferred as miles, from the coordinates");
    let wrong = folder.load("", |options| options.length_unit = Some(LengthUnit::Kilometres)).unwrap();
    assert_says(&wrong.warnings, "--length-unit mi");
}

#[test]
fn faults_in_all_the_files_are_named_at_once() {
    let net = NET.replace("\t500\t", "\t-500\t").replace("\t4\t5\t", "\t4\tfive\t") + "3 4\n";
    let files = [
        ("a_net.tntp", net.as_str()),
        ("a_node.tntp", "1 0 north\n"),
        ("a_trips.tntp", "Origin 1\n2 : many;\n"),
    ];
    assert_refused(
        load_folder(&files),
        &[
            "a_net.tntp, line 10: the length",
            "line 11: \"five\"",
            "line 14: the row has 2",
            "a_node.tntp, line 1",
            "a_trips.tntp, line 2",
        ],
    );
}

#[test]
fn a_file_that_was_cut_short_gets_a_warning() {
    let net = NET.replace("LINKS> 8", "LINKS> 9");
    let imported =
        load_folder(&[("a_net.tntp", &net), ("a_trips.tntp", &TRIPS.replace("> 99", "> 200"))]).unwrap();
    assert_says(&imported.warnings, "states 9 links but holds 8");
    assert_says(&imported.warnings, "states 200 trips but holds 99");
}

#[test]
fn a_stated_size_over_the_limit_is_refused_before_the_rows_are_read() {
    assert_refused(load_folder(&[("a_net.tntp", "<NUMBER OF LINKS> 99000000\n1 x\n")]), &["over the limit"]);
}

#[test]
fn a_side_file_is_not_taken_for_the_file_that_it_is_named_after() {
    let conversion = ("a_Node-Conversion.txt", "New node number\tOriginal node number\n3\t335\n4\t336\n");
    let position = |files: &[_]| load_folder(files).unwrap().network.nodes()[1].position;
    assert_eq!(position(&[("a_net.tntp", NET), conversion, ("a_node.tntp", NODES)]), Some([7.0, 1.0]));
    assert_eq!(position(&[("a_net.tntp", NET), conversion]), None);
    assert_eq!(position(&[("a_net.tntp", NET), ("a_node_map.txt", "new old zone\n4 336 9\n")]), None);
    assert_eq!(position(&[("a_net.tntp", NET), ("a_node_coordinates.txt", NODES)]), Some([7.0, 1.0]));
    assert_eq!(
        position(&[("a_net.txt", NET), ("a_net_notes.txt", "Hello"), ("a_trips_info.txt", "Hello")]),
        None
    );
}

#[test]
fn links_and_trips_under_each_others_names_are_read_by_their_content() {
    let imported = load_folder(&[("a_net.tntp", TRIPS), ("a_trips.tntp", NET)]).unwrap();
    assert_eq!(edge(&imported.network, "4", "5").density, (99.0 + 1.0) / 0.25);
    assert_says(&imported.warnings, "each other's names");
    assert_refused(load_folder(&[("a_net.tntp", TRIPS)]), &["holds trips, not links"]);
}

#[test]
fn a_readme_gives_the_unit_and_without_one_kilometres_are_a_guess() {
    let net = pair("", "1 2 1");
    let load = |readme: &str| load_folder(&[("a_net.tntp", &net), ("README.md", readme)]).unwrap();
    let weights = "## Units\nDistance: \n\n## Generalized Cost Weights\nDistance: 0.25 minutes/mile\n";
    let listed = weights.replacen("Distance: ", "Distance: miles", 1);
    for readme in [listed.as_str(), "Link lengths are in **miles**."] {
        let imported = load(readme);
        assert_eq!((imported.network.edges()[0].length_m, imported.warnings.len()), (3218.688, 0));
        assert_says(&imported.notes, "miles, as README.md states");
    }
    assert_eq!(load(weights).network.edges()[0].length_m, 2000.0);
    assert_says(&load(weights).warnings, "kilometres are only a guess");

    let files =
        [("a_net.tntp", pair("<ORIGINAL HEADER> Length (km)", "1 2 1")), ("README", "Distance: mi".into())];
    let contradicted = Folder::with(&files).load("", |_| {}).unwrap();
    assert_eq!(contradicted.network.edges()[0].length_m, 2000.0);
    assert_says(&contradicted.warnings, "README says that lengths are in miles");
}

#[test]
fn congestion_does_not_claim_to_slow_a_street_whose_b_is_zero() {
    let folder = Folder::with(&[("a_net.tntp", pair("", "900 300 0.5 0 4"))]);
    let imported = folder.load("", |options| options.congestion = true).unwrap();
    assert_eq!(imported.network.edges()[0].speed_kmh, Some(36.0));
    assert!(!imported.notes.concat().contains("slows"));
    assert_says(&imported.warnings, "B is 0");
}

#[test]
fn streets_with_no_length_at_all_are_refused() {
    assert_refused(load_folder(&[("a_net.tntp", &pair("", "900 0 1"))]), &["0 km"]);
}

#[test]
fn where_every_node_is_a_centroid_the_links_are_the_streets() {
    let imported = load_folder(&[("a_net.tntp", &pair("<FIRST THRU NODE> 3", "900 300 1"))]).unwrap();
    assert_eq!(streets(&imported.network), "1>2 2>1");
}
