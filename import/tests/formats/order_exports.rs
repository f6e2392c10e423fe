//! Orders as firms' own systems write them.

use std::collections::{BTreeMap, BTreeSet};

use platoon_import::{OrderOptions, OrderTable};
use platoon_input::InputError;
use platoon_model::Network;

use crate::support::{assert_refused, assert_says, grid, load_file, orders, orders_on};

/// Three nodes in a row, about 550 m apart.
fn town() -> Network {
    let file = r#"{"format": "platoon-network/1", "coordinates": "lonlat", "edges": [], "nodes": [
        {"id": "w", "x": 10.70, "y": 59.9}, {"id": "m", "x": 10.71, "y": 59.9}, {"id": "e", "x": 10.72, "y": 59.9}]}"#;
    load_file("town.json", file).unwrap().network
}

fn in_town(table: &str, set: impl FnOnce(&mut OrderOptions)) -> Result<OrderTable, InputError> {
    orders_on(&town(), table, set)
}

fn ends(table: &OrderTable) -> Vec<(u32, u32)> {
    table.orders.iter().map(|order| (order.origin.0, order.destination.0)).collect()
}

fn times(table: &OrderTable) -> Vec<(f64, Option<f64>)> {
    table.orders.iter().map(|order| (order.release_s.0, order.deadline_s.map(|time| time.0))).collect()
}

/// A table with these columns of times, and a row for each of `rows`.
fn timed(titles: &str, rows: &[&str]) -> String {
    let rows: String = rows.iter().map(|times| format!("1,2,{times}\n")).collect();
    format!("origin,destination,{titles}\n{rows}")
}

fn mapping(pairs: &[(&str, &str)]) -> BTreeMap<String, String> {
    pairs.iter().map(|&(ours, own)| (ours.into(), own.into())).collect()
}

#[test]
fn the_usual_names_need_no_mapping() {
    for titles in [
        "order_no,carrier,pickup_lat,pickup_lng,drop_off_lat,drop_off_lng,ready_time,deliver_by",
        "Shipment ID,Courier,Pick-up Latitude,Pick-up Longitude,Delivery Latitude,Delivery Longitude,Ready at,Due",
        "jobId,operator,startLat,startLon,endLat,endLon,createdAt,promisedAt",
        "order,lsp,lat_from,lon_from,lat_to,lon_to,earliest,latest",
    ] {
        let table =
            in_town(&format!("{titles}\nx7,Bring,59.9,10.72,59.9,10.70,8:15,9:00\n"), |_| {}).unwrap();
        assert_eq!(
            (table.orders[0].id.as_str(), table.orders[0].provider.as_str()),
            ("x7", "Bring"),
            "{titles}"
        );
        assert_eq!(
            (ends(&table), times(&table)),
            (vec![(2, 0)], vec![(29_700.0, Some(32_400.0))]),
            "{titles}"
        );
        assert_eq!(table.warnings, [""; 0]);
    }
}

#[test]
fn other_names_are_mapped_by_the_lines_that_the_error_shows() {
    let table = "LAGER_LAT,LAGER_LON,KUNDE_LAT,KUNDE_LON,AB,BIS_MIN,due\n59.9,10.71,59.9,10.72,8:15,540,1\n";
    let pairs = [
        ("origin_lat", "LAGER_LAT"),
        ("origin_lon", "LAGER_LON"),
        ("destination_lat", "KUNDE_LAT"),
        ("destination_lon", "KUNDE_LON"),
        ("release_s", "AB"),
    ];
    for header in [table.to_owned(), table.replace("due", "frei")] {
        let error = in_town(&header, |_| {}).unwrap_err().to_string();
        for (ours, own) in pairs {
            assert!(error.contains(&format!("write {ours} = {own:?} under [orders.columns]")), "{error}");
        }
    }
    let read = |more| in_town(table, |options| options.columns = mapping(&[&pairs[..], &[more]].concat()));
    let mapped = read(("deadline", "bis min")).unwrap();
    assert_eq!((ends(&mapped), times(&mapped)), (vec![(1, 2)], vec![(29_700.0, Some(32_400.0))]));
    assert_eq!(times(&read(("deadline_s", "")).unwrap()), [(29_700.0, None)]);
    assert_refused(read(("deadline_s", "BIS_MN")), &["no such column", "did you mean \"BIS_MIN\"?"]);
    assert_refused(read(("dedline_s", "BIS_MIN")), &["no column of ours", "did you mean deadline_s?"]);
}

