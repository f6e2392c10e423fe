use std::fs;

use platoon_model::{Plan, Status};
use serde_json::{Value, json};

use crate::support::command::{Ran, platoon};
use crate::support::files::{data, root};

const PAIR: &str =
    r#"{"id": "m", "origin": 1, "pods": [{"id": "a", "destination": 20}, {"id": "b", "destination": 24}]}"#;

/// Solves a file of these bytes on the grid.
fn solve(file: impl AsRef<[u8]>, args: &[&str]) -> Ran {
    solve_on("builtin:grid", file, args)
}

fn solve_on(network: &str, file: impl AsRef<[u8]>, args: &[&str]) -> Ran {
    let folder = tempfile::tempdir().unwrap();
    fs::write(folder.path().join("meetings.jsonl"), file).unwrap();
    platoon(folder.path(), &[&["solve", "--network", network, "meetings.jsonl"], args].concat())
}

fn plans(ran: Ran) -> Vec<Plan> {
    ran.ok().stdout.lines().map(|line| serde_json::from_str(line).unwrap()).collect()
}

#[test]
fn the_plain_output_shows_routes_streets_prices_and_the_total() {
    let args = ["solve", "--network", "builtin:grid", "examples/meeting.json"];
    let text = platoon(root(), &args).ok().stdout;
    let plan = &plans(platoon(root(), &[&args[..], &["--json"]].concat()))[0];
    let has_line = |words: &[&str]| text.lines().any(|line| words.iter().all(|word| line.contains(word)));
    assert!(has_line(&["Meeting depot at origin 1"]), "{text}");
    for pod in &plan.pods {
        let figures = [pod.alone_cost, pod.terms.price].map(|figure| format!("{figure:.2}"));
        assert!(has_line(&[pod.id.as_str(), &figures[0], &figures[1]]), "{text}");
        let route: Vec<_> = pod.route.iter().map(|node| node.as_str()).collect();
        assert!(has_line(&[pod.id.as_str(), &route.join(" > ")]), "{text}");
    }
    for leg in &plan.legs {
        let pods = leg.pods.iter().map(|pod| pod.as_str()).collect::<Vec<_>>().join(", ");
        assert!(leg.edges.iter().all(|edge| has_line(&[&format!(" {} ", edge.0), &pods])), "{text}");
    }
    assert!(has_line(&[&format!("Total {:.2} (optimal)", plan.total_cost)]), "{text}");
}

#[test]
fn each_method_costs_no_more_than_the_simpler_one() {
    let [alone, overlap, ilp, optimal] = ["alone", "overlap", "ilp", "optimal"]
        .map(|method| plans(solve(PAIR, &["--json", "--method", method]))[0].total_cost);
    assert!(alone > overlap && overlap >= ilp && ilp == optimal, "{alone} {overlap} {ilp} {optimal}");
}

#[test]
fn plans_come_in_the_order_of_their_meetings_on_any_number_of_threads() {
    let meeting = |number: usize| {
        let pods =
            (0..1 + number % 7).map(|pod| json!({"id": pod, "destination": 1 + (number + 7 * pod) % 25}));
        json!({"id": number, "origin": 13, "pods": pods.collect::<Vec<_>>()}).to_string() + "\n"
    };
    let file: String = (0..40).map(meeting).collect();
    let [one, four] = ["1", "4"].map(|threads| {
        let mut plans = plans(solve(&file, &["--json", "--threads", threads]));
        plans.iter_mut().for_each(|plan| plan.solve_ms = 0.0);
        plans
    });
    assert!(one.iter().map(|plan| plan.id.to_string()).eq((0..40).map(|number| number.to_string())));
    assert_eq!(one, four);
}

#[test]
fn a_meeting_is_read_however_it_was_saved() {
    let mut exported: Value = serde_json::from_str(PAIR).unwrap();
    exported["max_platoon_size"] = json!(2.0);
    exported["pods"][0]["avoid"] = Value::Null;
    let utf16 = format!("\u{feff}{PAIR}\r\n\r\n").encode_utf16().flat_map(u16::to_le_bytes).collect();
    let expected = plans(solve(PAIR, &["--json"]))[0].legs.clone();
    for file in [format!("{exported:#}").into_bytes(), format!("[{PAIR}]").into_bytes(), utf16] {
        assert_eq!(plans(solve(file, &["--json"]))[0].legs, expected);
    }
}

