//! The live page in a browser.

use std::collections::BTreeSet;

use super::rig::City;
use crate::support::browser::Browser;
use crate::support::processes::{eventually, signal};

/// Follows an order that `submit` hands in, and asserts that its pod is drawn in several places and arrives.
pub(crate) fn sees_it_move_and_arrive(browser: &mut Browser, order: &str, submit: impl FnOnce()) {
    browser.enter("#query", order);
    eventually("the page looks for the order", || browser.text("#order").contains("is not on the road"));
    submit();
    let (mut streets, mut pictures) = (BTreeSet::new(), BTreeSet::new());
    eventually("the order arrives", || {
        let text = browser.text("#order");
        if text.contains("drives from") {
            pictures.insert(browser.eval("$$('#stage canvas')[1].toDataURL().length").to_string());
            streets.insert(text.clone());
        }
        text.contains("arrived at")
    });
    assert!(streets.len() > 1 && pictures.len() > 1, "{streets:?}, {pictures:?}");
}

#[test]
fn the_page_shows_pods_savings_meetings_and_health_and_outlives_its_server() {
    let scenario = "providers = [{ name = 'A' }, { name = '<img src=x>' }]";
    let mut city =
        City::start(scenario, Some("a,A,1,3,0\nb,<img src=x>,1,3,0"), "--speed 12 --lead-s 4 --forever");
    let mut browser = Browser::start();
    browser.visit(&format!("http://127.0.0.1:{}/", city.http));
    sees_it_move_and_arrive(&mut browser, "<b>&1", || {
        drop(city.submit("A", "<b>&1,A,25,6,0", "--from-now").ok())
    });

    assert!(browser.text("#headline").starts_with("3 of 3 orders delivered, for "));
    let saving = browser.texts("#providers tbody tr").remove(1);
    assert!(saving.starts_with("<img src=x> 1 ") && saving.ends_with("50.0%"), "{saving}");
    let feed = browser.text("#feed");
    assert!(
        feed.contains("node 1") && feed.contains("A accepts") && feed.contains("Agreed, saving"),
        "{feed}"
    );
    assert_eq!(browser.text("#agents").matches("Working").count(), 6);
    signal("STOP", city.child("--shard=1"));
    eventually("a shard is silent", || browser.text("#agents").contains("shard 1 Silent for"));

    for (request, status) in [
        ("GET /state HTTP/1.1\r\nHost: localhost:1", "200"),
        ("GET /healthz HTTP/1.0", "200"),
        ("GET /metrics HTTP/1.1\r\nHost: city:8080", "200"),
        ("GET /state HTTP/1.1\r\nHost: elsewhere.example", "403"),
        ("POST /state HTTP/1.1", "405"),
    ] {
        assert_eq!(city.ask(request).0, status, "{request}");
    }

    // A folder where the spool's draft should be.
    let draft = city.folder().join(format!("out/.platoon-{}/draft", city.state()["city"].as_str().unwrap()));
    eventually("the draft is blocked", || std::fs::create_dir(&draft).is_ok());
    city.submit("A", "more,A,1,2,0", "--from-now --follow").ok();
    eventually("the page tells of it", || {
        browser.text("#troubles").starts_with("Reports cannot be kept in out")
    });
    std::fs::remove_dir(draft).unwrap();
    eventually("the notice is gone", || browser.text("#troubles").is_empty());

    signal("STOP", city.operator.id());
    eventually("the page says that it is cut off", || browser.text("#offline").contains("does not answer"));
    city.crash_and_restart();
    eventually("the page is back", || {
        browser.text("#offline").is_empty()
            && browser.text("#headline").starts_with("4 of 4 orders")
            && browser.text("#agents").matches("Working").count() == 6
    });
}
