//! Whole cities in memory. `tests/system/city` has those with real processes and a real server.

mod first_rule;
mod limits;
mod operations;
mod rig;
mod schedules;

use std::time::Duration;

use platoon_nats::memory::{Conditions, Direction};
use platoon_results::Results;
use tokio::time::Instant;

use rig::{City, Role, on_grid, paused};

const BUSY: &str = "follower_cost = 0.3\norders = { count = 60, over_s = 150 }";
const FLEETS: &str = "cost = 'money'\nsignals.mode = 'guess'\norders = { count = 30, over_s = 200 }
    providers = [{ name = 'A', depots = [1], pods = 8 }, { name = 'B', depots = [1, 25], pods = 6, battery_kwh = 0.3 }]
    changes = [{ at_s = 60, until_s = 140, close = true, streets = [[12, 13], [8, 13]] }]";
const FIVE_AT_ONCE: &str = "orders = { count = 5, over_s = 0 }\nproviders = [{ name = 'A', depots = [1] }, { name = 'B', depots = [1] }]";

fn prices(results: &Results) -> Vec<String> {
    results.trips.iter().map(|trip| format!("{:.6}", trip.price)).collect()
}

#[test]
fn with_nothing_late_the_city_saves_what_a_simulation_does() {
    let simulation = on_grid(BUSY, 1);
    let simulated = simulation.run(|_| {}).unwrap().summary.figures.saving;
    let live = paused(async {
        let city = City::new(simulation, 0);
        city.open().await;
        city.results().await.run.summary.figures.saving
    });
    assert!(simulated > 0.1 && live > 0.9 * simulated, "{live} against {simulated}");
}

/// At their origin pods are not yet a platoon, so no coordinator knows to wait for a slow one.
#[test]
fn a_process_that_stalls_for_a_fifth_of_the_lead_as_the_city_opens_misses_no_platoon() {
    let simulation = on_grid(FIVE_AT_ONCE, 1);
    let simulated = simulation.run(|_| {}).unwrap();
    assert!(simulated.legs.iter().any(|leg| leg.pods.len() == 5));
    for slow in [Role::Pods(0), Role::Provider(1), Role::Shard(0)] {
        let live = paused(async {
            let mut city = City::new(simulation.clone(), 0);
            city.settings.lead = Duration::from_secs(8);
            city.open().await;
            let stalled_until = Some(Instant::now() + Duration::from_millis(1600));
            city.link(slow)
                .unwrap()
                .set(Direction::FromServer, Conditions { stalled_until, ..Conditions::default() });
            city.results().await.run
        });
        assert_eq!(prices(&live), prices(&simulated), "{slow:?}");
    }
}

#[test]
fn a_process_whose_messages_take_30_ms_each_way_splits_no_platoon() {
    let simulation = on_grid(FIVE_AT_ONCE, 1);
    for slow in [Role::Pods(0), Role::Provider(1), Role::Shard(0), Role::Shard(1)] {
        let live = paused(async {
            let city = City::new(simulation.clone(), 0);
            city.replace(slow, 0.0);
            for direction in [Direction::ToServer, Direction::FromServer] {
                let conditions = Conditions { delay: Duration::from_millis(30), ..Conditions::default() };
                city.link(slow).unwrap().set(direction, conditions);
            }
            city.open().await;
            city.results().await.run
        });
        assert_eq!(prices(&live), prices(&simulation.run(|_| {}).unwrap()), "{slow:?}");
    }
}
