//! The Python example as a provider's own pod.

use std::io::{BufRead, BufReader};
use std::process::{Child, Command, Stdio};
use std::time::Duration;

use super::rig::{City, number};
use crate::support::files::root;
use crate::support::processes::signal;

fn own_pod(city: &City, args: &str) -> Child {
    Command::new("python3")
        .arg(root().join("examples/own_pod.py"))
        .args(args.split(' ').chain(["--provider=A"]))
        .env("NATS_URL", format!("nats://127.0.0.1:{}", city.port))
        .envs([("NATS_USER", "provider-a"), ("NATS_PASSWORD", &city.password("provider-a"))])
        .stdout(Stdio::piped())
        .stderr(Stdio::null())
        .spawn()
        .unwrap()
}

#[test]
fn an_own_pod_is_not_blamed_for_an_outage_of_the_server() {
    let mut city = City::start("providers = [{ name = 'A' }]", Some("first,A,1,25,0"), "--speed 8");
    let mut pod = own_pod(&city, "--id=own --origin=1 --destination=25");
    let mut streets = BufReader::new(pod.stdout.take().unwrap()).lines();
    assert!(streets.next().unwrap().unwrap().starts_with("1 -> "));
    let server = city.child("nats-server");
    signal("STOP", server);
    std::thread::sleep(Duration::from_secs(7));
    signal("KILL", server);
    let trips = city.trips();
    pod.kill().and_then(|()| pod.wait()).unwrap();
    assert!(trips.len() == 2 && trips.iter().all(|trip| trip["status"] == "delivered"), "{trips:?}");
}

#[test]
fn a_python_pod_drives_among_ours_and_one_that_vanishes_still_pays_its_part() {
    // The first order starts the clock, and leaves the programs time to hand in theirs.
    let orders = "first,B,1,2,0\nb1,B,1,25,160\nb2,B,25,1,160";
    let scenario =
        "follower_cost = 0.5\nproviders = [{ name = 'A', pods = 1, depots = [13] }, { name = 'B' }]";
    let mut city = City::start(scenario, Some(orders), "--speed 15 --lead-s 3");
    let [good, mut vanishing] = [("good", 1, 25), ("gone", 25, 1)].map(|(id, origin, destination)| {
        own_pod(&city, &format!("--id={id} --origin={origin} --destination={destination} --release-s=160"))
    });
    let street = BufReader::new(vanishing.stdout.as_mut().unwrap()).lines().next().unwrap().unwrap();
    assert!(street.starts_with("25 -> ") && street.ends_with("with B/b2"), "{street}");
    vanishing.kill().and_then(|()| vanishing.wait()).unwrap();

    let trips = city.trips();
    let printed = String::from_utf8(good.wait_with_output().unwrap().stdout).unwrap();
    assert_eq!(printed.matches("with B/b1").count(), 8, "{printed}");
    assert!(printed.lines().last().unwrap().starts_with("delivered, for "), "{printed}");
    for (id, status) in
        [("b1", "delivered"), ("good", "delivered"), ("b2", "delivered"), ("gone", "stranded")]
    {
        let trip = trips.iter().find(|trip| trip["order"] == id).unwrap();
        // Two pods pay one and a half times a street's cost between them.
        let paid = number(trip, "price") + number(trip, "transfers");
        assert!(
            trip["status"] == status && (paid - 0.75 * number(trip, "alone_cost")).abs() < 0.01,
            "{trip:?}"
        );
    }
}