#[test]
fn a_meeting_in_the_legacy_code_page_is_read_with_a_warning() {
    let file: Vec<u8> = PAIR.replace(r#""a""#, r#""Müller""#).chars().map(|letter| letter as u8).collect();
    let ran = solve(file, &[]).ok();
    assert!(ran.stdout.contains("Müller") && ran.stderr.contains("Windows-1252"), "{ran:?}");
}

#[test]
fn every_fault_is_named_with_its_line_before_anything_is_solved() {
    let lines = [
        PAIR,
        &PAIR.replace("24", "99"),
        "",
        &PAIR[..40],
        &PAIR.replace("20}", r#"20, "max_detour": "1,5"}"#),
        r#"{"origin": 1, "pods": [{"id": "a"}]}"#,
    ];
    let ran = solve(lines.join("\n"), &[]);
    ran.bad_input(&[
        r#"meetings.jsonl, line 2: pod "b": destination "99" is not a node"#,
        "line 4: EOF",
        r#"line 5: pod "a" has max_detour "1,5""#,
        r#"line 6: pod "a" has no destination"#,
    ]);
    assert_eq!(ran.stdout, "");
}

#[test]
fn a_missing_or_empty_file_is_bad_input() {
    platoon(root(), &["solve", "--network", "builtin:grid", "absent.json"])
        .bad_input(&["absent.json", "no such file"]);
    solve("\n", &[]).bad_input(&["no meeting"]);
}

#[test]
fn a_misspelt_field_gets_a_warning() {
    let ran = solve(PAIR.replace("20}", r#"20, "max_detuor": 1}"#), &[]).ok();
    assert!(
        ran.stderr.contains("\"max_detuor\"") && ran.stderr.contains("did you mean max_detour?"),
        "{}",
        ran.stderr
    );
}

#[test]
fn a_pod_whose_deadline_has_passed_is_unroutable_and_the_others_are_planned() {
    let plan = &plans(solve(PAIR.replace("20}", r#"20, "max_time_s": -5}"#), &["--json"]))[0];
    assert_eq!((plan.unroutable[0].id.as_str(), plan.pods[0].id.as_str()), ("a", "b"));
    assert!(plan.unroutable[0].reason.ends_with("max_time_s is -5"), "{:?}", plan.unroutable);
}

#[test]
fn ids_cannot_steer_the_terminal() {
    let text =
        solve(PAIR.replace(r#""a""#, r#""\u001b[2J\r\u202ea""#).replace(r#""m""#, r#""m\u009b""#), &[])
            .ok()
            .stdout;
    assert!(text.chars().all(|c| c == '\n' || (' '..='~').contains(&c)), "{text:?}");
    assert!(text.contains(r"\u{1b}[2J\r\u{202e}a"), "{text}");
}

#[test]
fn a_depot_gets_a_plan_at_any_time_limit_and_a_crowd_is_refused() {
    let depot = |pods: usize| {
        let pods: Vec<_> = (0..pods).map(|pod| json!({"id": pod, "destination": 1 + pod % 25})).collect();
        json!({"origin": 1, "max_platoon_size": 7, "pods": pods}).to_string()
    };
    let overlap = plans(solve(depot(200), &["--json", "--method", "overlap"]))[0].total_cost;
    for limit in ["0", "30"] {
        let plan = &plans(solve(depot(200), &["--json", "--time-limit-ms", limit]))[0];
        assert!(plan.pods.len() == 200 && plan.total_cost <= overlap);
    }
    solve(depot(1001), &[]).bad_input(&["1001 pods", "limit is 1000"]);
}

/// The plans for the cases of a set that have a known optimum, each with its known answers. The
/// command has checked the rules.
fn cases(network: &str, set: &str, method: &str) -> Vec<(Plan, Value)> {
    let read = |kind| fs::read_to_string(data(&format!("cases/{set}.{kind}.jsonl"))).unwrap();
    let (meetings, expected) = (read("meetings"), read("expected"));
    let expected = expected.lines().map(|line| serde_json::from_str::<Value>(line).unwrap());
    let (meetings, expected): (Vec<_>, Vec<_>) =
        meetings.lines().zip(expected).filter(|case| case.1["optimum"].is_number()).unzip();
    let network = data(&format!("cases/{network}.network.json"));
    let plans = plans(solve_on(&network, meetings.join("\n"), &["--json", "--method", method]));
    assert_eq!(plans.len(), expected.len());
    plans.into_iter().zip(expected).collect()
}

#[test]
#[ignore = "needs PLATOON_DATA"]
fn outside_data_gives_the_published_totals_and_prices() {
    let optimum = ["optimum", "prices"];
    for (method, [total, prices]) in
        [("optimal", optimum), ("ilp", optimum), ("overlap", ["overlap_total", "overlap_prices"])]
    {
        for (plan, expected) in cases("table2", "table2", method) {
            let near = |figure: f64, expected: &Value| (figure - expected.as_f64().unwrap()).abs() < 0.011;
            assert!(near(plan.total_cost, &expected[total]), "{method}: {plan:?}");
            for (at, pod) in plan.pods.iter().enumerate() {
                assert!(near(pod.terms.price, &expected[prices][at]), "{method}, {}: {pod:?}", plan.id);
            }
        }
    }
}

#[test]
#[ignore = "needs PLATOON_DATA"]
fn outside_data_is_solved_to_every_known_optimum() {
    for (network, set) in
        [("tiergarten", "limits"), ("tiergarten", "speed"), ("tiergarten", "open"), ("berlin-center", "city")]
    {
        for (plan, expected) in cases(network, set, "optimal") {
            assert!((plan.total_cost - expected["optimum"].as_f64().unwrap()).abs() < 0.011, "{plan:?}");
            assert_eq!(plan.status, Status::Optimal, "{}", plan.id);
        }
    }
}
