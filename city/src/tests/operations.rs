//! What an operator and a provider's clients do to a running city, and what outages do.

use std::time::Duration;

use platoon_model::protocol::{decode, encode};
use platoon_model::units::Time;
use platoon_model::world::{Change, Effect};
use platoon_model::{EdgeId, NodeId, Order};
use platoon_nats::Query;
use platoon_nats::memory::{Conditions, Direction};
use platoon_results::TripStatus;
use serde_json::json;
use tokio::time::Instant;

use super::rig::{City, Role, on_grid, pass, paused};
use super::{BUSY, FIVE_AT_ONCE, prices};
use crate::agreement::Author;
use crate::commit_log::CommitLog;
use crate::records::{Report, Reports};
use crate::subjects::{Names, REPORTS, Topic};
use crate::{Stage, Status, add_changes};

/// One order, long after the others that a test hands in.
const QUIET: &str = "orders = { count = 2, over_s = 900 }\nproviders = [{ name = 'A' }]";

/// Stores a message of orders for A, and gives the verdicts.
pub(super) async fn hand_in(city: &City, message: Vec<u8>) -> Vec<Status> {
    let mut customer = city.customer("A");
    customer.skip_statements().await.unwrap();
    let sequence =
        city.bus().append(&Names::of(&"A".into()).log(Topic::Orders), message.into(), None).await.unwrap();
    pass(1.0).await;
    let mut verdicts = Vec::new();
    while let Some(statement) = customer.next_statement().await.unwrap() {
        verdicts.extend(statement.statuses.into_iter().filter(|status| status.sequence == Some(sequence)));
    }
    verdicts
}

async fn stages(city: &City, message: serde_json::Value) -> Vec<Stage> {
    hand_in(city, message.to_string().into()).await.iter().map(|status| status.status).collect()
}

#[test]
fn a_standby_shard_takes_over_within_the_lead_and_the_two_never_evict_each_other() {
    paused(async {
        let mut city = City::new(on_grid(BUSY, 1), 0);
        city.settings.forever = true;
        city.open().await;
        let commits = CommitLog::new(&city.bus(), &city.manifest().await.unwrap());
        let epoch = async || {
            commits.try_catch_up().await.unwrap();
            commits.agreement().holder(Author::Shard(0)).epoch
        };
        let (first, _standby) = (epoch().await, city.spawn(Role::Shard(0), 700.0));
        pass(8.0).await;
        assert_eq!(epoch().await, first);

        let stalled_until = Some(Instant::now() + Duration::from_secs(5));
        city.link(Role::Shard(0))
            .unwrap()
            .set(Direction::ToServer, Conditions { stalled_until, ..Conditions::default() });
        pass(1.5).await;
        let second = epoch().await;
        assert!(second > first);
        pass(30.0).await;
        assert_eq!(epoch().await, second);
    });
}

#[test]
fn pods_that_were_announced_to_a_dead_shard_meet_under_its_successor() {
    let simulation = on_grid(FIVE_AT_ONCE, 1);
    let live = paused(async {
        let city = City::new(simulation.clone(), 0);
        city.open().await;
        (0..2).for_each(|shard| drop(city.replace(Role::Shard(shard), 0.0)));
        city.results().await.run
    });
    assert_eq!(prices(&live), prices(&simulation.run(|_| {}).unwrap()));
}

