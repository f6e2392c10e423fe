//! The rules that hold for every table, shown on tables of orders.

use platoon_import::OrderTable;
use platoon_model::Network;

use crate::support::{assert_refused, assert_says, orders, orders_on};

const HEADER: &str = "id,provider,origin,destination,release_s";

fn ids(table: &OrderTable) -> Vec<&str> {
    table.orders.iter().map(|order| order.id.as_str()).collect()
}

/// One order with more columns.
fn with(titles: &str, cells: &str) -> OrderTable {
    orders(format!("{HEADER},{titles}\n1,A,1,2,0,{cells}\n")).unwrap()
}

#[test]
fn a_header_or_a_cell_may_name_the_unit() {
    for (titles, cells) in [
        ("max_length_km,Max wait (min),max speed [mph]", "2.5,2,10"),
        ("max_length_m,max_wait_s,max_speed_kmh", "2.5 km,2min,10 mph"),
        ("MaxRange in km,max_wait,max_speed (m/s)", "2.5,120 s,4.4704"),
    ] {
        let table = with(titles, cells);
        let limits = &table.orders[0].limits;
        assert_eq!((limits.max_length_m, limits.max_wait_s), (Some(2500.0), Some(120.0)), "{titles}");
        assert!((limits.max_speed_kmh.unwrap() - 16.09344).abs() < 1e-9, "{titles}");
        assert_eq!(table.warnings, [""; 0]);
    }
    assert_says(&with("max_wait", "5").warnings, "\"max_wait\" names no unit, so it is read as max_wait_s");
    assert_refused(
        orders(format!("{HEADER},max_length_m\n1,A,1,2,0,5 mph\n")),
        &["\"5 mph\" is not a number"],
    );
}

#[test]
fn a_header_that_a_shapefile_has_cut_is_read() {
    let table = orders("id,provider,origin_nod,destinatio,release_ti\n1,A,3,7,8:15\n").unwrap();
    let order = &table.orders[0];
    assert_eq!((order.origin.0, order.destination.0, order.release_s.0), (2, 6, 29_700.0));
}

#[test]
fn a_column_that_resembles_one_of_ours_gets_a_warning() {
    for (title, meant) in [
        ("dealine", "deadline_s"),
        ("customer deadline", "deadline_s"),
        ("max_length (furlongs)", "max_length_m"),
        ("avoids", "avoid"),
    ] {
        assert_says(&with(title, "5").warnings, &format!("{title:?} is ignored; did you mean {meant}?"));
    }
    assert_eq!(with("weight_kg,customer_id,length_cm,status", "1,2,3,open").warnings, [""; 0]);
}

#[test]
fn of_two_columns_for_one_thing_the_proper_one_is_read_with_a_warning_if_they_differ() {
    let table = with("due,deadline_s", "600,900");
    assert_eq!(table.orders[0].deadline_s.unwrap().0, 900.0);
    assert_says(
        &table.warnings,
        "\"deadline_s\" is read as deadline_s, but \"due\" says otherwise and is ignored (line 2)",
    );
    assert_eq!(with("deadline_min,deadline_s", "15,900").warnings, [""; 0]);
}

#[test]
fn every_word_for_no_value_is_an_empty_cell() {
    for word in ["-", "N/A", "nan", "NULL", "\\N", "<NA>", "None", "–"] {
        let order = &with("deadline,max_detour,avoid", &[word; 3].join(",")).orders[0];
        assert_eq!((order.deadline_s, &order.limits), (None, &Default::default()), "{word}");
    }
}

#[test]
fn a_row_that_is_shorter_than_its_header_gets_a_warning() {
    let table = orders(format!("{HEADER},deadline_s\n1,A,1,2,0,\n2,A,1,2,900\n")).unwrap();
    assert_eq!(table.warnings.len(), 1);
    assert_says(&table.warnings, "missing before them (line 3)");
}

#[test]
fn stray_quotes_swallow_no_rows() {
    for notes in [["\"", "x", "\""], ["\"big", "x", "y"], ["\"big", "x", "12\""], ["\"big", "\"a, b\"", "y"]]
    {
        let rows: String = notes.iter().zip(1..).map(|(note, id)| format!("{id},A,1,2,0,{note}\n")).collect();
        let table = orders(format!("{HEADER},note\n{rows}4,A,1,2,0,z\n")).unwrap();
        assert_eq!(ids(&table), ["1", "2", "3", "4"], "{notes:?}");
        assert_says(&table.warnings, "taken as text (line 2");
    }
    let ditto = format!("{HEADER}\n1,A,1,2,0\n2,\",1,2,0\n3,\",1,2,0\n");
    assert_refused(orders(ditto), &["line 3: a quote is opened", "line 4: a quote is opened"]);
    assert_eq!(with("note", "\"ring twice,\nthen wait\"").warnings, [""; 0]);
}

#[test]
fn a_comment_may_hold_anything_but_an_id_may_start_with_a_hash() {
    let comments = "# early, then late\n# a,b,c,d,e,f,g\n#note,,,,\n# see, \"plan\n# 3,A,1,2,0\n";
    assert_eq!(
        ids(&orders(format!("# {HEADER}\n{HEADER}\n1,A,1,2,0\n{comments}2,A,1,2,0\n")).unwrap()),
        ["1", "2"]
    );
    let table = orders(format!("{HEADER}\n#1001,A,1,2,0\n# late, too\n#1002,A,1,2,0\n")).unwrap();
    assert_eq!((ids(&table), table.warnings.len()), (vec!["#1001", "#1002"], 0));
    assert_says(
        &orders(format!("{HEADER}\n1,A,1,2,0\n#2,A,1,2,0\n")).unwrap().warnings,
        "to make it a comment (line 3)",
    );
}

#[test]
fn full_width_characters_and_a_markdown_fence_change_nothing() {
    let plain = orders(format!("{HEADER},deadline\n1,A,1,12,90.5,8:15\n")).unwrap();
    let typed = orders(format!("```csv\n{HEADER},ｄｕｅ\n1,A,１,１２,９０．５,８：１５\n```\n")).unwrap();
    assert_eq!((typed.orders, typed.warnings), (plain.orders, plain.warnings));
}

#[test]
fn a_column_of_dates_may_hold_a_spreadsheets_count_of_days() {
    let releases = |text: &str| {
        let table = orders(format!("origin,destination,{text}\n")).unwrap();
        assert_says(&table.notes, "the midnight before the first release");
        table.orders.iter().map(|order| order.release_s.0).collect::<Vec<_>>()
    };
    assert_eq!(releases("date,release\n1,2,46115,8:15\n1,2,2026-04-04,8:15"), [29_700.0, 116_100.0]);
    assert_eq!(releases("pickup_date\n1,2,46115.34375\n1,2,46116"), [29_700.0, 86_400.0]);
}

#[test]
fn nodes_that_no_place_can_snap_to_get_a_warning() {
    let nodes = r#"[{"id": 1, "x": 0, "y": 0}, {"id": 2, "x": 100}]"#;
    let network = format!(r#"{{"format": "platoon-network/1", "nodes": {nodes}, "edges": []}}"#);
    let network = Network::from_json(&network).unwrap();
    let table = orders_on(&network, "origin_x,origin_y,destination,release_s\n90,0,2,0\n", |_| {}).unwrap();
    assert_says(&table.warnings, "lacks the coordinates of 1 node");
}
