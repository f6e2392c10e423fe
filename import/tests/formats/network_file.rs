use platoon_input::MAX_FILE_BYTES;

use crate::support::{Folder, assert_refused, assert_says, load_file, load_folder, streets, utf16};

pub(crate) const FILE: &str = r#"{"format": "platoon-network/1", "name": "Köln",
 "nodes": [{"id": "b", "x": 1.5, "y": 2}, {"id": 7}, {"id": "alone"}],
 "edges": [{"from": 7, "to": "b", "length_m": 0, "density": 0},
  {"from": "b", "to": "b", "length_m": 1.23456, "density": 8.7654, "speed_kmh": 50, "shape": [[1, 1]]}]}"#;

pub(crate) const PUBLISHED: &str = r#"{"configuration": {}, "graph": {"zones": 1,
 "nodes": [{"name": "1", "coordinates": {"lat": 0.4, "lon": 0}}, {"name": "2", "coordinates": {"lat": 0, "lon": 0.3}}],
 "edges": [{"name": "edge1-2", "from": "1", "to": "2", "weight": 0}]}}"#;

#[test]
fn a_network_file_is_loaded_as_it_is_however_it_was_saved() {
    let clean = load_file("a.json", FILE).unwrap();
    assert_eq!((clean.network.nodes().len(), streets(&clean.network).as_str()), (3, "7>b b>b"));
    assert_eq!((clean.network.edges()[1].length_m, clean.network.edges()[1].density), (1.23456, 8.7654));
    assert!(clean.notes.is_empty() && clean.warnings.is_empty());
    let marked = format!("\u{feff}{}", FILE.replace('\n', "\r\n"));
    let written = clean.network.to_json();
    for bytes in [
        marked.clone().into_bytes(),
        utf16(&marked, u16::to_le_bytes),
        utf16(FILE, u16::to_be_bytes),
        written.clone().into_bytes(),
    ] {
        assert_eq!(load_file("a.json", bytes).unwrap().network.to_json(), written);
    }
}

#[test]
fn a_network_file_in_the_legacy_code_page_is_read_with_a_note() {
    let imported = load_file("a.json", FILE.chars().map(|letter| letter as u8).collect::<Vec<_>>()).unwrap();
    assert_eq!(imported.network.name(), "Köln");
    assert_says(&imported.notes, "a.json: the text is read as Windows-1252");
}

#[test]
fn every_fault_of_a_network_file_is_named_with_its_line() {
    let file = r#"{"format": "platoon-network/1",
        "nodes": [{"id": "a"},
                  {"id": "a"}],
        "edges": [{"from": "a", "to": "a", "length_m": "far", "density": 1},
                  {"from": "a", "to": "z", "length_m": 1, "density": 1},
                  {"from": "a", "to": "a", "length_m": 1},
                  {"from": "a", "to": "a", "length_m": -1, "density": 1}]}"#;
    assert_refused(
        load_file("a.json", file),
        &[
            "a.json, line 3: node \"a\" is listed twice",
            "line 4: edge 0: invalid type",
            "line 5: edge 1 names \"z\"",
            "line 6: edge 2: missing field `density`",
            "line 7: edge 3 has length_m -1",
        ],
    );
}

#[test]
fn a_later_version_is_told_from_a_broken_file() {
    assert_refused(
        load_file("a.json", r#"{"format": "platoon-network/2", "nodes": 1}"#),
        &["update platoon"],
    );
    assert_refused(load_file("a.json", &FILE[..100]), &["line 2", "EOF"]);
}

#[test]
fn the_published_graph_keeps_everything_and_is_measured_by_its_coordinates() {
    let imported = load_file("graph.json", PUBLISHED).unwrap();
    let [edge] = imported.network.edges() else { panic!("one edge") };
    assert_eq!((edge.length_m, edge.density), (500.0, 0.0));
    assert_says(&imported.notes, "kilometres");
    assert_refused(load_file("graph.json", PUBLISHED.replace(r#""to": "2""#, r#""to": "3""#)), &["\"3\""]);
}

#[test]
fn what_is_not_a_network_is_refused_with_what_would_be() {
    assert_refused(load_file("a.txt", "hello"), &["not a kind of network", "TNTP"]);
    assert_refused(load_file("a.json", ""), &["empty"]);
    assert_refused(load_folder(&[("README.md", "")]), &["this folder holds no"]);
    assert_refused(Folder::with(&[("a", "")]).load("b", |_| {}), &["no such file"]);
}

#[test]
fn a_file_over_the_limit_is_refused_by_its_size() {
    let folder = Folder::with(&[("huge.json", "")]);
    std::fs::File::create(folder.path("huge.json")).unwrap().set_len(MAX_FILE_BYTES + 1).unwrap();
    assert_refused(folder.load("huge.json", |_| {}), &["limit of 2 GiB"]);
}

#[test]
fn a_format_that_is_not_read_is_named() {
    for (name, bytes, format) in [
        ("a", &b"PK\x03\x04"[..], "zip archive"),
        ("a", b"\0\0\x27\x0a\0", "shapefile"),
        ("a", b"SQLite format 3\0", "GeoPackage"),
        ("a", b"<?xml version='1.0'?>\n<!-- <osm> -->\n<graphml xmlns='g'>", "GraphML"),
        ("a", b"<!DOCTYPE html>\n<html>", "web page"),
        ("a", b"<streets/>", "<streets>"),
        ("a", b"$VISION\n", "Visum"),
        ("a", br#"{"type": "Topology", "objects": {}, "arcs": []}"#, "TopoJSON"),
        ("edges.csv", b"from,to\n1,2\n", "single table"),
    ] {
        assert_refused(load_file(name, bytes), &[format]);
    }
    assert_refused(load_folder(&[("roads.shp", ""), ("roads.dbf", "")]), &["shapefile", "GeoJSON"]);
}

#[test]
fn a_key_that_is_not_read_gets_a_warning_unless_it_is_only_a_label() {
    let file =
        FILE.replace("speed_kmh", "speed_kph").replace(r#""id": 7"#, r#""id": 7, "name": "Dom", "lat": 1"#);
    let imported = load_file("a.json", file).unwrap();
    assert_says(&imported.warnings, r#"the key "speed_kph" of 1 edge is ignored; did you mean "speed_kmh"?"#);
    assert_says(&imported.warnings, r#"the key "lat" of 1 node"#);
    assert_eq!(imported.warnings.len(), 2);
}
