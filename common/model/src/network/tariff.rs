//! What a street costs, in two parts, and the delay that plans allow for on it.

/// What plans reckon with on an open edge.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct Tariff {
    /// What a platoon pays once, and splits among its pods.
    pub shared: f64,
    /// What each pod pays for itself.
    pub own: f64,
    /// The standing time that plans allow for, whatever the speed.
    pub delay_s: f64,
}

impl Tariff {
    pub(super) const CLOSED: Self = Self::all_shared(f64::INFINITY);

    /// A cost that a platoon pays once, with no delay.
    pub const fn all_shared(cost: f64) -> Self {
        Self { shared: cost, own: 0.0, delay_s: 0.0 }
    }

    /// What one pod pays alone.
    #[inline]
    pub fn cost(self) -> f64 {
        self.shared + self.own
    }

    /// What a pod pays whose part of the shared cost is `share`.
    #[inline]
    pub fn price(self, share: f64) -> f64 {
        self.shared * share + self.own
    }

    /// Shortest paths need figures of zero or more.
    pub(super) fn not_negative(self) -> Self {
        Self { shared: self.shared.max(0.0), own: self.own.max(0.0), delay_s: self.delay_s.max(0.0) }
    }
}
