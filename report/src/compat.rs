//! Deprecated: what earlier releases offered, and platoon itself no longer uses. Each copies the results first.

use std::io::{self, Write};

use platoon_model::Network;
use platoon_results::{Recording, Results};

#[deprecated(note = "use `platoon::Outcome::write_report`")]
pub fn run_page(network: &Network, results: &Results, out: &mut dyn Write) -> io::Result<()> {
    crate::recorded_page(network, &Recording::of(results), out)
}

#[deprecated(note = "use `platoon::Outcome::save`")]
pub fn routes_geojson(network: &Network, results: &Results, out: &mut dyn Write) -> io::Result<()> {
    crate::recorded_routes(network, &Recording::of(results), out)
}
