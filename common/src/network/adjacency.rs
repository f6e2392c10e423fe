//! Each node's edges in one array (compressed sparse rows), which is what a search scans fastest.

use crate::{EdgeId, NodeId};

#[derive(Debug)]
pub(super) struct Adjacency {
    starts: Vec<u32>,
    edges: Vec<EdgeId>,
}

impl Adjacency {
    pub(super) fn new(nodes: usize, pairs: impl Iterator<Item = (NodeId, EdgeId)>) -> Self {
        let mut pairs: Vec<_> = pairs.collect();
        pairs.sort_unstable();
        let mut starts = vec![0; nodes + 1];
        for (node, _) in &pairs {
            starts[node.index() + 1] += 1;
        }
        for node in 0..nodes {
            starts[node + 1] += starts[node];
        }
        Self { starts, edges: pairs.into_iter().map(|(_, edge)| edge).collect() }
    }

    #[inline]
    pub(super) fn of(&self, node: NodeId) -> &[EdgeId] {
        &self.edges[self.starts[node.index()] as usize..self.starts[node.index() + 1] as usize]
    }
}
