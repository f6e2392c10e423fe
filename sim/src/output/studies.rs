//! The tables of a sweep and of coalitions.

use std::collections::BTreeMap;
use std::io;

use platoon_results::{Coalitions, Estimate, Indicator, Pays, Summary, Sweep, SweepPoint};
use serde_json::{Value, json};

use super::tables::{list, number, text};
use super::{OutFolder, json};

const COALITIONS: &str = "coalitions.csv";
const SHAPLEY: &str = "shapley.csv";

/// These lead the figures of `sweep.csv`, and the others follow by name.
const FIRST_FIGURES: [&str; 7] =
    ["orders", "delivered", "operating_saving", "saving", "operating_cost", "alone_cost", "total_cost"];
/// The figures that `sweep.csv` also gives for the day with no platoons.
const BASELINE_FIGURES: [&str; 6] =
    ["operating_cost", "cost_per_order", "peak_pods", "median_delivery_s", "p90_delivery_s", "on_time"];

impl OutFolder {
    pub const SWEEP_TABLES: [&str; 2] = ["sweep.csv", "means.csv"];

    pub fn write_sweep(&mut self, sweep: &Sweep) -> io::Result<()> {
        let [runs_file, means_file] = Self::SWEEP_TABLES;
        self.write_rows(runs_file, &runs(sweep))?;
        self.write_rows(means_file, &means(sweep))?;
        self.write("sweep.json", |out| json(sweep, out))
    }

    pub(super) fn write_coalitions(&mut self, coalitions: Option<&Coalitions>) -> io::Result<()> {
        let Some(coalitions) = coalitions else {
            [COALITIONS, SHAPLEY].iter().for_each(|name| self.outdate(name));
            return Ok(());
        };
        let mut groups = vec![headings(&["members", "size"], &["saved", "gain", "gain_by_leaving"])];
        groups.extend(coalitions.groups.iter().map(|group| {
            let names =
                [list(group.members.iter().map(|name| name.as_str())), group.members.len().to_string()];
            row(names, [group.saved, group.gain, group.gain_by_leaving].map(Some))
        }));
        let figures = ["cost_alone", "own_fleet", "saved", "shapley", "over_shapley"];
        let mut shares = vec![headings(&["provider"], &figures)];
        shares.extend(coalitions.providers.iter().map(|it| {
            let estimates = [it.cost_alone, it.own_fleet, it.saved, it.shapley, it.over_shapley];
            row([text(it.provider.as_str())], estimates.map(Some))
        }));
        self.write_rows(COALITIONS, &groups)?;
        self.write_rows(SHAPLEY, &shares)
    }

    /// Writes a table whose first row is its heading.
    pub fn write_rows(&mut self, name: &str, rows: &[Vec<String>]) -> io::Result<()> {
        self.write_table(name, |out| {
            let mut writer = csv::Writer::from_writer(out);
            rows.iter().try_for_each(|row| writer.write_record(row))?;
            writer.flush().map(|()| rows.iter().flatten().all(|cell| cell.is_ascii()))
        })
    }
}

/// Those of a table in which each estimate has three columns.
fn headings(names: &[&str], estimates: &[&str]) -> Vec<String> {
    let ends = estimates.iter().flat_map(|name| ["", "_low", "_high"].map(|end| format!("{name}{end}")));
    names.iter().map(|name| text(name)).chain(ends).collect()
}

fn row(
    names: impl IntoIterator<Item = String>,
    estimates: impl IntoIterator<Item = Option<Estimate>>,
) -> Vec<String> {
    let cells = |estimate: Option<Estimate>| {
        let interval = estimate.filter(|it| it.margin.is_some());
        [estimate.map(|it| it.mean), interval.map(|it| it.low()), interval.map(|it| it.high())]
            .map(|value| value.map(|value| number(value, 6)).unwrap_or_default())
    };
    names.into_iter().chain(estimates.into_iter().flat_map(cells)).collect()
}

fn value_cells<'a>(sweep: &'a Sweep, point: &'a SweepPoint) -> impl Iterator<Item = String> {
    let cells = sweep.varied.iter().zip(sweep.values(point));
    cells.map(|(varied, value)| if varied.numbers.is_some() { value.into() } else { text(value) })
}

