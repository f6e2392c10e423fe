//! Seeded networks and meetings, small and full of awkward cases.

use std::ops::RangeInclusive;

use platoon_model::fixtures::numbered;
use platoon_model::{Edge, Meeting, Network, NodeId, Pod, Tariff};
use rand::seq::IndexedRandom;
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

/// The [`case`] of this seed with an own part in its costs and, on most seeds, delays. The own part
/// goes with length, as money does, or is arbitrary. Sums are whole units or as small as cents.
pub(crate) fn two_part_case(
    seed: u64,
    nodes: RangeInclusive<u32>,
    pods: RangeInclusive<usize>,
) -> (Network, Meeting) {
    let (network, mut meeting) = case(seed, nodes, pods);
    let random = &mut ChaCha8Rng::seed_from_u64(!seed);
    let unit = *[1.0, 0.01, 0.001].choose(random).unwrap();
    let own_per_m = *[0.0, 0.001, 0.005, 0.02].choose(random).unwrap();
    let extras: &[f64] = if own_per_m > 0.0 && random.random() { &[0.] } else { &[0., 0., 0.5, 1., 4.] };
    let delays: &[f64] = if random.random_bool(0.3) { &[0.] } else { &[0., 0., 6., 12., 12.8] };
    let network = network.with_tariffs(|_, edge| {
        let own = own_per_m * edge.length_m + extras.choose(random).unwrap();
        Some(Tariff {
            shared: edge.density * unit,
            own: own * unit,
            delay_s: *delays.choose(random).unwrap(),
        })
    });
    meeting.pods.iter_mut().for_each(|pod| pod.max_cost = pod.max_cost.map(|cost| cost * unit));
    (network, meeting)
}

/// A meeting at node 0. Few distinct figures make for ties, zeros and limits that are met exactly.
/// Edges may be parallel or loops, and destinations shared, unreachable or at the origin.
pub(crate) fn case(seed: u64, nodes: RangeInclusive<u32>, pods: RangeInclusive<usize>) -> (Network, Meeting) {
    let random = &mut ChaCha8Rng::seed_from_u64(seed);
    let nodes = random.random_range(nodes);
    let costs: &[f64] =
        if random.random() { &[0., 1., 1., 2., 3., 4.] } else { &[0., 0.1, 0.7, 3., 5., 8., 11., 17., 30.] };
    let has_speed_limits = random.random_bool(0.3);
    let edges = (1..nodes * 5 / 2).map(|number| {
        let (from, to) = if number < nodes && random.random_bool(0.9) {
            (random.random_range(number.saturating_sub(3)..number), number)
        } else {
            (random.random_range(0..nodes), random.random_range(0..nodes))
        };
        let length_m = *[0., 100., 100., 200., 300.].choose(random).unwrap();
        let mut edge = Edge::new(NodeId(from), NodeId(to), length_m, *costs.choose(random).unwrap());
        edge.speed_kmh = [10., 25.].choose(random).copied().filter(|_| has_speed_limits && random.random());
        edge
    });
    let network = numbered(nodes, edges);

    let fuss = *[0.0, 0.15, 0.4].choose(random).unwrap();
    let maybe = |random: &mut ChaCha8Rng, values: &[f64]| {
        values.choose(random).copied().filter(|_| random.random_bool(fuss))
    };
    let providers = ["A", "B", "C"];
    let pods = (0..random.random_range(pods)).map(|number| {
        let destination = random.random_range(0..nodes).max(random.random_range(0..nodes));
        let mut pod =
            Pod::new(format!("p{number}"), *providers.choose(random).unwrap(), destination.to_string());
        pod.max_speed_kmh = maybe(random, &[15., 20., 40.]).unwrap_or(30.);
        pod.min_speed_kmh = maybe(random, &[0., 15., 25.]).unwrap_or(0.).min(pod.max_speed_kmh);
        pod.max_length_m = maybe(random, &[200., 400., 600., 900.]);
        pod.max_time_s = maybe(random, &[36., 48., 72., 120.]);
        pod.max_detour = maybe(random, &[1., 1.5, 2.]);
        pod.max_cost = maybe(random, &[0., 1., 2.5, 6., 12., 40.]);
        if random.random_bool(fuss / 2.0) {
            pod.avoid.push((*providers.choose(random).unwrap()).into());
        }
        pod
    });
    let mut meeting = Meeting::new(seed.to_string(), "0", pods.collect());
    meeting.sharing.max_platoon_size = maybe(random, &[1., 2., 2., 3.]).map(|size| size as usize);
    meeting.sharing.follower_cost = maybe(random, &[0.25, 0.9, 1.]).unwrap_or(0.);
    (network, meeting)
}

/// A square grid of two-way streets with two-part costs, half of which end at a light.
pub(crate) fn lit_grid(seed: u64, side: u32) -> Network {
    let random = &mut ChaCha8Rng::seed_from_u64(seed);
    let neighbours = |node: u32| {
        [(node % side + 1 < side, node + 1), (node / side + 1 < side, node + side)]
            .map(|(is_inside, next)| is_inside.then_some((node, next)))
    };
    let ends = (0..side * side).flat_map(neighbours).flatten().flat_map(|(a, b)| [(a, b), (b, a)]);
    let edges =
        ends.map(|(from, to)| Edge::new(NodeId(from), NodeId(to), random.random_range(80.0..120.0), 0.0));
    numbered(side * side, edges).with_tariffs(|_, edge| {
        let delay_s = if random.random() { 12.8 } else { 0.0 };
        Some(Tariff { shared: random.random_range(0.02..0.04), own: 0.0002 * edge.length_m, delay_s })
    })
}
