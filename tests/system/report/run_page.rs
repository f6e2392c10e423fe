//! The page of a run.

use std::fs;
use std::sync::Arc;

use platoon_model::text::{grouped, percent};
use platoon_model::units::Time;
use platoon_model::{Network, NodeId, Order, PodId, ProviderId};
use platoon_results::{DrivenLeg, Results, Summary, Trip, TripStatus};
use serde_json::{Value, json};

use super::{HOSTILE, assert_shows, assert_sound, at_sixty_north, grid};
use crate::support::browser::Browser;
use crate::support::command::platoon;
use crate::support::files::{read_json, read_json_lines, read_table, write};
use crate::support::run::Run;

const PODS: &str = "#stage canvas[tabindex]";
/// Those of the first two providers, as a canvas stores them.
const COLOURS: [u32; 2] = [0xffb2_7200, 0xff00_9fe6];

/// Runs 300 orders through the built-in city, and opens the page.
fn city() -> (tempfile::TempDir, Browser) {
    let folder = tempfile::tempdir().unwrap();
    let line = "run --orders 300 --set orders.over_s=600 --set orders.window_s=3600 --out .";
    platoon(folder.path(), &line.split(' ').collect::<Vec<_>>()).ok();
    let mut browser = Browser::start();
    browser.open(&folder.path().join("report.html"));
    (folder, browser)
}

fn picture(browser: &mut Browser, canvas: &str) -> Value {
    browser.eval(&format!("$({canvas:?}).toDataURL()"))
}

/// A point of the replay in a colour, found as a reader would: by looking.
fn point_in(browser: &mut Browser, colour: u32) -> [f64; 2] {
    let point = browser.eval(&format!(
        "(({{width, height, data}}) => {{
            const at = new Uint32Array(data.buffer).indexOf({colour});
            return [at % width / width, Math.floor(at / width) / height];
        }})((canvas => canvas.getContext('2d').getImageData(0, 0, canvas.width, canvas.height))($({PODS:?})))"
    ));
    serde_json::from_value(point).unwrap()
}

fn time(browser: &mut Browser) -> f64 {
    browser.eval("$('#time').valueAsNumber").as_f64().unwrap()
}

#[test]
fn the_figures_are_those_of_the_summary() {
    let (folder, mut browser) = city();
    let summary = read_json(folder.path().join("summary.json"));
    assert!(browser.text("h1").contains(&percent(summary["saving"].as_f64().unwrap())));

    let cells = browser.texts("#providers tbody tr > *");
    let rows: Vec<_> = summary["providers"].as_array().unwrap().iter().chain([&summary]).collect();
    let columns = ["saving", "mean_delay_s", "orders", "on_time", "alone_cost", "total_cost", "transfers"];
    assert_eq!(cells.len(), rows.len() * (1 + columns.len()));
    for (cells, figures) in cells.chunks(1 + columns.len()).zip(rows) {
        assert_eq!(cells[0], figures["name"].as_str().unwrap_or("All"));
        for (cell, column) in cells[1..].iter().zip(columns) {
            assert_shows(
                cell,
                figures[column].as_f64().unwrap() * if cell.ends_with('%') { 100.0 } else { 1.0 },
            );
        }
    }
    for (chart, total) in [("savings", "delivered"), ("waits", "delivered"), ("sizes", "platoons")] {
        let counts = format!(
            "$$('#{chart} title').map(bar => +bar.textContent.split(': ')[1].replace(',', '').split(' ')[0])"
        );
        assert_eq!(browser.eval(&format!("{counts}.reduce((a, b) => a + b)")), summary[total], "{chart}");
    }
    assert!(browser.text("footer").contains(summary["network"]["traffic"].as_str().unwrap()));
    assert_eq!(browser.text("#sampling"), "");
    for width in [820, 900, 1024, 1280] {
        browser.resize(width, 800);
        assert_eq!(
            browser.eval("$('#providers').scrollWidth - $('#providers').clientWidth"),
            0,
            "at {width} px"
        );
    }
    assert_sound(&mut browser);
}

#[test]
fn the_slider_the_play_button_and_the_maps_answer_to_mouse_and_keyboard() {
    let (folder, mut browser) = city();
    let before = picture(&mut browser, PODS);
    browser.drag("#time", [0.5, 0.5], [0.2, 0.5]);
    assert_ne!(picture(&mut browser, PODS), before);
    let now = time(&mut browser);
    let under_way = read_table(&folder.path().join("trips.csv")).into_iter().filter(|trip| {
        (trip["release_s"].parse().unwrap()..trip["arrival_s"].parse().unwrap()).contains(&now)
    });
    let census = browser.text("#census");
    assert!(census.contains(&format!(" {} pods,", under_way.count())), "{census} at {now}");

    browser.press("#time", "ArrowRight");
    assert_eq!(time(&mut browser), now + 1.0);
    browser.click("#play");
    assert_eq!(browser.text("#play"), "Pause");
    assert!((0..1_000).any(|_| time(&mut browser) > now + 3.0), "the clock stands");
    browser.press("#play", "Enter");
    assert_eq!(browser.text("#play"), "Play");
    browser.press("#time", "End");
    assert!(browser.text("#census").contains(" 0 pods"));

    let (ground, map) = ("#map canvas", "#map canvas[tabindex]");
    let home = picture(&mut browser, ground);
    browser.press(map, "+");
    let zoomed = picture(&mut browser, ground);
    browser.drag(map, [0.5, 0.5], [0.3, 0.4]);
    assert!(zoomed != home && picture(&mut browser, ground) != zoomed);
    browser.press(map, "0");
    let mut layers = vec![picture(&mut browser, ground)];
    assert!(layers[0] == home);
    for words in ["per hour per km", "joins"] {
        browser.press("#layers :checked", "ArrowDown");
        assert!(browser.text("#key").contains(words));
        let layer = picture(&mut browser, ground);
        assert!(!layers.contains(&layer));
        layers.push(layer);
    }
}

