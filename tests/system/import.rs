use std::fs;
use std::path::Path;
use std::process::Command;

use serde_json::Value;

use crate::support::command::{command, finish, platoon};
use crate::support::files::{data, read_json, scratch_with};

/// Centroid 1, a triangle, and a dead end.
const NET: &str = "<FIRST THRU NODE> 2\n<END OF METADATA>
1 2 9 0 0 ;\n2 3 9 500 1 ;\n3 4 9 250 1 ;\n4 2 9 1000 2 ;\n4 5 9 100 1 ;\n";

fn folder_with(net: &str) -> tempfile::TempDir {
    scratch_with(&[("town_net.tntp", net)])
}

#[test]
fn import_reports_the_size_and_what_it_inferred_and_dropped() {
    let folder = folder_with(NET);
    let ran = platoon(folder.path(), &["import", "town_net.tntp", "--out", "new/town.json"]).ok();
    assert_eq!(ran.stdout, "new/town.json: 3 nodes, 3 edges, 1.750 km in all\n");
    for words in ["inferred as metres", "1 zone centroid", "1 node and 1 edge: unreachable", "an estimate"] {
        assert!(ran.stderr.contains(words), "{}", ran.stderr);
    }
    assert_eq!(read_json(folder.path().join("new/town.json"))["format"], "platoon-network/1");
}

#[test]
fn a_failed_import_leaves_the_earlier_file_and_nothing_else() {
    let folder = folder_with(&NET.replace("500", "far").replace("250", "near"));
    fs::write(folder.path().join("town.json"), "earlier").unwrap();
    platoon(folder.path(), &["import", ".", "--out", "town.json"]).bad_input(&["line 4", "line 5", "help:"]);
    assert_eq!(fs::read_to_string(folder.path().join("town.json")).unwrap(), "earlier");
    assert_eq!(fs::read_dir(folder.path()).unwrap().count(), 2);
}

#[test]
fn no_result_replaces_a_file_that_was_read() {
    let inputs = [
        ("town_net.tntp", NET),
        ("town_flow.tntp", "2 3 7\n"),
        ("trips.csv", "origin,destination,trips\n2,4,9\n"),
        ("ledger.csv", "id,provider,origin,destination,release_s\na,A,2,4,0\n"),
    ];
    let folder = scratch_with(&inputs);
    for command in [
        "import town_net.tntp --out ./town_net.tntp",
        "import town_net.tntp --out town_flow.tntp",
        "import . --out town_net.tntp",
        "import . --traffic trips.csv --out trips.csv",
        "run --network . --traffic trips.csv --out .",
        "run --network . --orders ledger.csv --out .",
    ] {
        platoon(folder.path(), &command.split(' ').collect::<Vec<_>>()).bad_input(&["is the source"]);
    }
    for (name, text) in inputs {
        assert_eq!(fs::read_to_string(folder.path().join(name)).unwrap(), text);
    }
}

#[test]
fn writing_to_standard_output_keeps_what_it_is_appended_to() {
    let folder = scratch_with(&[("log", "earlier\n")]);
    let log = fs::File::options().append(true).open(folder.path().join("log")).unwrap();
    finish(command(folder.path(), &["import", "builtin:grid", "--out", "/dev/stdout"]).stdout(log)).ok();
    assert!(fs::read_to_string(folder.path().join("log")).unwrap().starts_with("earlier\n{\"format\""));
}

#[test]
fn a_run_on_a_source_equals_a_run_on_the_file_that_it_imports_to() {
    let folder = folder_with(NET);
    let orders = "Monday\nID;Provider;Origin;Destination;Release\n007;A;2.0;4;03/04/2026 8:15\n8;B;2;3;03/04/2026 8:15\n";
    fs::write(folder.path().join("orders.csv"), orders).unwrap();
    platoon(folder.path(), &["run", "--network", ".", "--orders", "orders.csv"])
        .bad_input(&["line 3", "--date-order"]);
    let trips = |network, seed| {
        let args =
            ["run", "--network", network, "--orders", "orders.csv", "--date-order", "dmy", "--seed", seed];
        platoon(folder.path(), &args).ok();
        fs::read_to_string(folder.path().join("platoon-out/trips.csv")).unwrap()
    };
    platoon(folder.path(), &["import", ".", "--seed", "5", "--out", "town.json"]).ok();
    let from_file = trips("town.json", "5");
    assert!(from_file.contains("007,A,2,4,delivered,29700"), "{from_file}");
    assert_eq!(trips(".", "5"), from_file);
    assert_ne!(trips(".", "6"), from_file);
}

