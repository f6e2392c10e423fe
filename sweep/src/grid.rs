//! The runs of a sweep: every combination of values, with every seed.

use std::collections::BTreeSet;

use platoon_input::{Fault, InputError};
use platoon_library::Scenario;
use platoon_model::text::{grouped, printable};
use platoon_results::Varied;
use platoon_sim::Scenario as Definition;

use crate::Axis;

/// A slip of the hand must not start weeks of work.
const MAX_RUNS: u128 = 10_000;

/// Runs are numbered seed by seed, so that a sweep has whole curves early, and reads each network once.
pub(crate) struct Grid<'a> {
    pub(crate) scenario: &'a Scenario,
    pub(crate) varied: Vec<Varied>,
    pub(crate) seeds: Vec<u64>,
    /// For each combination, the position of each key's value, and the scenario with the first seed.
    pub(crate) points: Vec<(Vec<usize>, Result<Definition, InputError>)>,
}

impl<'a> Grid<'a> {
    /// Refuses a key or a value that no combination's scenario accepts. It reads no network and no orders.
    pub(crate) fn new(scenario: &'a Scenario, axes: &[Axis], seeds: u64) -> Result<Self, InputError> {
        check_size(axes, seeds)?;
        let mut combinations = vec![Vec::new()];
        for axis in axes {
            let longer =
                |start: Vec<usize>| (0..axis.values.len()).map(move |last| [&start[..], &[last]].concat());
            combinations = combinations.into_iter().flat_map(longer).collect();
        }
        let template = scenario.template()?;
        let point = |positions: Vec<usize>| {
            let own =
                axes.iter().zip(&positions).map(|(axis, &at)| format!("{}={}", axis.key, axis.values[at]));
            let overrides: Vec<_> = scenario.overrides.iter().cloned().chain(own).collect();
            let definition = template.scenario(&overrides).and_then(|it| it.check_providers().map(|()| it));
            (positions, definition)
        };
        let points: Vec<_> = combinations.into_iter().map(point).collect();

        let sound: BTreeSet<_> = (points.iter().filter(|(_, definition)| definition.is_ok()))
            .flat_map(|(positions, _)| positions.iter().enumerate())
            .collect();
        for (positions, definition) in &points {
            if let Err(error) = definition
                && positions.iter().enumerate().any(|value| !sound.contains(&value))
            {
                return Err(error.clone());
            }
        }
        let first =
            points.iter().find_map(|(_, definition)| definition.as_ref().ok()).map_or(1, |it| it.seed);
        let seeds = (0..seeds).map(|offset| first.wrapping_add(offset)).collect();
        Ok(Self { scenario, varied: axes.iter().map(Axis::shown).collect(), seeds, points })
    }

    pub(crate) fn runs(&self) -> usize {
        self.points.len() * self.seeds.len()
    }

    pub(crate) fn seed(&self, run: usize) -> u64 {
        self.seeds[run / self.points.len()]
    }

    pub(crate) fn definition(&self, run: usize) -> Result<&Definition, InputError> {
        self.points[run % self.points.len()].1.as_ref().map_err(Clone::clone)
    }

    /// What messages call a run.
    pub(crate) fn name(&self, run: usize) -> String {
        let values = self.varied.iter().zip(&self.points[run % self.points.len()].0);
        let settings: String = values.map(|(it, &at)| format!("{}={}, ", it.key, it.values[at])).collect();
        printable(&format!("{settings}seed {}", self.seed(run)))
    }
}

fn check_size(axes: &[Axis], seeds: u64) -> Result<(), Fault> {
    let mut keys = BTreeSet::new();
    if let Some(axis) = axes.iter().find(|axis| !keys.insert(&axis.key)) {
        let fault = Fault::new(format!("--vary {}: the key is varied twice", axis.key));
        return Err(fault.help("give all its values at once, with commas between them"));
    }
    let runs =
        axes.iter().fold(u128::from(seeds), |runs, axis| runs.saturating_mul(axis.values.len() as u128));
    if axes.is_empty() || seeds == 0 {
        Err(Fault::new("a sweep needs a key to vary, and at least one seed"))
    } else if runs > MAX_RUNS {
        let [runs, limit] = [runs, MAX_RUNS].map(|count| grouped(count as f64, 0));
        Err(Fault::new(format!("this sweep has {runs} runs; the limit is {limit}"))
            .help("give fewer values or seeds, or split it into several sweeps"))
    } else {
        Ok(())
    }
}
