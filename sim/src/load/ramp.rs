//! The search for the highest rate that holds: double or halve until it is bracketed, then bisect.

use platoon_common::results::LoadStage;

const MAX_STAGES: usize = 12;
/// The search ends once the lowest rate that failed is within this factor of the highest that held.
const PRECISION: f64 = 1.1;

pub(super) fn best(stages: &[LoadStage]) -> Option<&LoadStage> {
    stages.iter().filter(|stage| stage.holds).max_by(|a, b| a.rate_per_s.total_cmp(&b.rate_per_s))
}

pub(super) fn next_rate(stages: &[LoadStage]) -> Option<f64> {
    let held = best(stages).map(|stage| stage.rate_per_s);
    let failed =
        stages.iter().map(|stage| stage.rate_per_s).filter(|&rate| Some(rate) > held).reduce(f64::min);
    let rate = match (held, failed) {
        (Some(held), None) => 2.0 * held,
        (None, Some(failed)) => failed / 2.0,
        (Some(held), Some(failed)) if failed > PRECISION * held => (held * failed).sqrt(),
        _ => return None,
    };
    let is_new = |rate: &f64| *rate >= 1.0 && stages.iter().all(|stage| stage.rate_per_s != *rate);
    Some(rate.round()).filter(is_new).filter(|_| stages.len() < MAX_STAGES)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn search(first: f64, capacity: f64) -> Option<f64> {
        let (mut stages, mut next) = (Vec::new(), Some(first));
        while let Some(rate) = next {
            let mut stage = LoadStage::default();
            (stage.rate_per_s, stage.holds) = (rate, rate <= capacity);
            stages.push(stage);
            next = next_rate(&stages);
        }
        best(&stages).map(|stage| stage.rate_per_s)
    }

    #[test]
    fn a_ramp_ends_within_a_tenth_of_the_capacity_from_either_side() {
        for capacity in [40.0, 499.0, 500.0, 3_333.0] {
            let found = search(500.0, capacity).unwrap();
            assert!(found <= capacity && capacity <= PRECISION * found, "{found} for {capacity}");
        }
    }

    #[test]
    fn a_ramp_stops_even_if_everything_or_nothing_holds() {
        assert_eq!(search(1.0, f64::INFINITY), Some(2048.0));
        assert_eq!(search(500.0, 0.0), None);
    }
}