#[test]
fn bbox_cuts_out_a_district_and_takes_negative_coordinates() {
    let folder = scratch_with(&[]);
    let import =
        |bbox| platoon(folder.path(), &["import", "builtin:grid", "--bbox", bbox, "--out", "corner.json"]);
    assert_eq!(import("-1,-1,100,100").ok().stdout, "corner.json: 4 nodes, 8 edges, 0.800 km in all\n");
    import("500,500,600,600").bad_input(&["no street lies inside", "0,0,400,400"]);
}

mod outside_data {
    use super::*;

    /// Each source with its options, nodes, edges and kilometres. The figures come from separate
    /// readers, in Python with networkx and pyosmium, that follow the rules in docs/networks.md.
    const SOURCES: [(&str, &[&str], usize, usize, f64); 14] = [
        ("tntp/Anaheim", &[], 344, 742, 627.231),
        ("tntp/Berlin-Center", &[], 11_907, 19_507, 5297.056),
        ("tntp/Berlin-Friedrichshain", &[], 188, 326, 56.967),
        ("tntp/Berlin-Mitte-Center", &[], 329, 550, 83.028),
        ("tntp/Berlin-Tiergarten", &[], 313, 536, 85.514),
        ("tntp/Braess-Example", &[], 4, 5, 0.5),
        ("tntp/Munich", &[], 742, 1872, 940.052),
        ("tntp/SiouxFalls", &[], 24, 76, 314.0),
        ("tntp/Terrassa-Asymmetric", &[], 1544, 2949, 310.38),
        ("gmns/Arlington", &[], 6, 10, 1.524),
        ("gmns/Lima", &["--length-unit", "ft"], 2232, 6095, 3519.021),
        ("osm/Helsinki.osm.pbf", &[], 310, 598, 36.115),
        ("osm/neighbourhood.osm", &[], 13, 26, 1.839),
        ("published/tiergarten_density.json", &[], 361, 765, 80.730),
    ];

    /// The one warning of each source that gets any.
    const DOUBTS: [(&str, &str); 4] = [
        ("Braess", "unroutable"),
        ("Munich", "only a guess"),
        ("Terrassa", "only a guess"),
        ("Lima", "may be zone centroids"),
    ];

    /// Prints the number and the length of the edges that a delivery vehicle can drive to from the
    /// longest one and back, by SUMO's own reader and its own permissions.
    const SUMOLIB_STREETS: &str = "
import os, sys, sumo
sys.path.append(os.path.join(sumo.SUMO_HOME, 'tools'))
import sumolib
edges = [e for e in sumolib.net.readNet(sys.argv[1]).getEdges() if e.allows('delivery') or e.allows('passenger')]
def reached(ends):
    nodes = {max(edges, key=lambda e: e.getLength()).getFromNode()}
    for _ in edges:
        nodes |= {b for a, b in map(ends, edges) if a in nodes}
    return nodes
nodes = reached(lambda e: (e.getFromNode(), e.getToNode())) & reached(lambda e: (e.getToNode(), e.getFromNode()))
lengths = [e.getLength() for e in edges if {e.getFromNode(), e.getToNode()} <= nodes]
print(f'{len(nodes)} nodes, {len(lengths)} edges, {sum(lengths) / 1000:.3f} km in all')
";

