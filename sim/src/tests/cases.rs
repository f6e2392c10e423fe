//! Random runs that are small enough to check by brute force, and awkward on purpose.

use std::fmt::Write;

use platoon_model::fixtures::numbered;
use platoon_model::units::Time;
use platoon_model::{Edge, Network, NodeId, Order, Signal};
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use crate::{Scenario, Simulation};

const NODES: u32 = 8;
const PROVIDERS: [&str; 3] = ["A", "B", "C"];

#[derive(Clone, Copy)]
pub(super) struct Case {
    pub(super) seed: u64,
    pub(super) changes: bool,
    /// Money, lights and fleets.
    pub(super) day: bool,
    /// In place of the waiting policy that the dice give, and mostly on a network with room for detours.
    pub(super) rendezvous: bool,
    /// Multiplies all weights, which changes no preference.
    pub(super) weight_scale: f64,
}

struct Dice(ChaCha8Rng);

impl Dice {
    fn pick<T: Copy>(&mut self, choices: &[T]) -> T {
        choices[self.0.random_range(0..choices.len())]
    }

    fn node(&mut self) -> NodeId {
        NodeId(self.0.random_range(0..NODES))
    }
}

impl Case {
    pub(super) fn new(seed: u64) -> Self {
        Self { seed, changes: false, day: false, rendezvous: false, weight_scale: 1.0 }
    }

    pub(super) fn simulation(self) -> Simulation {
        let mut dice = Dice(ChaCha8Rng::seed_from_u64(self.seed));
        let (mut network, mut orders) = (network(&mut dice, self.day), orders(&mut dice));
        if self.rendezvous && !self.seed.is_multiple_of(4) {
            (network, orders) = stretched(&network, orders, &mut dice);
        }
        let mut overrides = Vec::from_iter(self.rendezvous.then(|| "waiting.policy=rendezvous".to_owned()));
        // Most of the dice's policies rule out detours, so half of these cases are more willing.
        if self.rendezvous && self.seed % 2 == 1 {
            let keys =
                ["max_detour=2", "max_length_m=2000", "min_saving=0", "weights.time=0", "weights.cost=1"];
            overrides.extend(keys.map(|key| format!("providers.*.{key}")));
        }
        Scenario::parse(&self.scenario(&mut dice), &overrides)
            .unwrap()
            .simulation(network, Some(orders))
            .unwrap()
    }

    fn scenario(self, dice: &mut Dice) -> String {
        let mut text = String::new();
        let mut line = |choices: &[&str], dice: &mut Dice| writeln!(text, "{}", dice.pick(choices)).unwrap();
        line(&["", "", "", "method = 'overlap'"], dice);
        line(&["", "max_platoon_size = 2", "max_platoon_size = 4"], dice);
        line(&["", "follower_cost = 0.5", "follower_cost = 0.2"], dice);
        line(&["", "", "tick_s = 0", "tick_s = 20"], dice);
        line(&["", "", "", "cross_provider = false"], dice);
        line(&["solver_work = 20000", "solver_work = 500"], dice);
        line(&["", "waiting.horizon_s = 5", "waiting.policy = 'fixed'", "waiting.policy = 'never'"], dice);
        line(
            &["", "", "negotiation.protocol = 'take_it_or_leave_it'", "negotiation.side_payments = false"],
            dice,
        );
        line(&["", "negotiation.rounds = 2", "negotiation.voting = 'minimax'"], dice);
        if self.day {
            line(&["cost = 'money'\nsignals.mode = 'network'\ncosts.toll_per_km = 3"], dice);
            line(&["", "signals.priority_s = 4", "signals.priority_s = 9\nsignals.priority_size = 2"], dice);
            line(&["", "costs.pod_per_h = 0", "costs.planning_speed_kmh = 12"], dice);
        }
        for name in PROVIDERS {
            let weights =
                [[0.7371, 0.0, 0.0], [1.3197, 0.4513, 0.0], [0.9173, 0.1931, 0.0317], [0.0, 0.8713, 0.0]];
            let [cost, time, length] = dice.pick(&weights).map(|weight| weight * self.weight_scale);
            line(
                &[&format!(
                    "[[providers]]\nname = '{name}'\nweights = {{ cost = {cost}, time = {time}, length = {length} }}"
                )],
                dice,
            );
            line(&["", "max_wait_s = 0", "max_wait_s = 17", "max_wait_s = 200"], dice);
            line(&["", "max_detour = 1", "max_detour = 1.5"], dice);
            line(&["", "", "max_length_m = 400"], dice);
            line(&["", "", "max_speed_kmh = 20", "max_speed_kmh = 40\nmin_speed_kmh = 25"], dice);
            line(&["", "", "", "avoid = ['A']"], dice);
            line(&["", "min_saving = 0.1", "min_saving = 0.4"], dice);
            line(&["", "max_side_payment = 0", "max_side_payment = 3"], dice);
            line(&["", "", "target_orders_per_h = 300"], dice);
            line(&["", "stance = 'firm'", "stance = 'conceding'"], dice);
            if self.day {
                let (first, second) = (dice.node().0, dice.node().0);
                line(&[&format!("depots = [{first}]"), &format!("depots = [{first}, {second}]")], dice);
                line(&["pods = 1", "pods = 4", "pods = 'as_needed'"], dice);
                line(&["", "battery_kwh = 0.03", "battery_kwh = 0.06", "battery_kwh = 0.1"], dice);
                line(&["", "chargers = 1"], dice);
                line(&["", "load_s = 7", "load_s = 3\nunload_s = 20"], dice);
            }
        }
        for _ in 0..if self.changes { 4 } else { 0 } {
            let (at_s, edges) =
                (dice.pick(&[0, 12, 40, 90]), [dice.node().0, 8 + dice.node().0, 16 + dice.node().0]);
            line(&[&format!("[[changes]]\nat_s = {at_s}\nedges = {edges:?}")], dice);
            line(&["close = true", "close = true", "scale = 5", "scale = 0"], dice);
            line(&["", &format!("until_s = {}", at_s + 30)], dice);
        }
        text
    }
}

