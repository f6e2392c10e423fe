use platoon_model::Coordinates;

use crate::support::{assert_refused, assert_says, edge, load_file, streets};

pub(crate) const NETWORK: &str = r#"<?xml version="1.0" encoding="utf-8"?>
<!DOCTYPE network SYSTEM "network_v2.dtd">
<network>
  <nodes>
    <node id="1" x="10.0" y="0.0"/><node id="2" x="10.001" y="0.0"/><node id="pt_3" x="10.002" y="0.0"></node>
  </nodes>
  <links capperiod="01:00:00">
    <link id="1" from="1" to="2" length="120.5" freespeed="12.5" capacity="600" permlanes="1" modes="bus, car">
      <attributes><attribute name="type" class="java.lang.String">primary</attribute></attributes>
    </link>
    <link id="2" from="2" to="1" length="115" freespeed="Infinity" capacity="600" permlanes="1"/>
    <link id="3" from="2" to="pt_3" length="111" freespeed="20" modes="pt,rail"/>
    <link id="4" from="pt_3" to="2" length="111" freespeed="20" modes="pt"/>
  </links>
</network>
"#;

#[test]
fn the_links_for_cars_are_the_streets_with_speeds_in_metres_a_second() {
    let imported = load_file("network.xml", NETWORK).unwrap();
    assert_eq!(streets(&imported.network), "1>2 2>1");
    let figures =
        |from, to| (edge(&imported.network, from, to).length_m, edge(&imported.network, from, to).speed_kmh);
    assert_eq!([figures("1", "2"), figures("2", "1")], [(120.5, Some(45.0)), (115.0, None)]);
    assert_says(&imported.notes, "dropped 2 links: only for the modes \"pt\", \"rail\"");
}

#[test]
fn the_lengths_tell_degrees_from_a_projection() {
    let coordinates = |text: &str| load_file("network.xml", text).unwrap().network.info().coordinates;
    assert_eq!(coordinates(NETWORK), Some(Coordinates::LonLat));
    assert_eq!(coordinates(&NETWORK.replace("10.001", "120")), Some(Coordinates::Planar));
}

#[test]
fn a_network_with_no_link_for_cars_is_refused_with_its_modes() {
    let transit = NETWORK.replace("bus, car", "bus").replace("permlanes=\"1\"/>", "modes=\"bike\"/>");
    assert_refused(load_file("network.xml", transit), &["\"bike\", \"bus\", \"pt\""]);
}
