//! Tables and sentences that the terminal and the pages show alike. Shared among platoon's crates, and not
//! part of its API.

mod business_case;
mod comparison;
mod notes;

use serde::Serialize;

pub use business_case::{business_case, providers_in_money};
pub use comparison::{methods, savings};
pub use notes::{comparison_notes, run_notes};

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
