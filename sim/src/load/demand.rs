//! The meetings that a load test cycles through. They are made beforehand, with their own routes,
//! so that checking takes little from the cores that are being measured.

use platoon_input::{Fault, InputError};
use platoon_model::check::{self, OwnRoute};
use platoon_model::{Network, NodeName, Pod};
use rand::seq::SliceRandom;
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use super::{LOAD_PROVIDERS, LoadOptions};

const MAX_DETOUR: f64 = 1.5;
/// About how many nodes the searches for own routes may visit in all.
const PREPARATION: usize = 1_000_000;

/// A meeting whose pods have no ids yet.
pub(super) struct Template {
    pub(super) origin: NodeName,
    pub(super) pods: Vec<(Pod, OwnRoute)>,
}

pub(super) struct Demand(Vec<Template>);

impl Demand {
    pub(super) fn new(network: &Network, options: &LoadOptions) -> Result<Self, InputError> {
        let mut places = network.largest_component();
        if places.len() < 2 {
            let fault = Fault::new("the network has no two nodes that can reach each other");
            return Err(fault.help("give a network with streets in both directions").into());
        }
        let mut random = ChaCha8Rng::seed_from_u64(options.seed);
        places.shuffle(&mut random);
        let mut count = (PREPARATION / (network.nodes().len() * options.pods.max(1))).clamp(32, 2048);
        if !options.ramp {
            let needed = options.rates_per_s.iter().sum::<f64>() * options.stage.as_secs_f64();
            count = count.min(needed as usize + 1);
        }
        let template = |index: usize| {
            // Taking the nodes in turn keeps meetings from merging, as far as the city's size allows.
            let at = if options.hot_spot && !index.is_multiple_of(5) { 0 } else { index % places.len() };
            let origin = network.node(places[at]).name.clone();
            let pod = |seat: usize| {
                let destination =
                    places[(at + random.random_range(1..places.len() as u64) as usize) % places.len()];
                let provider = LOAD_PROVIDERS[(index + seat) % LOAD_PROVIDERS.len()];
                let mut pod = Pod::new("", provider, network.node(destination).name.clone());
                pod.max_detour = Some(MAX_DETOUR);
                check::own_route(network, &origin, &pod).map(|own| (pod, own))
            };
            Template { pods: (0..options.pods).filter_map(pod).collect(), origin }
        };
        Ok(Self((0..count).map(template).collect()))
    }

    /// The meeting with this number.
    pub(super) fn get(&self, number: u64) -> &Template {
        &self.0[(number % self.0.len() as u64) as usize]
    }
}
