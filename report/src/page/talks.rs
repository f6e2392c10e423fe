//! The steps of a negotiation, as `web/talks.js` takes them.

use platoon_common::results::NegotiationStep as Step;

use crate::style::as_printed;

/// The word for a step's kind, and the figures of that kind.
pub(super) fn told(step: &Step, decimals: i32) -> Option<(&'static str, Vec<f64>)> {
    let (kind, figures) = match step {
        Step::Proposal { pods, price, fallback_price, transfer, .. } => {
            ("proposal", vec![pods.len() as f64, *price, *fallback_price, *transfer])
        }
        Step::Accept { .. } => ("accept", vec![]),
        Step::Counter { transfer, .. } => ("counter", vec![*transfer]),
        Step::Reject { .. } => ("reject", vec![]),
        Step::Vote { approved } => ("vote", approved.iter().map(|&plan| plan as f64).collect()),
        Step::Election { plans, chosen } => ("election", vec![*plans as f64, *chosen as f64]),
        Step::Outcome { agreed, saving, .. } => (if *agreed { "agreed" } else { "failed" }, vec![*saving]),
        _ => return None,
    };
    Some((kind, figures.into_iter().map(|figure| as_printed(figure, decimals)).collect()))
}
