//! The log and the lease, on a server in memory.

use std::time::Duration;

use bytes::Bytes;
use tokio::time::{Instant, sleep, timeout};

use crate::memory::{Conditions, Direction, Server};
use crate::{Bus, Config, DiscardPolicy, Lease, Log, Sizing};

const TERM: Duration = Duration::from_secs(1);

fn config() -> Config {
    Config {
        name: "S".into(),
        subjects: vec!["s.*".into()],
        discard: DiscardPolicy::New,
        ..Config::default()
    }
}

async fn server() -> (Server, Bus) {
    let server = Server::new(1);
    let bus = server.connect(0.0).bus();
    bus.ensure_stream(&config(), Sizing::default()).await.unwrap();
    (server, bus)
}

fn stalled(seconds: u64) -> Conditions {
    Conditions { stalled_until: Some(Instant::now() + Duration::from_secs(seconds)), ..Conditions::default() }
}

#[tokio::test(start_paused = true)]
async fn a_record_whose_acknowledgement_is_lost_is_stored_once_and_a_rivals_is_noticed() {
    let (server, bus) = server().await;
    let link = server.connect(0.0);
    link.set(Direction::FromServer, stalled(10));
    let log = Log::new(&link.bus(), "S");
    assert_eq!(log.append_after("s.a", 0, "first".into(), |_| true).await.unwrap(), 1);
    assert_eq!(server.records("S", ">").len(), 1);

    bus.append("s.a", "other".into(), None).await.unwrap();
    assert_eq!(log.append_after("s.a", 1, "second".into(), |_| true).await.unwrap_err().payload, "other");
    assert_eq!(log.append_after("s.a", 1, "second".into(), |_| false).await.unwrap(), 3);
}

#[tokio::test(start_paused = true)]
async fn reading_gives_each_record_once_and_in_order_across_trimmed_stretches() {
    let (_, bus) = server().await;
    for number in 1..=2000 {
        bus.append(["s.a", "s.b", "s.b"][number % 3], Bytes::new(), None).await.unwrap();
    }
    bus.purge("S", ">", Some(700)).await.unwrap();
    bus.purge("S", "s.b", Some(1500)).await.unwrap();
    let (log, mut cursor, mut read) = (Log::new(&bus, "S"), 1, Vec::new());
    while cursor <= 2000 {
        read.extend(log.read(&mut cursor).await.into_iter().map(|record| record.sequence));
    }
    assert_eq!(read, (700..=2000).filter(|it| it % 3 == 0 || *it >= 1500).collect::<Vec<_>>());
    assert!(log.read(&mut cursor).await.is_empty());
}

#[tokio::test(start_paused = true)]
async fn a_standby_waits_while_the_holder_lives_and_takes_over_within_two_terms_of_its_silence() {
    let (server, _) = server().await;
    // Their clocks are an hour apart.
    let (link, other) = (server.connect(0.0), server.connect(3.6e6));
    let [mut holder, mut standby] =
        [&link, &other].map(|it| Lease::new(&it.bus(), "S", "s.a".into(), 7, TERM));
    holder.take().await;
    let keeping = holder.keep();
    tokio::pin!(keeping);
    tokio::select! {
        () = &mut keeping => panic!("the holder was evicted"),
        () = standby.take() => panic!("the standby took a lease that was held"),
        () = sleep(60 * TERM) => {}
    }
    link.set(Direction::FromServer, stalled(5));
    tokio::select! {
        () = &mut keeping => panic!("the holder cannot have heard"),
        taken = timeout(2 * TERM, standby.take()) => taken.unwrap(),
    }
    tokio::select! {
        () = keeping => {}
        () = standby.keep() => panic!("the deposed holder evicted its successor"),
    }
}

#[tokio::test(start_paused = true)]
async fn a_lease_that_was_released_or_is_of_another_scope_is_taken_at_once() {
    let (_, bus) = server().await;
    let start = Instant::now();
    for (scope, releases) in [(1, true), (1, false), (2, false)] {
        let mut lease = Lease::new(&bus, "S", "s.a".into(), scope, TERM);
        assert!(lease.try_take().await.unwrap() && start.elapsed() < TERM / 8);
        if releases {
            lease.release().await;
        }
    }
}

#[tokio::test(start_paused = true)]
async fn a_stream_that_exists_takes_new_copies_and_no_limit_that_would_drop_records() {
    let (_, bus) = server().await;
    bus.append("s.a", vec![0; 5000].into(), None).await.unwrap();
    let sized = async |sizing| bus.ensure_stream(&config(), sizing).await.unwrap().config;
    let found = sized(Sizing::new(Some(4000), 3)).await;
    assert_eq!((found.max_bytes, found.num_replicas), (0, 3));
    let found = sized(Sizing::new(Some(8000), 1)).await;
    assert_eq!((found.max_bytes, found.num_replicas), (8000, 3));
}
