use platoon_import::LengthUnit;
use platoon_model::Coordinates;

use crate::support::{Folder, assert_refused, assert_says, edge, load_folder, streets};

const NODES: &str = "node_id,x_coord,y_coord,node_type,zone_id
a,0,0,,west
b,800,0,,east
c,800,600,,east
z,1,1,centroid,west
w,5,5,,
";
const LINKS: &str = r#"link_id,from_node_id,to_node_id,directed,length,free_speed,allowed_uses,facility_type,geometry
10,a,b,0,0.5,25,ALL,,"LINESTRING (800 0, 600 9, 200 9, 0 0)"
11,b,c,TRUE,0.25,,"bike, auto",,
12,c,a,,1,,,,
13,a,c,1,1,,"WALK, BIKE",,
14,a,w,0,1,,,sidewalk,
15,z,a,0,1,,,,
"#;
const CONFIG: &str = "dataset_name,short_length,long_length,speed,crs\nTown,foot,mile,mph,32619\n";

pub(crate) const FILES: &[(&str, &str)] = &[("node.csv", NODES), ("link.csv", LINKS), ("config.csv", CONFIG)];

fn files<'a>(links: &'a str, config: &'a str) -> [(&'a str, &'a str); 3] {
    [("node.csv", NODES), ("link.csv", links), ("config.csv", config)]
}

#[test]
fn undirected_links_go_both_ways_and_closed_ones_are_dropped() {
    let imported = load_folder(FILES).unwrap();
    assert_eq!(streets(&imported.network), "a>b b>a b>c c>a");
    assert_says(&imported.notes, "dropped 2 links: closed to motor traffic");
    assert_says(&imported.notes, "dropped 1 zone centroid");
    assert_eq!(imported.warnings, [""; 0]);
}

#[test]
fn the_config_gives_the_name_and_the_units() {
    let network = Folder::with(FILES).load("link.csv", |_| {}).unwrap().network;
    assert_eq!(network.info().name.as_deref(), Some("Town"));
    assert_eq!(
        (edge(&network, "a", "b").length_m, edge(&network, "a", "b").speed_kmh),
        (804.672, Some(40.234))
    );
}

#[test]
fn a_table_in_the_legacy_code_page_is_read_with_a_note() {
    let folder = Folder::with(FILES);
    std::fs::write(folder.path("config.csv"), b"dataset_name\nK\xf6ln\n").unwrap();
    let imported = folder.load("", |_| {}).unwrap();
    assert_eq!(imported.network.name(), "Köln");
    assert_says(&imported.notes, "config.csv: the text is read as Windows-1252");
}

#[test]
fn a_shape_runs_the_way_its_edge_does() {
    let network = load_folder(FILES).unwrap().network;
    assert_eq!(edge(&network, "a", "b").shape, [[200.0, 9.0], [600.0, 9.0]]);
    assert_eq!(edge(&network, "b", "a").shape, [[600.0, 9.0], [200.0, 9.0]]);
}

#[test]
fn stated_miles_that_are_feet_get_a_warning_with_the_cure() {
    let folder = Folder::with(&files("from_node_id,to_node_id,directed,length\na,b,0,800\n", CONFIG));
    assert_says(&folder.load("", |_| {}).unwrap().warnings, "use --length-unit ft");
    let cured = folder.load("", |options| options.length_unit = Some(LengthUnit::Feet)).unwrap();
    assert_eq!((cured.network.edges()[0].length_m, cured.warnings.len()), (243.84, 0));
}

#[test]
fn missing_lengths_are_measured_along_the_shapes() {
    let imported = load_folder(&[
        ("NODE.csv", "node_id,x_coord,y_coord\n1,10,0\n2,10.001,0.001\n"),
        ("LINK.csv", "from_node_id,to_node_id,dir_flag,geometry_id\n1.0,2.0,0,g\n"),
        ("geometry.csv", "geometry_id,geometry\ng,\"LINESTRING(10 0,10.001 0,10.001 0.001)\"\n"),
    ])
    .unwrap();
    assert_eq!(imported.network.info().coordinates, Some(Coordinates::LonLat));
    assert_eq!(edge(&imported.network, "2", "1").length_m, 222.39);
    assert_says(&imported.notes, "taken as longitude and latitude");
}

#[test]
fn an_unknown_use_opens_a_link_with_a_warning() {
    let imported = load_folder(&files(&LINKS.replace("WALK, BIKE", "active"), CONFIG)).unwrap();
    assert!(streets(&imported.network).contains("a>c"));
    assert_says(&imported.warnings, "\"active\"");
}

#[test]
fn faults_in_all_the_files_are_named_at_once() {
    let links = LINKS.replace("11,b,c,TRUE", "11,b,q,maybe").replace("12,c,a,,1", "12,c,a,,-1");
    assert_refused(
        load_folder(&files(&links, &CONFIG.replace("mile", "league"))),
        &["config.csv, line 2", "link.csv, line 3: to_node_id \"q\"", "line 3: directed", "line 4: length"],
    );
    assert_refused(load_folder(&[("node.csv", NODES)]), &["there is no link.csv"]);
}
