//! Who should partner with whom: groups of providers are run without the others, as a cooperative game.
//!
//! Providers affect each other only through platoons, so a group's run needs only its own orders.

use std::collections::{BTreeMap, BTreeSet};

use platoon_input::{Fault, InputError};
use platoon_model::ProviderId;
use platoon_model::world::EdgeCost;
use platoon_results::{Coalition, Coalitions, Estimate, Recording, Share, Variant};
use rand::SeedableRng;
use rand::seq::SliceRandom;
use rand_chacha::ChaCha8Rng;

use crate::compare::{distinct, under};
use crate::{RunError, Simulation, Watcher};

/// A bit for each member, by its position in the scenario.
type Group = u64;

/// The groups that are run.
pub struct Groups {
    providers: Vec<ProviderId>,
    /// By size, and then by their members.
    groups: Vec<Group>,
    /// The sampled sequences of joining, each of which also counts backwards. None if every group is run.
    sample: Option<Vec<Vec<usize>>>,
}

impl Groups {
    /// Up to this many providers, every group is run.
    const MAX_EXACT: usize = 8;
    /// Every pair is always run, and 50 providers have 1,225.
    const MAX_PROVIDERS: usize = 50;
    const SAMPLED_SEQUENCES: usize = 16;

    pub fn of(simulation: &Simulation) -> Result<Self, InputError> {
        let providers = simulation.providers();
        let count = providers.len();
        if !(2..=Self::MAX_PROVIDERS).contains(&count) {
            let cause =
                format!("coalitions need 2 to {} providers, and there are {count}", Self::MAX_PROVIDERS);
            return Err(Fault::new(cause).help("check the providers, or leave out --coalitions").into());
        }
        let sample = (count > Self::MAX_EXACT).then(|| {
            let mut random = ChaCha8Rng::seed_from_u64(simulation.seed);
            let mut sequence: Vec<_> = (0..count).collect();
            let draw = |_| {
                sequence.shuffle(&mut random);
                sequence.clone()
            };
            (0..Self::SAMPLED_SEQUENCES).map(draw).collect::<Vec<_>>()
        });
        let groups: BTreeSet<Group> = match &sample {
            None => (1..1 << count).collect(),
            Some(sequences) => {
                let singles_and_pairs = (0..count).flat_map(|a| (0..=a).map(move |b| 1 << a | 1 << b));
                let joined = sequences.iter().flat_map(|sequence| {
                    (0..count).flat_map(|cut| [group_of(&sequence[..=cut]), group_of(&sequence[cut..])])
                });
                singles_and_pairs.chain(joined).collect()
            }
        };
        let mut groups = Vec::from_iter(groups);
        groups.sort_by_key(|group| (group.count_ones(), !group.reverse_bits()));
        Ok(Self { providers, groups, sample })
    }

    /// How many runs each seed takes: the groups, and one with no platoons.
    pub fn runs(&self) -> usize {
        self.groups.len() + 1
    }

    /// Runs each group under each seed's own rules. None if that is cancelled.
    pub fn run(&self, seeds: &[Simulation], watcher: &Watcher) -> Result<Option<Coalitions>, RunError> {
        let distinct = distinct(seeds);
        let groups = || [None].into_iter().chain(self.groups.iter().map(Some));
        let runs = distinct.iter().flat_map(|seed| groups().map(move |group| (seed, group))).collect();
        let simulation = |(seed, group): (&Simulation, Option<&Group>)| match group {
            Some(&group) => only(seed, &self.members(group)),
            None => under(Variant::Alone, seed),
        };
        let Some(costs) = watcher.run_all(runs, seeds.len() / distinct.len(), simulation, net_costs)? else {
            return Ok(None);
        };
        let games: Vec<_> = costs.chunks(self.runs()).map(|costs| self.game(costs)).collect();
        Ok(Some(self.solve(&games.iter().cycle().take(seeds.len()).collect::<Vec<_>>())))
    }

    fn members(&self, group: Group) -> Vec<ProviderId> {
        positions(group).map(|position| self.providers[position].clone()).collect()
    }

    /// One seed's game, from the costs with no platoons and then those of each group.
    fn game(&self, costs: &[Vec<NetCost>]) -> Game {
        let alone = &costs[0];
        let savings = |group: Group, costs: &[NetCost]| -> Vec<f64> {
            positions(group).zip(costs).map(|(position, cost)| alone[position].net - cost.net).collect()
        };
        let worth = |(&group, costs): (&Group, &Vec<NetCost>)| (group, savings(group, costs).iter().sum());
        Game {
            cost_alone: alone.iter().map(|cost| cost.paid).collect(),
            saved: savings(self.groups[self.groups.len() - 1], &costs[costs.len() - 1]),
            worth: self.groups.iter().zip(&costs[1..]).map(worth).chain([(0, 0.0)]).collect(),
        }
    }

