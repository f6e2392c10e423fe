//! GMNS as other programs write it.

use platoon_import::Imported;

use crate::support::{Folder, assert_says, edge, load_folder, metres, streets};

/// A triangle, and node 9 inside it.
const NODES: &str =
    "node_id,x_coord,y_coord,zone_id\n1,1000,1000,\n2,1300,1000,\n3,1300,1400,\n9,1200,1100,9\n";
const TRIANGLE: &str = "1>2 1>3 2>1 2>3 3>1 3>2";

fn load(nodes: &str, links: &str, more: &[(&str, &str)]) -> Imported {
    load_folder(&[&[("node.csv", nodes), ("link.csv", links)], more].concat()).unwrap()
}

/// The triangle with `street` in one more column, and two links to node 9 with `other`.
fn links(column: &str, street: &str, other: &str) -> String {
    format!(
        "from_node_id,to_node_id,directed,length,{column}\n1,2,0,300,{street}\n2,3,0,400,{street}\n\
         3,1,0,500,{street}\n9,1,0,220,{other}\n9,3,0,320,{other}\n"
    )
}

#[test]
fn links_are_connectors_or_closed_by_their_types_and_modes() {
    let types = [("link_type.csv", "link_type,link_type_name,type_code\n1,Local,a\n7,Dummy,c\n")];
    for (column, street, other) in [
        ("link_type_name", "Freeway connector", "Zonal connector"),
        ("facility_type", "local", "centroid_connector"),
        ("link_type", "1", "7"),
        ("link_type", "residential", "footway"),
        ("allowed_uses", "tc", "wb"),
        ("allowed_us", "auto;bike", "walk"),
    ] {
        let imported = load(NODES, &links(column, street, other), &types);
        assert_eq!((streets(&imported.network).as_str(), imported.warnings.len()), (TRIANGLE, 0), "{column}");
    }
}

#[test]
fn a_node_with_its_zones_id_is_a_centroid_where_the_network_bears_it_out() {
    let untyped = links("name", "", "");
    let dropped = load(NODES, &untyped, &[]);
    assert_eq!(streets(&dropped.network), TRIANGLE);
    assert_says(&dropped.warnings, "count as zone centroids");
    let doubtful = load(&NODES.replace("1000,\n", "1000,9\n"), &untyped, &[]);
    assert_eq!(doubtful.network.edges().len(), 10);
    assert_says(&doubtful.warnings, "may be zone centroids");
}

#[test]
fn where_every_node_is_a_centroid_the_links_are_the_streets() {
    for nodes in [
        "node_id,zone_id\n1,1\n2,2\n3,3\n9,9\n",
        "node_id,node_type\n1,centroid\n2,centroid\n3,centroid\n9,centroid\n",
    ] {
        let imported = load(nodes, &links("name", "", ""), &[]);
        assert_eq!((imported.network.edges().len(), imported.warnings.len()), (10, 0));
    }
}

#[test]
fn zone_zero_is_no_zone() {
    let folder = Folder::with(&[
        ("node.csv", "node_id,x_coord,y_coord,zone_id\n1,1000,0,7\n2,1100,0,0\n3,2100,0,8\n"),
        ("link.csv", "from_node_id,to_node_id,directed,length\n1,2,0,1000\n2,3,0,1000\n"),
        ("demand.csv", "o_zone_id,d_zone_id,volume\n7,8,1000\n"),
    ]);
    let network =
        folder.load("", |options| options.traffic = Some(folder.path("demand.csv"))).unwrap().network;
    // Node 2 is nearest to zone 7, and so starts half of its trips.
    assert!((400.0..600.0).contains(&edge(&network, "1", "2").density));
}

#[test]
fn an_undirected_link_that_comes_again_reversed_is_one_street() {
    let header = "link_id,from_node_id,to_node_id,directed,dir_flag,length,free_speed";
    for back in ["5,2,1,1,-1,301,30", "6,2,1,0,1,300,30"] {
        let network = load(NODES, &format!("{header}\n5,1,2,0,1,300,50\n{back}\n"), &[]).network;
        let speeds: Vec<_> = network.edges().iter().map(|edge| edge.speed_kmh).collect();
        assert_eq!(speeds, [Some(50.0), Some(30.0)]);
    }
}

#[test]
fn units_are_read_from_headers_from_cells_and_from_the_columns_in_miles() {
    for (columns, values) in [
        ("length (mi),free_speed (mph)", "0.2,25"),
        ("length,free_speed", "0.2 mi,25 mph"),
        ("length,vdf_length_mi,free_speed,vdf_free_speed_mph", "321.869,0.2,40.234,25"),
        ("length,vdf_length_mi,free_speed,vdf_free_speed_mph", "1056,0.2,25,25"),
        ("vdf_length_mi,vdf_free_speed_mph", "0.2,25"),
    ] {
        let imported =
            load(NODES, &format!("from_node_id,to_node_id,directed,{columns}\n1,2,0,{values}\n"), &[]);
        let street = &imported.network.edges()[0];
        assert_eq!(
            (street.length_m, street.speed_kmh, imported.warnings.len()),
            (321.869, Some(40.234), 0),
            "{values}"
        );
    }
}

#[test]
fn what_contradicts_a_column_or_resembles_one_gets_a_warning() {
    let config = [("config.csv", "long_length\nmile\n")];
    let imported =
        load(NODES, "from_node_id,to_node_id,direted,length_m,vdf_length_mi\n1,2,0,300,2\n", &config);
    assert_eq!(metres(&imported.network), 300.0);
    for words in ["\"direted\" is ignored", "link.csv shows metres", "vdf_length_mi contradicts"] {
        assert_says(&imported.warnings, words);
    }
}

#[test]
fn without_lengths_the_crs_gives_the_unit_of_the_coordinates() {
    let link = "from_node_id,to_node_id,directed\n1,2,0\n";
    let with = |nodes, crs| load(nodes, link, &[("config.csv", &format!("short_length,crs\nfoot,{crs}\n"))]);
    let in_degrees = "node_id,x_coord,y_coord\n1,10,0\n2,10.01,0\n";
    for (nodes, crs, length_m) in
        [(NODES, "32619", 300.0), (NODES, "EPSG:2249", 91.44), (in_degrees, "EPSG:7844", 1111.951)]
    {
        let imported = with(nodes, crs);
        assert_eq!((imported.network.edges()[0].length_m, imported.warnings.len()), (length_m, 0), "{crs}");
    }
    assert_says(&with(NODES, "local grid").warnings, "only guessed to be feet");
}
