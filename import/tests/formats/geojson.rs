use platoon_import::{Imported, LengthUnit};
use serde_json::{Value, json};

use crate::support::{Folder, assert_refused, assert_says, edge, load_file, metres, streets};

/// A road along the equator with a side street from its middle, a bridge over it, and a bus stop.
pub(crate) const STREETS: &str = r#"{"type": "FeatureCollection", "features": [
 {"type": "Feature", "properties": {"MaxSpeed": 30}, "geometry": {"type": "LineString", "coordinates": [[0, 0], [0.001, 0, 12], [0.003, 0]]}},
 {"type": "Feature", "properties": null, "geometry": {"type": "MultiLineString", "coordinates": [[[0.001, 0], [0.001, 0.001]], [[0.002, -0.001], [0.002, 0.001]]]}},
 {"type": "Feature", "properties": {}, "geometry": {"type": "Point", "coordinates": [0, 0]}}]}"#;

fn collection(lines: &[(Value, Value)]) -> Value {
    let feature = |(coordinates, properties): &(Value, Value)| json!({"type": "Feature", "properties": properties, "geometry": {"type": "LineString", "coordinates": coordinates}});
    json!({"type": "FeatureCollection", "features": lines.iter().map(feature).collect::<Vec<_>>()})
}

/// A line from node 1 to node 2 with these properties, beside a way round with none but its class.
fn with(properties: Value) -> Imported {
    let class = json!({"highway": properties.get("highway").map(|_| "road")});
    let round = json!([[-0.001, 0], [0, 0], [0, 0.001], [0.001, 0], [0.002, 0]]);
    load_file("a", collection(&[(json!([[0, 0], [0.001, 0]]), properties), (round, class)]).to_string())
        .unwrap()
}

#[test]
fn lines_join_where_they_share_a_point_and_not_where_they_cross() {
    let imported = load_file("streets.geojson", STREETS).unwrap();
    assert_eq!(streets(&imported.network), "1>2 2>1 2>3 2>4 3>2 4>2");
    let street = edge(&imported.network, "2", "3");
    assert_eq!((street.length_m, street.speed_kmh), (222.39, Some(30.0)));
    assert_says(&imported.notes, "dropped 1 feature: not lines");
}

#[test]
fn a_line_that_ends_just_short_of_another_joins_it() {
    let lines = [
        json!([[0, 0], [0.002, 0]]),
        json!([[0.001, 0.001], [0.001, 1e-6]]),
        json!([[0.002_001, 0], [0.003, 0]]),
    ];
    let network =
        load_file("a", collection(&lines.map(|line| (line, json!({})))).to_string()).unwrap().network;
    assert_eq!((network.edges().len(), metres(&network)), (6, 889.0));
}

#[test]
fn properties_give_the_directions_and_the_speed() {
    for (properties, expected) in [
        (json!({"oneway": true, "speed_mph": 25}), [Some(Some(40.234)), None]),
        (json!({"ONE_WAY": "TF", "maxspeed": ["50", "30"]}), [None, Some(Some(30.0))]),
        (json!({"oneway": 0, "speed_kph": 42.5}), [Some(Some(42.5)); 2]),
        (json!({"highway": "footway"}), [None; 2]),
        (json!({"highway": "primary", "other_tags": r#""lit"=>"yes","oneway"=>"yes""#}), [Some(None), None]),
    ] {
        let Imported { network, warnings, .. } = with(properties.clone());
        let direct = [[0.0, 0.001], [0.001, 0.0]].map(|xs| {
            let mut straight = network.edges().iter().filter(|edge| edge.shape.is_empty());
            straight
                .find(|edge| [edge.from, edge.to].map(|end| network.node(end).position.unwrap()[0]) == xs)
                .map(|edge| edge.speed_kmh)
        });
        assert_eq!((direct, warnings.len()), (expected, 0), "{properties}");
    }
}

#[test]
fn a_property_that_could_matter_and_is_not_understood_gets_a_warning() {
    let warnings = with(json!({"POSTED_SPEED": 25, "oneway": "sometimes", "speed": 40})).warnings;
    for words in ["not read: \"posted_speed\"", "two-way: \"sometimes\"", "taken as km/h: speed"] {
        assert_says(&warnings, words);
    }
}

#[test]
fn projected_lines_need_their_crs_or_a_unit() {
    let mut file = collection(&[(json!([[500_000, 8_399_738], [501_000, 8_399_738]]), json!({}))]);
    let folder = Folder::with(&[("a", file.to_string())]);
    assert_refused(folder.load("a", |_| {}), &["names no crs", "--length-unit"]);
    let in_feet = folder.load("a", |options| options.length_unit = Some(LengthUnit::Feet)).unwrap();
    assert_eq!(in_feet.network.edges()[0].length_m, 304.8);
    // That northing is 60° north in Web Mercator, where its scale is 2.
    for (code, length_m) in [(25832, 1000.0), (2263, 304.8), (3857, 500.0)] {
        file["crs"] =
            json!({"type": "name", "properties": {"name": format!("urn:ogc:def:crs:EPSG::{code}")}});
        assert_eq!(load_file("a", file.to_string()).unwrap().network.edges()[0].length_m, length_m);
    }
}

#[test]
fn a_file_with_no_lines_or_only_some_of_them_is_refused() {
    assert_refused(load_file("a", collection(&[]).to_string()), &["holds no lines"]);
    let partial = STREETS.replacen('{', r#"{"exceededTransferLimit": true, "#, 1);
    assert_refused(load_file("a", partial), &["incomplete"]);
    assert_refused(load_file("a", &STREETS[..200]), &["EOF"]);
}
