//! Background traffic: how many vehicles drive each street in an hour.

mod columns;
mod delay;
mod routing;
mod table;
mod trips;
mod zones;

use platoon_input::InputError;
use platoon_model::units::rounded;

use crate::NetworkOptions;
use crate::draft::{MAX_VOLUME, Traffic, Trips};
use crate::remarks::Remarks;
use crate::streets::Streets;
pub(crate) use delay::{NO_DELAY_FUNCTION, slow_down};

/// The flow of an estimate on the average metre of street, in vehicles per hour.
const ESTIMATED_FLOW: f64 = 250.0;

/// The flow on each link of the draft, and words that say where it comes from.
pub(crate) fn flows(
    streets: &Streets,
    options: &NetworkOptions,
    remarks: &mut Remarks,
) -> Result<(Vec<f64>, String), InputError> {
    let seed = options.seed;
    Ok(match (&options.traffic, &streets.draft.traffic) {
        (Some(path), _) => table::flows(path, streets, seed, remarks).map_err(|error| error.in_file(path))?,
        (None, Traffic::Flows(file)) => {
            (streets.draft.links.iter().map(|link| link.flow).collect(), format!("from the flows in {file}"))
        }
        (None, Traffic::Trips(trips, file)) => {
            trips::assign(streets, &zones::members(streets), trips, file, seed, remarks)
        }
        (None, Traffic::Unknown) => {
            (estimate(streets, seed), format!("an estimate (seed {seed}), not a measurement"))
        }
    })
}

/// Random trips on their fastest routes, which load main roads and bridges as real trips do.
fn estimate(streets: &Streets, seed: u64) -> Vec<f64> {
    let mut flows = trips::at_random(streets, seed);
    let (mut driven, mut length) = (0.0, 0.0);
    for &id in &streets.links {
        driven += flows[id.index()] * streets.link(id).edge.length_m;
        length += streets.link(id).edge.length_m;
    }
    if driven > 0.0 {
        flows.iter_mut().for_each(|flow| *flow *= ESTIMATED_FLOW * length / driven);
    }
    flows
}

/// Vehicles per hour per km. The pod itself counts, so that no street is free, and a street counts
/// as a metre long at least, so that none is infinitely dense.
pub(crate) fn density(flow: f64, length_m: f64) -> f64 {
    rounded((flow + 1.0) * 1000.0 / length_m.max(1.0), 2).max(0.01)
}
