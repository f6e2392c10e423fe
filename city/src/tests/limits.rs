//! A city that runs for ever, in streams of a limited size.

use std::collections::BTreeSet;
use std::time::Duration;

use platoon_model::protocol::encode;
use platoon_nats::ErrorKind;

use super::operations::orders;
use super::rig::{City, Role, on_grid, pass, paused};
use crate::subjects::{COMMITS, Names, REPORTS, Topic};
use crate::{Customer, Stage};

const EMPTY: &str = "orders.count = 0\nproviders = [{ name = 'A' }, { name = 'B' }]";
const LIMIT: u64 = 512 << 10;

fn limited(speed: f64) -> City {
    let mut city = City::new(on_grid(EMPTY, 1), 0);
    (city.settings.forever, city.settings.speed) = (true, speed);
    city.settings.sizing.max_bytes = Some(LIMIT as i64);
    city
}

async fn submit(city: &City, provider: &str, numbers: std::ops::Range<u32>) {
    city.customer(provider)
        .submit(&orders(provider, numbers), &city.simulation.world().network)
        .await
        .unwrap();
}

/// The orders in all folders so far. None is in two.
fn in_folders(city: &City) -> BTreeSet<String> {
    let folders = city.folders.lock().unwrap();
    assert!(folders.values().all(|folder| folder.mismatches.is_empty()));
    let ids: Vec<_> =
        folders.values().flat_map(|it| &it.run.trips).map(|trip| trip.order.to_string()).collect();
    let once: BTreeSet<_> = ids.iter().cloned().collect();
    assert_eq!(once.len(), ids.len());
    once
}

/// The orders whose ends a provider's journal still has.
async fn in_journal(city: &City, provider: &str) -> Vec<String> {
    let (mut customer, mut ended) = (city.customer(provider), Vec::new());
    while let Some(statement) = customer.next_statement().await.unwrap() {
        let statuses = statement.statuses.into_iter();
        ended.extend(statuses.filter(|it| matches!(it.status, Stage::Ended(_))).map(|it| it.order));
    }
    ended
}

/// How many orders have their end in a folder, or in A's journal.
async fn ended(city: &City) -> u32 {
    let mut all = BTreeSet::from_iter(in_journal(city, "A").await);
    all.extend(in_folders(city));
    all.len() as u32
}

#[test]
fn each_order_is_in_the_folder_of_the_day_on_which_it_ended_whoever_restarts() {
    paused(async {
        // A day lasts 20 seconds.
        let city = limited(4320.0);
        city.open().await;
        for round in 0..50 {
            for provider in ["A", "B"] {
                submit(&city, provider, round * 4..round * 4 + 4).await;
            }
            if round % 6 == 5 {
                city.replace(city.roles()[round as usize / 6 % 7], 0.0);
            }
            pass(1.0).await;
        }
        city.supervise_until(async || in_folders(&city).len() == 400).await;
        let folders = city.folders.lock().unwrap();
        assert!(folders.len() >= 3);
        for (path, folder) in folders.iter() {
            let day: f64 =
                path.file_name().unwrap().to_str().unwrap().strip_prefix("day-").unwrap().parse().unwrap();
            let mut arrivals = folder.run.trips.iter().map(|trip| trip.arrival_s.unwrap().0);
            assert!(arrivals.all(|time_s| (time_s / 86_400.0).floor() + 1.0 == day));
        }
    });
}

#[test]
fn many_times_the_limit_passes_through_and_no_ledger_line_goes_before_a_folder_has_it() {
    paused(async {
        let city = limited(60.0);
        city.open().await;
        for round in 0..40 {
            submit(&city, "A", round * 20..round * 20 + 20).await;
            if round % 10 == 9 {
                [Role::Operator, Role::Provider(0), Role::Pods(0)]
                    .into_iter()
                    .for_each(|role| drop(city.replace(role, 0.0)));
            }
            pass(4.0).await;
        }
        pass(30.0).await;
        assert!(in_journal(&city, "A").await.len() < 400);
        assert_eq!(ended(&city).await, 800);
        for stream in [COMMITS, REPORTS, &Names::of(&"A".into()).stream()] {
            assert!(city.bus().info(stream).await.unwrap().bytes < LIMIT / 3, "{stream}");
        }
    });
}

