use platoon_model::Network;

use crate::support::{assert_refused, assert_says, edge, load_file, metres, streets};

/// A way's nodes, and its tags as `key=value` with `&` between them.
pub(crate) type Way<'a> = (&'a [i64], &'a str);

pub(crate) const ROAD: &str = "highway=residential";

/// Nodes 1 to 9 in three rows from the equator, a thousandth of a degree apart.
fn nodes() -> impl Iterator<Item = (i64, [i64; 2])> {
    (0..9).map(|at| (at + 1, [at % 3, at / 3]))
}

fn tags(text: &str) -> impl Iterator<Item = (&str, &str)> {
    text.split('&').map(|tag| tag.split_once('=').unwrap())
}

pub(crate) fn xml(ways: &[Way]) -> String {
    let mut text = String::from("<?xml version='1.0'?>\n<osm version=\"0.6\">\n");
    for (id, [east, north]) in nodes() {
        text += &format!("<node id=\"{id}\" lon=\"0.00{east}\" lat=\"0.00{north}\"/>\n");
    }
    for (id, (nodes, way_tags)) in ways.iter().enumerate() {
        text += &format!("<way id=\"{id}\">");
        text.extend(nodes.iter().map(|node| format!("<nd ref=\"{node}\"/>")));
        text.extend(tags(way_tags).map(|(key, value)| format!("<tag k=\"{key}\" v=\"{value}\"/>")));
        text += "</way>\n";
    }
    text + "</osm>\n"
}

/// The same file in protocol buffers, uncompressed.
pub(crate) fn pbf(ways: &[Way]) -> Vec<u8> {
    pbf_needing("DenseNodes", ways)
}

/// With `LocationsOnWays` the ways hold the positions, and with `lz4` the data is in that codec's field.
fn pbf_needing(feature: &str, ways: &[Way]) -> Vec<u8> {
    let on_ways = feature == "LocationsOnWays";
    fn varint(value: usize) -> Vec<u8> {
        if value < 128 { vec![value as u8] } else { [vec![value as u8 | 128], varint(value >> 7)].concat() }
    }
    let number = |tag: u8, value: usize| [vec![tag << 3], varint(value)].concat();
    let field = |tag: u8, bytes: &[u8]| [&[tag << 3 | 2], &varint(bytes.len())[..], bytes].concat();
    let deltas = |values: Vec<i64>| -> Vec<u8> {
        let steps = values.iter().zip([0].iter().chain(&values)).map(|(value, before)| value - before);
        steps.flat_map(|step| varint(((step << 1) ^ (step >> 63)) as usize)).collect()
    };
    let blob = |kind: &str, content: &[u8]| {
        let blob = field(if feature == "lz4" { 6 } else { 1 }, content);
        let header = [field(1, kind.as_bytes()), number(3, blob.len())].concat();
        [(header.len() as u32).to_be_bytes().to_vec(), header, blob].concat()
    };
    let axis = |axis: usize| deltas(nodes().map(|(_, place)| place[axis] * 10_000).collect());
    let dense =
        [field(1, &deltas(nodes().map(|(id, _)| id).collect())), field(8, &axis(1)), field(9, &axis(0))]
            .concat();
    let (mut strings, mut group) = (vec![""], Vec::new());
    for (id, (nodes, way_tags)) in ways.iter().enumerate() {
        let first = strings.len();
        strings.extend(tags(way_tags).flat_map(<[&str; 2]>::from));
        let [keys, values] =
            [0, 1].map(|part| (first + part..strings.len()).step_by(2).flat_map(varint).collect::<Vec<_>>());
        let axis = |of: fn(i64) -> i64| {
            deltas(nodes.iter().filter(|_| on_ways).map(|id| of(id - 1) * 10_000).collect())
        };
        let positions = [field(9, &axis(|at| at / 3)), field(10, &axis(|at| at % 3))].concat();
        let refs = field(8, &deltas(nodes.to_vec()));
        group
            .extend(field(3, &[number(1, id), field(2, &keys), field(3, &values), refs, positions].concat()));
    }
    let strings: Vec<_> = strings.iter().flat_map(|text| field(1, text.as_bytes())).collect();
    let block = [
        field(1, &strings),
        if on_ways { Vec::new() } else { field(2, &field(2, &dense)) },
        field(2, &group),
    ]
    .concat();
    [blob("OSMHeader", &field(4, feature.as_bytes())), blob("OSMData", &block)].concat()
}

