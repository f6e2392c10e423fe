//! Seeded schedules of faults. `PLATOON_SCHEDULES=0..10000` runs other seeds than the first few.

use std::collections::BTreeMap;
use std::ops::Range;
use std::time::Duration;

use futures_util::future::join_all;
use platoon_model::EdgeId;
use platoon_model::units::Time;
use platoon_model::world::{Change, Effect};
use platoon_nats::memory::{Conditions, Direction};
use platoon_results::EntryKind;
use rand::seq::IndexedRandom;
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use tokio::time::Instant;

use super::rig::{City, Folder, Role, SHARDS, on_grid, pass, paused};
use super::{BUSY, FLEETS};
use crate::add_changes;

/// Faults come within so many seconds of the opening, which is about as long as pods are on the road.
const SPAN_S: f64 = 14.0;

#[derive(Debug, Clone, Copy)]
enum Fault {
    /// It is away for a while, and comes back on a clock that is so far ahead.
    Restart(Role, f64),
    /// All that it sends, or all that it is sent, waits.
    Partition(Role, Direction),
    Lossy(Role, Direction),
    /// It stops hearing the server but can still send, and another process takes its place.
    Takeover(Role, f64),
    /// The same for all shards, after which the pod-agents of two providers restart.
    TakeoverAndRestarts(f64),
    /// The server stamps records by another clock, as after a change of leader.
    NewLeader(f64),
    /// The operator closes some streets for a while.
    Closure(u32),
}

fn skew_ms(random: &mut ChaCha8Rng) -> f64 {
    *[0.0, 0.0, 0.0, 100.0, -100.0, 400.0, -400.0, 1500.0, -1500.0, 4000.0, -4000.0].choose(random).unwrap()
}

fn fault(roles: &[Role], may_close: bool, random: &mut ChaCha8Rng) -> Fault {
    let (role, skew_ms) = (*roles.choose(random).unwrap(), skew_ms(random));
    let direction = if random.random() { Direction::ToServer } else { Direction::FromServer };
    match random.random_range(0..10 + u8::from(may_close)) {
        0..=2 => Fault::Restart(role, skew_ms),
        3..=4 => Fault::Partition(role, direction),
        5 => Fault::Lossy(role, direction),
        6..=7 => Fault::Takeover(role, skew_ms),
        8 => Fault::TakeoverAndRestarts(skew_ms / 10.0),
        9 => Fault::NewLeader(skew_ms),
        _ => Fault::Closure(random.random_range(0..70)),
    }
}

async fn strike(city: &City, fault: Fault, seconds: f64) {
    let stalled = Conditions {
        stalled_until: Some(Instant::now() + Duration::from_secs_f64(seconds)),
        ..Conditions::default()
    };
    let take_over = async |role, skew_ms, seconds| {
        let deposed = city.replace(role, skew_ms);
        let stalled_until = Some(Instant::now() + Duration::from_secs_f64(seconds));
        deposed
            .iter()
            .for_each(|it| it.link.set(Direction::FromServer, Conditions { stalled_until, ..stalled }));
        // It hears again for a moment before it is killed.
        pass(seconds + 1.0).await;
    };
    match fault {
        Fault::Restart(role, skew_ms) => {
            if city.processes.borrow_mut().remove(&role).is_some() {
                pass(seconds).await;
                city.replace(role, skew_ms);
            }
        }
        Fault::Partition(role, direction) => {
            city.link(role).iter().for_each(|link| link.set(direction, stalled))
        }
        Fault::Lossy(role, direction) => {
            let Some(link) = city.link(role) else { return };
            link.set(
                direction,
                Conditions { delay: Duration::from_secs_f64(seconds / 5.0), loss: 0.1, stalled_until: None },
            );
            pass(2.0 + seconds).await;
            link.set(direction, Conditions::default());
        }
        Fault::Takeover(role, skew_ms) => take_over(role, skew_ms, seconds).await,
        Fault::TakeoverAndRestarts(skew_ms) => {
            let restarts = async {
                pass(1.2).await;
                (0..2).for_each(|provider| drop(city.replace(Role::Pods(provider), 0.0)));
            };
            tokio::join!(
                join_all((0..SHARDS).map(|shard| take_over(Role::Shard(shard), skew_ms, 3.0))),
                restarts
            );
        }
        Fault::NewLeader(skew_ms) => city.server.stamp_with_skew(skew_ms),
        Fault::Closure(edge) => {
            let mut closure = Change::new(Time(0.0), Effect::Close);
            (closure.edges, closure.until_s) =
                (Some((edge..edge + 6).map(EdgeId).collect()), Some(Time(400.0)));
            // The city may have closed by now.
            let _ = add_changes(&city.bus(), Duration::ZERO, |_| Ok(vec![closure])).await;
        }
    }
}