#[test]
fn an_order_can_be_withdrawn_until_it_is_loaded() {
    let fleet = "orders = { count = 2, over_s = 900 }\nproviders = [{ name = 'A', depots = [1], pods = 1, load_s = 20 }]";
    paused(async {
        let city = City::new(on_grid(fleet, 1), 0);
        city.open().await;
        let order = |id: &str| json!({ "id": id, "origin": "1", "destination": "25" });
        let later = json!({ "id": "later", "origin": "1", "destination": "25", "release_s": 1e5 });
        assert_eq!(
            stages(&city, json!([order("a"), order("b"), order("c"), order("d"), later])).await,
            [Stage::Accepted; 5]
        );
        let mut customer = city.customer("A");
        let is_loaded = async || {
            let next = customer.next_statement().await.unwrap();
            next.is_some_and(|it| {
                it.statuses.iter().any(|it| it.order == "a" && it.status == Stage::UnderWay)
            })
        };
        city.supervise_until(is_loaded).await;
        // `b` has the pod next, and `c` is in the queue.
        let ids = ["a", "b", "c", "later", "c", "none"].map(|id| json!({ "withdraw": id }));
        let [yes, no] = [Stage::Withdrawn, Stage::NotWithdrawn];
        assert_eq!(stages(&city, json!(ids)).await, [no, yes, yes, yes, no, no]);
        city.replace(Role::Provider(0), 0.0);

        let folder = city.results().await;
        assert_eq!(folder.withdrawn, ["b", "c", "later"]);
        let submitted = folder.run.trips[2..].iter().map(|trip| (trip.order.as_str(), trip.status));
        assert_eq!(
            submitted.collect::<Vec<_>>(),
            [("a", TripStatus::Delivered), ("d", TripStatus::Delivered)]
        );
    });
}

#[test]
fn nobody_enters_a_street_that_was_closed_in_the_running_city() {
    let fleets =
        "orders = { count = 160, over_s = 500 }\nproviders = [{ name = 'A', depots = [1] }, { name = 'B' }]";
    let simulation = on_grid(fleets, 2);
    let legs = simulation.run(|_| {}).unwrap().legs;
    let uses =
        |edge: &EdgeId| legs.iter().filter(|leg| leg.depart_s.0 > 200.0 && leg.edges.contains(edge)).count();
    let busiest = (0..80).map(EdgeId).max_by_key(uses).unwrap();
    assert!(uses(&busiest) > 3);
    paused(async {
        let city = City::new(simulation, 0);
        city.open().await;
        pass(4.0).await;
        let mut closure = Change::new(Time(0.0), Effect::Close);
        closure.edges = Some(vec![busiest]);
        let add =
            async || add_changes(&city.bus(), Duration::ZERO, |_| Ok(vec![closure.clone()])).await.unwrap();
        let (first, again) = (add().await, add().await);
        assert!(!first.is_repeat && again.is_repeat && first.changes == again.changes);
        let start = first.changes[0].as_ref().unwrap().at_s;
        assert!((50.0..200.0).contains(&start.0), "{start:?}");
        pass(8.0).await;
        city.roles().into_iter().for_each(|role| drop(city.replace(role, 0.0)));

        let folder = city.results().await;
        assert_eq!(folder.mismatches, []);
        assert!(folder.run.legs.iter().all(|leg| leg.depart_s < start || !leg.edges.contains(&busiest)));
        assert!(folder.run.trips.iter().filter(|trip| trip.status.arrived()).count() > 150);
    });
}

#[test]
fn an_order_that_falls_due_in_an_outage_leaves_after_it() {
    for away in [Role::Provider(0), Role::Pods(0)] {
        paused(async {
            let city = City::new(on_grid(QUIET, 1), 0);
            city.open().await;
            let clock = city.manifest().await.unwrap().clock;
            let now = || clock.time(city.bus().now_ms());
            let order =
                json!({ "id": "x", "origin": "1", "destination": "25", "release_s": now().0 + 300.0 });
            assert_eq!(stages(&city, order).await, [Stage::Accepted]);
            city.processes.borrow_mut().remove(&away);
            pass(20.0).await;
            let back = now();
            city.replace(away, 0.0);
            let legs = city.results().await.run.legs;
            let first = legs.iter().find(|leg| leg.pods[0].as_str() == "x").unwrap();
            assert!(
                first.depart_s > back && first.depart_s - back < 100.0,
                "{away:?}: {first:?} and {back:?}"
            );
        });
    }
}

