//! The tables and the verdict of `compare --coalitions`.

use platoon_model::text::{counted, grouped, printable};
use platoon_results::{Coalition, Coalitions, Comparison, Estimate};
use serde::Serialize;

use super::{Table, with_margin};

/// The most groups that a table lists.
const MAX_ROWS: usize = 10;

#[derive(Serialize)]
pub struct CoalitionText {
    /// What the sums are in.
    pub unit: String,
    pub decimals: usize,
    pub pairs: Table,
    pub shares: Table,
    /// The groups that gain most by leaving.
    pub leavers: Table,
    pub verdict: Vec<String>,
    pub notes: Vec<String>,
}

/// None for a comparison without coalitions.
pub fn coalitions(comparison: &Comparison) -> Option<CoalitionText> {
    let found = comparison.coalitions.as_ref()?;
    let unit = comparison.costs.as_ref().map_or("cost units".into(), |costs| printable(&costs.currency));
    let largest = found.groups.iter().map(|group| group.saved.mean.abs()).fold(0.0, f64::max);
    let decimals = if largest >= 1000.0 { 0 } else { 2 - usize::from(largest >= 100.0) };
    let sum = |estimate: Estimate| with_margin(estimate, 1.0, decimals);
    let table = |headings: &[&str], rows| Table {
        headings: headings.iter().map(|heading| heading.replace("UNIT", &unit)).collect(),
        labels: 1,
        rows,
    };
    let groups = |groups: &[&Coalition], gain: fn(&Coalition) -> Estimate| {
        groups.iter().take(MAX_ROWS).map(|it| vec![name(it), sum(it.saved), sum(gain(it))]).collect()
    };
    let (pairs, leavers) = (found.pairs(), found.leavers());
    let shares = found.providers.iter().map(|it| {
        let sums = [it.own_fleet, it.saved, it.shapley, it.over_shapley].map(sum);
        [it.provider.to_string()].into_iter().chain(sums).collect()
    });

    let best = pairs.first().filter(|pair| pair.gain.mean > Coalitions::DUST);
    let mut verdict = vec![best.map_or("No pair gains by sharing platoons.".into(), |pair| {
        format!(
            "The pair that gains most is {}: {} {unit} over their own fleets.",
            name(pair),
            sum(pair.gain)
        )
    })];
    verdict
        .extend(stability(&leavers, found.sampled_sequences.is_some(), &|it| format!("{} {unit}", sum(it))));
    Some(CoalitionText {
        pairs: table(&["pair", "saves by itself, UNIT", "over own fleets"], groups(&pairs, |it| it.gain)),
        shares: table(
            &["provider", "own fleet saves, UNIT", "with all", "Shapley share", "over its share"],
            shares.collect(),
        ),
        leavers: table(
            &["group", "saves by itself, UNIT", "gain by leaving"],
            groups(&leavers, |it| it.gain_by_leaving),
        ),
        verdict,
        notes: notes(found, leavers.len()),
        unit,
        decimals,
    })
}

fn name(group: &Coalition) -> String {
    group.members.iter().map(|name| printable(name.as_str())).collect::<Vec<_>>().join(" + ")
}

fn stability(leavers: &[&Coalition], is_sample: bool, sum: &dyn Fn(Estimate) -> String) -> Option<String> {
    let sure: Vec<_> = leavers.iter().filter(|it| it.gain_by_leaving.low() > Coalitions::DUST).collect();
    let maybe = leavers.iter().find(|it| it.gain_by_leaving.high() > Coalitions::DUST);
    let tried = if is_sample { " that was run" } else { "" };
    let (group, start) = match (&sure[..], maybe) {
        ([group], _) => (**group, "One group would do better by leaving:".into()),
        ([group, ..], _) => (**group, format!("{} groups would do better by leaving, above all", sure.len())),
        ([], Some(group)) => (*group, format!("No group{tried} clearly does better by leaving. In doubt is")),
        ([], None) => {
            (*leavers.first()?, format!("No group{tried} would do better by leaving. The nearest to it is"))
        }
    };
    let mut gain = group.gain_by_leaving;
    let verb = if gain.mean < -Coalitions::DUST { "lose" } else { "gain" };
    gain.mean = gain.mean.abs();
    Some(format!("{start} {}, which would {verb} {}.", name(group), sum(gain)))
}

fn notes(found: &Coalitions, leavers: usize) -> Vec<String> {
    let sample = found.sampled_sequences.map(|sequences| {
        format!(
            "There are too many groups to run all, so {} were. The Shapley shares are means over {sequences} random \
             sequences of joining, and their intervals include that error.",
            grouped(found.groups.len() as f64, 0)
        )
    });
    let cut = (leavers > MAX_ROWS).then(|| {
        format!(
            "A table lists at most the first {MAX_ROWS}; coalitions.csv has all {}.",
            counted(found.groups.len(), "group")
        )
    });
    sample.into_iter().chain(cut).collect()
}
