//! Platoons on their way, as clients drive them that know only the first release's messages.

use platoon_bus::live::{self, Answer, Assignment, Charge};
use platoon_model::protocol::{Route, decode};
use platoon_model::{Network, NodeId, Sharing};
use serde_json::{Value, json};

use super::rig::{Agent, PATIENT, Rig, company};
use crate::support::processes::eventually;

const FOLLOWER_COST: f64 = 0.5;

/// A pod, and what it has been told and has paid.
struct Trip {
    provider: &'static str,
    id: String,
    destination: u32,
    node: NodeId,
    route: Route,
    arrivals: usize,
    paid: f64,
}

impl Trip {
    fn new(provider: &'static str, id: impl ToString, origin: u32, destination: u32) -> Self {
        let (id, node, route) = (id.to_string(), NodeId(origin - 1), Route::default());
        Self { provider, id, destination, node, route, arrivals: 0, paid: 0.0 }
    }

    fn tag(&self) -> String {
        format!("{}-{}", self.id, self.arrivals)
    }

    /// `more` replaces fields of the arrival.
    fn report(&mut self, rig: &Rig, more: Value) {
        let pod = json!({"id": self.id, "destination": self.destination});
        let mut arrival = json!({"node": self.node.0 + 1, "pod": pod, "route": self.route});
        arrival.as_object_mut().unwrap().extend(more.as_object().cloned().unwrap_or_default());
        self.arrivals += 1;
        rig.arrive(self.provider, &self.tag(), &arrival);
    }

    /// Takes its assignment, drives one street of it, and gives what the whole trip is now to cost.
    fn follow(&mut self, rig: &mut Rig, grid: &Network) -> (Assignment, f64) {
        let assignment = rig.assignment(self.provider, &self.tag());
        self.route = assignment.route.clone();
        let total = self.paid + assignment.price + assignment.transfer;
        self.node = grid.edge(self.route.edges()[0]).to;
        self.route.advance();
        self.paid = total - self.route.terms(grid, Sharing::new(None, FOLLOWER_COST)).price;
        (assignment, total)
    }
}

fn grid() -> Network {
    platoon_import::load_network("builtin:grid".as_ref(), &Default::default()).unwrap().network
}

/// Two shards, so that each street of the grid leads from one to the other.
fn shards(rig: &Rig, flags: &str) -> [Agent; 2] {
    [0, 1].map(|shard| {
        rig.coordinator(&format!("{flags} --follower-cost={FOLLOWER_COST} --shard={shard} --shards=2"))
    })
}

/// Meets at their common origin, and gives what each is promised.
fn start(rig: &mut Rig, grid: &Network, trips: &mut [Trip]) -> Vec<f64> {
    trips.iter_mut().for_each(|trip| trip.report(rig, json!({})));
    trips.iter_mut().map(|trip| trip.follow(rig, grid).1).collect()
}

#[track_caller]
fn assert_close(a: f64, b: f64) {
    assert!((a - b).abs() < 1e-6, "{a} is not {b}");
}

#[test]
fn staggered_reports_keep_a_platoon_together_and_its_price_with_or_without_their_routes() {
    let (mut rig, grid) = (Rig::new(), grid());
    let flags = "--max-pods=5 --answer-ms=600000 --deadline-ms=600000 --platoon-wait-ms=300000";
    let (first, _providers) = (shards(&rig, &format!("{flags} --window-ms=600000")), rig.providers());
    let mut trips: Vec<_> = (0..5).map(|id| Trip::new(["A", "B"][id % 2], id, 1, 25)).collect();
    let promised = start(&mut rig, &grid, &mut trips);

    // Their successors give strangers no time at all, and know of the platoon only from the record.
    drop(first);
    let shards = shards(&rig, &format!("{flags} --window-ms=0"));
    for more in [json!({}), json!({"route": null}), json!({})] {
        let shard = &shards[trips[0].node.index() % 2];
        for (count, trip) in trips.iter_mut().enumerate() {
            eventually("the earlier ones wait", || shard.metric("platoon_queue_pods") == count as f64);
            trip.report(&rig, more.clone());
        }
        for (trip, &promised) in trips.iter_mut().zip(&promised) {
            let (assignment, total) = trip.follow(&mut rig, &grid);
            assert_eq!(company(&assignment).len(), 5);
            assert_close(total, promised);
        }
    }
}

