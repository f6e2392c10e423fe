//! The same orders under several ways of working, over several seeds.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use super::{Coalitions, Figures, Indicator};
use platoon_model::world::{Costs, Rules};
use platoon_model::{Method, NetworkInfo, ProviderId};

/// A way of working.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Variant {
    /// Every pod by itself.
    Alone,
    /// Pods of any provider share what their own routes have in common.
    Overlap,
    /// Planned platoons inside each fleet.
    OwnFleet,
    /// Planned platoons across providers.
    CrossProvider,
    /// Planned platoons across providers, with side payments.
    SidePayments,
}

impl Variant {
    /// All of them, from the least cooperation to the most.
    pub const ALL: &[Variant] =
        &[Self::Alone, Self::Overlap, Self::OwnFleet, Self::CrossProvider, Self::SidePayments];

    /// Makes `rules` those of this way of working.
    #[doc(hidden)]
    pub fn apply(self, rules: &mut Rules) {
        (rules.method, rules.cross_provider, rules.negotiation.side_payments) = match self {
            Self::Alone => (Method::Alone, true, false),
            Self::Overlap => (Method::Overlap, true, false),
            Self::OwnFleet => (Method::Optimal, false, false),
            Self::CrossProvider => (Method::Optimal, true, false),
            Self::SidePayments => (Method::Optimal, true, true),
        };
    }

    /// The word in files.
    pub fn as_str(self) -> &'static str {
        match self {
            Self::Alone => "alone",
            Self::Overlap => "overlap",
            Self::OwnFleet => "own_fleet",
            Self::CrossProvider => "cross_provider",
            Self::SidePayments => "side_payments",
        }
    }

    /// The words for people.
    pub fn label(self) -> &'static str {
        match self {
            Self::Alone => "alone",
            Self::Overlap => "overlap",
            Self::OwnFleet => "own fleet only",
            Self::CrossProvider => "across providers",
            Self::SidePayments => "with side payments",
        }
    }
}

/// A mean over seeds.
#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Estimate {
    /// The mean.
    pub mean: f64,
    /// Half the width of its 95% interval; none for one seed.
    pub margin: Option<f64>,
}

#[doc(hidden)]
impl Estimate {
    /// The lower end of the interval, or the mean where there is none.
    pub fn low(&self) -> f64 {
        self.mean - self.margin.unwrap_or(0.0)
    }

    /// The upper end, likewise.
    pub fn high(&self) -> f64 {
        self.mean + self.margin.unwrap_or(0.0)
    }

    /// The mean of `samples` and its interval by Student's t.
    pub fn of(samples: &[f64]) -> Self {
        let count = samples.len() as f64;
        let mean = samples.iter().sum::<f64>() / count.max(1.0) + 0.0;
        let margin = (samples.len() > 1).then(|| {
            let variance = samples.iter().map(|sample| (sample - mean).powi(2)).sum::<f64>() / (count - 1.0);
            student_t_975(samples.len() - 1) * (variance / count).sqrt()
        });
        Self { mean, margin }
    }
}

/// The 97.5% quantile of Student's t, to three decimals: tabulated where the Cornish–Fisher
/// expansion is too coarse.
fn student_t_975(degrees: usize) -> f64 {
    const TABLE: [f64; 7] = [12.706, 4.303, 3.182, 2.776, 2.571, 2.447, 2.365];
    let n = degrees as f64;
    TABLE.get(degrees - 1).copied().unwrap_or(1.959_964 + (2.372_272 + (2.822_5 + 2.555_9 / n) / n) / n)
}

/// One provider, or all of them, under one way of working.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct ComparisonRow {
    /// The way of working.
    pub variant: Variant,
    /// The provider; none for all together.
    pub provider: Option<ProviderId>,
    /// Prices and transfers.
    pub total_cost: Estimate,
    /// The share of the alone cost that is not paid.
    pub saving: Estimate,
    /// The mean delay of an order.
    pub delay_s: Estimate,
    /// The share of orders that were not late. One with no deadline never is, so see `on_time` in `figures`.
    pub punctuality: Estimate,
    /// The mean waiting time of an order.
    pub wait_s: Estimate,
    /// The figures of the business case that every run has, by their names in `comparison.csv`.
    #[serde(default)]
    pub figures: BTreeMap<String, Estimate>,
    /// In money: the share of the operating cost with no platoons that is saved, seed by seed.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub operating_saving: Option<Estimate>,
    /// Where rivals share platoons: how much more is saved than in one's own fleet, seed by seed.
    /// It is a difference of `operating_saving` in money, and otherwise of `saving`.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub gain_from_rivals: Option<Estimate>,
}

