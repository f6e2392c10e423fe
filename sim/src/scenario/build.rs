//! From a [`Scenario`], its network and its orders to a [`Simulation`].

use std::collections::{BTreeMap, BTreeSet};

use platoon_input::{Fault, Faults, InputError};
use platoon_lsp_core::Negotiator;
use platoon_model::world::{Change, EdgeCost, SignalMode, World};
use platoon_model::{EdgeId, Network, NodeName, Order};

use super::{ChangeSpec, ProviderSpec, Scenario, fleets};
use crate::Simulation;
use crate::generate::{self, Depots};

impl Scenario {
    /// The run of this scenario on `network`, with `orders` from its table or else generated ones.
    pub fn simulation(&self, network: Network, orders: Option<Vec<Order>>) -> Result<Simulation, InputError> {
        let build = || {
            let mut faults = Faults::default();
            let providers = self.providers_for(orders.as_deref())?;
            let mut depots: Vec<_> =
                providers.iter().map(|provider| depots(provider, &network, &mut faults)).collect();
            let changes = self.changes.iter().map(|spec| change(spec, &network, &mut faults)).collect();
            let mut orders = match orders {
                Some(orders) => {
                    fleets::place_at_origins(&providers, &mut depots, &orders, &network);
                    orders
                }
                None => generate::orders(&network, &self.demand, &mut depots, self.seed)?,
            };
            complete(&mut orders, &providers, &network, &mut faults);
            let fleets = fleets::complete(&providers, depots, &orders, &mut faults);
            faults.finish()?;
            let guesses = self.rules.signals.mode == SignalMode::Guess;
            let lit = if guesses { network.with_guessed_signals(self.seed) } else { network.clone() };
            let mut world = World::new(lit, self.rules);
            world.changes = changes;
            world.costs.clone_from(&self.costs);
            let limits = providers.iter().map(|it| (it.name.clone(), it.limits.clone())).collect();
            let negotiators = providers
                .into_iter()
                .map(|provider| (provider.name, Negotiator::new(provider.policy)))
                .collect();
            Ok(Simulation {
                world,
                given_network: network,
                negotiators,
                fleets,
                limits,
                dispatchers: BTreeMap::new(),
                orders: orders.into(),
                seed: self.seed,
            })
        };
        build().map_err(|error: InputError| match &self.file {
            Some(file) => error.in_file(file),
            None => error,
        })
    }
}

impl Simulation {
    /// What is allowed but looks like a mistake.
    pub fn warnings(&self) -> Vec<String> {
        let providers = self.providers();
        let avoided = self.orders.iter().flat_map(|order| order.limits.avoid.iter().flatten());
        let unknown: BTreeSet<_> = avoided.filter(|name| !providers.contains(name)).collect();
        let mut warnings: Vec<_> = unknown
            .into_iter()
            .map(|name| format!("`avoid` names {name:?}, which is not a provider in this run; in a table, | separates names"))
            .collect();
        let World { rules, costs, network, .. } = &self.world;
        let idle = [
            (
                costs.is_some() && rules.cost != EdgeCost::Money,
                "[costs] has no effect, since `cost` is not \"money\"",
            ),
            (
                rules.signals.are_off() && rules.signals.priority_s > 0.0,
                "`signals.priority_s` has no effect, since `signals.mode` is \"off\"",
            ),
            (
                rules.signals.mode == SignalMode::Network && network.signal_counts().junctions == 0,
                "the network has no traffic lights; signals.mode = \"guess\" puts some at its busy junctions",
            ),
        ];
        warnings.extend(idle.into_iter().filter(|(holds, _)| *holds).map(|(_, text)| text.to_owned()));
        warnings
    }
}

fn depots(provider: &ProviderSpec, network: &Network, faults: &mut Faults) -> Depots {
    let find = |name: &NodeName| {
        faults.take(
            network.require("depot", name.as_str()).map_err(|fault| fault.at_line(provider.depots_line)),
        )
    };
    let named = provider.depots.iter().filter_map(find).collect();
    Depots { provider: provider.name.clone(), named, random: provider.random_depots }
}

pub(super) fn change(spec: &ChangeSpec, network: &Network, faults: &mut Faults) -> Change {
    let mut change = spec.change.clone();
    let count = network.edges().len();
    for edge in change.edges.iter().flatten().filter(|edge| edge.index() >= count) {
        let fault = Fault::new(format!("edge {} does not exist", edge.0))
            .help(format!("the network has {count} edges, numbered from 0"));
        faults.push(fault.at_line(spec.line));
    }
    if let Some(streets) = &spec.streets {
        let edges = change.edges.get_or_insert_default();
        for street in streets {
            let found = edges_between(street, network).map_err(|fault| fault.at_line(spec.line));
            edges.extend(faults.take(found).into_iter().flatten());
        }
    }
    if let Some(edges) = &mut change.edges {
        edges.sort_unstable();
        edges.dedup();
    }
    change
}

/// Every edge between two nodes, in both directions.
fn edges_between([a, b]: &[NodeName; 2], network: &Network) -> Result<Vec<EdgeId>, Fault> {
    let (from, to) = (network.require("street end", a.as_str())?, network.require("street end", b.as_str())?);
    let edges: Vec<_> = network.between(from, to).chain(network.between(to, from)).collect();
    if edges.is_empty() {
        return Err(Fault::new(format!("no street joins {a:?} and {b:?}"))
            .help("name two nodes that are next to each other"));
    }
    Ok(edges)
}

/// Fills in each order's limits from its provider's, and checks what a table alone cannot show.
fn complete(orders: &mut [Order], providers: &[ProviderSpec], network: &Network, faults: &mut Faults) {
    let limits: BTreeMap<_, _> =
        providers.iter().map(|provider| (&provider.name, &provider.limits)).collect();
    let mut seen = BTreeSet::new();
    for order in orders {
        let mut found = Vec::new();
        match limits.get(&order.provider) {
            Some(general) => order.limits = order.limits.or(general),
            None => found.push(Fault::new(format!("{:?} is not a provider of the scenario", order.provider))),
        }
        found.extend(order.limits.faults());
        let times = [Some(order.release_s), order.deadline_s];
        let checks = [
            (seen.insert(order.id.clone()), "its id is used twice"),
            (
                order.origin.index().max(order.destination.index()) < network.nodes().len(),
                "it names a node that the network lacks",
            ),
            (
                times.into_iter().flatten().all(|time| time.0.abs() <= 2.0 * Order::MAX_TIME_S),
                "its times are out of range",
            ),
        ];
        found.extend(checks.into_iter().filter(|(holds, _)| !holds).map(|(_, cause)| Fault::new(cause)));
        for mut fault in found {
            fault.cause = format!("order {:?}: {}", order.id, fault.cause);
            faults.push(fault);
        }
    }
}
