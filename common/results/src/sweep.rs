//! A scenario under every combination of some values.

use std::collections::BTreeMap;

use serde::Serialize;

use super::{Estimate, Figures, Indicator, Summary};
use platoon_model::units::saving;

/// A key of the scenario, and the values that it takes.
#[derive(Debug, Clone, PartialEq, Serialize)]
pub struct Varied {
    pub key: String,
    /// As people are shown them.
    pub values: Vec<String>,
    /// The same, if they are all numbers.
    pub numbers: Option<Vec<f64>>,
}

/// One combination with one seed.
#[derive(Debug, Clone, PartialEq)]
pub struct SweepRun {
    pub seed: u64,
    pub outcome: Result<Summary, String>,
}

/// Whether the saving is above the hurdle.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Pays {
    Yes,
    /// The interval holds the hurdle.
    Unclear,
    No,
}

impl Pays {
    pub fn as_str(self) -> &'static str {
        match self {
            Self::Yes => "yes",
            Self::Unclear => "unclear",
            Self::No => "no",
        }
    }
}

/// One combination over all its seeds.
#[derive(Debug, Clone, PartialEq, Serialize)]
pub struct SweepPoint {
    /// For each varied key, the position of its value.
    pub values: Vec<usize>,
    /// The operating saving in money, and otherwise the saving. None if every run failed.
    pub saving: Option<Estimate>,
    pub pays: Option<Pays>,
    /// Those that all its finished runs have, by their names in `means.csv`.
    pub figures: BTreeMap<&'static str, Estimate>,
    #[serde(skip)]
    pub runs: Vec<SweepRun>,
}

/// What `platoon sweep` finds.
#[derive(Debug, Clone, PartialEq, Serialize)]
pub struct Sweep {
    pub format: &'static str,
    pub varied: Vec<Varied>,
    pub seeds: Vec<u64>,
    /// The share of the cost that platoons must save to pay.
    pub hurdle: f64,
    /// The last key changes fastest.
    pub points: Vec<SweepPoint>,
}

impl Summary {
    /// In money: the figures of one provider, or of all, on the same day with no platoons.
    pub fn without_platoons(&self, provider: Option<usize>) -> Option<&Figures> {
        self.costs.as_ref()?;
        // A run with no platoons is its own baseline.
        let (all, providers) = match &self.baseline {
            Some(baseline) => (&baseline.figures, &baseline.providers),
            None => (&self.figures, &self.providers),
        };
        provider.map_or(Some(all), |position| Some(&providers.get(position)?.figures))
    }

    /// In money: the share of that day's operating cost that one provider, or all, saved.
    pub fn operating_saving(&self, provider: Option<usize>) -> Option<f64> {
        let own = provider.map_or(&self.figures, |position| &self.providers[position].figures);
        let alone = self.without_platoons(provider)?;
        Some(saving(alone.operations.operating_cost?, own.operations.operating_cost?))
    }
}

impl SweepPoint {
    pub fn of(values: Vec<usize>, runs: Vec<SweepRun>, hurdle: f64) -> Self {
        let finished: Vec<_> = runs.iter().filter_map(|run| run.outcome.as_ref().ok()).collect();
        let mut figures = BTreeMap::new();
        let mut add = |key, figure: &dyn Fn(&Summary) -> Option<f64>| {
            let samples: Option<Vec<_>> = finished.iter().map(|run| figure(run)).collect();
            figures.extend(samples.filter(|it| !it.is_empty()).map(|it| (key, Estimate::of(&it))));
        };
        add("operating_saving", &|run| run.operating_saving(None));
        add("saving", &|run| Some(run.figures.saving));
        add("mean_delay_s", &|run| Some(run.figures.mean_delay_s));
        for indicator in Indicator::ALL {
            add(indicator.key, &|run| (indicator.of)(&run.figures));
        }
        let saving = figures.get("operating_saving").or(figures.get("saving")).copied();
        let pays = saving.map(|saving| match () {
            () if saving.low() > hurdle => Pays::Yes,
            () if saving.high() > hurdle => Pays::Unclear,
            () => Pays::No,
        });
        Self { values, saving, pays, figures, runs }
    }
}

impl Sweep {
    pub const FORMAT: &str = "platoon-sweep/1";

    /// The totals of the runs that finished.
    pub fn summaries(&self) -> impl Iterator<Item = &Summary> {
        self.points.iter().flat_map(|point| &point.runs).filter_map(|run| run.outcome.as_ref().ok())
    }

    pub fn failed(&self) -> usize {
        self.points.iter().flat_map(|point| &point.runs).filter(|run| run.outcome.is_err()).count()
    }

    /// The value of each varied key at `point`.
    pub fn values<'a>(&'a self, point: &'a SweepPoint) -> impl Iterator<Item = &'a str> {
        self.varied.iter().zip(&point.values).map(|(varied, &position)| varied.values[position].as_str())
    }
}
