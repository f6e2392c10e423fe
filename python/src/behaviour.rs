//! Strategies and dispatchers that are written in Python. `platoon/_behaviour.py` has the other half.
//!
//! Once one has raised, the run is cancelled, and what they answer until its round ends is never seen.

use std::sync::Arc;

use platoon_lsp_core::{Candidate, Depot, Dispatcher, LeastEmptyDriving, Position, Strategy};
use platoon_model::{Network, NodeId, Order};
use pyo3::prelude::*;

use crate::control::Control;

pub(crate) struct PythonStrategy {
    pub(crate) control: Arc<Control>,
    pub(crate) bid: Py<PyAny>,
}

impl Strategy for PythonStrategy {
    fn bid(&self, position: &Position) -> f64 {
        let Position { round, rounds, asked, break_even, fallback_price, .. } = *position;
        let fields = (round, rounds, asked, break_even, fallback_price);
        self.control.call(|py| self.bid.call1(py, fields)?.extract(py)).unwrap_or(0.0)
    }
}

pub(crate) struct PythonDispatcher {
    pub(crate) control: Arc<Control>,
    pub(crate) network: Network,
    pub(crate) penalty: Py<PyAny>,
    /// With none, pods park as they do by default.
    pub(crate) park: Option<Py<PyAny>>,
}

impl PythonDispatcher {
    fn name(&self, node: NodeId) -> &str {
        self.network.node(node).name.as_str()
    }
}

impl Dispatcher for PythonDispatcher {
    fn penalty(&self, order: &Order, candidate: &Candidate) -> f64 {
        let Order { id, provider, origin, destination, release_s, deadline_s, .. } = order;
        let (origin, destination) = (self.name(*origin), self.name(*destination));
        let order =
            (id.as_str(), provider.as_str(), origin, destination, release_s.0, deadline_s.map(|it| it.0));
        let Candidate { now_s, pickup_s, arrival_s, empty_s, homeward_s, is_new, .. } = *candidate;
        let candidate = (now_s.0, pickup_s.0, arrival_s.0, empty_s, homeward_s, is_new);
        self.control.call(|py| self.penalty.call1(py, (order, candidate))?.extract(py)).unwrap_or(0.0)
    }

    fn park(&self, depots: &[Depot], away: f64) -> Option<usize> {
        let Some(park) = &self.park else { return LeastEmptyDriving.park(depots, away) };
        let depots: Vec<_> =
            depots.iter().map(|it| (self.name(it.node), it.drive_s, it.pods, it.demand)).collect();
        self.control.call(|py| park.call1(py, (depots, away))?.extract(py)).flatten()
    }
}
