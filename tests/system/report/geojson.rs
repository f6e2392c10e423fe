//! `routes.geojson`.

use std::path::Path;

use serde_json::{Value, json};

use super::{at_sixty_north, grid};
use crate::support::command::platoon;
use crate::support::files::{read_json, read_table, write};

/// Runs some orders on `network`, and gives the routes if there are any.
fn routes(folder: &Path, network: Value) -> Option<Value> {
    write(folder, "net.json", network);
    platoon(folder, &["run", "--network", "net.json", "--orders", "30", "--out", "."]).ok();
    Some(folder.join("routes.geojson")).filter(|path| path.exists()).map(read_json)
}

#[test]
fn each_order_is_a_line_along_its_streets() {
    let folder = tempfile::tempdir().unwrap();
    let mut network = grid(4, at_sixty_north);
    (network["coordinates"], network["attribution"]) = (json!("lonlat"), json!("© \"Müller\""));
    network["edges"]
        .as_array_mut()
        .unwrap()
        .iter_mut()
        .for_each(|edge| edge["shape"] = json!([[25.5, 60.5]]));
    let routes = routes(folder.path(), network).unwrap();
    assert_eq!(routes["attribution"], "© \"Müller\"");
    let (features, trips) =
        (routes["features"].as_array().unwrap(), read_table(&folder.path().join("trips.csv")));
    assert_eq!(features.len(), trips.len());
    for (feature, trip) in features.iter().zip(trips) {
        assert_eq!(feature["properties"]["order"], trip["order"]);
        assert!(
            (feature["properties"]["price"].as_f64().unwrap() - trip["price"].parse::<f64>().unwrap()).abs()
                < 0.011
        );
        let line: Vec<[f64; 2]> = serde_json::from_value(feature["geometry"]["coordinates"].clone()).unwrap();
        assert_eq!(100.0 * (line.len() / 2) as f64, trip["length_m"].parse::<f64>().unwrap());
        assert_eq!(line[1], [25.5, 60.5]);
        for (point, end) in [(line[0], "origin"), (line[line.len() - 1], "destination")] {
            let node: usize = trip[end].parse().unwrap();
            let [lon, lat] = at_sixty_north(node % 4, node / 4).unwrap();
            assert!((point[0] - lon).abs() + (point[1] - lat).abs() < 1e-6, "{end} of {feature}");
        }
    }
}

#[test]
fn coordinates_that_nobody_named_are_degrees_only_if_the_lengths_agree() {
    let folder = tempfile::tempdir().unwrap();
    assert!(routes(folder.path(), grid(4, at_sixty_north)).is_some());
    let in_km = grid(4, |column, row| Some([0.1 * column as f64, 0.1 * row as f64]));
    assert!(routes(folder.path(), in_km).is_none(), "the last run's routes are gone too");
    let mut planar = grid(4, at_sixty_north);
    planar["coordinates"] = json!("planar");
    assert!(routes(folder.path(), planar).is_none());
}
