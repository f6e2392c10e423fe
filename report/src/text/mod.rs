//! Tables and sentences that the terminal and the pages show alike.

mod business_case;
mod coalitions;
mod comparison;
mod notes;
mod sweep;
mod table;

use platoon_model::text::grouped;
use platoon_results::Estimate;

pub use business_case::{business_case, providers_in_money};
pub use coalitions::{CoalitionText, coalitions};
pub use comparison::{methods, savings};
pub use notes::{comparison_notes, run_notes};
pub use sweep::{SweepText, sweep};
pub use table::{Table, table};

fn row_label(indicator: &platoon_results::Indicator, currency: &str) -> String {
    format!("{}{}", if indicator.is_part { "  " } else { "" }, indicator.heading(currency))
}

/// A mean, and its margin unless that is none or nothing.
fn with_margin(estimate: Estimate, factor: f64, decimals: usize) -> String {
    let margin = estimate.margin.filter(|&margin| margin > 1e-9 * estimate.mean.abs());
    let margin = margin.map(|margin| format!(" ± {}", grouped(factor * margin, decimals)));
    grouped(factor * estimate.mean, decimals) + &margin.unwrap_or_default()
}
