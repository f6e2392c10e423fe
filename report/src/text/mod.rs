//! Tables and sentences that the terminal and the pages show alike. Shared among platoon's crates, and not
//! part of its API.

mod business_case;
mod coalitions;
mod comparison;
mod notes;
mod sweep;

use platoon_common::results::Estimate;
use platoon_common::text::grouped;
use serde::Serialize;

pub use business_case::{business_case, providers_in_money};
pub use coalitions::{CoalitionText, coalitions};
pub use comparison::{methods, savings};
pub use notes::{comparison_notes, run_notes};
pub use sweep::{SweepText, sweep};

/// A table of text. A label that starts with two spaces is that of a part of a row above.
#[derive(Debug, Serialize)]
pub struct Table {
    pub headings: Vec<String>,
    /// How many columns at the left hold names and not figures.
    pub labels: usize,
    pub rows: Vec<Vec<String>>,
}

fn row_label(indicator: &platoon_common::results::Indicator, currency: &str) -> String {
    format!("{}{}", if indicator.is_part { "  " } else { "" }, indicator.heading(currency))
}

/// A mean, and its margin unless that is none or nothing.
fn with_margin(estimate: Estimate, factor: f64, decimals: usize) -> String {
    let margin = estimate.margin.filter(|&margin| margin > 1e-9 * estimate.mean.abs());
    let margin = margin.map(|margin| format!(" ± {}", grouped(factor * margin, decimals)));
    grouped(factor * estimate.mean, decimals) + &margin.unwrap_or_default()
}