#[test]
fn a_click_on_a_pod_tells_its_price_partners_and_negotiations() {
    let (folder, mut browser) = city();
    let (pod, before) = (point_in(&mut browser, COLOURS[0]), picture(&mut browser, PODS));
    browser.drag(PODS, pod, pod);
    assert!(picture(&mut browser, PODS) != before, "no route is drawn");
    let trips = read_table(&folder.path().join("trips.csv"));
    let id = browser.text("#order h3 bdi");
    let trip = trips.iter().find(|trip| trip["order"] == id).expect("the page names an order");
    let facts = browser.texts("#order dd");
    assert_shows(&facts[0], trip["alone_cost"].parse().unwrap());
    assert_shows(&facts[1], trip["price"].parse().unwrap());

    let lines = |name: &str| read_json_lines(&folder.path().join(name));
    let pods =
        |row: &Value| -> Vec<String> { serde_json::from_value(row["pods"].clone()).unwrap_or_default() };
    let legs: Vec<_> = lines("legs.jsonl").iter().map(pods).collect();
    let id = &legs.iter().max_by_key(|pods| pods.len()).unwrap()[0];
    let mut partners: Vec<_> =
        legs.iter().filter(|pods| pods.contains(id)).flatten().filter(|pod| *pod != id).cloned().collect();
    partners.sort();
    partners.dedup();
    browser.enter("#query", id);
    let mut shown = browser.texts("#order ul button");
    let first = shown[0].clone();
    shown.sort();
    assert_eq!(shown, partners);

    let outcomes = lines("negotiations.jsonl")
        .into_iter()
        .filter(|row| row["event"] == "outcome" && pods(row).contains(id));
    assert_eq!(browser.texts("#order summary").len(), outcomes.count());
    browser.click("#order summary");
    assert!(browser.text("#order details[open]").contains("Proposal to"));
    browser.click("#order ul button");
    assert_eq!(browser.text("#order h3 bdi"), first);
}

#[test]
fn each_of_the_pods_that_wait_at_one_node_can_be_clicked() {
    let run = Run::on_grid("a,A,13,15,0,\nb,B,13,11,0,", "waiting.policy = 'fixed'");
    let mut browser = Browser::start();
    for (colour, id) in COLOURS.into_iter().zip(["a", "b"]) {
        browser.open(&run.folder().join("report.html"));
        browser.press("#time", "Home");
        let pod = point_in(&mut browser, colour);
        browser.drag(PODS, pod, pod);
        assert_eq!(browser.text("#order h3 bdi"), id);
    }
}

#[test]
fn users_text_stays_text() {
    let folder = tempfile::tempdir().unwrap();
    let mut network = grid(4, at_sixty_north);
    (network["name"], network["attribution"]) = (json!("</title><b>"), json!("© <b>Müller</b> & Söhne"));
    write(folder.path(), "net.json", network);
    let mut orders = csv::Writer::from_path(folder.path().join("orders.csv")).unwrap();
    orders.write_record(["id", "provider", "origin", "destination", "release_s"]).unwrap();
    HOSTILE.iter().for_each(|(name, _)| orders.write_record([name, name, "0", "15", "0"]).unwrap());
    drop(orders);
    let inputs = ["--network", "net.json", "--orders", "orders.csv", "--out"];
    platoon(folder.path(), &[&["run"], &inputs[..], &["run"]].concat()).ok();
    platoon(folder.path(), &[&["compare"], &inputs[..], &["compare"]].concat()).ok();

    let mut browser = Browser::start();
    for (page, names) in [("compare", "#providers h3"), ("run", "#providers tbody th")] {
        browser.open(&folder.path().join(page).join("report.html"));
        let names = browser.texts(names);
        assert!(HOSTILE.iter().all(|(_, shown)| names.iter().any(|name| name == shown)), "{names:?}");
        assert!(browser.text("footer").contains("© <b>Müller</b> & Söhne"));
        assert!(browser.eval("document.title").as_str().unwrap().ends_with("</title><b>"));
        assert_sound(&mut browser);
    }
    browser.enter("#query", HOSTILE[0].0);
    assert_eq!(browser.text("#order h3 bdi"), HOSTILE[0].1);
    let partners = browser.texts("#order ul button");
    assert!(HOSTILE[1..].iter().all(|(_, shown)| partners.iter().any(|name| name == shown)), "{partners:?}");
    assert_eq!(browser.eval("$$('b').length"), 0);
}

