use platoon_import::BoundingBox;

use crate::osm::{self, ROAD};
use crate::support::{Folder, assert_refused, assert_says, edge, grid, load_with, streets};

fn bbox(text: &str) -> Option<BoundingBox> {
    Some(text.parse().unwrap())
}

#[test]
fn an_extract_is_cut_at_the_last_nodes_inside_even_where_the_district_is_not_its_largest_part() {
    let folder = Folder::with(&[("map", osm::xml(&[(&[1, 2, 3], ROAD), (&[4, 7, 8, 9, 6], ROAD)]))]);
    let district = folder.load("map", |options| options.bbox = bbox("-1,-1,0.0015,0.0005")).unwrap();
    assert_eq!(streets(&district.network), "1>2 2>1");
}

#[test]
fn a_district_keeps_the_traffic_that_it_has_in_the_whole_network() {
    let district =
        load_with("builtin:grid".as_ref(), |options| options.bbox = bbox("50, 150, 250, 250")).unwrap();
    assert_eq!(streets(&district.network), "12>13 13>12");
    assert_eq!(edge(&district.network, "12", "13").density, edge(&grid(), "12", "13").density);
    assert_says(&district.notes, "dropped 23 nodes and 78 edges: outside --bbox");
}

#[test]
fn a_box_that_misses_is_refused_with_the_extent_of_the_source() {
    let folder = Folder::with(&[("map", osm::xml(&[(&[2, 3], ROAD)]).replace("lon=\"0.", "lon=\"24."))]);
    let swapped = folder.load("map", |options| options.bbox = bbox("-1,23,1,25"));
    assert_refused(swapped, &["swapped", "24,0,24.002,0.002"]);
    for text in ["1,2,3", "3,2,1,4", "a,b,c,d", "0,0,1,nan"] {
        assert!(text.parse::<BoundingBox>().is_err(), "{text}");
    }
}
