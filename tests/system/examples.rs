//! Each example's outcome, worked out by hand from the grid: a street costs 10 at the centre, 20 on
//! the inner ring, 40 from there to the rim and 80 on the rim, and takes 12 s.

use crate::support::files::{Row, root};
use crate::support::run::Run;

fn example(name: &str, overrides: &[&str]) -> Run {
    let scenario = root().join(format!("examples/{name}.toml"));
    let sets = overrides.iter().flat_map(|text| ["--set", text]);
    Run::of(&[scenario.to_str().unwrap()].into_iter().chain(sets).collect::<Vec<_>>())
}

/// Each step of the talks as `event provider`.
fn talks(run: &Run) -> Vec<String> {
    let word = |value: &serde_json::Value| value.as_str().unwrap_or_default().to_owned();
    run.lines("negotiations.jsonl")
        .iter()
        .map(|step| format!("{} {}", word(&step["event"]), word(&step["provider"])).trim().into())
        .collect()
}

#[test]
fn two_platoons_from_different_origins_meet_drive_on_as_one_and_split() {
    let run = example("join-and-split", &[]);
    let story = |row: &Row| {
        format!("{} {}>{} at {}", row["members"], row["formed_at"], row["ended_at"], row["formed_s"])
    };
    let mut platoons: Vec<_> = run.table("platoons.csv").iter().map(story).collect();
    platoons.sort();
    assert_eq!(
        platoons,
        [
            "a1|a2 11>13 at 0.000",
            "a1|a2 14>15 at 36.000",
            "a1|a2|b1|b2 13>14 at 24.000",
            "b1|b2 14>20 at 36.000",
            "b1|b2 3>13 at 0.000"
        ]
    );
    // 50/2 + 10/4 + 40/2, and 50/2 + 10/4 + 60/2.
    assert_eq!(run.trips("price"), ["47.50", "47.50", "57.50", "57.50"]);
    assert_eq!(run.trips("alone_cost"), ["100.00", "100.00", "120.00", "120.00"]);
}

#[test]
fn those_who_refuse_go_alone_and_the_others_are_planned_again() {
    let run = example("refusal", &[]);
    assert_eq!(run.trips("price"), ["50.00", "50.00", "60.00", "100.00"]);
    let first = ["proposal A", "proposal B", "proposal D", "accept A", "accept B", "reject D", "outcome D"];
    assert_eq!(
        talks(&run),
        [&first[..], &["proposal A", "proposal B", "accept A", "accept B", "outcome"]].concat()
    );
    assert_eq!(run.lines("negotiations.jsonl")[5]["reason"], "too small a gain");
}

/// The surplus is 10, so the opening terms have A pay 10. A, which breaks even at 15, bids 3.75, 7.5
/// and 11.25. The gaps of 6.25 and 15/26 are split by the room that each side has left, which ends at 87/11.
#[test]
fn a_side_payment_buys_the_plan_that_equal_splitting_rules_out() {
    let run = example("side-payment", &[]);
    assert_eq!(run.trips("price"), ["45.00", "85.00"]);
    assert_eq!(run.trips("transfers"), ["7.91", "-7.91"]);
    let transfers = run.table("ledger.csv").into_iter().filter(|entry| entry["kind"] == "transfer");
    assert_eq!(transfers.map(|entry| entry["amount"].clone()).collect::<Vec<_>>(), ["7.909091", "-7.909091"]);

    assert_eq!(
        example("side-payment", &["negotiation.protocol=take_it_or_leave_it"]).trips("transfers"),
        ["10.00", "-10.00"]
    );
    assert_eq!(
        example("side-payment", &["providers.A.max_side_payment=5"]).trips("transfers"),
        ["5.00", "-5.00"]
    );
}

#[test]
fn without_room_for_a_payment_both_go_alone() {
    // B's detour takes 24 s, which at this weight is worth 12: more than the surplus of 10.
    for obstacle in [
        "negotiation.side_payments=false",
        "providers.A.max_side_payment=4.9",
        "providers.B.weights.time=0.5",
    ] {
        let run = example("side-payment", &[obstacle]);
        assert_eq!(run.trips("price"), ["60.00", "80.00"], "{obstacle}");
        assert_eq!(run.trips("transfers"), ["0.00", "0.00"], "{obstacle}");
    }
}

#[test]
fn a_tie_goes_the_way_that_most_providers_approve() {
    let run = example("vote", &[]);
    assert_eq!(run.trips("price"), ["23.33", "10.00", "3.33", "3.33"]);
    assert_eq!(talks(&run)[..5], ["vote A", "vote B", "vote C", "vote D", "election"]);
    // With the majority on the other side, so is the plan.
    let mirrored = Run::on_grid("a,A,13,9,0,\nb,B,13,14,0,\nc,C,13,8,0,\nd,D,13,8,0,", "");
    assert_eq!(mirrored.trips("price"), ["23.33", "10.00", "3.33", "3.33"]);
}

#[test]
fn a_closure_sends_a_platoon_round_and_strands_who_is_cut_off() {
    let run = example("closure", &[]);
    assert_eq!(run.trips("status"), ["delivered", "delivered", "stranded"]);
    // 40 + 10 + 10 + 20 + 20 + 40 between two; C has driven one street of the rim.
    assert_eq!(run.trips("price"), ["70.00", "70.00", "80.00"]);
    assert_eq!(run.trips("arrival_s"), ["72.000", "72.000", ""]);
}

#[test]
fn a_pod_drives_on_towards_a_street_that_reopens_and_waits_there_within_its_budget() {
    let closed_until = |until_s| {
        format!("[[changes]]\nat_s = 0\nuntil_s = {until_s}\nclose = true\nstreets = [[1, 2], [1, 6]]")
    };
    // The cheapest way leads over the inner ring, and reaches the closed street after 48 s.
    let run = Run::on_grid("a,A,16,1,0,", &closed_until(70));
    assert_eq!(
        [run.trips("status"), run.trips("wait_s"), run.trips("arrival_s")].concat(),
        ["delivered", "22.000", "82.000"]
    );
    assert_eq!(Run::on_grid("a,A,16,1,0,", &closed_until(500)).trips("status"), ["stranded"]);
}

#[test]
fn a_jam_is_avoided_at_the_next_node_and_other_costs_give_other_routes() {
    let jam = "[[changes]]\nat_s = 5\nscale = 100\nstreets = [[13, 14]]";
    for method in ["optimal", "overlap", "alone"] {
        assert_eq!(
            Run::on_grid("a,A,11,15,0,", &format!("method = '{method}'\n{jam}")).trips("price"),
            ["140.00"],
            "{method}"
        );
    }
    // By density the way from 6 to 16 leads over the inner ring, which is twice as long.
    assert_eq!(Run::on_grid("a,A,6,16,0,", "").trips("length_m"), ["400.00"]);
    assert_eq!(Run::on_grid("a,A,6,16,0,", "cost = 'length'").trips("price"), ["200.00"]);
    assert_eq!(Run::on_grid("a,A,6,16,0,", "cost = 'time'").trips("price"), ["24.00"]);
}
