//! What the tests and benchmarks of several crates start from. The program is built without it.

use proptest::test_runner::{Config, RngSeed};

use crate::{Edge, EdgeId, Leg, Network, NetworkInfo, Node, NodeId};

/// A network whose nodes have no positions, and their numbers for names.
pub fn numbered(nodes: u32, edges: impl IntoIterator<Item = Edge>) -> Network {
    let nodes = (0..nodes).map(|node| Node::new(node.to_string(), None)).collect();
    Network::new(NetworkInfo::default(), nodes, edges.into_iter().collect()).expect("a fixture is sound")
}

/// A [`numbered`] network of `(from, to, length_m, cost)`.
pub fn network(edges: &[(u32, u32, f64, f64)]) -> Network {
    let nodes = edges.iter().map(|&(from, to, ..)| from.max(to) + 1).max().unwrap_or(0);
    numbered(
        nodes,
        edges.iter().map(|&(from, to, length_m, cost)| Edge::new(NodeId(from), NodeId(to), length_m, cost)),
    )
}

/// The leg of these pods on these edges.
pub fn leg(pods: &[&str], edges: &[u32]) -> Leg {
    Leg {
        pods: pods.iter().map(|&id| id.into()).collect(),
        edges: edges.iter().copied().map(EdgeId).collect(),
    }
}

/// Seeded property tests, with `cases` cases unless `PROPTEST_CASES` asks for a longer search.
pub fn seeded(cases: u32) -> Config {
    let cases = std::env::var("PROPTEST_CASES").ok().and_then(|text| text.parse().ok()).unwrap_or(cases);
    Config { cases, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() }
}
