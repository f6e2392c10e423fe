//! The tables of a comparison.

use platoon_model::text::grouped;
use platoon_results::{Comparison, ComparisonRow, Estimate, Indicator};

use super::{Table, row_label};

/// The business case of all providers together, with a column for each way of working.
pub fn methods(comparison: &Comparison) -> Table {
    let currency = comparison.costs.as_ref().map_or("", |costs| &costs.currency);
    let totals: Vec<_> = comparison.rows.iter().filter(|row| row.provider.is_none()).collect();
    let row = |indicator: &Indicator| {
        let (_, factor, decimals) = indicator.unit.shown(currency);
        let cells = totals
            .iter()
            .map(|row| Some(cell(comparison, *row.figures.get(indicator.key)?, factor, decimals)));
        [Some(row_label(indicator, currency))].into_iter().chain(cells).collect()
    };
    let labels = totals.iter().map(|row| row.variant.label());
    let headings = [""].into_iter().chain(labels).map(String::from).collect();
    Table { headings, labels: 1, rows: Indicator::ALL.iter().filter_map(row).collect() }
}

/// What each provider saves under each way of working.
pub fn savings(comparison: &Comparison) -> Table {
    type Column = (String, f64, usize, fn(&ComparisonRow) -> Option<Estimate>);
    let currency = comparison.costs.as_ref().map_or("", |costs| &costs.currency);
    let mut columns: Vec<Column> = vec![
        (format!("{currency} an order"), 1.0, 2, |row| row.figures.get("cost_per_order").copied()),
        ("saving, %".into(), 100.0, 1, |row| row.operating_saving.or(Some(row.saving))),
        ("of it from rivals".into(), 100.0, 1, |row| row.gain_from_rivals),
        ("delay, s".into(), 1.0, 1, |row| Some(row.delay_s)),
        ("on time, %".into(), 100.0, 1, |row| row.figures.get("on_time").copied()),
    ];
    columns.retain(|(.., estimate)| comparison.rows.iter().any(|row| estimate(row).is_some()));
    let mut rows = Vec::new();
    for group in comparison.rows.chunk_by(|a, b| a.variant == b.variant) {
        rows.extend(group.iter().enumerate().map(|(index, row)| {
            let method = if index == 0 { row.variant.label() } else { "" };
            let names = [method, row.provider.as_ref().map_or("all", |name| name.as_str())].map(String::from);
            let figure = |(_, factor, decimals, estimate): &Column| {
                estimate(row).map(|it| cell(comparison, it, *factor, *decimals)).unwrap_or_default()
            };
            names.into_iter().chain(columns.iter().map(figure)).collect()
        }));
    }
    let headings = ["method".into(), "provider".into()].into_iter().chain(columns.into_iter().map(|it| it.0));
    Table { headings: headings.collect(), labels: 2, rows }
}

fn cell(comparison: &Comparison, estimate: Estimate, factor: f64, decimals: usize) -> String {
    let margin = estimate.margin.filter(|_| comparison.seeds_differ);
    let margin = margin.map(|margin| format!(" ± {}", grouped(factor * margin, decimals)));
    grouped(factor * estimate.mean, decimals) + &margin.unwrap_or_default()
}
