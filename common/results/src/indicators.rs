//! The figures of a business case, which runs and comparisons show alike.

use super::{CostSplit, Figures};

/// What a figure is measured in, in files.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Unit {
    Money,
    Pods,
    Metres,
    Share,
    Kwh,
    Seconds,
    Ratio,
}

impl Unit {
    /// How people are shown it: the unit's name, the factor to that unit, and the decimals.
    pub fn shown(self, currency: &str) -> (&str, f64, usize) {
        match self {
            Self::Money => (currency, 1.0, 2),
            Self::Pods => ("", 1.0, 0),
            Self::Metres => ("km", 1e-3, 0),
            Self::Share => ("%", 100.0, 1),
            Self::Kwh => ("kWh", 1.0, 1),
            Self::Seconds => ("min", 1.0 / 60.0, 1),
            Self::Ratio => ("", 1.0, 2),
        }
    }
}

/// One figure of a business case.
#[derive(Debug, Clone, Copy)]
pub struct Indicator {
    /// Its name in files.
    pub key: &'static str,
    pub label: &'static str,
    pub unit: Unit,
    /// Whether it is a part of the last figure before it that is none.
    pub is_part: bool,
    /// None where a run has no such figure.
    pub of: fn(&Figures) -> Option<f64>,
}

impl Indicator {
    pub const ALL: &[Self] = &[
        Self::new("operating_cost", "operating cost", Unit::Money, |it| it.operations.operating_cost),
        Self::new("cost_per_order", "cost for each order", Unit::Money, |it| it.operations.cost_per_order),
        Self::new("tolls_per_order", "tolls", Unit::Money, |it| per_order(it, |split| split.tolls)).part(),
        Self::new("supervision_per_order", "supervision", Unit::Money, |it| {
            per_order(it, |split| split.supervision)
        })
        .part(),
        Self::new("running_per_order", "running", Unit::Money, |it| per_order(it, |split| split.running))
            .part(),
        Self::new("time_per_order", "pods' time", Unit::Money, |it| per_order(it, |split| split.time)).part(),
        Self::new("peak_pods", "pods at the peak", Unit::Pods, |it| Some(it.operations.peak_pods as f64)),
        Self::new("driven_m", "distance", Unit::Metres, |it| Some(it.operations.driven_m)),
        Self::new("empty_share", "empty", Unit::Share, |it| {
            it.operations.pods_used.and(ratio(it.operations.empty_m, it.operations.driven_m))
        })
        .part(),
        Self::new("platoon_share", "in platoons", Unit::Share, |it| {
            ratio(it.operations.platoon_m, it.operations.driven_m)
        })
        .part(),
        Self::new("distance_ratio", "orders' routes over the shortest", Unit::Ratio, |it| it.distance_ratio),
        Self::new("energy_kwh", "energy", Unit::Kwh, |it| it.operations.energy_kwh),
        Self::new("median_delivery_s", "time to deliver, median", Unit::Seconds, |it| it.median_delivery_s),
        Self::new("p90_delivery_s", "time to deliver, p90", Unit::Seconds, |it| it.p90_delivery_s),
        Self::new("on_time", "on time", Unit::Share, |it| it.on_time),
    ];

    const fn new(
        key: &'static str,
        label: &'static str,
        unit: Unit,
        of: fn(&Figures) -> Option<f64>,
    ) -> Self {
        Self { key, label, unit, is_part: false, of }
    }

    const fn part(self) -> Self {
        Self { is_part: true, ..self }
    }

    /// Its label with the unit in which it is shown.
    pub fn heading(&self, currency: &str) -> String {
        match self.unit.shown(currency).0 {
            "" => self.label.into(),
            _ if self.is_part && self.unit == Unit::Money => self.label.into(),
            unit => format!("{}, {unit}", self.label),
        }
    }
}

fn per_order(figures: &Figures, part: fn(CostSplit) -> f64) -> Option<f64> {
    ratio(part(figures.operations.cost_split?), (figures.delivered + figures.late) as f64)
}

fn ratio(part: f64, whole: f64) -> Option<f64> {
    (whole > 0.0).then(|| part / whole)
}
