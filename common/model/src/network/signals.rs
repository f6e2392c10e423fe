//! The traffic lights of a whole network.

use std::fmt;
use std::sync::Arc;

use super::{Guessed, Network, Signal};
use crate::EdgeId;
use crate::text::counted;

/// How many junctions have lights, and how much of that is a guess.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct SignalCounts {
    /// The nodes at which some street ends at a light.
    pub junctions: usize,
    /// Those of them whose times are guessed. They include `guessed_junctions`.
    pub guessed_timings: usize,
    /// Those of them where the source has no light at all.
    pub guessed_junctions: usize,
}

impl fmt::Display for SignalCounts {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "traffic lights stand at {}", counted(self.junctions, "junction"))?;
        for (count, what) in [(self.guessed_junctions, "the lights"), (self.guessed_timings, "the timings")] {
            match count {
                0 => {}
                _ if count == self.junctions => write!(f, "; {what} are guessed")?,
                _ => write!(f, "; {what} are guessed at {count} of them")?,
            }
        }
        Ok(())
    }
}

impl Network {
    #[doc(hidden)]
    pub fn signal_counts(&self) -> SignalCounts {
        let junctions = |wanted: fn(Option<Guessed>) -> bool| {
            let lit =
                self.edges().iter().filter(|edge| edge.signal.is_some_and(|light| wanted(light.guessed)));
            let mut nodes: Vec<_> = lit.map(|edge| edge.to).collect();
            nodes.sort_unstable();
            nodes.dedup();
            nodes.len()
        };
        SignalCounts {
            junctions: junctions(|_| true),
            guessed_timings: junctions(|guessed| guessed.is_some()),
            guessed_junctions: junctions(|guessed| guessed == Some(Guessed::Light)),
        }
    }

    /// The same network with no lights, and no trace of them in its file. Its tariffs stay.
    #[doc(hidden)]
    #[must_use]
    pub fn without_signals(&self) -> Self {
        self.with_signals(self.edge_ids().filter(|&id| self.edge(id).signal.is_some()).map(|id| (id, None)))
    }

    /// The streets are copied only if something changes.
    pub(super) fn with_signals(&self, signals: impl IntoIterator<Item = (EdgeId, Option<Signal>)>) -> Self {
        let mut network = self.clone();
        for (id, signal) in signals {
            Arc::make_mut(&mut network.map).edges[id.index()].signal = signal;
        }
        network
    }
}
