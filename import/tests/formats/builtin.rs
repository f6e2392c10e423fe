use platoon_model::Network;

use crate::support::{assert_refused, edge, grid, load_with, streets};

fn load(name: &str, seed: u64) -> Network {
    load_with(name.as_ref(), |options| options.seed = seed).unwrap().network
}

#[test]
fn the_grid_is_dense_at_the_rim_and_light_in_the_centre_for_every_seed() {
    let grid = grid();
    assert_eq!((grid.nodes().len(), grid.edges().len()), (25, 80));
    assert!(grid.edges().iter().all(|edge| edge.length_m == 100.0));
    for (from, to, density) in [("1", "2", 80.0), ("2", "7", 40.0), ("7", "8", 20.0), ("8", "13", 10.0)] {
        assert_eq!([edge(&grid, from, to).density, edge(&grid, to, from).density], [density; 2]);
    }
    assert_eq!(grid.node(grid.find("1").unwrap()).position, Some([0.0, 400.0]));
    assert_eq!(grid.to_json(), load("builtin:grid", 9).to_json());
}

#[test]
fn each_city_is_connected_and_has_a_citys_size_and_streets() {
    for name in ["builtin:city", "builtin:city:2", "builtin:city:3"] {
        let city = load(name, 1);
        assert!((800..1200).contains(&city.nodes().len()), "{name} has {} nodes", city.nodes().len());
        assert_eq!(city.largest_component().len(), city.nodes().len());
        let eastings = || city.nodes().iter().map(|node| node.position.unwrap()[0]);
        let across = eastings().fold(0.0, f64::max) - eastings().fold(f64::MAX, f64::min);
        assert!((6000.0..8000.0).contains(&across), "{name} is {across} m across");
        let one_way = city
            .edges()
            .iter()
            .filter(|edge| city.leaving(edge.to).iter().all(|&back| city.edge(back).to != edge.from));
        assert!(one_way.count() > 100);
        assert!(
            city.edges()
                .iter()
                .all(|edge| edge.speed_kmh.is_some() && edge.density > 0.0 && edge.length_m > 0.0)
        );
    }
}

#[test]
fn the_seed_changes_the_citys_traffic_but_not_its_streets() {
    let (first, second) = (load("builtin:city", 1), load("builtin:city", 2));
    assert_eq!((first.nodes(), streets(&first)), (second.nodes(), streets(&second)));
    assert_ne!(first.edges(), second.edges());
    assert_ne!(first.nodes(), load("builtin:city:2", 1).nodes());
}

#[test]
fn an_unknown_built_in_name_lists_the_known_ones() {
    assert_refused(load_with("builtin:town".as_ref(), |_| {}), &["builtin:town", "builtin:grid"]);
}