impl ComparisonRow {
    /// A row from the totals of each seed's run.
    pub fn of(variant: Variant, provider: Option<ProviderId>, runs: &[&Figures]) -> Self {
        let estimate = |figure: fn(&Figures) -> f64| {
            Estimate::of(&runs.iter().map(|run| figure(run)).collect::<Vec<_>>())
        };
        let figure = |indicator: &Indicator| {
            let samples: Option<Vec<_>> = runs.iter().map(|run| (indicator.of)(run)).collect();
            Some((indicator.key.to_owned(), Estimate::of(&samples?)))
        };
        Self {
            variant,
            provider,
            figures: Indicator::ALL.iter().filter_map(figure).collect(),
            operating_saving: None,
            gain_from_rivals: None,
            total_cost: estimate(|run| run.total_cost),
            saving: estimate(|run| run.saving),
            delay_s: estimate(|run| run.mean_delay_s),
            punctuality: estimate(|run| run.punctuality),
            wait_s: estimate(|run| run.wait_s / run.orders.max(1) as f64),
        }
    }

    /// Adds the figures that set each of its `runs` against the run of the same seed with no platoons, and
    /// against that with own fleets only, if given.
    #[doc(hidden)]
    pub fn paired(mut self, runs: &[&Figures], alone: &[&Figures], own_fleet: Option<&[&Figures]>) -> Self {
        let operating_savings = |runs: &[&Figures]| -> Option<Vec<f64>> {
            let saving = |(run, alone): (&&Figures, &&Figures)| {
                Some(platoon_model::units::saving(
                    alone.operations.operating_cost?,
                    run.operations.operating_cost?,
                ))
            };
            runs.iter().zip(alone).map(saving).collect()
        };
        let savings = |runs: &[&Figures]| {
            operating_savings(runs).unwrap_or_else(|| runs.iter().map(|run| run.saving).collect())
        };
        self.operating_saving = operating_savings(runs).map(|savings| Estimate::of(&savings));
        self.gain_from_rivals = own_fleet.map(|own_fleet| {
            let gains =
                savings(runs).into_iter().zip(savings(own_fleet)).map(|(with, without)| with - without);
            Estimate::of(&gains.collect::<Vec<_>>())
        });
        self
    }
}

/// What `platoon compare` finds.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Comparison {
    /// [`Comparison::FORMAT`].
    pub format: String,
    /// The seeds.
    pub seeds: Vec<u64>,
    /// Whether the seeds change the orders or the traffic. If not, every interval has no width.
    pub seeds_differ: bool,
    /// The orders in each run.
    pub orders: usize,
    /// The network's name, source of traffic and credit.
    pub network: NetworkInfo,
    /// For each way of working, each provider and then all together.
    pub rows: Vec<ComparisonRow>,
    /// The prices, if the runs are in money.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub costs: Option<Costs>,
    /// Whether the paper's cost has made pods drive over 1.5 times their shortest routes in any run.
    #[serde(default)]
    pub has_long_routes: bool,
    /// With `--coalitions`: what each group of providers saves by itself.
    #[doc(hidden)]
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub coalitions: Option<Coalitions>,
}

impl Comparison {
    /// The format of a comparison's folder.
    pub const FORMAT: &str = "platoon-comparison/1";
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn quantiles_match_the_printed_tables() {
        for (degrees, printed) in
            [(1, 12.706), (7, 2.365), (8, 2.306), (10, 2.228), (30, 2.042), (120, 1.980)]
        {
            assert!((student_t_975(degrees) - printed).abs() < 1e-3, "{degrees} degrees of freedom");
        }
    }

    #[test]
    fn three_samples_have_a_wide_interval_and_one_has_none() {
        let estimate = Estimate::of(&[1.0, 2.0, 3.0]);
        assert_eq!(estimate.mean, 2.0);
        assert!((estimate.margin.unwrap() - 4.303 / 3.0_f64.sqrt()).abs() < 1e-9);
        assert_eq!(Estimate::of(&[5.0]), Estimate { mean: 5.0, margin: None });
    }
}
