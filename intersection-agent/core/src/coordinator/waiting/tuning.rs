//! The constants of the waiting policy.

/// They were fitted to runs on Berlin and on the built-in city. Any small change moves one run's saving by
/// up to a point either way, so judge a change by many runs.
pub(super) struct Tuning {
    /// Waiting now leaves less time to wait later. So a lone pod with a minute to go spends its whole budget
    /// only to save this share of what it could still share.
    pub(super) budget_worth: f64,
    /// It asks for more where the way is longer, by the square root, since more chances are to come. Past this,
    /// no more are in sight.
    pub(super) long_way_s: f64,
    /// With detours, coordinators see twice as far.
    pub(super) long_way_with_detours_s: f64,
    /// The part of a saving that counts where the meeting is at another node, since plans may change.
    pub(super) reliability: f64,
    /// A party does not wait here for less than this share of what it expects further along its route.
    pub(super) min_share_of_next: f64,
    /// How many ways to nodes nearby are looked at, those that add least to the price first.
    pub(super) max_ways: usize,
    /// How many passages of other pods are looked at, earliest first. It bounds the work on a crowd.
    pub(super) max_candidates: usize,
    /// The share of its route's cost that a longer route takes from a pod's reserve, beyond its price. Where
    /// streets cost nothing, pods could otherwise chase each other for ever.
    pub(super) detour_fee: f64,
    /// How many departures a node remembers, to judge what company is likely beyond the horizon.
    pub(super) remembered: usize,
    /// A pod that has stood for this long on its trip no longer waits on such a guess.
    pub(super) max_guessing_s: f64,
}

pub(super) const TUNING: Tuning = Tuning {
    budget_worth: 0.18,
    long_way_s: 120.0,
    long_way_with_detours_s: 240.0,
    reliability: 0.75,
    min_share_of_next: 0.6,
    max_ways: 20,
    max_candidates: 200,
    detour_fee: 0.01,
    remembered: 8,
    max_guessing_s: 300.0,
};
