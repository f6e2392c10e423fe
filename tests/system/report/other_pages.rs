//! The pages of a comparison and of a load test.

use std::fs::File;

use platoon_results::LoadStage;

use super::{assert_shows, assert_sound};
use crate::support::browser::Browser;
use crate::support::command::platoon;
use crate::support::files::read_json;

#[test]
fn a_comparison_shows_every_mean_with_its_interval() {
    let folder = tempfile::tempdir().unwrap();
    let compare = |seeds| {
        let orders = ["--network", "builtin:grid", "--orders", "80", "--set", "orders.over_s=300"];
        platoon(folder.path(), &[&["compare", "--seeds", seeds, "--out", "."], &orders[..]].concat()).ok()
    };
    compare("3");
    let mut browser = Browser::start();
    browser.open(&folder.path().join("report.html"));
    let comparison = read_json(folder.path().join("comparison.json"));
    let (rows, savings) = (comparison["rows"].as_array().unwrap(), browser.texts("#figures td:nth-child(3)"));
    assert_eq!(savings.len(), rows.len());
    for (cell, row) in savings.iter().zip(rows) {
        let (mean, margin) = cell.split_once(" ± ").unwrap();
        assert_shows(mean, 100.0 * row["saving"]["mean"].as_f64().unwrap());
        assert_shows(margin, 100.0 * row["saving"]["margin"].as_f64().unwrap());
    }
    assert!(browser.text("#overall figure:first-child").contains(savings.last().unwrap()));
    assert_sound(&mut browser);

    compare("1");
    browser.open(&folder.path().join("report.html"));
    assert!(browser.text("#lead").contains("no intervals") && !browser.text("main").contains('±'));
}

#[test]
fn a_load_test_leads_with_the_highest_rate_that_held() {
    let stage = |rate: f64, p50_ms: f64, holds| {
        let mut stage = LoadStage::default();
        (stage.rate_per_s, stage.meetings_per_s, stage.holds) = (rate, rate.min(2_500.0), holds);
        (stage.p50_ms, stage.p99_ms, stage.p999_ms) = (p50_ms, 2.0 * p50_ms, 3.0 * p50_ms);
        stage
    };
    let search = [stage(1_000.0, 6.0, true), stage(4_000.0, 900.0, false), stage(2_000.0, 8.5, true)];
    let cases = [
        (&search[..], "2,000 meetings a second, 99% of them within 17.0 ms", 9),
        (&[stage(50.0, 0.0, false)], "did not keep up with 50", 0),
        (&[], "Nothing was measured", 0),
    ];
    let folder = tempfile::tempdir().unwrap();
    let (page, mut browser) = (folder.path().join("report.html"), Browser::start());
    for (stages, headline, marks) in cases {
        platoon_report::load_page(stages, &mut File::create(&page).unwrap()).unwrap();
        browser.open(&page);
        assert!(browser.text("h1").contains(headline));
        assert_eq!(browser.eval("$$('#latency .chart path').length"), marks);
        assert_eq!(browser.texts("#stages tbody tr").len(), stages.len());
        assert_sound(&mut browser);
    }
}