/// Loads the ways from both formats, which must agree.
fn load(ways: &[Way]) -> Network {
    let [from_xml, from_pbf] =
        [xml(ways).into_bytes(), pbf(ways)].map(|bytes| load_file("map", bytes).unwrap().network);
    assert_eq!((from_xml.nodes(), from_xml.edges()), (from_pbf.nodes(), from_pbf.edges()));
    from_xml
}

/// The speeds from 1 to 2 and back, for each direction in which a way with these tags is driven.
fn driven(way_tags: &str) -> [Option<Option<f64>>; 2] {
    let network = load(&[(&[1, 2], way_tags), (&[7, 1, 4, 5, 2, 3], ROAD)]);
    let direct = || network.edges().iter().filter(|edge| edge.shape.is_empty());
    [["1", "2"], ["2", "1"]].map(|ends| {
        direct()
            .find(|edge| [edge.from, edge.to].map(|node| network.node(node).name.as_str()) == ends)
            .map(|edge| edge.speed_kmh)
    })
}

#[test]
fn chains_of_nodes_become_streets_that_keep_their_shape() {
    let network = load(&[(&[1, 2], ROAD), (&[6, 3, 2], ROAD)]);
    assert_eq!(streets(&network), "1>6 6>1");
    assert_eq!(edge(&network, "1", "6").length_m, 333.585);
    assert_eq!(edge(&network, "6", "1").shape, [[0.002, 0.0], [0.001, 0.0]]);
    assert!(network.info().attribution.as_ref().unwrap().contains("OpenStreetMap contributors"));
}

#[test]
fn streets_end_at_junctions_and_where_the_speed_limit_changes() {
    let network = load(&[(&[1, 2, 3], ROAD), (&[2, 5], ROAD), (&[5, 8], "highway=residential&maxspeed=30")]);
    assert_eq!(streets(&network), "1>2 2>1 2>3 2>5 3>2 5>2 5>8 8>5");
}

#[test]
fn tags_decide_in_which_directions_a_way_is_driven() {
    for (way_tags, expected) in [
        ("highway=primary_link", [true, true]),
        ("highway=primary&oneway=yes", [true, false]),
        ("highway=primary&oneway=-1", [false, true]),
        ("highway=primary&oneway=reversible", [false, false]),
        ("highway=primary&junction=roundabout", [true, false]),
        ("highway=motorway", [true, false]),
        ("highway=motorway&oneway=no", [true, true]),
        ("highway=footway", [false, false]),
        ("highway=service&service=parking_aisle", [false, false]),
        ("highway=service&area=yes", [false, false]),
        ("highway=service&access=private", [false, false]),
        ("highway=service&access=no&motor_vehicle=delivery", [true, true]),
        ("highway=service&access=yes&motorcar=no", [false, false]),
        ("highway=service&vehicle:backward=no", [true, false]),
        ("highway=primary&oneway:motorcar=yes", [true, false]),
        ("highway=primary&oneway:vehicle=-1", [false, true]),
        ("highway=primary&oneway=yes&oneway:motorcar=no", [true, true]),
        ("highway=primary&oneway=True&access=nan", [true, false]),
        ("highway=['residential', 'service']", [true, true]),
        ("highway=['residential', 'steps']", [false, false]),
        ("highway=service&access=['yes', 'private']", [false, false]),
        ("building=yes", [false, false]),
    ] {
        assert_eq!(driven(way_tags).map(|direction| direction.is_some()), expected, "{way_tags}");
    }
}

#[test]
fn speed_limits_are_read_in_their_units() {
    for (maxspeed, kmh) in [
        ("50", Some(50.0)),
        ("20 mph", Some(32.187)),
        ("30;50", Some(30.0)),
        ("DE:zone30", Some(30.0)),
        ("RU:urban", Some(60.0)),
        ("DE:urban", Some(50.0)),
        ("DE:rural", Some(100.0)),
        ("DE:motorway", None),
        ("BE-BRU:urban", Some(30.0)),
        ("GB:nsl_single", Some(96.561)),
        ("['50', '30']", Some(30.0)),
        ("none", None),
        ("0", None),
    ] {
        assert_eq!(driven(&format!("{ROAD}&maxspeed={maxspeed}")), [Some(kmh); 2], "{maxspeed}");
    }
    assert_eq!(
        driven("highway=primary&maxspeed=50&maxspeed:backward=30"),
        [Some(Some(50.0)), Some(Some(30.0))]
    );
}

