//! The constants of the waiting policy.

/// They were fitted to runs on Berlin-Tiergarten and on the built-in city.
pub(super) struct Tuning {
    /// Waiting now leaves less time to wait later. So a lone pod with a minute to go spends its whole budget
    /// only to save this share of what it could still share.
    pub(super) budget_worth: f64,
    /// It asks for more where the way is longer, by the square root, since more chances are to come. Past this,
    /// no more are in sight.
    pub(super) long_way_s: f64,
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

fn v(name: &str, default: f64) -> f64 {
    std::env::var(name).ok().and_then(|text| text.parse().ok()).unwrap_or(default)
}

pub(super) static TUNING: std::sync::LazyLock<Tuning> = std::sync::LazyLock::new(|| Tuning {
    budget_worth: v("T_BW", 0.2),
    long_way_s: v("T_CAP", 180.0),
    reliability: v("T_REL", 0.8),
    min_share_of_next: v("T_NEXT", 0.3),
    max_ways: v("T_WAYS", 20.) as usize,
    max_candidates: 48,
    detour_fee: 0.01,
    remembered: 8,
    max_guessing_s: 300.0,
});
