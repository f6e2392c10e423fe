use platoon_common::fixtures::seeded;
use platoon_common::input::InputError;
use platoon_import::Imported;
use proptest::prelude::*;

use crate::support::{Folder, assert_refused, assert_says, edge, load_with};
use crate::{gmns, tntp};

/// Loads a folder of `files`, or the built-in grid if there are none, with a table of traffic.
pub(crate) fn with_traffic(files: &[(&str, &str)], table: impl AsRef<[u8]>) -> Result<Imported, InputError> {
    let (folder, traffic) = (Folder::with(files), Folder::with(&[("table.csv", table)]));
    let source = if files.is_empty() { "builtin:grid".into() } else { folder.path("") };
    load_with(&source, |options| options.traffic = Some(traffic.path("table.csv")))
}

const TNTP: [(&str, &str); 2] = [("a_net.tntp", tntp::NET), ("a_flow.tntp", tntp::FLOWS)];

#[test]
fn counts_replace_the_sources_traffic_by_ends_or_by_edge() {
    for table in ["From;To;Count\n3;4;49,5\n4.0;5;0\n5;3;9\n", "edge,volume\n0,49.5\n1,0\n2,9\n"] {
        let imported = with_traffic(&TNTP, table).unwrap();
        let densities: Vec<_> = imported.network.edges().iter().map(|edge| edge.density).collect();
        assert_eq!(densities, [101.0, 4.0, 10.0]);
        assert_eq!(imported.network.info().traffic.as_deref(), Some("from the counts in table.csv"));
    }
}

#[test]
fn streets_with_no_count_get_an_estimate_that_is_called_one() {
    let imported = with_traffic(gmns::FILES, "link_id,count\n10,803.672\n").unwrap();
    assert_eq!(
        [edge(&imported.network, "a", "b").density, edge(&imported.network, "b", "a").density],
        [1000.0; 2]
    );
    assert!(edge(&imported.network, "b", "c").density > 100.0);
    assert_says(&imported.notes, "on 2 edges, and elsewhere an estimate");
}

#[test]
fn trips_between_nodes_load_their_route() {
    let network = with_traffic(&[], "origin,destination,trips\n1,3,9\n2,3,0.5\n").unwrap().network;
    assert_eq!(
        [("1", "2"), ("2", "3"), ("3", "2")].map(|(from, to)| edge(&network, from, to).density),
        [100.0, 105.0, 10.0]
    );
}

#[test]
fn trips_may_name_the_sources_zones() {
    let network =
        with_traffic(gmns::FILES, "o_zone_id,d_zone_id,volume\nwest,east,803.672\n").unwrap().network;
    assert!((edge(&network, "a", "b").density - 1000.0).abs() < 0.1);
    let network = with_traffic(&TNTP, "origin,destination,trips\n1,2,99\n").unwrap().network;
    assert_eq!(edge(&network, "4", "5").density, 400.0);
}

#[test]
fn a_row_on_a_dropped_street_is_a_warning_and_one_on_no_street_a_fault() {
    assert_says(&with_traffic(&TNTP, "from,to,count\n3,4,1\n4,6,1\n").unwrap().warnings, "(line 3)");
    assert_refused(
        with_traffic(&TNTP, "from,to,count\n4,3,1\n3,77,1\n3,4,-1\n4,5,1\n4,5,2\n"),
        &[
            "table.csv, line 2: no street leads",
            "line 3: to \"77\"",
            "line 4: count",
            "line 6: this street has a count",
        ],
    );
}

#[test]
fn traffic_does_not_depend_on_the_number_of_threads() {
    let city = |threads| {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
        pool.install(|| load_with("builtin:city".as_ref(), |_| {}).unwrap().network.to_json())
    };
    assert!(city(1) == city(7));
}

proptest! {
    #![proptest_config(seeded(100))]

    /// Against Floyd–Warshall: the vehicle-metres on the streets are those of the shortest routes.
    #[test]
    fn trips_take_shortest_routes(
        chords in prop::collection::vec((0..12_usize, 0..12_usize, 50..900_u32), 0..14),
        trips in prop::collection::vec((0..12_usize, 0..12_usize, 1..50_u32), 1..20),
    ) {
        let links: Vec<_> = (0..12).map(|node| (node, (node + 1) % 12, 500)).chain(chords).collect();
        let mut shortest: [[u32; 12]; 12] = std::array::from_fn(|a| std::array::from_fn(|b| if a == b { 0 } else { 1 << 20 }));
        for &(from, to, length) in &links {
            shortest[from][to] = shortest[from][to].min(length);
        }
        for (via, from, to) in (0..12 * 12 * 12).map(|at| (at / 144, at / 12 % 12, at % 12)) {
            shortest[from][to] = shortest[from][to].min(shortest[from][via] + shortest[via][to]);
        }
        let net: String = links.iter().map(|(from, to, length)| format!("{from} {to} 1 {length} {length}\n")).collect();
        let table: String = trips.iter().map(|(from, to, volume)| format!("{from},{to},{volume}\n")).collect();
        let network = with_traffic(&[("a_net.tntp", &net)], format!("origin,destination,trips\n{table}")).unwrap().network;
        let driven = network.edges().iter().map(|edge| (edge.density * edge.length_m / 1000.0 - 1.0).round() * edge.length_m);
        let expected: u32 = trips.iter().map(|&(from, to, volume)| shortest[from][to] * volume).sum();
        prop_assert_eq!(driven.sum::<f64>(), f64::from(expected));
    }
}