#[test]
fn an_order_past_a_limit_is_rejected_and_rubbish_costs_little_room() {
    paused(async {
        let city = City::new(on_grid(QUIET, 1), 0);
        city.open().await;
        let reasons = async |message| {
            let verdicts = hand_in(&city, message).await;
            assert!(verdicts.iter().all(|status| status.status == Stage::Rejected));
            verdicts.into_iter().map(|status| status.reason.unwrap()).collect::<Vec<_>>()
        };
        let avoiding =
            json!({ "id": "x", "origin": "1", "destination": "25", "avoid": ["B".repeat(1_000_000)] });
        assert_eq!(reasons(encode(&avoiding)).await, ["the names that it avoids have over 4,096 bytes"]);

        let zeros = reasons(encode(&vec![0_u8; 1_000_000])).await;
        assert_eq!((zeros.len(), &*zeros[100]), (101, "999900 more items of this message are not orders"));

        #[derive(serde::Serialize)]
        struct Unsure {
            id: &'static str,
            origin: &'static str,
            destination: &'static str,
            deadline_s: f64,
        }
        let unsure = [f64::NAN, f64::INFINITY].map(|deadline_s| Unsure {
            id: "x",
            origin: "1",
            destination: "25",
            deadline_s,
        });
        assert_eq!(reasons(encode(&unsure)).await, ["deadline_s is not a finite number"; 2]);
        assert_eq!(reasons(encode(&unsure[0])).await, ["deadline_s is not a finite number"]);
        assert_eq!(city.results().await.run.trips.len(), 2);
    });
}

#[test]
fn the_next_city_knows_an_order_that_has_ended_unless_it_starts_afresh() {
    paused(async {
        let mut city = City::new(on_grid(QUIET, 1), 0);
        for (afresh, stage) in [
            (false, Stage::Accepted),
            (false, Stage::Repeated),
            (false, Stage::Repeated),
            (true, Stage::Accepted),
        ] {
            // The command deletes the spool once it has shown the results.
            std::fs::read_dir(&city.settings.out)
                .unwrap()
                .for_each(|it| std::fs::remove_dir_all(it.unwrap().path()).unwrap());
            city.settings.afresh = afresh;
            city.open().await;
            assert_eq!(
                stages(&city, json!({ "id": "x", "origin": "1", "destination": "25" })).await,
                [stage]
            );
            assert_eq!(city.results().await.run.trips.len(), 2 + usize::from(stage == Stage::Accepted));
        }
    });
}

#[test]
fn an_operator_that_dies_after_closing_gives_the_same_results_again() {
    paused(async {
        let city = City::new(on_grid(BUSY, 1), 0);
        city.open().await;
        let (first, id) = (city.results().await.run, city.manifest().await.unwrap().id);
        city.replace(Role::Operator, 0.0);
        assert_eq!(city.results().await.run, first);
        assert_eq!(city.manifest().await.unwrap().id, id);
    });
}

#[test]
fn a_false_account_is_listed_and_the_results_keep_every_order() {
    paused(async {
        let city = City::new(on_grid(FIVE_AT_ONCE, 1), 0);
        city.open().await;
        // While the operator is away, one of A's reports is replaced by one that leaves out a street.
        city.processes.borrow_mut().remove(&Role::Operator);
        pass(30.0).await;
        let (bus, subject) = (city.bus(), Names::of(&"A".into()).reports());
        let (records, mut lies) = (city.server.records(REPORTS, &subject), 1);
        for record in &records {
            let mut reports: Reports = decode(&record.payload).unwrap();
            for report in &mut reports.reports {
                if let Report::Driven(_, stretches) = report
                    && lies > 0
                {
                    stretches[0].streets.pop();
                    lies -= 1;
                }
            }
            bus.append(&subject, encode(&reports).into(), None).await.unwrap();
        }
        // The stream's first record stays, or the operator would know that some are gone.
        assert_ne!(bus.get(REPORTS, Query::At(1)).await.unwrap().unwrap().subject, subject);
        bus.purge(REPORTS, &subject, Some(records.last().unwrap().sequence + 1)).await.unwrap();
        city.replace(Role::Operator, 0.0);

        let folder = city.results().await;
        assert!(
            folder.mismatches.iter().any(|it| it.text.contains("drove together")),
            "{:?}",
            folder.mismatches
        );
        assert!(folder.mismatches.iter().any(|it| it.text.contains("was charged")));
        assert_eq!(folder.run.trips.len(), 5);
    });
}

/// Copies of an order of this provider, each with an id of its own.
pub(super) fn orders(provider: &str, numbers: std::ops::Range<u32>) -> Vec<Order> {
    let order =
        |n: u32| Order::new(format!("{provider}{n}"), provider, NodeId(n % 3), NodeId(24 - n % 5), Time(0.0));
    numbers.map(order).collect()
}
