//! The part of a draft that pods can drive.

use platoon_input::{Fault, InputError};
use platoon_model::text::counted;
use platoon_model::units::rounded;
use platoon_model::{Edge, EdgeId, Network, NodeId};

use crate::draft::{Draft, Link};
use crate::remarks::Remarks;

/// Streets that are no longer than this in all have lost their lengths somewhere.
const LEAST_TOTAL_M: f64 = 1.0;

/// A draft, with the part of it that pods can drive.
pub(crate) struct Streets {
    pub(crate) draft: Draft,
    /// All the draft's nodes and links, under their ids in the draft.
    pub(crate) whole: Network,
    /// The nodes that stay, by rising id.
    pub(crate) nodes: Vec<NodeId>,
    /// The links that stay, by rising id.
    pub(crate) links: Vec<EdgeId>,
}

impl Streets {
    /// Every node and link of a draft.
    pub(crate) fn all(mut draft: Draft) -> Result<Self, InputError> {
        for link in &mut draft.links {
            link.edge.length_m = rounded(link.edge.length_m, 3);
        }
        let bare = |Link { edge, .. }: &Link| Edge::new(edge.from, edge.to, edge.length_m, 0.0);
        let whole =
            Network::new(draft.info.clone(), draft.nodes.clone(), draft.links.iter().map(bare).collect())?;
        Ok(Self { nodes: whole.node_ids().collect(), links: whole.edge_ids().collect(), whole, draft })
    }

    pub(crate) fn link(&self, id: EdgeId) -> &Link {
        &self.draft.links[id.index()]
    }

    /// Whether a node stays.
    pub(crate) fn has(&self, node: NodeId) -> bool {
        self.nodes.binary_search(&node).is_ok()
    }

    /// Drops connectors, loops, and all but the longest strongly connected part.
    pub(crate) fn prune(&mut self, remarks: &mut Remarks) -> Result<(), InputError> {
        let Draft { links, centroids, nodes, .. } = &self.draft;
        let open = self
            .whole
            .repriced(|id, edge| (!links[id.index()].connector && edge.from != edge.to).then_some(0.0));
        let connectors = links.iter().filter(|link| link.connector).count();
        self.links.retain(|&id| open.is_open(id));
        self.nodes.retain(|&node| !(open.leaving(node).is_empty() && open.entering(node).is_empty()));
        if self.links.is_empty() {
            let help = "check that it is the right source, and that it holds roads open to motor traffic";
            return Err(Fault::new("it holds no street that a pod can drive").help(help).into());
        }
        if connectors > 0 {
            let (centroids, connectors) =
                (counted(*centroids, "zone centroid"), counted(connectors, "connector"));
            remarks.note(format!("dropped {centroids} and {connectors}: not streets"));
        }
        remarks.dropped(links.len() - connectors - self.links.len(), "edge", "the same node at both ends");
        remarks.dropped((nodes.len() - self.nodes.len()).saturating_sub(*centroids), "node", "on no street");

        self.keep_longest_component(&open, remarks);
        if self.length_m() < LEAST_TOTAL_M {
            let help = "check that the source has its lengths, and set their unit with --length-unit";
            return Err(Fault::new("its streets are 0 km long in all").help(help).into());
        }
        Ok(())
    }

    fn length_m(&self) -> f64 {
        self.links.iter().map(|&id| self.whole.edge(id).length_m).sum()
    }

    /// A car park can have more junctions than the road beside it, so length decides.
    fn keep_longest_component(&mut self, open: &Network, remarks: &mut Remarks) {
        let within = |nodes: &[NodeId], id| {
            [open.edge(id).from, open.edge(id).to].iter().all(|end| nodes.binary_search(end).is_ok())
        };
        let measured = open.strong_components().into_iter().filter(|nodes| nodes.len() > 1).map(|nodes| {
            let links = nodes.iter().flat_map(|&node| open.leaving(node)).filter(|&&id| within(&nodes, id));
            (links.map(|&id| open.edge(id).length_m).sum::<f64>(), nodes)
        });
        let Some((_, longest)) = measured.max_by(|a, b| a.0.total_cmp(&b.0).then(a.1.len().cmp(&b.1.len())))
        else {
            return remarks.warn("no route leads back to where it starts, so all streets are kept, and some orders will be unroutable");
        };
        let (nodes, links, length_m) = (self.nodes.len(), self.links.len(), self.length_m());
        self.links.retain(|&id| within(&longest, id));
        self.nodes = longest;
        if nodes > self.nodes.len() {
            remarks.note(format!(
                "dropped {} and {}: unreachable from the largest connected part, or with no way back to it",
                counted(nodes - self.nodes.len(), "node"),
                counted(links - self.links.len(), "edge")
            ));
        }
        if self.nodes.len() * 2 < nodes || self.length_m() * 2.0 < length_m {
            remarks.warn(format!(
                "only {} of {nodes} nodes, with {:.1} of {:.1} km, can all reach each other; a larger extract may join the parts",
                self.nodes.len(),
                self.length_m() / 1000.0,
                length_m / 1000.0
            ));
        }
    }

    /// The nodes and links that stay, under their final ids.
    pub(crate) fn into_network(self) -> Result<Network, InputError> {
        let mut final_id = vec![NodeId(0); self.draft.nodes.len()];
        for (node, id) in self.nodes.iter().zip(0..) {
            final_id[node.index()] = NodeId(id);
        }
        let edges = self.links.iter().map(|&id| {
            let mut edge = self.link(id).edge.clone();
            (edge.from, edge.to) = (final_id[edge.from.index()], final_id[edge.to.index()]);
            edge.speed_kmh = edge.speed_kmh.map(|speed| rounded(speed, 3).max(0.001));
            edge
        });
        let nodes = self.nodes.iter().map(|&id| self.whole.node(id).clone());
        let lit = self.draft.lit.iter().filter(|&&node| self.has(node)).map(|node| final_id[node.index()]);
        Ok(Network::new(self.draft.info.clone(), nodes.collect(), edges.collect())?.with_guessed_timings(lit))
    }
}