#[test]
fn odd_runs_get_a_sound_page() {
    let folder = tempfile::tempdir().unwrap();
    let providers =
        |count| (0..count).map(|index| format!("[[providers]]\nname = \"P{index}\"\n")).collect::<String>();
    write(folder.path(), "bare.json", grid(5, |_, _| None));
    write(
        folder.path(),
        "patchy.json",
        grid(5, |column, row| at_sixty_north(column, row).filter(|_| column != 2)),
    );
    let cases = [
        ("builtin:grid", 0, 1, "optimal", "no orders"),
        ("builtin:grid", 20, 1, "alone", "Every pod drove alone"),
        ("bare.json", 60, 12, "optimal", "lacks coordinates"),
        ("patchy.json", 60, 1, "overlap", "near their neighbours: 5"),
    ];
    let mut browser = Browser::start();
    for (network, count, fleets, method, words) in cases {
        let scenario = format!(
            "format = \"platoon-scenario/1\"\nnetwork = {network:?}\nmethod = {method:?}\n[orders]\ncount = {count}\nover_s = 120\n{}",
            providers(fleets)
        );
        write(folder.path(), "scenario.toml", scenario);
        platoon(folder.path(), &["run", "scenario.toml", "--out", "."]).ok();
        browser.open(&folder.path().join("report.html"));
        assert!(browser.text("main").contains(words), "no {words:?} on {network}");
        assert_eq!(browser.texts("#providers tbody tr").len(), fleets + 1);
        assert_sound(&mut browser);
    }
}

/// 100,000 orders which cross a city ten abreast. Their long ids make the page heavy at little cost in work.
fn crowd(network: &Network, side: u32) -> Results {
    let providers = ["A", "B", "C", "D"].map(ProviderId::from);
    let mut results = Results::default();
    for group in 0..10_000 {
        let (start, release) = (group % side * side, Time(f64::from(group)));
        let pods: Arc<[PodId]> = (0..10).map(|member| format!("{group:0230}-{member}").into()).collect();
        for (pod, provider) in pods.iter().zip(providers.iter().cycle()) {
            let order =
                Order::new(pod.clone(), provider.clone(), NodeId(start), NodeId(start + side - 1), release);
            let mut trip = Trip::new(&order);
            (trip.status, trip.arrival_s, trip.delay_s) =
                (TripStatus::Delivered, Some(release + 900.0), Some(5.0));
            (trip.alone_cost, trip.price) = (1_000.0, 100.0);
            results.trips.push(trip);
        }
        let east = |node| network.between(NodeId(node), NodeId(node + 1)).next();
        let route: Vec<_> = (start..start + side - 1).filter_map(east).collect();
        for (edges, stop) in route.chunks(30).zip(0..) {
            let depart = release + f64::from(450 * stop);
            results.legs.push(DrivenLeg::new(pods.clone(), edges.into(), depart, depart + 440.0));
        }
    }
    results.legs.sort_by_key(|leg| leg.depart_s);
    results.summary = Summary::of(&providers, &results.trips);
    results
}

#[test]
fn a_huge_run_stays_under_30_mb_and_says_that_its_replay_is_a_sample() {
    let network = Network::from_json(&grid(60, at_sixty_north).to_string()).unwrap();
    let mut page = Vec::new();
    platoon_report::recorded_page(&network, &platoon_results::Recording::of(&crowd(&network, 60)), &mut page)
        .unwrap();
    assert!(page.len() < 30_000_000, "{} bytes", page.len());

    let folder = tempfile::tempdir().unwrap();
    fs::write(folder.path().join("report.html"), page).unwrap();
    let mut browser = Browser::start();
    browser.open(&folder.path().join("report.html"));
    let followed = browser.eval("JSON.parse($('#replay-data').textContent).trips.length").as_f64().unwrap();
    assert!((1_000.0..20_000.0).contains(&followed), "{followed} orders: the limit on bytes did not decide");
    assert!(browser.text("#sampling").contains(&format!("{} of the 100,000 orders", grouped(followed, 0))));
    assert!(browser.text("#key").contains("carried 1,670"), "the map counts every order");
    browser.click("#next");
    assert_eq!(browser.texts("#order ul li").len(), 9, "partners outside the sample are named too");
}

#[test]
fn the_same_run_gives_the_same_bytes() {
    let folder = tempfile::tempdir().unwrap();
    write(folder.path(), "bare.json", grid(6, |_, _| None));
    let [first, second] = ["first", "second"].map(|out| {
        platoon(folder.path(), &["run", "--network", "bare.json", "--orders", "200", "--out", out]).ok();
        fs::read(folder.path().join(out).join("report.html")).unwrap()
    });
    assert!(first == second);
}
