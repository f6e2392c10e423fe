//! The green time that priority for platoons takes from cross traffic.

use std::collections::BTreeMap;

use platoon_model::units::{TOLERANCE, Time};
use platoon_model::world::World;
use platoon_model::{Edge, NodeId};
use platoon_results::SignalFigures;

/// By junction: the spans for which a light was held green past its end, or turned green early. It is
/// held only until the platoon is through.
#[derive(Default)]
pub(super) struct Priority(BTreeMap<NodeId, Vec<(Time, Time)>>);

impl Priority {
    /// Notes that a group of `pods` got to the end of a street, past its light, at `time`.
    pub(super) fn pass(&mut self, world: &World, edge: &Edge, pods: usize, time: Time) {
        let signals = &world.rules.signals;
        let Some(signal) = signals.at_end_of(edge) else { return };
        let phase_s = (time.0 - signal.offset_s).rem_euclid(signal.cycle_s);
        let (late_s, early_s) = (phase_s - signal.green_s, signal.cycle_s - phase_s);
        if signals.grace_s(pods) > 0.0 && late_s >= 0.0 && early_s > TOLERANCE {
            let span = if late_s < early_s { (time - late_s, time) } else { (time, time + early_s) };
            self.0.entry(edge.to).or_default().push(span);
        }
    }

    /// None if the lights are off.
    pub(super) fn figures(self, world: &World, duration_s: f64) -> Option<SignalFigures> {
        let counts = (!world.rules.signals.are_off()).then(|| world.network.signal_counts())?;
        let mut figures = SignalFigures::default();
        figures.junctions = counts.junctions;
        (figures.guessed_timings, figures.guessed_junctions) =
            (counts.guessed_timings, counts.guessed_junctions);
        for mut spans in self.0.into_values() {
            spans.sort_unstable();
            // Platoons that pass in one extension take its time once.
            let (mut taken_s, mut covered) = (0.0, Time(f64::MIN));
            for &(start, end) in &spans {
                taken_s += (end - start.max(covered)).max(0.0);
                covered = covered.max(end);
            }
            figures.priority_passes += spans.len();
            figures.priority_green_s += taken_s;
            figures.worst_junction_share =
                figures.worst_junction_share.max(taken_s / duration_s.max(taken_s).max(1.0));
        }
        Some(figures)
    }
}
