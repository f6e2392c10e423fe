//! `platoon solve --heatmap`, as a browser reads it.

use platoon_model::{Meeting, Network, Plan};
use serde_json::{Value, json};

use super::{HOSTILE, at_sixty_north, grid};
use crate::support::browser::Browser;
use crate::support::command::platoon;
use crate::support::files::write;

fn open(browser: &mut Browser, network: &Value, meetings: &[Value]) {
    let folder = tempfile::tempdir().unwrap();
    write(folder.path(), "net.json", network);
    write(
        folder.path(),
        "meetings.jsonl",
        meetings.iter().map(|meeting| format!("{meeting}\n")).collect::<String>(),
    );
    platoon(folder.path(), &["solve", "--network", "net.json", "meetings.jsonl", "--heatmap", "map.svg"])
        .ok();
    browser.open(&folder.path().join("map.svg"));
    assert_eq!(browser.eval("$$('parsererror').length"), 0);
    assert_eq!(browser.eval("/NaN|inf/.test(document.documentElement.outerHTML)"), false);
}

fn meeting(origin: usize, destinations: &[usize]) -> Value {
    let pods = destinations.iter().enumerate().map(|(id, node)| json!({"id": id, "destination": node}));
    json!({"origin": origin, "pods": Value::from_iter(pods)})
}

/// Where each of a kind of marker is, the legend's left out.
fn markers(browser: &mut Browser, kind: &str) -> Vec<[f64; 2]> {
    let places =
        format!("$$(':not(.legend) > .{kind}').map(marker => [marker.getCTM().e, marker.getCTM().f])");
    serde_json::from_value(browser.eval(&places)).unwrap()
}

#[test]
fn streets_are_lighter_the_more_pods_they_carry() {
    // A fork: all drive to node 1, from where two go to node 2 and one to node 3.
    let nodes = [(0, 0), (1, 0), (2, 1), (2, -1)]
        .iter()
        .enumerate()
        .map(|(id, (x, y))| json!({"id": id, "x": x, "y": y}));
    let edges = [(0, 1), (1, 2), (1, 3)]
        .map(|(from, to)| json!({"from": from, "to": to, "length_m": 9, "density": 6}));
    let fork = json!({"format": "platoon-network/1", "nodes": Value::from_iter(nodes), "edges": edges});
    let mut browser = Browser::start();
    open(&mut browser, &fork, &[meeting(0, &[2, 2, 3])]);

    let by_lightness =
        "$$('.used').map(street => [street.textContent, getComputedStyle(street).stroke.match(/\\d+/g)[1]])
        .sort((a, b) => a[1] - b[1]).map(([title]) => title)";
    assert_eq!(browser.eval(by_lightness), json!(["1 → 3: 1 pod", "1 → 2: 2 pods", "0 → 1: 3 pods"]));
    let colours = |browser: &mut Browser, of: &str, paint: &str| {
        browser.eval(&format!("$$('{of}').map(each => each.getAttribute('{paint}'))"))
    };
    assert_eq!(colours(&mut browser, ".used", "stroke"), colours(&mut browser, ".legend rect", "fill"));
    assert_eq!(["origin", "split", "destination"].map(|kind| markers(&mut browser, kind).len()), [1, 1, 2]);
    assert!(browser.text("text").contains("3 pods pay 50.0% less than alone"));
}

#[test]
fn a_square_looks_square_in_degrees_and_with_some_or_no_coordinates() {
    let networks = [
        grid(7, at_sixty_north),
        grid(7, |column, row| {
            at_sixty_north(column, row).map(|[lon, lat]| [(lon + 334.995) % 360.0 - 180.0, lat])
        }),
        grid(7, |column, row| Some([1e300 * column as f64, 1e300 * row as f64])),
        grid(7, |column, row| at_sixty_north(column, row).filter(|_| (column + row) % 3 != 1)),
        grid(7, |_, _| Some([0.0, 0.0])),
        grid(7, |_, _| None),
    ];
    let mut browser = Browser::start();
    for (index, network) in networks.iter().enumerate() {
        open(&mut browser, network, &[meeting(24, &[0, 6, 42, 48])]);
        let corners = markers(&mut browser, "destination");
        let apart = |a: usize, b: usize| (corners[a][0] - corners[b][0]).hypot(corners[a][1] - corners[b][1]);
        for (side, expected) in [(apart(0, 2), 1.0), (apart(1, 3), 1.0), (apart(0, 3), 2_f64.sqrt())] {
            assert!((side / apart(0, 1) / expected - 1.0).abs() < 0.05, "network {index}: {corners:?}");
        }
        assert!(apart(0, 1) > 300.0, "network {index}: {corners:?}");
    }
}

#[test]
fn each_meeting_gets_a_panel_and_users_text_stays_text() {
    let mut network = grid(4, at_sixty_north);
    network["nodes"].as_array_mut().unwrap().push(json!({"id": "island"}));
    (network["name"], network["attribution"]) = (json!("<b>"), json!("© Müller & Söhne"));
    let named = |(name, _)| json!({"id": name, "origin": 0, "pods": [{"id": name, "destination": 15}]});
    let mut meetings = HOSTILE.map(named).to_vec();
    meetings.extend([
        meeting(5, &[]),
        meeting(5, &[5]),
        json!({"origin": 0, "pods": [{"id": "v", "destination": "island"}]}),
    ]);
    let mut browser = Browser::start();
    open(&mut browser, &network, &meetings);

    assert_eq!(browser.texts(".panel").len(), meetings.len());
    let text = browser.text("text");
    for words in HOSTILE.iter().map(|(_, shown)| format!("Meeting {shown} · <b>")) {
        assert!(text.contains(&words), "no {words:?} in {text}");
    }
    assert!(text.contains("1 unroutable") && text.contains("© Müller & Söhne"));
}

#[test]
fn opposite_directions_of_a_street_do_not_touch() {
    let network = Network::from_json(&grid(2, at_sixty_north).to_string()).unwrap();
    let meeting: Meeting = serde_json::from_value(meeting(0, &[2])).unwrap();
    let mut plan = Plan::new(meeting.id.clone());
    plan.legs = serde_json::from_value(json!([{"pods": ["0"], "edges": [0, 1]}])).unwrap();
    let folder = tempfile::tempdir().unwrap();
    let file = folder.path().join("map.svg");
    platoon_report::heatmap(&network, [(&meeting, &plan)], &mut std::fs::File::create(&file).unwrap())
        .unwrap();

    let mut browser = Browser::start();
    browser.open(&file);
    let lines =
        browser.eval("$$('.used').map(street => [street.getBBox().y, +street.getAttribute('stroke-width')])");
    let [[eastward, width], [westward, _]]: [[f64; 2]; 2] = serde_json::from_value(lines).unwrap();
    assert!(eastward - westward > width + 1.0, "each keeps to its right: {eastward}, {westward}");
}

#[test]
fn a_name_for_another_format_is_refused() {
    let folder = tempfile::tempdir().unwrap();
    write(folder.path(), "meeting.json", meeting(1, &[2]));
    platoon(
        folder.path(),
        &["solve", "--network", "builtin:grid", "meeting.json", "--heatmap", "meeting.json"],
    )
    .bad_input(&["ends in .svg"]);
}
