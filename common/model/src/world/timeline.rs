//! The factor that overlapping changes put on a street, over time.

use crate::units::Time;

/// A factor on density, or none while the street is closed.
pub(super) type Factor = Option<f64>;

pub(super) fn product(a: Factor, b: Factor) -> Factor {
    Some(a? * b?)
}

/// Each moment at which the factor changes, and what it is from then on. Before the first it is 1.
#[derive(Debug, Default)]
pub(super) struct Timeline(Vec<(Time, Factor)>);

impl Timeline {
    /// `changes` holds the start, the end and the factor of each.
    pub(super) fn new(changes: &[(Time, Option<Time>, Factor)]) -> Self {
        let mut events = Vec::new();
        for (index, &(start, end, factor)) in changes.iter().enumerate() {
            if end.is_none_or(|end| start < end) {
                events.push((start, index, factor));
                events.extend(end.map(|end| (end, index, Some(1.0))));
            }
        }
        events.sort_by_key(|&(time, ..)| time);
        // A segment tree of products. Dividing a factor out again would leave rounding behind.
        let leaves = changes.len().next_power_of_two();
        let mut tree = vec![Some(1.0); 2 * leaves];
        let apply = |(time, index, factor): (Time, usize, Factor)| {
            let mut at = leaves + index;
            tree[at] = factor;
            while at > 1 {
                at /= 2;
                tree[at] = product(tree[2 * at], tree[2 * at + 1]);
            }
            (time, tree[1])
        };
        Self(events.into_iter().map(apply).collect())
    }

    pub(super) fn at(&self, time: Time) -> Factor {
        self.0[..self.0.partition_point(|&(start, _)| start <= time)].last().map_or(Some(1.0), |step| step.1)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn overlapping_changes_multiply_and_a_closure_outweighs_them() {
        let timeline = Timeline::new(&[
            (Time(10.0), Some(Time(40.0)), Some(2.0)),
            (Time(20.0), None, Some(3.0)),
            (Time(30.0), Some(Time(35.0)), None),
        ]);
        let factors = [0.0, 10.0, 20.0, 30.0, 35.0, 40.0].map(|time| timeline.at(Time(time)));
        assert_eq!(factors, [Some(1.0), Some(2.0), Some(6.0), None, Some(6.0), Some(3.0)]);
    }
}