#[test]
fn an_unread_column_of_times_or_dates_gets_a_warning() {
    assert_says(
        &orders(timed("release,frist", &["8:15,9:00"])).unwrap().warnings,
        "write deadline_s = \"frist\"",
    );
    assert_says(&orders(timed("release,tag", &["8:15,3.4.2026"])).unwrap().warnings, "write date = \"tag\"");
}

#[test]
fn rows_with_no_id_are_numbered() {
    let table = orders(timed("release_s", &["0", "5\n# gap", "9"])).unwrap();
    assert_eq!(table.orders.iter().map(|order| order.id.as_str()).collect::<Vec<_>>(), ["1", "2", "3"]);
}

#[test]
fn orders_with_no_provider_are_dealt_by_origin_and_seed() {
    let rows: String = (0..24).map(|row| format!("{},25,0\n", row % 6 + 1)).collect();
    let deal = |seed| {
        let table = orders_on(&grid(), format!("origin,destination,release_s\n{rows}"), |options| {
            (options.providers, options.seed) = (Some(vec!["P".into(), "Q".into()]), seed);
        });
        let table = table.unwrap();
        assert_says(&table.notes, &format!("dealt by their 6 origins to \"P\", \"Q\" (seed {seed})"));
        table.orders.iter().map(|order| (order.origin.0, order.provider.to_string())).collect::<BTreeSet<_>>()
    };
    assert_eq!((deal(1).len(), deal(1).iter().filter(|(_, name)| name == "P").count()), (6, 3));
    assert_eq!(deal(1), deal(1));
    assert!((2..6).any(|seed| deal(seed) != deal(1)));
}

#[test]
fn names_that_look_the_same_are_one_provider() {
    let table = "provider,origin,destination,release_s,avoid\nB,1,2,0,Cafe\u{301} Go\nCaf\u{e9} Go,1,2,0,\nCafe\u{301}\u{a0}Go,1,2,0,\n";
    for fixed in [None, Some(vec!["B".into(), "Café Go".into()])] {
        let read = orders_on(&grid(), table, |options| options.providers = fixed).unwrap().orders;
        assert_eq!([read[1].provider.as_str(), read[2].provider.as_str()], ["Café Go"; 2]);
        assert_eq!(read[0].limits.avoid, Some(vec!["Café Go".into()]));
    }
    assert_refused(
        orders(table.replace("B,", &format!("{},", "B".repeat(100_000)))),
        &["line 2", "the limit is 1000"],
    );
}

#[test]
fn a_date_beside_a_time_is_read_with_it() {
    let expected = [(116_100.0, Some(118_800.0)), (29_700.0, Some(32_400.0))];
    for (titles, rows) in [
        ("release_date,release_time,deadline", ["2026-04-04,8:15,9:00", "2026-04-03,8:15,9:00"]),
        ("date,ready,due", ["20260404,8:15,9:00", "20260403,8:15,9:00"]),
        ("date,release_s,deadline_s", ["14.4.2026,29700,32400", "13.4.2026,29700,32400"]),
        (
            "order_date,order_time,due_date,due_time",
            ["2026-04-03,32:15,2026-04-04,9:00", "2026-04-03,8:15,2026-04-03,9:00"],
        ),
        // These seconds count from the first day already.
        ("date,release_s,deadline_s", ["2026-04-04,116100,118800", "2026-04-03,29700,32400"]),
    ] {
        assert_eq!(times(&orders(timed(titles, &rows)).unwrap()), expected, "{titles}");
    }
    let table = orders(timed("release,due_date", &["2026-04-03 8:15,2026-04-03"])).unwrap();
    assert_eq!(times(&table), [(29_700.0, Some(86_400.0))]);
    assert_eq!(times(&orders(timed("date,release", &["03/04/2026,8:15"])).unwrap()), [(29_700.0, None)]);
    let table = orders(timed("release_date,release", &["2026-04-04,2026-04-03 8:15"])).unwrap();
    assert_says(&table.warnings, "\"release_date\" has another, first on line 2");
}

#[test]
fn a_time_of_day_needs_no_colon() {
    for row in [
        "0800,1715",
        "8am,5.15 PM",
        "8 a.m.,17h15",
        "8 Uhr,17.15 Uhr",
        "080000,171500",
        "480 min,17:15",
        "2026-04-03 8 AM,20260403T171500",
        "202604030800,17:15",
    ] {
        let read = orders(timed("release,deadline", &[row])).unwrap();
        assert_eq!(times(&read), [(28_800.0, Some(62_100.0))], "{row}");
    }
    assert_eq!(times(&orders(timed("release_s", &["0800"])).unwrap()), [(800.0, None)]);
    for doubtful in ["815", "8.15"] {
        assert_says(&orders(timed("release", &[doubtful])).unwrap().warnings, "are read as seconds");
    }
}

