//! No bytes make a reader panic. Random bytes seldom get past a header, so most cases are sound
//! files with a few random edits.

use std::fmt::Debug;

use platoon_import::{Imported, LengthUnit};
use platoon_input::InputError;
use platoon_model::Network;
use platoon_model::fixtures::seeded;
use proptest::prelude::*;
use proptest::sample::{Index, select};

use crate::support::{Folder, load_file, orders};
use crate::{compressed, geojson, gmns, lights, matsim, network_file, osm, sumo, tntp, traffic, workbook};

const WORDS: [&str; 26] = [
    "",
    "0",
    "1",
    "2",
    "-1",
    "1e308",
    "-1e308",
    "1e-320",
    "inf",
    "NaN",
    "999999999",
    "99999999999999999999",
    "\n",
    "\"",
    ",",
    ";",
    ":",
    ".",
    " ",
    "é",
    "İ",
    "<",
    ">",
    "{",
    "]",
    "\0",
];

/// `sound` with a few of its words or stretches replaced, or else any bytes at all.
fn damaged(sound: impl Into<Vec<u8>>) -> impl Strategy<Value = Vec<u8>> {
    let sound = sound.into();
    let patch = prop_oneof![4 => select(&WORDS[..]).prop_map(Vec::from), 1 => prop::collection::vec(any::<u8>(), 0..4)];
    let edits = prop::collection::vec((any::<Index>(), prop::option::of(0..4_usize), patch), 1..4);
    let edited = edits.prop_map(move |edits| {
        let mut bytes = sound.clone();
        for (at, length, patch) in edits {
            let at = at.index(bytes.len() + 1);
            let in_word = |byte: &&u8| byte.is_ascii_alphanumeric() || **byte == b'.';
            let word = at - bytes[..at].iter().rev().take_while(in_word).count()
                ..at + bytes[at..].iter().take_while(in_word).count();
            bytes.splice(length.map_or(word, |length| at..(at + length).min(bytes.len())), patch);
        }
        bytes
    });
    prop_oneof![9 => edited, 1 => prop::collection::vec(any::<u8>(), 0..200)]
}

/// The files, with one of them damaged.
fn one_damaged(files: &'static [(&str, &str)]) -> impl Strategy<Value = Vec<(&'static str, Vec<u8>)>> {
    select(files).prop_flat_map(move |(victim, text)| {
        damaged(text).prop_map(move |bytes| {
            files
                .iter()
                .map(|&(name, text)| (name, if name == victim { bytes.clone() } else { text.into() }))
                .collect()
        })
    })
}

/// An error names its file.
fn accepted<T: Debug>(result: Result<T, InputError>) -> Option<T> {
    result
        .inspect_err(|error| assert!(error.faults().iter().all(|fault| fault.file.is_some()), "{error}"))
        .ok()
}

/// A network that is accepted can be written and read again.
fn check(result: Result<Imported, InputError>) {
    if let Some(Imported { network, .. }) = accepted(result) {
        assert_eq!(Network::from_json(&network.to_json()).unwrap().edges(), network.edges());
    }
}

const TNTP: &[(&str, &str)] =
    &[("a_net.tntp", tntp::NET), ("a_node.tntp", tntp::NODES), ("a_trips.tntp", tntp::TRIPS)];
const TNTP_FLOWS: &[(&str, &str)] =
    &[("a_net.tntp", tntp::NET), ("a_nodes.geojson", tntp::GEOJSON), ("a_flow.tntp", tntp::FLOWS)];
const WAYS: &[(&[i64], &str)] =
    &[(&[1, 2, 5, 4, 1], "highway=primary&oneway=-1&maxspeed=20 mph"), (&[2, 3, 99], "highway=service")];
const DATED: &str = "id,provider,origin_x,origin_y,destination,release,deadline
1,A,10.5,3,2,2026-03-04T08:15:00.5+01:00,9:00 pm
2,A,\"1,5\",1e2,3,13/03/26 8:15,14 Mar 2026
";
const EXPORTED: &str = "date,ready time,due_date,due,pickup,pickup_location,drop_x,drop_y,max_range (km)
20260304,8am,4.3.2026,8h30,Mill,\"10.5, 3.0\",200,300,2.500
2026-03-05,8.15 Uhr,9999-12-31,1775207700000,7,POINT (1 2),\"1,5\",0,3 mi
";

proptest! {
    #![proptest_config(seeded(300))]

    #[test]
    fn in_a_tntp_or_gmns_folder(files in prop_oneof![one_damaged(TNTP), one_damaged(TNTP_FLOWS), one_damaged(gmns::FILES), one_damaged(lights::GMNS)]) {
        check(Folder::with(&files).load("", |options| options.congestion = true));
    }

    #[test]
    fn in_an_openstreetmap_extract(bytes in prop_oneof![damaged(osm::xml(WAYS)), damaged(osm::pbf(WAYS)), damaged(osm::OVERPASS_JSON)]) {
        check(load_file("map", bytes));
    }

    #[test]
    fn in_a_sumo_or_matsim_network(bytes in prop_oneof![damaged(sumo::NET), damaged(lights::SUMO), damaged(matsim::NETWORK)]) {
        check(load_file("network.xml", bytes));
    }

    #[test]
    fn in_geojson_lines(bytes in damaged(geojson::STREETS)) {
        check(Folder::with(&[("a", bytes)]).load("a", |options| options.length_unit = Some(LengthUnit::Metres)));
    }

    #[test]
    fn in_a_compressed_file(bytes in prop_oneof![damaged(compressed::gzip(sumo::NET)), damaged(compressed::bzip2(sumo::NET))]) {
        check(load_file("a", bytes));
    }

    #[test]
    fn in_a_json_network(bytes in prop_oneof![damaged(network_file::FILE), damaged(network_file::PUBLISHED)]) {
        check(load_file("a.json", bytes));
    }

    #[test]
    fn in_a_table_of_traffic(bytes in prop_oneof![damaged("from,to,count\n3,4,5\n"), damaged("origin,destination,trips\n1,4,5\n")]) {
        check(traffic::with_traffic(TNTP, bytes));
    }

    #[test]
    fn in_a_table_of_orders(bytes in prop_oneof![
        damaged(crate::orders::CLEAN),
        damaged(DATED),
        damaged(EXPORTED),
        damaged(workbook::xlsx(&[("a", workbook::sheet(crate::orders::CLEAN))])),
        damaged(workbook::sheet(&crate::orders::CLEAN.replace("30000", "@0.5"))).prop_map(|xml| workbook::xlsx(&[("a", xml)])),
    ]) {
        for order in accepted(orders(bytes)).into_iter().flat_map(|table| table.orders) {
            prop_assert!(order.release_s.0 >= 0.0 && order.deadline_s.is_none_or(|deadline| deadline.0.is_finite()));
        }
    }
}
