//! The Pareto front of one node and set of trips: the labels that no other dominates.

use crate::resources::Resources;

/// Trips, by their bits.
pub(super) type Set = u64;

pub(super) fn members(mut set: Set) -> impl Iterator<Item = usize> {
    std::iter::from_fn(move || {
        let trip = (set != 0).then(|| set.trailing_zeros() as usize);
        set &= set.wrapping_sub(1);
        trip
    })
}

/// A tree that takes a set of trips from a node to their destinations. Its **room** is the least
/// that any of them has left of each resource, since a shared arc takes the same from each.
#[derive(Clone, Copy)]
pub(super) struct Label {
    pub(super) cost: f64,
    pub(super) room: Resources,
    pub(super) id: u32,
    pub(super) is_settled: bool,
}

pub(super) struct Front {
    pub(super) node: u32,
    pub(super) set: Set,
    /// What each label adds to the bound besides its cost.
    pub(super) approach: (f64, f64),
    /// The least room with which a label can still reach the origin.
    pub(super) needs: Resources,
    /// Whether it has had a settled label, and so is listed at its node for merging.
    pub(super) is_listed: bool,
    /// By rising cost.
    pub(super) labels: Vec<Label>,
}

impl Front {
    /// Adds `new` and drops what it beats, unless it is beaten itself. Also tells how many labels it
    /// was compared with.
    #[inline]
    pub(super) fn insert(&mut self, new: Label) -> (bool, usize) {
        // The same tree, merged in another order, differs by rounding and must not count as new.
        let least_room = new.room.zip(new.room, |room, _| room * (1.0 - 1e-13) - 1e-10);
        let place = self.labels.partition_point(|label| label.cost <= new.cost * (1.0 + 1e-13));
        if let Some(compared) =
            self.labels[..place].iter().rev().position(|label| least_room.fits(label.room))
        {
            return (false, compared);
        }
        let compared = self.labels.len();
        self.labels.retain(|label| label.cost < new.cost || !label.room.fits(new.room));
        self.labels.insert(self.labels.partition_point(|label| label.cost <= new.cost), new);
        (true, 2 * compared)
    }
}
