use crate::support::{Folder, assert_refused, assert_says, edge, load_file, streets};

pub(crate) const NET: &str = r#"<?xml version="1.0" encoding="UTF-8"?>
<!-- <netconvertConfiguration/> -->
<net version="1.20">
  <edge id=":a_0" function="internal"><lane id=":a_0_0" speed="3" length="5"/></edge>
  <edge id="ab" from="a" to="b" shape="0,0 50,20,3 100,0">
    <lane id="ab_0" allow="pedestrian" speed="30" length="108"/>
    <lane id="ab_1" disallow="tram rail" speed="10" length="108"/>
  </edge>
  <edge id="bc" from="b" to="c&amp;d"><lane id="bc_0" allow="bicycle delivery" speed="5" length="70"/></edge>
  <edge id="ca" from="c&amp;d" to="a"><lane id="ca_0" speed="12.5" length="120.5"/></edge>
  <edge id="ba" from="b" to="a"><lane id="ba_0" allow="pedestrian" speed="3" length="100"/></edge>
  <edge id="ac" from="a" to="c&amp;d"><lane id="ac_0" disallow="all" speed="3" length="100"/></edge>
  <junction id="a" type="priority" x="0" y="0"/>
  <junction id="b" type="traffic_light" x="100" y="0"/>
  <junction id="c&amp;d" type="priority" x="100" y="70"/>
  <junction id=":a_1_0" type="internal" x="1" y="1"/>
</net>
"#;

#[test]
fn the_edges_with_a_lane_for_a_pod_are_the_streets() {
    let imported = load_file("town.net.xml", NET).unwrap();
    assert_eq!(streets(&imported.network), "a>b b>c&d c&d>a");
    let street = edge(&imported.network, "a", "b");
    assert_eq!((street.length_m, street.speed_kmh), (108.0, Some(36.0)));
    assert_eq!(street.shape, [[50.0, 20.0]]);
    assert_eq!(imported.network.nodes()[2].position, Some([100.0, 70.0]));
    assert_says(&imported.notes, "dropped 2 edges: no lane for");
}

#[test]
fn counts_may_name_an_edge_by_its_sumo_id() {
    let folder = Folder::with(&[("town.net.xml", NET), ("counts.csv", "link_id,count\nbc,699\n")]);
    let imported = folder.load("", |options| options.traffic = Some(folder.path("counts.csv"))).unwrap();
    assert_eq!(edge(&imported.network, "b", "c&d").density, 10_000.0);
}

#[test]
fn a_faulty_network_is_refused() {
    let faulty = NET.replace("\"70\"/></edge>", "\"-70\"/></edge>").replace("</net>", "");
    assert_refused(load_file("a", faulty), &["line 9: length -70", "ends before </net>"]);
    assert_refused(
        load_file("a", NET.replace("junction id=\"b\"", "junction id=\"e\"")),
        &["\"b\", which is not a node"],
    );
}
