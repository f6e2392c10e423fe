//! Runs of streets that offer no choice but to turn back. A search takes each in one step.

use platoon_model::search::Lists;
use platoon_model::{EdgeId, Network, NodeId};

use crate::street::Street;

/// The most streets in a chain. It also ends a ring that has no exit.
const MAX_STREETS: usize = 32;

/// A way out of a node.
#[derive(Clone, Copy)]
pub(crate) struct Exit {
    /// The id of its edge or, counting on from the last edge, of its chain.
    pub(crate) via: u32,
    pub(crate) to: NodeId,
    pub(crate) street: Street,
}

impl Exit {
    pub(crate) fn of(network: &Network, id: EdgeId) -> Self {
        Self { via: id.0, to: network.edge(id).to, street: Street::of(network, id) }
    }

    /// By node: one for each open edge that leaves it, by rising id.
    pub(crate) fn lists(network: &Network, exit: impl Fn(EdgeId) -> Self) -> Lists<Self> {
        let open = network.edge_ids().filter(|&id| network.is_open(id));
        Lists::new(network.nodes().len(), open.map(|id| (network.edge(id).from.index(), exit(id))))
    }
}

/// The chain that starts with each open edge.
pub(crate) fn chains(network: &Network) -> Lists<Exit> {
    Exit::lists(network, |first| {
        let mut chain = Exit { via: network.edges().len() as u32 + first.0, ..Exit::of(network, first) };
        for id in follow(network, first).skip(1) {
            chain.street.extend(&Street::of(network, id));
            chain.to = network.edge(id).to;
        }
        chain
    })
}

/// The streets that [`Exit::via`] stands for.
pub(crate) fn edges(network: &Network, via: u32) -> impl Iterator<Item = EdgeId> {
    let chain = via.checked_sub(network.edges().len() as u32);
    follow(network, EdgeId(chain.unwrap_or(via))).take(if chain.is_some() { MAX_STREETS } else { 1 })
}

fn follow(network: &Network, first: EdgeId) -> impl Iterator<Item = EdgeId> {
    let next = |&last: &EdgeId| {
        let last = network.edge(last);
        let mut onward = network.leaving(last.to).iter().filter(|&&id| network.edge(id).to != last.from);
        let only = *onward.next()?;
        (onward.next().is_none() && network.edge(only).speed_kmh == last.speed_kmh).then_some(only)
    };
    std::iter::successors(Some(first), next).take(MAX_STREETS)
}
