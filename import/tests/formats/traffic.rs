use platoon_import::Imported;
use platoon_input::InputError;
use platoon_model::fixtures::seeded;
use proptest::prelude::*;

use crate::support::{Folder, assert_refused, assert_says, edge, load_with};
use crate::{gmns, tntp};

/// Loads a folder of `files`, or the built-in grid if there are none, with a table of traffic.
pub(crate) fn with_traffic(files: &[(&str, &str)], table: impl AsRef<[u8]>) -> Result<Imported, InputError> {
    let (folder, traffic) = (Folder::with(files), Folder::with(&[("table.csv", table)]));
    let source = if files.is_empty() { "builtin:grid".into() } else { folder.path("") };
    load_with(&source, |options| options.traffic = Some(traffic.path("table.csv")))
}

/// The vehicles per hour on a street, to a tenth.
fn flow(imported: &Imported, from: &str, to: &str) -> f64 {
    let edge = edge(&imported.network, from, to);
    platoon_model::units::rounded(edge.density * edge.length_m / 1000.0 - 1.0, 1)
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
fn a_bad_row_costs_that_row_and_a_warning() {
    assert_says(&with_traffic(&TNTP, "from,to,count\n3,4,1\n4,6,1\n").unwrap().warnings, "(line 3)");
    let table = "from,to,count\n4,3,1\n3,77,1\n3,4,-1\n4,5,1\n4,5,2\n5,3,4,4\n\"5,3,1\n5,3,9\n";
    let imported = with_traffic(&TNTP, table).unwrap();
    assert_eq!([flow(&imported, "4", "5"), flow(&imported, "5", "3")], [1.0, 9.0]);
    for words in [
        "line 2: no street leads",
        "line 3: to \"77\"",
        "line 4: count",
        "line 6: this street has a count",
        "line 7: the row has 4 cells",
        "line 8: a quote is opened",
    ] {
        assert_says(&imported.warnings, words);
    }
    let imported =
        with_traffic(gmns::FILES, "o_zone_id,d_zone_id,volume\nwest,north,5\nwest,east,800\n").unwrap();
    assert_eq!(flow(&imported, "a", "b"), 800.0);
    assert_says(&imported.warnings, "line 2: d_zone_id \"north\" is not a zone");
}

#[test]
fn a_table_with_no_row_to_use_is_refused() {
    assert_refused(
        with_traffic(&[], "from,to,count\n1,3,5\n1,99,5\n"),
        &["line 2: no street", "line 3: to \"99\""],
    );
    assert_refused(with_traffic(&[], "from,to,count\n1,2,\n"), &["count is empty in every row"]);
}

#[test]
fn an_empty_volume_is_no_trips_but_an_empty_count_is_no_count() {
    let imported = with_traffic(&[], "origin,destination,trips\n1,2,\n2,3,40\n3,4,NA\n").unwrap();
    assert_eq!([flow(&imported, "1", "2"), flow(&imported, "2", "3")], [0.0, 40.0]);
    assert_eq!(imported.warnings, [""; 0]);
    let imported = with_traffic(&[], "from,to,count\n7,8,\n2,3,40\n").unwrap();
    assert!(flow(&imported, "7", "8") > 0.0);
    assert_says(&imported.notes, "on 1 edge, and elsewhere an estimate");
}

#[test]
fn columns_that_are_empty_throughout_decide_nothing() {
    let imported =
        with_traffic(&[], "origin_zone,destination_zone,trips,edge,from,to,count\n,,,,1,2,320\n").unwrap();
    assert_eq!(flow(&imported, "1", "2"), 320.0);
    assert_says(&imported.notes, "from the counts");
}

#[test]
fn a_streets_ends_go_before_an_edge_number_that_contradicts_them() {
    let imported = with_traffic(&[], "edge,from,to,count\n9,1,2,700\n").unwrap();
    assert_eq!(flow(&imported, "1", "2"), 700.0);
    assert_says(
        &imported.warnings,
        "\"edge\" names another street than \"from\" and \"to\", and is ignored (line 2)",
    );
    let imported = with_traffic(&TNTP, "edge,from,to,count\n1,Mill Lane,High Street,700\n").unwrap();
    assert_eq!(flow(&imported, "4", "5"), 700.0);
}

#[test]
fn a_mark_among_whole_counts_stands_between_thousands() {
    for table in [
        "from,to,count\n1,2,2.400\n2,1,80\n",
        "from;to;count\n1;2;2,400\n2;1;80\n",
        "from\tto\tcount\n1\t2\t2,400\n2\t1\t80\n",
    ] {
        let imported = with_traffic(&[], table).unwrap();
        assert_eq!(flow(&imported, "1", "2"), 2400.0, "{table}");
        assert_says(&imported.warnings, "on line 2 is read as 2400");
    }
    let imported = with_traffic(&[], "from,to,count\n1,2,2.400\n2,1,80.5\n").unwrap();
    assert_eq!((flow(&imported, "1", "2"), imported.warnings.len()), (2.4, 0));
}

#[test]
fn counts_are_in_the_unit_that_their_header_names() {
    for (title, expected) in
        [("count (veh/h)", 480.0), ("Volume per day", 20.0), ("AADT", 20.0), ("flow_15min", 1920.0)]
    {
        let imported = with_traffic(&[], format!("from,to,{title}\n1,2,480\n")).unwrap();
        assert_eq!(flow(&imported, "1", "2"), expected, "{title}");
    }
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
