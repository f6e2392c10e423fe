//! The page of a sweep, and the coalitions on that of a comparison.

use serde_json::json;

use super::{HOSTILE, assert_shows, assert_sound};
use crate::support::browser::Browser;
use crate::support::command::platoon;
use crate::support::files::{read_json, scratch_with};

#[test]
fn a_sweep_plots_each_figure_against_each_key_and_marks_where_platooning_pays() {
    // Two pods on one route save half of what the follower does not pay: 0%, 10%, 25% and 50%.
    let orders = "id,provider,origin,destination,release_s\na,A,1,5,0\nb,B,1,5,0";
    let name = "<b>%%script%%.csv";
    let scratch = scratch_with(&[(name, orders), ("o.csv", orders)]);
    let files = format!("orders.file=o.csv,{name}");
    let vary = ["--vary", "follower_cost=1,0,0.8,0.5", "--vary", &files, "--vary", "method=optimal,alone"];
    let args = ["sweep", "--network", "builtin:grid", "--seeds", "2", "--hurdle", "20", "--out", "."];
    platoon(scratch.path(), &[&args[..], &vary].concat()).ok();
    let mut browser = Browser::start();
    browser.open(&scratch.path().join("report.html"));

    assert_eq!(browser.text("h1"), "Platoons save between 0.0% and 50.0%");
    assert_eq!(browser.texts("#keys h2"), ["By follower_cost", "By orders.file", "By method"]);
    assert_eq!(browser.eval("$$('[data-figure=driven_m]').length"), 3);
    assert!(browser.text("#keys .legend").contains(name));
    let titles = |of: &str| {
        format!("$$('#keys section:first-child [data-figure=saving] {of} title').map(it => it.textContent)")
    };
    assert_eq!(
        browser.eval(&titles(".turn")),
        json!(["pays already at 0", "pays up to 0.5", "pays already at 0", "pays up to 0.5"])
    );
    assert_eq!(browser.eval(&titles("path"))[2], "follower_cost = 0.8, orders.file = o.csv: 10.0");
    browser.eval(
        "$$('select').map(it => { it.selectedIndex = 1; return it.dispatchEvent(new Event('change')) })",
    );
    assert_eq!(browser.eval(&titles(".turn")), json!([]));
    assert_eq!(browser.texts("#figures tbody tr").len(), 16);
    assert_sound(&mut browser);
}

#[test]
fn coalitions_show_each_share_under_its_providers_own_name() {
    let providers = HOSTILE[..3].iter().map(|(name, _)| format!("[[providers]]\nname = {}\n", json!(name)));
    let scenario = format!(
        "network = 'builtin:grid'\norders = {{count = 60, over_s = 200}}\n{}",
        String::from_iter(providers)
    );
    let scratch = scratch_with(&[("s.toml", &scenario)]);
    platoon(scratch.path(), &["compare", "s.toml", "--coalitions", "--seeds", "2", "--out", "."]).ok();
    let mut browser = Browser::start();
    browser.open(&scratch.path().join("report.html"));
    let found = &read_json(scratch.path().join("comparison.json"))["coalitions"];
    assert!(browser.texts("#shares tbody th").iter().eq(HOSTILE[..3].iter().map(|(_, shown)| shown)));
    for (cell, share) in
        browser.texts("#shares td:nth-child(4)").iter().zip(found["providers"].as_array().unwrap())
    {
        let (mean, margin) = cell.split_once(" ± ").unwrap();
        assert_shows(mean, share["shapley"]["mean"].as_f64().unwrap());
        assert_shows(margin, share["shapley"]["margin"].as_f64().unwrap());
    }
    assert!(browser.text("#groups figure").contains("=1+1 + Müller & Söhne"));
    assert_sound(&mut browser);

    platoon(scratch.path(), &["compare", "s.toml", "--seeds", "1", "--out", "."]).ok();
    assert!(!scratch.path().join("shapley.csv").exists());
}
