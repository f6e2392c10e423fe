//! The pages of a day in money.

use super::{assert_shows, assert_sound};
use crate::support::browser::Browser;
use crate::support::command::platoon;
use crate::support::files::{read_json, read_table};

const DAY: [&str; 7] = ["builtin:same-day", "--orders", "200", "--set", "orders.over_s=1800", "--out", "."];

#[test]
fn a_run_leads_with_the_business_case_and_shows_its_fleets() {
    let folder = tempfile::tempdir().unwrap();
    let currency = ["--set", "costs.currency='<b>€'"];
    platoon(folder.path(), &[&["run"], &DAY[..], &currency].concat()).ok();
    let (summary, mut browser) = (read_json(folder.path().join("summary.json")), Browser::start());
    browser.open(&folder.path().join("report.html"));
    let [before, after] = [&summary["baseline"], &summary].map(|it| it["cost_per_order"].as_f64().unwrap());
    assert!(
        browser.text("h1").replace('\u{a0}', " ").ends_with(&format!("from {before:.2} to {after:.2} <b>€"))
    );
    let cells = browser.texts("#business tbody tr:first-child td");
    assert_shows(&cells[0], summary["baseline"]["operating_cost"].as_f64().unwrap());
    assert_shows(&cells[1], summary["operating_cost"].as_f64().unwrap());
    assert!(["assumptions", "guessed"].iter().all(|word| browser.text("#notes").contains(word)));

    // The area under the chart is the time that the moves took.
    let moves = read_table(&folder.path().join("moves.csv"));
    let spans = moves.iter().filter(|row| row["kind"] == "empty");
    let spans: Vec<[f64; 2]> =
        spans.map(|row| ["start_s", "end_s"].map(|key| row[key].parse().unwrap())).collect();
    let area = browser.eval(
        "(it => it.step_s * it.empty.reduce((a, b) => a + b))(JSON.parse($('#activity-data').textContent))",
    );
    let empty_s: f64 = spans.iter().map(|[start, end]| end - start).sum();
    assert!((area.as_f64().unwrap() / empty_s - 1.0).abs() < 0.01);
    assert_eq!(browser.eval("$$('#activity .chart title').length"), 4);

    let now = browser.eval("$('#time').valueAsNumber").as_f64().unwrap();
    let empty = spans.iter().filter(|[start, end]| (*start..*end).contains(&now)).count();
    assert!(empty > 0 && browser.text("#census").ends_with(&format!("; {empty} with no order on board.")));
    assert!(["depot", "lights"].iter().all(|word| browser.text("#symbols").contains(word)));
    assert_sound(&mut browser);
}

#[test]
fn a_comparison_sets_each_way_of_working_against_the_day_with_no_platoons() {
    let folder = tempfile::tempdir().unwrap();
    platoon(folder.path(), &[&["compare", "--seeds", "1"], &DAY[..]].concat()).ok();
    let mut totals = read_table(&folder.path().join("comparison.csv"));
    totals.retain(|row| row["provider"].is_empty());
    let number = |row: usize, column: &str| totals[row][column].parse::<f64>().unwrap();
    let saving = |row| 1.0 - number(row, "operating_cost") / number(0, "operating_cost");
    assert!((number(4, "operating_saving") - saving(4)).abs() < 1e-4);
    assert!(
        (number(4, "gain_from_rivals") - (saving(4) - saving(2))).abs() < 1e-4
            && totals[2]["gain_from_rivals"].is_empty()
    );

    let mut browser = Browser::start();
    browser.open(&folder.path().join("report.html"));
    for (row, cell) in browser.texts("#cases tbody tr:first-child td").iter().enumerate() {
        assert_shows(cell, number(row, "operating_cost"));
    }
    assert_sound(&mut browser);
}
