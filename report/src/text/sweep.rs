//! The table of a sweep, and where platooning starts to pay.

use std::collections::{BTreeMap, BTreeSet};

use platoon_model::text::{counted, printable};
use platoon_results::{Estimate, Indicator, Pays, Summary, Sweep, SweepPoint, Unit};
use serde::Serialize;

use super::{Table, with_margin};

/// With more curves than this, the table says where platooning pays.
const MAX_VERDICTS: usize = 12;
/// The figures of the table, where the runs have them.
const TABULATED: [&str; 6] =
    ["saving", "cost_per_order", "peak_pods", "platoon_share", "mean_delay_s", "on_time"];

/// A figure as people are shown it.
#[derive(Serialize)]
pub struct Measure {
    /// Its name among a point's figures, but `saving` is the point's own.
    key: &'static str,
    title: String,
    unit: String,
    factor: f64,
    decimals: usize,
}

#[derive(Serialize)]
pub struct SweepText {
    /// Those that any point has.
    pub measures: Vec<Measure>,
    pub table: Table,
    pub verdict: Vec<String>,
    pub notes: Vec<String>,
}

impl Measure {
    fn of(&self, point: &SweepPoint) -> Option<Estimate> {
        if self.key == "saving" { point.saving } else { point.figures.get(self.key).copied() }
    }
}

pub fn sweep(sweep: &Sweep) -> SweepText {
    let measures = measures(sweep);
    let columns: Vec<_> =
        TABULATED.iter().filter_map(|key| measures.iter().find(|measure| measure.key == *key)).collect();
    let row = |point: &SweepPoint| {
        let cell = |it: &&Measure| it.of(point).map(|found| with_margin(found, it.factor, it.decimals));
        let pays = point.pays.map_or("failed", Pays::as_str).to_owned();
        let figures = columns.iter().map(|measure| cell(measure).unwrap_or_default());
        sweep.values(point).map(String::from).chain(figures).chain([pays]).collect()
    };
    let heading = |measure: &&Measure| match (measure.key, &*measure.unit) {
        ("cost_per_order", unit) => format!("{unit} an order"),
        ("peak_pods", _) => "peak pods".into(),
        ("platoon_share", _) => "in platoons, %".into(),
        (_, unit) => format!("{}, {unit}", measure.title),
    };
    let keys = sweep.varied.iter().map(|varied| varied.key.clone());
    let table = Table {
        headings: keys.chain(columns.iter().map(heading)).chain(["pays".into()]).collect(),
        labels: sweep.varied.len(),
        rows: sweep.points.iter().map(row).collect(),
    };
    SweepText { measures, table, verdict: verdict(sweep), notes: notes(sweep) }
}

fn measures(sweep: &Sweep) -> Vec<Measure> {
    let currencies: BTreeSet<_> =
        sweep.summaries().filter_map(|run| Some(run.costs.as_ref()?.currency.as_str())).collect();
    let currency = Vec::from_iter(currencies).join(" or ");
    let measure = |key, title: &str, (unit, factor, decimals): (&str, f64, usize)| Measure {
        key,
        title: title.into(),
        unit: unit.into(),
        factor,
        decimals,
    };
    let mut measures =
        vec![measure("saving", "saving", ("%", 100.0, 1)), measure("mean_delay_s", "delay", ("s", 1.0, 1))];
    measures.extend(Indicator::ALL.iter().map(|it| {
        let title = match (it.is_part, it.unit) {
            (true, Unit::Money) => format!("{} for each order", it.label),
            (true, _) => format!("distance {}", it.label),
            (false, _) => it.label.into(),
        };
        measure(it.key, &title, it.unit.shown(&currency))
    }));
    measures.retain(|measure| sweep.points.iter().any(|point| measure.of(point).is_some()));
    measures
}

/// A sentence for each curve along the first key that has several numbers.
fn verdict(sweep: &Sweep) -> Vec<String> {
    let axes = sweep.varied.iter().enumerate().filter(|(_, varied)| varied.values.len() > 1);
    let Some((axis, numbers)) = axes.filter_map(|(axis, it)| Some((axis, it.numbers.as_ref()?))).next()
    else {
        return Vec::new();
    };
    let mut curves = BTreeMap::<Vec<usize>, Vec<&SweepPoint>>::new();
    for point in sweep.points.iter().filter(|point| point.pays.is_some()) {
        let mut others = point.values.clone();
        others.remove(axis);
        curves.entry(others).or_default().push(point);
    }
    if curves.len() > MAX_VERDICTS {
        return Vec::new();
    }
    let varied = &sweep.varied[axis];
    let sentence = |mut curve: Vec<&SweepPoint>| {
        curve.sort_by(|a, b| numbers[a.values[axis]].total_cmp(&numbers[b.values[axis]]));
        let value = |point: &&SweepPoint| varied.values[point.values[axis]].as_str();
        let pays = |point: &&SweepPoint| point.pays == Some(Pays::Yes);
        let paying: Vec<_> = curve.iter().filter(|point| pays(point)).map(value).collect();
        let (key, count) = (&varied.key, paying.len());
        let range = match paying[..] {
            [] => format!("does not clearly pay at any {key} tried"),
            _ if count == curve.len() => format!("pays at every {key} tried"),
            [first, ..] if curve.iter().rev().take(count).all(pays) => format!("pays from {key} = {first}"),
            [.., last] if curve.iter().take(count).all(pays) => format!("pays up to {key} = {last}"),
            _ => format!("pays at {key} = {}", paying.join(", ")),
        };
        let settings = sweep.varied.iter().zip(sweep.values(curve[0])).filter(|(other, _)| other.key != *key);
        let others: Vec<_> = settings.map(|(other, value)| format!("{} = {value}", other.key)).collect();
        printable(&match others[..] {
            [] => format!("Platooning {range}."),
            _ => format!("With {}, platooning {range}.", others.join(" and ")),
        })
    };
    curves.into_values().map(sentence).collect()
}

fn notes(sweep: &Sweep) -> Vec<String> {
    let has_width = |point: &SweepPoint| point.saving.is_some_and(|it| it.high() - it.low() > 1e-12);
    let hurdle = format!("{}%", platoon_model::units::rounded(100.0 * sweep.hurdle, 6));
    let mut notes = match sweep.seeds.len() {
        1 => vec![format!(
            "One seed, so there are no intervals. Platooning pays where it saves over {hurdle}."
        )],
        seeds => vec![format!(
            "Means over {seeds} seeds, with 95% intervals. Platooning pays where the saving's whole interval is above {hurdle}."
        )],
    };
    if sweep.seeds.len() > 1 && !sweep.points.iter().any(has_width) {
        notes.push("Every seed gave the same saving, so its intervals have no width.".into());
    }
    if sweep.summaries().any(|run| run.costs.is_some()) {
        notes.push("The saving is that of the operating cost, against the same day with no platoons.".into());
    }
    if sweep.summaries().any(Summary::has_long_routes) {
        notes.push(
            "Routes are long because a street costs its traffic density; builtin:same-day is in money."
                .into(),
        );
    }
    if sweep.failed() > 0 {
        notes.push(format!(
            "The means leave out {} that failed; sweep.csv says why.",
            counted(sweep.failed(), "run")
        ));
    }
    notes
}
