use platoon_import::Imported;

use crate::support::{assert_refused, assert_says, edge, load_folder};
use crate::tntp::{NET, pair};

fn load(net: &str) -> Imported {
    load_folder(&[("a_net.tntp", net)]).unwrap()
}

/// The length and speed of the first link.
fn figures(imported: &Imported) -> (f64, Option<f64>) {
    (imported.network.edges()[0].length_m, imported.network.edges()[0].speed_kmh)
}

#[test]
fn a_header_decides_the_order_of_the_columns_and_their_units() {
    for (header, values, length_m, speed_kmh) in [
        ("~\tinit_node\tterm_node\tlength\tcapacity\tfree_flow_time\t;", "300 900 1", 300.0, None),
        (
            "~ Init node Term node Length (ft) Free Flow Time Speed limit (mph) ;",
            "1000 1 25",
            304.8,
            Some(40.234),
        ),
        ("from\tto\tcap\tlength..miles.\ttime", "900 0.5 1", 804.672, None),
        ("A B speed_kmh length_km", "40 0.5", 500.0, Some(40.0)),
        ("~ These links run from one junction to the next, and each has a length", "900 300 1", 300.0, None),
    ] {
        let imported = load(&pair(header, values));
        assert_eq!(figures(&imported), (length_m, speed_kmh), "{header}");
        assert_eq!(imported.warnings, [""; 0], "{header}");
    }
}

#[test]
fn the_node_and_flow_files_follow_their_headers_too() {
    let nodes = ("a_node.tntp", "node y x\n3 1 2\n4 3 4\n5 5 6\n");
    let flows = ("a_flow.tntp", "From To Cost Volume\n3 4 7 1999\n");
    let network = load_folder(&[("a_net.tntp", NET), nodes, flows]).unwrap().network;
    assert_eq!(network.nodes()[0].position, Some([2.0, 1.0]));
    assert_eq!(edge(&network, "3", "4").density, 4000.0);
}

#[test]
fn an_empty_cell_shifts_nothing_and_na_is_no_value() {
    let rows = "1\t2\t\t300\t1\t0.15\t4\tNA\t;\n2\t1\t900\t300\t1\t0.15\t4\t50\t;\n";
    for header in ["", "~ from to capacity length time b power speed\n"] {
        let imported = load(&format!("{header}{rows}"));
        assert_eq!((figures(&imported), imported.warnings.len()), ((300.0, None), 0));
    }
    let no_length = rows.replacen("\t\t300", "\t900\t", 1);
    assert_refused(load_folder(&[("a_net.tntp", &no_length)]), &["line 1: the length is missing"]);
}

#[test]
fn what_cannot_be_placed_gets_a_warning_or_an_error() {
    assert_says(&load("1 2 900 300 1 0.15 4\n2 1 300 1 0.15 4\n").warnings, "has shifted (line 2)");
    let misspelt = load(&pair("from to capacity lenght time b power sped", "900 300 1 0 0 50"));
    assert_eq!(figures(&misspelt), (300.0, None));
    assert_says(&misspelt.warnings, "\"lenght\" is read as the length");
    assert_says(&misspelt.warnings, "\"sped\" is ignored");
    assert_says(&load(&pair("from to length(yd)", "300")).warnings, "\"yd\"");
    assert_refused(
        load_folder(&[("a_net.tntp", &pair("from to capacity time", "900 1"))]),
        &["no column length"],
    );
}