/// A one-way ring and sixteen more edges: parallel ones, loops, and some of no length, no cost or under a second.
fn network(dice: &mut Dice, has_lights: bool) -> Network {
    let edge = |index: u32| {
        let (from, to) = if index < NODES {
            (NodeId(index), NodeId((index + 1) % NODES))
        } else {
            (dice.node(), dice.node())
        };
        let (length_m, density) = (
            dice.pick(&[0.0, 3.0, 100.0, 100.0, 100.0, 237.5]),
            dice.pick(&[0.0, 10.0, 10.0, 20.0, 30.0, 47.3]),
        );
        let mut edge = Edge::new(from, to, length_m, density);
        edge.speed_kmh = dice.pick(&[None, None, Some(15.0)]);
        if has_lights && dice.pick(&[true, false]) {
            edge.signal =
                Some(Signal::new(dice.pick(&[20.0, 45.0]), dice.pick(&[0.0, 7.3]), dice.pick(&[6.0, 20.0])));
        }
        edge
    };
    numbered(NODES, (0..3 * NODES).map(edge))
}

fn orders(dice: &mut Dice) -> Vec<Order> {
    let depots = [dice.node(), dice.node(), dice.node()];
    let order = |number| {
        let release = Time(f64::from(dice.0.random_range(0..10_u8)) * dice.pick(&[12.0, 12.0, 11.9]));
        let mut order =
            Order::new(format!("o{number}"), dice.pick(&PROVIDERS), dice.pick(&depots), dice.node(), release);
        order.deadline_s =
            dice.pick(&[None, None, Some(24.0), Some(48.0), Some(90.0)]).map(|window_s| release + window_s);
        order
    };
    (0..30).map(order).collect()
}

/// The same kinds of street in a grid of three by five, with orders from one end to the other.
fn stretched(ring: &Network, mut orders: Vec<Order>, dice: &mut Dice) -> (Network, Vec<Order>) {
    let across = (0..15).filter(|node| node % 3 < 2).map(|node| (node, node + 1));
    let ends = (0..12).map(|node| (node, node + 3)).chain(across).flat_map(|(a, b)| [(a, b), (b, a)]);
    let street = |((from, to), like): ((u32, u32), &Edge)| {
        let mut edge = like.clone();
        (edge.from, edge.to) = (NodeId(from), NodeId(to));
        edge
    };
    for order in &mut orders {
        (order.origin, order.destination) = (NodeId(dice.node().0 % 6), NodeId(14 - dice.node().0 % 3));
        order.release_s = order.release_s + dice.pick(&[0.0, 5.0, 70.0, 130.0]);
        order.deadline_s = order.deadline_s.map(|deadline| deadline + 160.0);
    }
    (numbered(15, ends.zip(ring.edges().iter().cycle()).map(street)), orders)
}