/// Gives the results, and whether any street was ever closed.
fn play(seed: u64, has_first_rule: bool) -> (Folder, bool) {
    let mut random = ChaCha8Rng::seed_from_u64(seed);
    let has_closures = seed % 4 >= 2;
    let folder = paused(async {
        let mut city = City::new(on_grid(if seed % 4 == 3 { FLEETS } else { BUSY }, seed), seed);
        city.has_first_rule = has_first_rule;
        // Under a limit the logs are trimmed all the time, so restarts begin from snapshots and checkpoints.
        city.settings.sizing.max_bytes = seed.is_multiple_of(3).then_some(2 << 20);
        let roles = city.roles();
        for &role in &roles {
            city.replace(role, if seed.is_multiple_of(5) { skew_ms(&mut random) } else { 0.0 });
            for direction in [Direction::ToServer, Direction::FromServer] {
                let delay = Duration::from_millis(random.random_range(0..[2, 30][seed as usize / 8 % 2]));
                city.link(role).unwrap().set(direction, Conditions { delay, ..Conditions::default() });
            }
        }
        city.open().await;
        let plan: Vec<_> = (0..random.random_range(2..12))
            .map(|_| {
                let seconds = *[0.0, 0.05, 0.3, 1.0, 1.8, 2.2, 3.5, 7.0].choose(&mut random).unwrap();
                (random.random_range(0.0..SPAN_S), fault(&roles, has_closures, &mut random), seconds)
            })
            .collect();
        let faults = join_all(plan.iter().map(async |&(at, fault, seconds)| {
            pass(at).await;
            strike(&city, fault, seconds).await;
        }));
        let faults = async {
            faults.await;
            std::future::pending().await
        };
        let folder = tokio::select! {
            biased;
            folder = city.results() => folder,
            never = faults => never,
        };
        assert_eq!(folder.run.trips.len(), city.simulation.orders().len(), "seed {seed}: {plan:?}");
        folder
    });
    (folder, has_closures)
}

fn seeds() -> Range<u64> {
    let given = std::env::var("PLATOON_SCHEDULES").ok();
    let ends = given.as_deref().map(|range| range.split_once("..").expect("write it like 0..10000"));
    ends.map_or(0..60, |(first, end)| first.parse().unwrap()..end.parse().unwrap())
}

#[test]
fn whatever_is_late_lost_deposed_or_restarted_a_platoon_acts_as_one_and_nobody_pays_more_than_alone() {
    let mut platoons = 0;
    for seed in seeds() {
        let (Folder { run, mismatches, .. }, has_closures) =
            std::panic::catch_unwind(|| play(seed, false)).unwrap_or_else(|_| panic!("seed {seed}"));
        assert_eq!(mismatches, [], "seed {seed}");
        let mut transfers = BTreeMap::<_, f64>::new();
        for entry in &run.ledger {
            if let EntryKind::Transfer(meeting) = &entry.kind {
                *transfers.entry(meeting).or_default() += entry.amount;
            }
        }
        assert!(transfers.values().all(|sum| sum.abs() < 1e-6), "seed {seed}: {transfers:?}");
        for trip in run.trips.iter().filter(|_| !has_closures) {
            assert!(trip.status.arrived() && trip.wait_s <= 60.0 + 1e-6, "seed {seed}: {trip:?}");
            assert!(trip.price + trip.transfers <= trip.alone_cost + 1e-6, "seed {seed}: {trip:?}");
        }
        platoons += run.platoons.len();
    }
    println!("{platoons} platoons in the schedules {:?}", seeds());
    assert!(platoons > seeds().count());
}

#[test]
fn without_epochs_the_same_schedules_split_a_platoon() {
    let is_split =
        |&seed: &u64| play(seed, true).0.mismatches.iter().any(|it| it.text.contains("drove together"));
    let seed = (0..500).find(is_split).expect("no schedule splits a platoon");
    // Where no process is replaced, the first rule does no harm.
    let calm = paused(async {
        let mut city = City::new(on_grid(BUSY, seed), seed);
        city.has_first_rule = true;
        city.open().await;
        city.results().await
    });
    assert!(calm.mismatches.is_empty() && !calm.run.platoons.is_empty());
    println!("the first schedule that splits one is {seed}");
    assert_eq!(play(seed, false).0.mismatches, []);
}