#[test]
fn a_ring_with_one_junction_or_none_stays_drivable() {
    let ring: Way = (&[1, 2, 5, 4, 1], "highway=primary&junction=roundabout");
    assert_eq!(streets(&load(&[ring])), "1>5 5>1");
    assert_eq!(streets(&load(&[ring, (&[2, 3], ROAD)])), "2>3 2>4 3>2 4>2");
}

#[test]
fn a_way_is_cut_where_it_leaves_the_extract() {
    let imported = load_file("map.osm", xml(&[(&[99, 1, 2, 98, 3, 6], ROAD), (&[2, 5, 6], ROAD)])).unwrap();
    assert_eq!(edge(&imported.network, "1", "3").length_m, 444.78);
    assert_says(&imported.notes, "cut 1 way at the edge of the extract");
}

#[test]
fn overpass_positions_are_read_and_an_editors_deletions_are_not() {
    let text = "<osm><way id='1'><nd ref='1' lat='0' lon='0'/><nd ref='2' lat='0' lon='0.001'/><tag k='highway' v='road'/></way>
        <way id='2' action='delete'><nd ref='2'/><nd ref='3' lat='0' lon='0.002'/><tag k='highway' v='road'/></way></osm>";
    assert_eq!(streets(&load_file("map.osm", text).unwrap().network), "1>2 2>1");
}

#[test]
fn a_damaged_extract_is_refused() {
    let ways: &[Way] = &[(&[1, 2], ROAD)];
    let faulty = xml(ways).replace("lat=\"0.002\"", "lat=\"91\"").replace("</osm>", "");
    assert_refused(
        load_file("map.osm", faulty),
        &["line 9:", "line 11:", "not on the globe", "ends before </osm>"],
    );
    assert_refused(load_file("map.osm.pbf", &pbf(ways)[..80]), &["damaged or cut short"]);
    assert_refused(load_file("map.osm", xml(&[(&[1, 2], "highway=steps")])), &["no street"]);
}

#[test]
fn a_street_that_is_drawn_from_each_end_is_one_street() {
    let network = load(&[(&[1, 2], ROAD), (&[2, 3], ROAD), (&[2, 1], ROAD), (&[3, 2], ROAD)]);
    assert_eq!((streets(&network).as_str(), metres(&network)), ("1>3 3>1", 445.0));
}

#[test]
fn the_part_that_is_kept_is_the_longest_and_not_the_one_with_most_junctions() {
    let network = load(&[(&[1, 7, 9, 3], ROAD), (&[4, 5, 6], ROAD), (&[5, 2], ROAD)]);
    assert_eq!(streets(&network), "1>3 3>1");
}

pub(crate) const OVERPASS_JSON: &str = r#"{"version": 0.6, "elements": [
    {"type": "node", "id": 1, "lat": 0, "lon": 0},
    {"type": "way", "id": 1, "nodes": [1, 2], "geometry": [null, {"lat": 0, "lon": 0.001}],
     "tags": {"highway": "road", "maxspeed": "30"}}]}"#;

#[test]
fn overpass_json_is_read_like_its_xml() {
    let network = load_file("export.json", OVERPASS_JSON).unwrap().network;
    assert_eq!(network.edges(), load(&[(&[1, 2], "highway=road&maxspeed=30")]).edges());
}

#[test]
fn a_download_that_is_incomplete_is_refused() {
    let remark = "runtime error: Query timed out after 26 seconds.";
    let cut_short = xml(&[(&[1, 2], ROAD)]).replace("</osm>", &format!("<remark> {remark} </remark></osm>"));
    assert_refused(load_file("map.osm", cut_short), &["incomplete", remark]);
    let cut_short = OVERPASS_JSON.replace("\"version\": 0.6", &format!("\"remark\": {remark:?}"));
    assert_refused(load_file("map.json", cut_short), &["incomplete", remark]);
    assert_refused(load_file("map.osm", xml(&[(&[11, 12], ROAD)])), &["1 road but not their nodes"]);
}

#[test]
fn a_pbf_feature_is_read_or_refused_by_its_name() {
    let ways: &[Way] = &[(&[1, 2, 6], ROAD)];
    let load_needing = |feature| load_file("map.pbf", pbf_needing(feature, ways));
    assert_eq!(load_needing("LocationsOnWays").unwrap().network.edges(), load(ways).edges());
    for feature in ["HistoricalInformation", "lz4", "Teleports"] {
        assert_refused(load_needing(feature), &[feature]);
    }
    let versions =
        "<osm><node id='1' version='1' lat='0' lon='0'/><node id='1' version='2' visible='false'/></osm>";
    assert_refused(load_file("map.osh", versions), &["history"]);
}