#[test]
fn unix_milliseconds_are_dates_and_the_end_of_time_is_no_deadline() {
    // 2026-01-01 00:00 UTC is 1,767,225,600 s.
    let rows = ["1767225660500,1767312000000", "1767225720000,9999-12-31 23:59:59", "1767225780000,never"];
    assert_eq!(
        times(&orders(timed("release,deadline", &rows)).unwrap()),
        [(60.5, Some(86_400.0)), (120.0, None), (180.0, None)]
    );
}

#[test]
fn one_date_is_picked_out_of_months() {
    let table = "id,origin,destination,release\n1,1,2,2026-01-31 9:00\n1,1,99,2026-02-01 8:00\n1,1,2,2026-03-01 8:15\n";
    let pick =
        |table: &str, date: &str| orders_on(&grid(), table, |options| options.date = Some(date.into()));
    let picked = pick(table, "2026-03-01").unwrap();
    assert_eq!(times(&picked), [(29_700.0, None)]);
    assert_says(&picked.notes, "dropped 2 orders: not released on 2026-03-01");
    assert_refused(
        pick(table, "2026-03-02"),
        &["no order is released on 2026-03-02", "from 2026-01-31 to 2026-03-01"],
    );
    assert_refused(pick(table, "01/03/2026"), &["is not clear"]);
    assert_refused(pick(&timed("release", &["8:15"]), "2026-03-01"), &["have no dates"]);
    assert_eq!(
        times(&pick(&timed("release", &["1767225000", "1767225660"]), "2026-01-01").unwrap()),
        [(60.0, None)]
    );
}

#[test]
fn a_place_may_be_one_cell_or_a_name_beside_coordinates() {
    for (titles, cells) in [
        ("origin,destination", "\"59.9, 10.72\",59.9 10.70"),
        ("pickup_location,dropoff_location", "POINT (10.72 59.9),\"(59,9; 10,70)\""),
        (
            "origin,origin_lat,origin_lon,destination,destination_coords",
            "Depot,59.9,10.72,Mill Lane 5,\"59.9,10.70\"",
        ),
    ] {
        let table = in_town(&format!("{titles},release_s\n{cells},0\n"), |_| {}).unwrap();
        assert_eq!((ends(&table), table.warnings.len()), (vec![(2, 0)], 0), "{titles}");
    }
    let table =
        in_town("origin,origin_lat,origin_lon,destination,release_s\nw,59.9,10.72,m,0\n", |_| {}).unwrap();
    assert_eq!(ends(&table), [(0, 1)]);
    assert_says(&table.warnings, "far from the coordinates beside it, and the node is used (line 2)");
    assert_refused(orders("origin;destination;release_s\n1,5;2;0\n"), &["\"1,5\" is not a node"]);
}

const PLACED: &str = "origin_lat,origin_lon,destination_lat,destination_lon,release_s\n";

#[test]
fn coordinates_that_fit_only_when_swapped_are_swapped_with_a_warning() {
    let table = in_town(&format!("{PLACED}10.72,59.9,10.70,59.9,0\n"), |_| {}).unwrap();
    assert_eq!(ends(&table), [(2, 0)]);
    assert_says(&table.warnings, "only when swapped");
}

#[test]
fn orders_of_another_town_are_refused() {
    assert_refused(
        in_town(&format!("{PLACED}60.39,5.32,60.38,5.33,0\n"), |_| {}),
        &["lie outside", "line 2 (303 km)"],
    );
    assert_refused(
        in_town(&format!("{PLACED}59.93,10.70,59.94,10.72,0\n"), |_| {}),
        &["1 of 1 order lie outside"],
    );
}

#[test]
fn orders_with_an_end_outside_can_be_dropped_and_are_counted() {
    // A thousandth of a degree of latitude is 111 m.
    let table = format!("{PLACED}59.903,10.70,59.9,10.72,0\n59.902,10.70,59.9,10.71,0\n59.9,10.70,0,0,0\n");
    let kept = in_town(&table, |_| {}).unwrap();
    assert_eq!(kept.orders.len(), 3);
    assert_says(&kept.warnings, "orders.outside = \"drop\"");
    let inside = in_town(&table, |options| options.drop_outside = true).unwrap();
    assert_eq!((ends(&inside), inside.orders[0].id.as_str()), (vec![(0, 1)], "2"));
    assert_says(&inside.notes, "dropped 2 orders: an end is over 250 m from every node");
    assert_refused(
        in_town(&table.replace("59.902", "59.8"), |options| options.drop_outside = true),
        &["3 of 3 orders"],
    );
}
