//! A bargaining strategy of your own: `cargo run --example own_strategy`

use std::path::Path;

use platoon_import::{NetworkOptions, OrderOptions};
use platoon_lsp_core::{Position, Strategy};
use platoon_results::Results;
use platoon_sim::Scenario;

/// Pays nothing until the last round, and then whatever still pays off.
struct Brinkmanship;

impl Strategy for Brinkmanship {
    fn bid(&self, position: &Position) -> f64 {
        if position.round == position.rounds { position.break_even } else { position.break_even.min(0.0) }
    }
}

fn simulate() -> anyhow::Result<Results> {
    let examples = Path::new(env!("CARGO_MANIFEST_DIR")).join("examples");
    let scenario = Scenario::load(Some(&examples.join("side-payment.toml")), &[])?;
    let network = platoon_import::load_network(&scenario.network.path, &NetworkOptions::default())?.network;
    let table =
        platoon_import::read_orders(&examples.join("side-payment.csv"), &network, &OrderOptions::default())?;
    let mut simulation = scenario.simulation(network, Some(table.orders))?;
    simulation.set_strategy("A", Brinkmanship)?;
    Ok(simulation.run(|_| {})?)
}

fn main() -> anyhow::Result<()> {
    for trip in simulate()?.trips {
        println!(
            "{}: price {:.2}, side payment {:.2}, alone {:.2}",
            trip.provider, trip.price, trip.transfers, trip.alone_cost
        );
    }
    Ok(())
}

/// While A bids nothing, B takes its part of each gap and comes down from 10 to 15/2 and 45/7. In
/// the last round A agrees to 45/7 and B to 5, and the excess of 10/7 goes back 45 to 10, as they conceded.
#[test]
fn holding_out_gets_the_deal_for_less_than_the_steady_stance_pays() {
    let paid = simulate().unwrap().trips[0].transfers;
    assert!((paid - 405.0 / 77.0).abs() < 1e-9, "{paid}");
}
