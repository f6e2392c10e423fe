//! Who should partner with whom.
//!
//! Every figure is a sum saved against having no platoons, in the scenario's unit of cost.

use serde::{Deserialize, Serialize};

use super::Estimate;
use platoon_model::ProviderId;

/// What `platoon compare --coalitions` finds.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct Coalitions {
    /// Where not every group was run: from how many sequences of joining the Shapley shares are estimated.
    pub sampled_sequences: Option<usize>,
    /// In the scenario's order.
    pub providers: Vec<Share>,
    /// Those that were run, from the smallest to all providers together.
    pub groups: Vec<Coalition>,
}

/// What one provider gets.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Share {
    pub provider: ProviderId,
    /// What it pays with no platoons.
    pub cost_alone: Estimate,
    /// What it saves with no partner.
    pub own_fleet: Estimate,
    /// What it really saves when all take part.
    pub saved: Estimate,
    /// What it adds to those who joined before it, as a mean over the sequences of joining.
    pub shapley: Estimate,
    /// `saved` less `shapley`, seed by seed.
    pub over_shapley: Estimate,
}

/// A group of providers that is run without the others.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Coalition {
    pub members: Vec<ProviderId>,
    /// What its members save together.
    pub saved: Estimate,
    /// How much more that is than they save with no partners.
    pub gain: Estimate,
    /// How much more that is than they really save when all take part. Above zero, leaving pays.
    pub gain_by_leaving: Estimate,
}

impl Coalitions {
    /// Sums that differ by less differ only by rounding.
    pub const DUST: f64 = 1e-6;

    /// The pairs, with the largest gain first.
    pub fn pairs(&self) -> Vec<&Coalition> {
        let mut pairs: Vec<_> = self.groups.iter().filter(|group| group.members.len() == 2).collect();
        pairs.sort_by(|a, b| b.gain.mean.total_cmp(&a.gain.mean));
        pairs
    }

    /// The groups that could leave, with the one that gains most by it first.
    pub fn leavers(&self) -> Vec<&Coalition> {
        let mut groups: Vec<_> =
            self.groups.iter().filter(|group| group.members.len() < self.providers.len()).collect();
        groups.sort_by(|a, b| b.gain_by_leaving.mean.total_cmp(&a.gain_by_leaving.mean));
        groups
    }
}