fn means(sweep: &Sweep) -> Vec<Vec<String>> {
    let figures: Vec<_> = ["operating_saving", "saving", "mean_delay_s"]
        .into_iter()
        .chain(Indicator::ALL.iter().map(|indicator| indicator.key))
        .filter(|key| sweep.points.iter().any(|point| point.figures.contains_key(key)))
        .collect();
    let names: Vec<_> = sweep.varied.iter().map(|varied| &*varied.key).chain(["runs", "pays"]).collect();
    let rows = sweep.points.iter().map(|point| {
        let finished = point.runs.iter().filter(|run| run.outcome.is_ok()).count().to_string();
        let pays = point.pays.map_or("", Pays::as_str).into();
        let estimates = figures.iter().map(|key| point.figures.get(key).copied());
        row(value_cells(sweep, point).chain([finished, pays]), estimates)
    });
    [headings(&names, &figures)].into_iter().chain(rows).collect()
}

fn runs(sweep: &Sweep) -> Vec<Vec<String>> {
    let mut rows = Vec::new();
    for point in &sweep.points {
        for run in &point.runs {
            let start = |provider: &str| -> Vec<_> {
                value_cells(sweep, point).chain([run.seed.to_string(), text(provider)]).collect()
            };
            match &run.outcome {
                Ok(summary) => {
                    for (position, provider) in summary.providers.iter().enumerate() {
                        rows.push((start(provider.name.as_str()), figures(summary, Some(position)), ""));
                    }
                    rows.push((start(""), figures(summary, None), ""));
                }
                Err(error) => rows.push((start(""), BTreeMap::new(), error)),
            }
        }
    }
    let mut names: Vec<&String> = Vec::new();
    for name in rows.iter().flat_map(|(_, figures, _)| figures.keys()) {
        if !names.contains(&name) {
            names.push(name);
        }
    }
    let rank = |name: &str| FIRST_FIGURES.iter().position(|first| *first == name).unwrap_or(usize::MAX);
    names.sort_by_key(|name| (rank(name), *name));

    let keys = sweep.varied.iter().map(|varied| &*varied.key).chain(["seed", "provider"]);
    let headings = keys.chain(names.iter().map(|name| name.as_str())).chain(["error"]).map(text).collect();
    let cells = rows.iter().map(|(start, figures, error)| {
        let figures = names.iter().map(|&name| figures.get(name).cloned().unwrap_or_default());
        start.iter().cloned().chain(figures).chain([text(error)]).collect()
    });
    [headings].into_iter().chain(cells).collect()
}

/// The cells of one provider, or of all: each number that `summary.json` has for them, and the saving.
fn figures(summary: &Summary, provider: Option<usize>) -> BTreeMap<String, String> {
    let mut own = provider.map_or_else(|| json!(summary), |position| json!(summary.providers[position]));
    if let Value::Object(fields) = &mut own {
        // These are inputs, or have rows of their own.
        fields.retain(|name, _| !["seed", "network", "rules", "costs", "baseline"].contains(&name.as_str()));
    }
    if let Some(alone) = summary.without_platoons(provider) {
        own["operating_saving"] = json!(summary.operating_saving(provider));
        let alone = json!(alone);
        own["baseline"] = BASELINE_FIGURES.iter().map(|&name| (name, alone[name].clone())).collect();
    }
    let mut cells = BTreeMap::new();
    add_numbers(String::new(), &own, &mut cells);
    cells
}

fn add_numbers(name: String, value: &Value, cells: &mut BTreeMap<String, String>) {
    match value {
        Value::Object(fields) => fields.iter().for_each(|(field, value)| {
            let path = if name.is_empty() { field.clone() } else { format!("{name}.{field}") };
            add_numbers(path, value, cells);
        }),
        Value::Number(number) => {
            let cell =
                number.as_f64().filter(|_| number.is_f64()).map_or_else(|| number.to_string(), precise);
            cells.insert(name, cell);
        }
        Value::Null => drop(cells.insert(name, String::new())),
        Value::Bool(_) | Value::String(_) | Value::Array(_) => {}
    }
}

/// With four to nine decimals.
fn precise(value: f64) -> String {
    let long = number(value, 9);
    long[..long.trim_end_matches('0').len().max(long.len().saturating_sub(5))].into()
}
