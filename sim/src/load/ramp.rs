//! The search for the highest rate that holds: double or halve until it is bracketed, then bisect.
//! A rate fails only if it fails twice, since one stall of a disk or a neighbour can spoil any stage.

use std::collections::BTreeSet;

use platoon_results::LoadStage;

const MAX_RATES: usize = 12;
const ATTEMPTS: usize = 2;
/// The search ends once the lowest rate that failed is within this factor of the highest that held.
const PRECISION: f64 = 1.1;

/// The stages of a load test: those that were asked for, and then perhaps the search.
pub struct Ramp {
    given: std::vec::IntoIter<f64>,
    searches: bool,
    stages: Vec<LoadStage>,
}

#[allow(missing_docs)]
impl Ramp {
    pub fn new(rates_per_s: Vec<f64>, searches: bool) -> Self {
        Self { given: rates_per_s.into_iter(), searches, stages: Vec::new() }
    }

    pub fn next_rate(&mut self) -> Option<f64> {
        self.given.next().or_else(|| next_rate(&self.stages).filter(|_| self.searches))
    }

    pub fn add(&mut self, stage: LoadStage) {
        self.stages.push(stage);
    }

    /// The stage that stands for the test, and all stages.
    pub fn finish(self) -> (LoadStage, Vec<LoadStage>) {
        let headline = best(&self.stages).filter(|_| self.searches).or(self.stages.last());
        (headline.cloned().unwrap_or_default(), self.stages)
    }
}

fn best(stages: &[LoadStage]) -> Option<&LoadStage> {
    stages.iter().filter(|stage| stage.holds).max_by(|a, b| a.rate_per_s.total_cmp(&b.rate_per_s))
}

fn next_rate(stages: &[LoadStage]) -> Option<f64> {
    let held = best(stages).map(|stage| stage.rate_per_s);
    let failed =
        stages.iter().map(|stage| stage.rate_per_s).filter(|&rate| Some(rate) > held).reduce(f64::min);
    let attempts = |rate: f64| stages.iter().filter(|stage| stage.rate_per_s == rate).count();
    if failed.is_some_and(|rate| attempts(rate) < ATTEMPTS) {
        return failed;
    }
    let rate = match (held, failed) {
        (Some(held), None) => 2.0 * held,
        (None, Some(failed)) => failed / 2.0,
        (Some(held), Some(failed)) if failed > PRECISION * held => (held * failed).sqrt(),
        _ => return None,
    };
    let tried: BTreeSet<_> = stages.iter().map(|stage| stage.rate_per_s.to_bits()).collect();
    Some(rate.round()).filter(|&rate| rate >= 1.0 && attempts(rate) == 0 && tried.len() < MAX_RATES)
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The stage at position `noisy` fails whatever its rate.
    fn search(first: f64, capacity: f64, noisy: Option<usize>) -> Option<f64> {
        let (mut stages, mut next) = (Vec::new(), Some(first));
        while let Some(rate) = next {
            let mut stage = LoadStage::default();
            (stage.rate_per_s, stage.holds) = (rate, rate <= capacity && noisy != Some(stages.len()));
            stages.push(stage);
            next = next_rate(&stages);
        }
        best(&stages).map(|stage| stage.rate_per_s)
    }

    #[test]
    fn a_ramp_ends_within_a_tenth_of_the_capacity_from_either_side() {
        for capacity in [40.0, 499.0, 500.0, 3_333.0] {
            let found = search(500.0, capacity, None).unwrap();
            assert!(found <= capacity && capacity <= PRECISION * found, "{found} for {capacity}");
        }
    }

    #[test]
    fn a_ramp_stops_even_if_everything_or_nothing_holds() {
        assert_eq!(search(1.0, f64::INFINITY, None), Some(2048.0));
        assert_eq!(search(500.0, 0.0, None), None);
    }

    #[test]
    fn one_noisy_stage_changes_nothing() {
        for noisy in 0..ATTEMPTS * MAX_RATES {
            assert_eq!(search(500.0, 3_333.0, Some(noisy)), search(500.0, 3_333.0, None), "stage {noisy}");
        }
    }
}
