//! What a reader must know before believing the figures. Each note is a sentence.

use platoon_model::SignalCounts;
use platoon_model::text::{counted, grouped, percent, printable};
use platoon_model::world::Costs;
use platoon_results::{Comparison, SignalFigures, Summary};

const LONG_ROUTES: [&str; 2] = [
    "Routes are long because a street costs its traffic density, as in the paper: a long, quiet detour is cheap.",
    "For a saving in money, on routes that an operator would drive, run: platoon run builtin:same-day",
];

/// The assumptions behind a run's figures, and what the figures hide.
pub fn run_notes(summary: &Summary) -> Vec<String> {
    let figures = &summary.figures;
    let mut notes = summary.costs.as_ref().map(prices).unwrap_or_default();
    if let Some(worse_off) = figures.operations.worse_off.filter(|_| summary.platoons > 0) {
        let (count, orders) = (grouped(worse_off as f64, 0), counted(figures.orders, "order"));
        notes.push(format!(
            "Once their standing time is paid for, {count} of {orders} cost more than they would alone."
        ));
    }
    if figures.unroutable > 0 && !summary.fleets.is_empty() {
        notes.push("An order is unroutable if a full battery cannot take a pod from a depot, over its route, and back to one.".into());
    }
    notes.extend(summary.signals.iter().flat_map(lights));
    if let Some(ratio) = figures.distance_ratio.filter(|_| summary.costs.is_none()) {
        notes.push(format!("Orders travelled {ratio:.2} times the distance of their shortest routes."));
    }
    if summary.has_long_routes() {
        notes.extend(LONG_ROUTES.map(String::from));
    }
    notes
}

/// The same for a comparison.
pub fn comparison_notes(comparison: &Comparison) -> Vec<String> {
    let mut notes = comparison.costs.as_ref().map(prices).unwrap_or_default();
    if comparison.has_long_routes {
        notes.extend(LONG_ROUTES.map(String::from));
    }
    notes
}

fn prices(costs: &Costs) -> Vec<String> {
    let Costs { toll_per_km, traffic_toll_per_km, supervision_per_h, running_per_km, pod_per_h, .. } = costs;
    let currency = printable(&costs.currency);
    let [toll, traffic_toll, supervision, running, time] =
        [toll_per_km, traffic_toll_per_km, supervision_per_h, running_per_km, pod_per_h].map(|&it| price(it));
    vec![
        format!(
            "The prices are assumptions, in {currency}. Each pod pays {running} a km to run, and {time} an hour for its time."
        ),
        format!(
            "A platoon pays once: {supervision} an hour for supervision, a toll of {toll} a km, \
             and {traffic_toll} a km for each 1,000 vehicles an hour."
        ),
    ]
}

/// With two decimals, or with as many as it has.
fn price(value: f64) -> String {
    let short = format!("{value:.2}");
    if short.parse() == Ok(value) { short } else { value.to_string() }
}

fn lights(signals: &SignalFigures) -> Vec<String> {
    let SignalFigures { junctions, guessed_timings, guessed_junctions, .. } = *signals;
    let mut counts = format!("{}.", SignalCounts { junctions, guessed_timings, guessed_junctions });
    counts[..1].make_ascii_uppercase();
    let priority = (signals.priority_passes > 0).then(|| {
        format!(
            "Priority for platoons took {} min of green from cross traffic, and at most {} of the time at one junction.",
            grouped(signals.priority_green_s / 60.0, 1),
            percent(signals.worst_junction_share)
        )
    });
    [counts].into_iter().chain(priority).collect()
}
