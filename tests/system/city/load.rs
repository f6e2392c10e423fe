//! `platoon load --city`

use serde_json::Value;

use super::rig::City;
use crate::support::browser::Browser;
use crate::support::command::platoon;
use crate::support::files::scratch_with;

#[test]
fn a_city_of_its_own_takes_every_order_and_the_page_speaks_of_orders() {
    let scenario = "network = 'builtin:grid'\nproviders = [{ name = 'A', depots = [1], pods = 1 }, { name = 'B', depots = [1] }]";
    let scratch = scratch_with(&[("s.toml", scenario)]);
    let line = "load --city s.toml --rate 10 --seconds 2 --speed 50 --json --out load";
    let report: Value =
        serde_json::from_str(&platoon(scratch.path(), &line.split(' ').collect::<Vec<_>>()).ok().stdout)
            .unwrap();
    assert!(report["orders_per_s"] == 10.0 && report["refused"] == 0 && report["lost"] == 0, "{report}");
    assert!(
        report["meetings_per_s"].as_f64() > Some(0.0) && report["p99_ms"].as_f64() > Some(0.0),
        "{report}"
    );
    assert!(
        report["late_answers"].is_u64() && report["bare_nats"]["p50_ms"].as_f64() > Some(0.0),
        "{report}"
    );

    let mut browser = Browser::start();
    browser.visit(&format!("file://{}", scratch.path().join("load/load.html").display()));
    assert!(browser.text("#headline").contains("10 orders a second"));
    assert!(browser.text("#stages").contains("Late answers"));
}

#[test]
fn in_an_open_city_orders_that_get_no_pod_are_withdrawn_and_the_rate_does_not_hold() {
    let fleet = "orders.count = 0\nproviders = [{ name = 'A', depots = [1], pods = 1, load_s = 200 }]";
    let city = City::start(fleet, None, "--speed 300 --lead-s 0.5 --forever");
    let line = format!(
        "load --city --nats 127.0.0.1:{} --passwords out/.platoon-live --rate 40 --seconds 1 --json",
        city.port
    );
    let ran = platoon(city.folder(), &line.split(' ').collect::<Vec<_>>()).ok();
    let report: Value = serde_json::from_str(&ran.stdout).unwrap();
    let [ended, withdrawn] = ["orders_per_s", "withdrawn"].map(|key| report[key].as_f64().unwrap());
    assert!(
        ended > 0.0 && withdrawn > 0.0 && ended + withdrawn == 40.0 && report["holds"] == false,
        "{report}"
    );
    assert!(ran.stderr.contains("between random nodes"), "{ran:?}");
}
