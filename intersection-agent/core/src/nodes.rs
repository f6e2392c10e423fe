//! The coordinators of one process.

use platoon_model::NodeId;
use serde::{Deserialize, Serialize};

use crate::coordinator::Coordinator;

/// By node. Each is made when it is first needed.
#[derive(Default, Serialize, Deserialize)]
pub struct Coordinators(Vec<Option<Box<Coordinator>>>);

impl Coordinators {
    /// `node` must be one of the network's.
    #[inline]
    pub fn at(&mut self, node: NodeId) -> &mut Coordinator {
        if self.0.len() <= node.index() {
            self.0.resize_with(node.index() + 1, || None);
        }
        self.0[node.index()].get_or_insert_with(|| Box::new(Coordinator::new(node)))
    }
}