#[test]
fn a_pod_that_fails_to_show_owes_what_keeps_its_partners_at_their_price() {
    let (mut rig, grid) = (Rig::new(), grid());
    let (first, _providers) = (shards(&rig, &format!("{PATIENT} --max-pods=2")), rig.providers());
    // As in examples/side-payment.toml: A pays B to take a detour.
    let mut pairs = [0, 1].map(|id| [Trip::new("A", id, 6, 12), Trip::new("B", id, 6, 11)]);
    let promised = pairs.each_mut().map(|pair| start(&mut rig, &grid, pair));
    assert!(promised[0][0] < 60.0 && promised[0][1] < 80.0, "{promised:?}");
    drop(first);
    let _shards = shards(&rig, "--deadline-ms=600000 --platoon-wait-ms=100");

    for (present, pair) in pairs.iter_mut().enumerate() {
        pair.swap(0, present);
        let [here, late] = pair;
        here.report(&rig, json!({}));
        let (assignment, total) = here.follow(&mut rig, &grid);
        assert_close(total, promised[present][present]);
        let charge: Charge = decode(&rig.receive(&live::to(late.provider, "charge", "0")).payload).unwrap();
        assert_eq!(charge.pod.as_str(), format!("{}/{present}", late.provider));
        assert_eq!([charge.amount, -assignment.transfer, assignment.compensation.unwrap()], [5.0; 3]);
        assert_eq!(rig.plans().last().unwrap()["charges"], json!([charge]));

        late.report(&rig, json!({}));
        assert_eq!(late.follow(&mut rig, &grid).0.transfer, 0.0, "who was late has no claim");
    }

    let mut liar = Trip::new("A", "liar", 7, 12);
    liar.report(&rig, json!({"route": [{"pods": ["A/liar", "B/0"], "edges": [19], "speed_kmh": 30}]}));
    assert_eq!(liar.follow(&mut rig, &grid).0.transfer, 0.0, "only the record makes a claim");
    assert_eq!(rig.unread.iter().filter(|message| message.subject.contains("charge")).count(), 0);
}

#[test]
fn a_platoon_changes_plan_whole_or_not_at_all() {
    let (mut rig, grid) = (Rig::new(), grid());
    let flags = format!("{PATIENT} --follower-cost={FOLLOWER_COST} --max-pods=3 --platoon-wait-ms=3000");
    let (coordinator, _providers) = (rig.coordinator(&flags), rig.providers());
    let mut trips: Vec<_> = (0..3).map(|id| Trip::new(["A", "B"][id % 2], id, 1, 25)).collect();
    let promised = start(&mut rig, &grid, &mut trips);

    // A stranger has taken one of the three seats at the next node.
    let mut stranger = Trip::new("B", "stranger", trips[0].node.0 + 1, 25);
    stranger.report(&rig, json!({}));
    assert_eq!(start(&mut rig, &grid, &mut trips), promised);
    assert_eq!(stranger.follow(&mut rig, &grid).0.meeting_size, 1);

    // One gets an error, on which it goes on with its platoon. So the others must keep that plan too.
    trips[0].report(&rig, json!({"expires_ms": 1}));
    rig.refusal("A", &trips[0].tag(), "expired", "expires_ms");
    trips[1..].iter_mut().for_each(|trip| trip.report(&rig, json!({})));
    for trip in &trips[1..] {
        assert_eq!(rig.answer(trip.provider, &trip.tag()), Answer::Busy);
    }
    assert_eq!(coordinator.metric("platoon_timeouts_total{for=\"partner\"}"), 1.0);
}

#[test]
fn those_who_show_stay_together_though_no_provider_answers() {
    let (mut rig, grid) = (Rig::new(), grid());
    let flags = format!("--follower-cost={FOLLOWER_COST} --max-pods=3");
    let first = (rig.coordinator(&format!("{PATIENT} {flags}")), rig.providers());
    let mut trips: Vec<_> = (0..3).map(|id| Trip::new(["A", "B"][id % 2], id, 1, 25)).collect();
    let promised = start(&mut rig, &grid, &mut trips);
    drop(first);

    let _coordinator = rig.coordinator(&format!("{flags} --deadline-ms=600000 --platoon-wait-ms=3000"));
    trips[1..].iter_mut().for_each(|trip| trip.report(&rig, json!({})));
    let mut compensation = 0.0;
    for (trip, &promised) in trips[1..].iter_mut().zip(&promised[1..]) {
        let (assignment, total) = trip.follow(&mut rig, &grid);
        assert_eq!(company(&assignment), ["A/2", "B/1"]);
        assert_close(total, promised);
        compensation += assignment.compensation.unwrap();
    }
    let charge: Charge = decode(&rig.receive(&live::to("A", "charge", "0")).payload).unwrap();
    assert_close(charge.amount, compensation);
}
