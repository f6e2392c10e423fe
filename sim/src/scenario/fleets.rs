//! Gives each fleet its depots, and its moves ids that no order has.

use std::collections::BTreeMap;

use platoon_input::{Fault, Faults};
use platoon_model::{FleetSpec, Network, NodeId, Order, ProviderId};

use super::ProviderSpec;
use crate::generate::Depots;

/// More would slow every choice of a pod.
const MAX_DEPOTS: usize = 100;

/// With a table of orders, nothing is drawn: a fleet's `random_depots` stand where most of its orders start.
pub(super) fn place_at_origins(
    providers: &[ProviderSpec],
    depots: &mut [Depots],
    orders: &[Order],
    network: &Network,
) {
    let mut connected = None;
    for (_, depots) in providers
        .iter()
        .zip(depots)
        .filter(|(provider, depots)| provider.fleet.is_some() && depots.random > 0)
    {
        let connected: &Vec<NodeId> = connected.get_or_insert_with(|| network.largest_component());
        let mut counts = BTreeMap::<NodeId, usize>::new();
        let own = orders.iter().filter(|order| order.provider == depots.provider);
        for order in own.filter(|order| {
            connected.binary_search(&order.origin).is_ok() && !depots.named.contains(&order.origin)
        }) {
            *counts.entry(order.origin).or_default() += 1;
        }
        let mut busiest: Vec<_> = counts.into_iter().collect();
        busiest.sort_by_key(|&(_, count)| std::cmp::Reverse(count));
        depots.named.extend(busiest.into_iter().take(depots.random).map(|(node, _)| node));
        if depots.named.is_empty() {
            depots.named.extend(connected.first());
        }
    }
}

pub(super) fn complete(
    providers: &[ProviderSpec],
    depots: Vec<Depots>,
    orders: &[Order],
    faults: &mut Faults,
) -> BTreeMap<ProviderId, FleetSpec> {
    let fleet = |(provider, depots): (&ProviderSpec, Depots)| {
        let (name, mut fleet) = (&provider.name, provider.fleet.clone()?);
        for depot in depots.named {
            if !fleet.depots.contains(&depot) && fleet.depots.len() <= MAX_DEPOTS {
                fleet.depots.push(depot);
            }
        }
        if fleet.depots.is_empty() && provider.depots.is_empty() {
            let fault =
                Fault::new(format!("provider {name:?} has pods, but no depot for them to start from"));
            faults.push(
                fault.at_line(provider.depots_line).help("add depots = [\"86\"], or random_depots = 2"),
            );
        } else if fleet.depots.len() > MAX_DEPOTS {
            let fault = Fault::new(format!(
                "provider {name:?} has over {MAX_DEPOTS} depots, which is the limit for a fleet"
            ));
            faults.push(fault.at_line(provider.depots_line));
        }
        fleet.move_prefix = format!("{name}-m");
        while orders.iter().any(|order| fleet.reserves(order.id.as_str())) {
            fleet.move_prefix.push('m');
        }
        Some((name.clone(), fleet))
    };
    providers.iter().zip(depots).filter_map(fleet).collect()
}
