//! From the greens that a signal plan gives a street to the one light at its end.

use platoon_model::units::rounded;
use platoon_model::{Guessed, Signal};

/// The longest cycle or offset that is read: a day.
pub(crate) const MOST_S: f64 = 86_400.0;

/// When one movement may drive.
#[derive(Debug, Clone, Default)]
pub(crate) struct Greens {
    pub(crate) cycle_s: f64,
    /// A time at which the cycle starts.
    pub(crate) offset_s: f64,
    /// The start and the end of each green within the cycle.
    pub(crate) spans: Vec<[f64; 2]>,
    /// Whether the real times differ, as they do where detectors lengthen a phase.
    pub(crate) varies: bool,
}

impl Greens {
    /// The spans, with those that overlap or follow each other as one, also across the cycle's end.
    fn joined(&self) -> Vec<[f64; 2]> {
        let mut spans: Vec<_> = self.spans.iter().copied().filter(|[start, end]| start < end).collect();
        spans.sort_by(|a, b| a[0].total_cmp(&b[0]));
        spans.dedup_by(|next, span| {
            let touches = next[0] <= span[1];
            span[1] = if touches { span[1].max(next[1]) } else { span[1] };
            touches
        });
        if let [first, .., last] = &mut spans[..]
            && first[0] <= 0.0
            && last[1] >= self.cycle_s
        {
            last[1] += first[1];
            spans.remove(0);
        }
        spans
    }

    pub(crate) fn green_s(&self) -> f64 {
        rounded(self.joined().iter().map(|[start, end]| end - start).sum(), 3)
    }

    /// The light, unless it is always green or never. Several greens become one of their total length,
    /// which starts where the longest does, and that timing counts as guessed.
    pub(crate) fn signal(&self) -> Option<Signal> {
        let (spans, cycle_s, green_s) = (self.joined(), rounded(self.cycle_s, 3), self.green_s());
        let [start, _] = spans.iter().rev().max_by(|a, b| (a[1] - a[0]).total_cmp(&(b[1] - b[0])))?;
        let mut signal =
            Signal::new(cycle_s, rounded((self.offset_s + start).rem_euclid(cycle_s), 3), green_s);
        signal.guessed = (self.varies || spans.len() > 1).then_some(Guessed::Timing);
        (0.0 < green_s && green_s < cycle_s).then_some(signal)
    }
}

/// The movement whose greens stand for its whole street: straight on if there is one, and the longest green among equals.
pub(crate) fn of_street(movements: impl Iterator<Item = (bool, Greens)>) -> Option<Greens> {
    let ranked = movements.map(|(is_straight, greens)| (greens.green_s(), is_straight, greens));
    let best = ranked.max_by(|a, b| (a.0 > 0.0, a.1).cmp(&(b.0 > 0.0, b.1)).then(a.0.total_cmp(&b.0)));
    best.map(|(.., greens)| greens)
}