    #[test]
    #[ignore = "needs PLATOON_DATA"]
    fn a_network_from_netconvert_has_the_streets_that_sumolib_finds_in_it() {
        let folder = tempfile::tempdir().unwrap();
        let run =
            |program, args: &[&str]| finish(Command::new(program).current_dir(folder.path()).args(args)).ok();
        let map = data("data/osm/neighbourhood.osm");
        run(
            "netconvert",
            &["--osm-files", &map, "--sidewalks.guess", "--crossings.guess", "-o", "a.net.xml.gz"],
        );
        let expected = run("python3", &["-c", SUMOLIB_STREETS, "a.net.xml.gz"]).stdout;
        let imported = platoon(folder.path(), &["import", "a.net.xml.gz", "--out", "a.json"]).ok();
        assert_eq!(imported.stdout, format!("a.json: {expected}"));
        assert!(imported.stderr.contains("no lane for passenger"), "{}", imported.stderr);
    }

    /// The network file that a source gives in `folder`, and what `import` said about it.
    fn import(folder: &Path, source: &str, options: &[&str]) -> (Value, String) {
        let source = data(&format!("data/{source}"));
        let ran = platoon(folder, &[&["import", &source, "--out", "net.json"], options].concat()).ok();
        (read_json(folder.join("net.json")), ran.stderr)
    }

    #[test]
    #[ignore = "needs PLATOON_DATA"]
    fn every_source_has_its_known_size_and_each_city_runs_500_generated_orders() {
        let folder = tempfile::tempdir().unwrap();
        for (source, options, nodes, edges, km) in SOURCES {
            let (network, said) = import(folder.path(), source, options);
            let list = |key: &str| network[key].as_array().unwrap();
            let length_m: f64 = list("edges").iter().map(|edge| edge["length_m"].as_f64().unwrap()).sum();
            assert_eq!((list("nodes").len(), list("edges").len()), (nodes, edges), "{source}");
            assert!((length_m / 1000.0 - km).abs() < 0.001, "{source} is {length_m} m long");
            let is_city = !source.contains("Braess");
            let warnings: Vec<_> = said.lines().filter(|line| line.starts_with("warning")).collect();
            match DOUBTS.iter().find(|(name, _)| source.contains(name)) {
                Some((_, doubt)) => assert!(warnings.len() == 1 && said.contains(doubt), "{source}: {said}"),
                None => assert!(warnings.is_empty(), "{source}: {said}"),
            }

            platoon(folder.path(), &["run", "--network", "net.json", "--orders", "500", "--out", "run"]).ok();
            let summary = read_json(folder.path().join("run/summary.json"));
            let figure = |key: &str| summary[key].as_f64().unwrap();
            assert_eq!((figure("orders"), figure("unroutable") == 0.0), (500.0, is_city), "{source}");
            assert!(figure("delivered") > 0.0 && figure("total_cost") <= figure("alone_cost"), "{source}");
        }
    }

    #[test]
    #[ignore = "needs PLATOON_DATA"]
    fn lengths_in_feet_get_a_warning_when_they_are_taken_for_another_unit() {
        let folder = tempfile::tempdir().unwrap();
        for (source, options) in [("gmns/Lima", &[][..]), ("tntp/Anaheim", &["--length-unit", "m"])] {
            let (_, said) = import(folder.path(), source, options);
            assert!(
                said.contains("warning: the lengths are implausible") && said.contains("--length-unit ft"),
                "{said}"
            );
        }
    }

    #[test]
    #[ignore = "needs PLATOON_DATA"]
    fn the_authors_file_gives_the_network_of_the_published_table() {
        let folder = tempfile::tempdir().unwrap();
        let (network, _) = import(folder.path(), "published/tiergarten_density.json", &[]);
        let published = read_json(data("cases/table2.network.json"));
        assert_eq!(network["nodes"], published["nodes"]);
        let figures = |network: &Value| -> Vec<_> {
            let edges = network["edges"].as_array().unwrap().iter();
            edges
                .map(|edge| {
                    (
                        edge["from"].clone(),
                        edge["to"].clone(),
                        edge["length_m"].as_f64(),
                        edge["density"].as_f64(),
                    )
                })
                .collect()
        };
        assert_eq!(figures(&network), figures(&published));
    }
}
