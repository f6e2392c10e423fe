//! A city that the release a380356 left open.

use std::fs;

use super::rig::{City, number};
use crate::support::files::{Row, read_table, released};

#[test]
#[ignore = "needs PLATOON_DATA"]
fn outside_data_its_open_city_is_carried_on_to_its_end_through_a_crash() {
    let scratch = released("a380356");
    fs::rename(scratch.path().join("city"), scratch.path().join("out")).unwrap();
    let mut city = City::start_in(scratch, "day.scenario.toml --speed 20");
    assert!(city.operator.log.contains("carrying on"), "{}", city.operator.log);
    let before = city.ledger("A", "");
    assert!(!before.is_empty());
    city.crash_and_restart();

    let trips = city.trips();
    let arrived = trips.iter().filter(|trip| ["delivered", "late"].contains(&&*trip["status"]));
    assert_eq!((trips.len(), arrived.count()), (120, 120));
    let ledger = read_table(&city.folder().join("out/ledger.csv"));
    for line in &before {
        let is_it = |row: &Row| {
            row["order"] == line["move"] && (number(row, "amount") - number(line, "amount")).abs() < 1e-3
        };
        assert!(ledger.iter().any(is_it), "{line:?}");
    }
}
