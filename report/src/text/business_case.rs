//! A run in money beside the same day with no platoons.

use platoon_model::text::grouped;
use platoon_results::{Figures, Indicator, Summary, Unit};

use super::{Table, row_label};

/// Every figure that the run has, if it is in money.
pub fn business_case(summary: &Summary) -> Option<Table> {
    let currency = &summary.costs.as_ref()?.currency;
    let row = |indicator: &Indicator| {
        let with = (indicator.of)(&summary.figures)?;
        let before = summary.baseline.as_ref().map(|alone| (indicator.of)(&alone.figures));
        Some([vec![row_label(indicator, currency)], compared(before, Some(with), indicator.unit)].concat())
    };
    let headings = [vec![String::new()], compared_headings(summary, "")].concat();
    Some(Table { headings, labels: 1, rows: Indicator::ALL.iter().filter_map(row).collect() })
}

/// What an order costs each provider, and how many pods it needs, if the run is in money.
pub fn providers_in_money(summary: &Summary) -> Option<Table> {
    let currency = &summary.costs.as_ref()?.currency;
    let rows = summary.providers.iter().enumerate().map(|(position, provider)| {
        let alone = summary.baseline.as_ref().and_then(|alone| alone.providers.get(position));
        let cells = |figure: fn(&Figures) -> Option<f64>, unit| {
            compared(alone.map(|alone| figure(&alone.figures)), figure(&provider.figures), unit)
        };
        let mut row = vec![provider.name.to_string(), grouped(provider.figures.orders as f64, 0)];
        row.extend(cells(|it| it.operations.cost_per_order, Unit::Money));
        row.extend(cells(|it| Some(it.operations.peak_pods as f64), Unit::Pods).into_iter().take(2));
        row
    });
    let mut headings = vec!["provider".to_owned(), "orders".to_owned()];
    headings.extend(compared_headings(summary, &format!("{currency} an order")));
    headings.extend(compared_headings(summary, "peak pods").into_iter().take(2));
    Some(Table { headings, labels: 1, rows: rows.collect() })
}

fn compared_headings(summary: &Summary, subject: &str) -> Vec<String> {
    let first = if subject.is_empty() { "no platoons".to_owned() } else { format!("{subject}: no platoons") };
    match summary.baseline {
        Some(_) => vec![first, "platoons".into(), "change".into()],
        None if summary.platoons == 0 => vec![first],
        None => vec![subject.into()],
    }
}

/// The cells of a figure. Where there is a baseline, they are its figure, this one and the change.
/// Shares change by points, and the others by per cent.
fn compared(baseline: Option<Option<f64>>, with: Option<f64>, unit: Unit) -> Vec<String> {
    let (_, factor, decimals) = unit.shown("");
    let cell = |value: Option<f64>| value.map(|value| grouped(factor * value, decimals)).unwrap_or_default();
    let Some(before) = baseline else { return vec![cell(with)] };
    let signed =
        |share: f64| format!("{}{}", if share >= 0.0005 { "+" } else { "" }, grouped(100.0 * share, 1));
    let change = before.zip(with).and_then(|(before, with)| match unit == Unit::Share {
        true => Some(format!("{} pt", signed(with - before))),
        false => (before > 0.0).then(|| format!("{}%", signed(with / before - 1.0))),
    });
    vec![cell(before), cell(with), change.unwrap_or_default()]
}
