//! The pictures: heat maps and pages in a real browser, and GeoJSON.

mod business_case;
mod geojson;
mod heatmap;
mod other_pages;
mod run_page;
mod studies;

use serde_json::{Value, json};

use crate::support::browser::Browser;

/// Names that would break a careless page, and how a careful one shows them.
const HOSTILE: [(&str, &str); 7] = [
    ("</script><b>", "</script><b>"),
    ("=1+1", "=1+1"),
    ("Müller & Söhne", "Müller & Söhne"),
    ("<!--<script>]]>", "<!--<script>]]>"),
    ("%%script%% \"\\", "%%script%% \"\\"),
    ("a\u{2028}b\u{202e}c", r"a\u{2028}b\u{202e}c"),
    ("a\u{1}\u{7f}\u{ffff}\tb", r"a\u{1}\u{7f}\u{ffff}\tb"),
];

/// A network file: `side`² nodes, numbered row by row and 100 m apart, with streets both ways.
fn grid(side: usize, position: impl Fn(usize, usize) -> Option<[f64; 2]>) -> Value {
    let node = |id: usize| match position(id % side, id / side) {
        Some([x, y]) => json!({"id": id, "x": x, "y": y}),
        None => json!({"id": id}),
    };
    let east = (0..side * side).filter(|id| id % side + 1 < side).map(|id| (id, id + 1));
    let north = (side..side * side).map(|id| (id - side, id));
    let edges = (east.chain(north).flat_map(|(a, b)| [(a, b), (b, a)])).map(
        |(from, to)| json!({"from": from, "to": to, "length_m": 100, "density": 100 + (7 * from + to) % 13}),
    );
    json!({"format": "platoon-network/1", "nodes": Value::from_iter((0..side * side).map(node)), "edges": Value::from_iter(edges)})
}

/// For [`grid`]: at 60° north, a degree of longitude is half as long as one of latitude.
fn at_sixty_north(column: usize, row: usize) -> Option<[f64; 2]> {
    Some([25.0 + 0.0018 * column as f64, 60.0 + 0.0009 * row as f64])
}

/// Asserts that `shown` begins with `exact`, rounded to the digits that it has.
#[track_caller]
fn assert_shows(shown: &str, exact: f64) {
    let digits = shown.replace('−', "-").replace(',', "");
    let digits = digits.split([' ', '%']).next().unwrap();
    let decimals = digits.split_once('.').map_or(0, |(_, decimals)| decimals.len());
    let error = (digits.parse::<f64>().unwrap() - exact).abs();
    assert!(error <= 0.501 / 10_f64.powi(decimals as i32), "{shown:?} does not show {exact}");
}

/// Asserts that the page is whole, and needs no scrolling sideways on a phone.
#[track_caller]
fn assert_sound(browser: &mut Browser) {
    let text = browser.text("main");
    assert!(!browser.text("h1").is_empty());
    assert!(["NaN", "undefined", "Infinity", "null"].iter().all(|word| !text.contains(word)), "{text}");
    browser.resize(360, 740);
    assert_eq!(
        browser.eval("document.documentElement.scrollWidth - document.documentElement.clientWidth"),
        0
    );
    browser.resize(1280, 800);
}
