//! Seeded property tests: random small cities, orders and policies, held against the rules of a run.

mod cases;
mod day;
mod privacy;
mod rules;

use platoon_model::fixtures::seeded;
use platoon_model::protocol::{Envelope, Message, ToPod, batch};
use proptest::prelude::*;

use cases::Case;

/// A seed does not shrink to a simpler case.
fn config(cases: u32) -> ProptestConfig {
    ProptestConfig { max_shrink_iters: 0, ..seeded(cases) }
}

proptest! {
    #![proptest_config(config(150))]

    #[test]
    fn every_run_keeps_the_rules(seed: u64) {
        let simulation = Case::new(seed).simulation();
        rules::check(&simulation, &simulation.run(|_| {}).unwrap());
    }

    #[test]
    fn a_working_day_keeps_the_rules_of_money_lights_and_fleets(seed: u64, changes: bool) {
        let simulation = Case { day: true, changes, ..Case::new(seed) }.simulation();
        day::check(&simulation, &simulation.run(|_| {}).unwrap());
    }

    #[test]
    fn pods_that_arrange_to_meet_keep_every_rule(seed: u64, changes: bool, day: bool) {
        let simulation = Case { rendezvous: true, changes, day, ..Case::new(seed) }.simulation();
        let check = if day { day::check } else { rules::check };
        check(&simulation, &simulation.run(|_| {}).unwrap());
    }

    #[test]
    fn what_must_always_hold_holds_while_traffic_changes(seed: u64) {
        let simulation = Case { changes: true, ..Case::new(seed) }.simulation();
        rules::check(&simulation, &simulation.run(|_| {}).unwrap());
    }
}

proptest! {
    #![proptest_config(config(50))]

    #[test]
    fn the_number_of_shards_and_threads_changes_nothing(seed: u64, shards in 2..6_usize, rendezvous: bool) {
        let case = Case { changes: seed % 2 == 0, day: seed % 3 == 0, rendezvous, ..Case::new(seed) };
        let simulation = case.simulation();
        assert!(simulation.run(|_| {}).unwrap() == simulation.run_watched(shards, &mut |_| {}, None).unwrap());
    }

    #[test]
    fn every_message_survives_the_encoding_of_a_cluster(seed: u64, day: bool, rendezvous: bool) {
        let (simulation, mut sent) = (Case { day, rendezvous, ..Case::new(seed) }.simulation(), Vec::new());
        simulation.run_watched(1, &mut |_| {}, Some(&mut |envelope| sent.push(envelope.clone()))).unwrap();
        assert!(batch::from_bytes(&batch::to_bytes(&sent)).unwrap() == sent);
    }

    #[test]
    fn no_message_carries_a_providers_weights(seed: u64) {
        privacy::weights_stay_private(Case { rendezvous: seed % 2 == 0, ..Case::new(seed) });
    }

    #[test]
    fn a_provider_sees_only_its_own_pods_and_never_ends_below_its_fallback(seed: u64) {
        privacy::talks_are_fair(&Case::new(seed).simulation());
    }

    #[test]
    fn no_text_makes_the_scenario_reader_panic(
        lines in prop::collection::vec(r#"(\[\[?)?(seed|orders|providers|changes|name|weights|streets|[a-z.*"]{0,3})(\]\]?| ?= ?(-?[0-9]{1,22}|nan|"\PC{0,3}"|\[\[?\]?\]|\{\}|\PC{0,3}))"#, 0..6),
    ) {
        for (text, overrides) in [(lines.join("\n"), &[][..]), (String::new(), &lines[..])] {
            if let Err(error) = crate::Scenario::parse(&text, overrides) {
                prop_assert!(!error.faults().is_empty());
            }
        }
    }
}

#[test]
fn the_random_cases_reach_every_kind_of_event() {
    let mut seen = String::new();
    for seed in 0..60 {
        let results = Case { changes: seed % 2 == 0, ..Case::new(seed) }.simulation().run(|_| {}).unwrap();
        results.negotiations.iter().for_each(|record| seen += &format!("{:?}", record.step));
        results.trips.iter().for_each(|trip| seen += trip.status.as_str());
    }
    for kind in
        ["Counter", "Reject", "Election", "agreed: false", "transfers: [(", "late", "unroutable", "stranded"]
    {
        assert!(seen.contains(kind), "{kind}");
    }
}

#[test]
fn the_random_cases_stake_reserves_on_detours() {
    let mut stakes = 0;
    let mut count = |envelope: &Envelope| {
        if let Message::Pod(_, _, ToPod::Assignment(assignment)) = &envelope.message {
            stakes += usize::from(assignment.to_reserve < -1e-3);
        }
    };
    for seed in 0..60 {
        Case { rendezvous: true, ..Case::new(seed) }
            .simulation()
            .run_watched(1, &mut |_| {}, Some(&mut count))
            .unwrap();
    }
    assert!(stakes >= 5, "{stakes}");
}

#[test]
fn the_random_days_reach_every_kind_of_move() {
    let mut seen = String::new();
    for seed in 0..30 {
        let case = Case { day: true, changes: seed % 2 == 0, ..Case::new(seed) };
        let results = case.simulation().run(|_| {}).unwrap();
        results.moves.iter().for_each(|record| seen += record.kind.as_str());
        results.trips.iter().for_each(|trip| seen += trip.status.as_str());
        let is_empty = |pod: &platoon_model::PodId| pod.as_str().contains("-m");
        let empty_platoon = results.platoons.iter().any(|platoon| platoon.pods.iter().any(is_empty));
        let priority = results.summary.signals.is_some_and(|signals| signals.priority_passes > 0);
        seen += &format!("together: {empty_platoon}, priority: {priority}");
    }
    for kind in ["empty", "charge", "late", "unroutable", "stranded", "together: true", "priority: true"] {
        assert!(seen.contains(kind), "{kind}");
    }
}
