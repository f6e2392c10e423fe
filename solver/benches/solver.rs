//! The solver on generated networks: `cargo bench -p platoon-solver`.

use criterion::{BenchmarkId, Criterion};
use platoon_model::fixtures::numbered;
use platoon_model::{Edge, Leg, Meeting, Method, Network, NodeId, Pod};
use platoon_solver::{Limit, Solver};
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

/// The meetings in one iteration of a benchmark.
const MEETINGS: usize = 10;

/// A grid that lacks a third of its streets, with traffic that varies as widely as a city's.
fn city(side: u32) -> Network {
    let random = &mut ChaCha8Rng::seed_from_u64(side.into());
    let east = (0..side * side).filter(|node| node % side + 1 < side).map(|node| (node, node + 1));
    let south = (0..side * (side - 1)).map(|node| (node, node + side));
    let mut edges = Vec::new();
    for (a, b) in east.chain(south) {
        let length_m = random.random_range(40.0..400.0);
        for (from, to) in [(a, b), (b, a)] {
            let density = 10_f64.powf(random.random_range(1.0..4.0));
            edges.extend(
                random.random_bool(0.67).then(|| Edge::new(NodeId(from), NodeId(to), length_m, density)),
            );
        }
    }
    numbered(side * side, edges)
}

/// Pods for anywhere, from anywhere.
fn meetings(network: &Network, pods: usize) -> Vec<Meeting> {
    let random = &mut ChaCha8Rng::seed_from_u64(pods as u64);
    let nodes = network.largest_component();
    let mut node = || network.node(nodes[random.random_range(0..nodes.len())]).name.clone();
    let mut meeting = |_| {
        let origin = node();
        let mut pods: Vec<_> = (0..pods).map(|id| Pod::new(id.to_string(), "A", node())).collect();
        pods.iter_mut().for_each(|pod| pod.max_detour = Some(1.5));
        Meeting::new("", origin, pods)
    };
    (0..MEETINGS).map(&mut meeting).collect()
}

/// The meeting's pods as two platoons under way, each pod capped at its standing price.
fn under_way(solver: &mut Solver, mut meeting: Meeting) -> (Meeting, Vec<Leg>) {
    let (mut standing, half) = (Vec::new(), meeting.pods.len() / 2);
    for pods in meeting.pods.chunks_mut(half) {
        let platoon = Meeting::new("", meeting.origin.clone(), pods.to_vec());
        let plan = solver.solve(&platoon, Method::Optimal, Limit::Work(1_000_000)).unwrap();
        for (pod, planned) in pods.iter_mut().zip(plan.pods) {
            (pod.max_cost, pod.max_length_m) =
                (Some(planned.terms.price), Some(1.3 * planned.terms.length_m));
        }
        standing.extend(plan.legs);
    }
    (meeting, standing)
}

fn district(criterion: &mut Criterion) {
    let mut solver = Solver::new(city(18));
    let mut group = criterion.benchmark_group("ten meetings on 324 nodes");
    for pods in [5, 10, 20] {
        let meetings = meetings(solver.network(), pods);
        for (name, method) in [("overlap", Method::Overlap), ("optimal", Method::Optimal)] {
            group.bench_function(BenchmarkId::new(name, pods), |bencher| {
                let mut solve =
                    |meeting| solver.solve(meeting, method, Limit::Work(10_000_000)).unwrap().total_cost;
                bencher.iter(|| meetings.iter().map(&mut solve).sum::<f64>());
            });
        }
    }
}

fn whole_city(criterion: &mut Criterion) {
    let network = city(110);
    let mut solver = Solver::new(network.clone());
    let mut group = criterion.benchmark_group("index 12,100 nodes");
    group.bench_function("new", |bencher| bencher.iter(|| Solver::new(network.clone())));
    group.bench_function("repriced", |bencher| bencher.iter(|| solver.repriced(network.clone())));
    group.bench_function("every metric", |bencher| bencher.iter(|| Solver::new(network.clone()).prepared()));
    group.finish();
    let cases: Vec<_> =
        meetings(&network, 4).into_iter().map(|meeting| under_way(&mut solver, meeting)).collect();
    let mut group = criterion.benchmark_group("ten calls on 12,100 nodes");
    group.bench_function("own_route", |bencher| {
        let mut route = |(meeting, _): &(Meeting, _)| {
            solver.own_route(network.find(meeting.origin.as_str())?, &meeting.pods[0])
        };
        bencher.iter(|| cases.iter().filter_map(&mut route).count());
    });
    for work in [0, 50_000, 200_000] {
        group.bench_function(BenchmarkId::new("replan at work", work), |bencher| {
            let mut replan = |(meeting, standing): &(_, Vec<_>)| {
                solver.replan(meeting, standing, Method::Optimal, Limit::Work(work), 4)
            };
            bencher.iter(|| cases.iter().map(|case| replan(case).unwrap().len()).sum::<usize>());
        });
    }
}

fn main() {
    let mut criterion = Criterion::default().sample_size(10).configure_from_args();
    district(&mut criterion);
    whole_city(&mut criterion);
    criterion.final_summary();
}