    fn solve(&self, games: &[&Game]) -> Coalitions {
        let over_seeds = |figure: &dyn Fn(&Game) -> f64| {
            Estimate::of(&games.iter().map(|game| figure(game)).collect::<Vec<_>>())
        };
        let share = |(position, provider): (usize, &ProviderId)| {
            let shapley = |game: &Game| match &self.sample {
                None => game.shapley(position),
                Some(sequences) => {
                    sequences.iter().map(|sequence| game.added(position, sequence)).sum::<f64>()
                        / sequences.len() as f64
                }
            };
            // The error of the sample is apart from that of the seeds, so their squares add up.
            let sampling = self.sample.as_ref().and_then(|sequences| {
                let means =
                    sequences.iter().map(|sequence| over_seeds(&|game| game.added(position, sequence)).mean);
                Estimate::of(&means.collect::<Vec<_>>()).margin
            });
            let widened = |mut estimate: Estimate| {
                estimate.margin = estimate.margin.into_iter().chain(sampling).reduce(f64::hypot);
                estimate
            };
            Share {
                provider: provider.clone(),
                cost_alone: over_seeds(&|game| game.cost_alone[position]),
                own_fleet: over_seeds(&|game| game.worth[&(1 << position)]),
                saved: over_seeds(&|game| game.saved[position]),
                shapley: widened(over_seeds(&shapley)),
                over_shapley: widened(over_seeds(&|game| game.saved[position] - shapley(game))),
            }
        };
        let coalition = |&group: &Group| {
            let over = |each: fn(&Game, usize) -> f64| {
                over_seeds(&|game| {
                    game.worth[&group] - positions(group).map(|member| each(game, member)).sum::<f64>()
                })
            };
            Coalition {
                members: self.members(group),
                saved: over(|_, _| 0.0),
                gain: over(|game, member| game.worth[&(1 << member)]),
                gain_by_leaving: over(|game, member| game.saved[member]),
            }
        };
        Coalitions {
            sampled_sequences: self.sample.as_ref().map(|sequences| 2 * sequences.len()),
            providers: self.providers.iter().enumerate().map(share).collect(),
            groups: self.groups.iter().map(coalition).collect(),
        }
    }
}

/// What one seed's runs saved.
struct Game {
    cost_alone: Vec<f64>,
    /// By each provider, when all take part.
    saved: Vec<f64>,
    /// By each group that was run.
    worth: BTreeMap<Group, f64>,
}

impl Game {
    fn added_to(&self, group: Group, provider: usize) -> f64 {
        self.worth[&(group | 1 << provider)] - self.worth[&group]
    }

    /// The mean of what `provider` adds when all join in this sequence, and in its reverse.
    fn added(&self, provider: usize, sequence: &[usize]) -> f64 {
        let sides = sequence.split(|&other| other == provider);
        sides.map(|side| self.added_to(group_of(side), provider)).sum::<f64>() / 2.0
    }

    /// The exact value: each size of the group that `provider` joins weighs the same.
    fn shapley(&self, provider: usize) -> f64 {
        let mut by_size = vec![Vec::new(); self.saved.len()];
        for &group in self.worth.keys().filter(|&group| group & 1 << provider == 0) {
            by_size[group.count_ones() as usize].push(self.added_to(group, provider));
        }
        let mean = |added: &Vec<f64>| added.iter().sum::<f64>() / added.len() as f64;
        mean(&by_size.iter().map(mean).collect())
    }
}

/// What a provider paid in one run.
struct NetCost {
    paid: f64,
    /// The figure whose fall is a saving. Without money that is the cost less the alone cost, among the
    /// orders that arrived, since what a stranded order never drove is no saving.
    net: f64,
}

fn net_costs(run: Recording) -> Vec<NetCost> {
    let in_money = run.summary.rules.cost == EdgeCost::Money;
    let cost = |provider: &platoon_results::ProviderFigures| {
        if in_money {
            let paid = provider.figures.operations.operating_cost.unwrap_or(0.0);
            return NetCost { paid, net: paid };
        }
        let arrived =
            run.trips.iter().filter(|trip| trip.provider == provider.name && trip.delay_s.is_some());
        let net = arrived.map(|trip| trip.price + trip.transfers - trip.alone_cost).sum();
        NetCost { paid: provider.figures.total_cost, net }
    };
    run.summary.providers.iter().map(cost).collect()
}

/// The same city and rules, with these providers alone in it.
fn only(simulation: &Simulation, members: &[ProviderId]) -> Simulation {
    let mut group = simulation.clone();
    group.negotiators.retain(|(name, _)| members.contains(name));
    group.fleets.retain(|name, _| members.contains(name));
    let own = simulation.orders.iter().filter(|order| members.contains(&order.provider));
    group.orders = own.cloned().collect::<Vec<_>>().into();
    group
}

fn positions(group: Group) -> impl Iterator<Item = usize> {
    (0..Group::BITS as usize).filter(move |position| group & 1 << position != 0)
}

fn group_of(members: &[usize]) -> Group {
    members.iter().fold(0, |group, member| group | 1 << member)
}