#[test]
fn a_burst_that_would_fill_the_log_many_times_waits_its_turn() {
    paused(async {
        let city = limited(60.0);
        city.open().await;
        submit(&city, "A", 0..500).await;
        city.supervise_until(async || {
            pass(20.0).await;
            ended(&city).await == 500
        })
        .await;
        pass(10.0).await;
        assert!(city.bus().info(&Names::of(&"A".into()).stream()).await.unwrap().bytes < LIMIT / 6);
    });
}

#[test]
fn requests_whose_refusals_would_fill_the_log_stop_no_order_that_is_under_way() {
    paused(async {
        let city = limited(10.0);
        city.open().await;
        submit(&city, "A", 0..5).await;
        pass(4.0).await;
        let unknown: Vec<_> = (0..20_000).map(|number| number.to_string().into()).collect();
        city.customer("A").withdraw(&unknown).await.unwrap();
        pass(60.0).await;
        assert_eq!(ended(&city).await, 5);
        assert!(city.manifest().await.unwrap().refusing.is_empty());
    });
}

#[test]
fn a_city_that_is_given_up_first_gets_the_folder_of_its_day() {
    paused(async {
        let mut city = limited(60.0);
        city.open().await;
        submit(&city, "A", 0..5).await;
        pass(20.0).await;
        assert!(in_folders(&city).is_empty());
        city.settings.afresh = true;
        city.replace(Role::Operator, 0.0);
        pass(10.0).await;
        assert_eq!(in_folders(&city).len(), 5);
    });
}

#[test]
fn a_city_that_cannot_hand_its_ledgers_over_refuses_orders_and_ends_those_that_it_has() {
    paused(async {
        let city = limited(60.0);
        city.open().await;
        let blocker =
            city.settings.out.join(format!(".platoon-{}/draft", city.manifest().await.unwrap().name()));
        std::fs::create_dir_all(&blocker).unwrap();
        let (mut customer, mut taken) = (Customer::new(city.bus(), "A".into(), Duration::ZERO), 0);
        let refusal = loop {
            match customer.submit(&orders("A", taken..taken + 10), &city.simulation.world().network).await {
                Ok(_) => taken += 10,
                Err(error) => break error.to_string(),
            }
            assert!(taken < 2000);
            pass(2.0).await;
        };
        assert!(refusal.contains("a stream is nearly full"), "{refusal}");
        pass(30.0).await;
        assert!(taken > 0 && in_journal(&city, "A").await.len() as u32 == taken);

        std::fs::remove_dir(blocker).unwrap();
        city.supervise_until(async || city.manifest().await.unwrap().refusing.is_empty()).await;
        submit(&city, "A", taken..taken + 1).await;
        pass(60.0).await;
        assert_eq!(ended(&city).await, taken + 1);
    });
}

#[test]
fn a_provider_that_floods_every_stream_it_may_write_to_stops_no_other() {
    paused(async {
        let city = limited(60.0);
        city.open().await;
        pass(1.0).await;
        let (bus, names) = (city.bus(), Names::of(&"B".into()));
        let flood = async {
            loop {
                for (subject, bytes) in
                    [(names.watermarks(), 400), (names.reports(), 60_000), (names.log(Topic::Journal), 9_000)]
                {
                    let full = loop {
                        if let Err(error) =
                            bus.append(&subject, encode(&"x".repeat(bytes)).into(), None).await
                        {
                            break error;
                        }
                    };
                    assert_eq!(full.kind, ErrorKind::Full);
                }
                pass(0.2).await;
            }
        };
        let work = async {
            submit(&city, "A", 0..30).await;
            pass(20.0).await;
        };
        tokio::select! {
            biased;
            () = flood => {}
            () = work => {}
        }
        assert_eq!(ended(&city).await, 30);
        assert_eq!(city.manifest().await.unwrap().refusing, ["B".into()]);
    });
}
