//! What a provider wants. No message carries any of it.

use std::path::Path;

use platoon_input::{self as input, Fault, InputError, Section, Settings};
use platoon_model::protocol::Offer;
use serde::Serialize;

use crate::strategy::Stance;

#[derive(Debug, Clone, Default, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Policy {
    /// The gain that it wants from a proposal, as a share of its pods' fallback price.
    pub min_saving: f64,
    /// The most that it pays others at one meeting.
    pub max_side_payment: Option<f64>,
    /// While it has delivered fewer orders than this rate asks, its pods do not wait for company.
    pub(crate) target_orders_per_h: Option<f64>,
    /// How quickly it concedes.
    pub(crate) stance: Stance,
    /// What money, time and distance are worth to it.
    pub weights: Weights,
}

/// What a provider minds, per unit.
#[derive(Debug, Clone, Copy, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Weights {
    pub cost: f64,
    /// Per second of one pod.
    pub time: f64,
    /// Per metre of one pod.
    pub length: f64,
}

impl Default for Weights {
    fn default() -> Self {
        Self { cost: 1.0, time: 0.0, length: 0.0 }
    }
}

impl Weights {
    /// How much better some offers are than their fallbacks, before side payments.
    pub(crate) fn gain(&self, offers: &[Offer]) -> f64 {
        let gain = |offer: &Offer| {
            self.cost * (offer.saving() - offer.standing_cost)
                + self.time * (offer.fallback.time_s - offer.terms.time_s)
                + self.length * (offer.fallback.length_m - offer.terms.length_m)
        };
        offers.iter().map(gain).sum()
    }
}

impl Policy {
    const FORMAT: &str = "platoon-policy/1";

    /// Reads a policy file: the private keys of a scenario's provider, by themselves.
    pub fn load(file: &Path) -> Result<Self, InputError> {
        input::read_text(file).and_then(|text| Self::parse(&text)).map_err(|error| error.in_file(file))
    }

    pub fn parse(text: &str) -> Result<Self, InputError> {
        let settings = Settings::parse(text)?;
        // More likely a mount or a copy that failed than a wish to take any saving.
        if settings.table.is_empty() {
            let help = format!(
                "give keys such as min_saving = 0.02; to take any saving, just format = {:?}",
                Self::FORMAT
            );
            return Err(Fault::new("the policy is empty").help(help).into());
        }
        settings.read(|root| {
            root.expect_format(Self::FORMAT);
            Self::read(root)
        })
    }

    pub fn to_toml(&self) -> String {
        format!("format = \"{}\"\n{}", Self::FORMAT, toml::to_string(self).unwrap_or_default())
    }

    /// Reads the policy's keys from a provider's table in a scenario, or from a policy file.
    pub fn read(section: &mut Section) -> Self {
        let mut policy = Self {
            min_saving: section.at_least("min_saving", 0.0).unwrap_or_default(),
            max_side_payment: section.at_least("max_side_payment", 0.0),
            target_orders_per_h: section.at_least("target_orders_per_h", 0.0),
            stance: section.get("stance").unwrap_or_default(),
            weights: Weights::default(),
        };
        section.section("weights", |section| {
            let Weights { cost, time, length } = &mut policy.weights;
            for (key, weight) in [("cost", cost), ("time", time), ("length", length)] {
                *weight = section.at_least(key, 0.0).unwrap_or(*weight);
            }
        });
        if policy.min_saving > 1.0 {
            let fault = Fault::new(format!("min_saving is {}", policy.min_saving));
            section.fault("min_saving", fault.help("give a share from 0 to 1: 0.05 for 5%"));
        }
        policy
    }
}
