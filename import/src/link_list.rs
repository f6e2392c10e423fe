//! Nodes, and links that name them, in whichever order a file has the two.

use std::collections::HashMap;

use platoon_input::{Fault, Faults, InputError};
use platoon_model::geometry::Point;
use platoon_model::{Edge, Network, Node, NodeId};

use crate::draft::{Draft, Link};
use crate::remarks::quoted;

#[derive(Default)]
pub(crate) struct LinkList {
    /// Its nodes are in the order in which links first name them.
    draft: Draft,
    ids: HashMap<String, NodeId>,
    positions: HashMap<String, Option<Point>>,
}

impl LinkList {
    pub(crate) fn add_node(&mut self, name: &str, position: Option<Point>) -> Result<(), Fault> {
        match self.positions.insert(name.to_owned(), position) {
            None => Ok(()),
            Some(_) => Err(Fault::new(format!("node {} is listed twice", quoted(name)))
                .help("give each node its own id")),
        }
    }

    /// Adds a link, for the caller to fill in.
    pub(crate) fn add_link(&mut self, id: &str, ends: [&str; 2], length: f64) -> &mut Link {
        let Draft { nodes, links, .. } = &mut self.draft;
        let [from, to] = ends.map(|name| {
            *self.ids.entry(name.to_owned()).or_insert_with(|| {
                nodes.push(Node::new(name, None));
                NodeId(nodes.len() as u32 - 1)
            })
        });
        let at = links.len();
        links.push(Link { id: Some(id.into()), ..Edge::new(from, to, length, 0.0).into() });
        &mut links[at]
    }

    pub(crate) fn into_draft(mut self) -> Result<Draft, InputError> {
        Network::check_size(self.draft.nodes.len(), self.draft.links.len())?;
        let mut faults = Faults::default();
        for node in &mut self.draft.nodes {
            match self.positions.get(node.name.as_str()) {
                Some(&position) => node.position = position,
                None => faults.push(
                    Fault::new(format!("a link ends at {}, which is not a node", quoted(node.name.as_str())))
                        .help("add the node, or export the file again"),
                ),
            }
        }
        faults.finish().map(|()| self.draft)
    }
}
