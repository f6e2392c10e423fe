//! The same orders under each way of working.

use platoon_common::Method;
use platoon_common::results::{Comparison, ComparisonRow, Figures, Summary, Variant};
use rayon::prelude::*;

use crate::{RunError, Simulation};

/// Runs each simulation, one for each seed, under every [`Variant`], on all cores.
/// `progress` is told how many more runs are done.
///
/// # Errors
/// Those of [`Simulation::run`].
pub fn compare(seeds: &[Simulation], progress: impl Fn(usize) + Sync) -> Result<Comparison, RunError> {
    let mut comparison = Comparison::default();
    comparison.format = Comparison::FORMAT.into();
    let Some(first) = seeds.first() else { return Ok(comparison) };
    comparison.seeds = seeds.iter().map(|simulation| simulation.seed).collect();
    comparison.seeds_differ = seeds.iter().any(|other| {
        other.orders != first.orders || other.world.network.edges() != first.world.network.edges()
    });
    comparison.orders = first.orders.len();
    comparison.network = first.world.network.info().clone();

    // The same inputs give the same results, so they run once.
    let distinct = if comparison.seeds_differ { seeds } else { &seeds[..1] };
    let repeats = seeds.len() / distinct.len();
    let runs: Vec<_> = Variant::ALL
        .iter()
        .flat_map(|&variant| distinct.iter().map(move |simulation| (variant, simulation)))
        .collect();
    let run = |(variant, simulation)| {
        let summary = under(variant, simulation).run(|_| {})?.summary;
        progress(repeats);
        Ok(summary)
    };
    let summaries: Vec<Summary> =
        runs.into_par_iter().with_max_len(1).map(run).collect::<Result<_, RunError>>()?;

    comparison.costs = summaries[0].costs.clone();
    comparison.has_long_routes = summaries.iter().any(Summary::has_long_routes);
    // Of one provider, or of all, for each seed.
    let figures = |variant: Variant, provider: Option<usize>| -> Vec<&Figures> {
        let own = Variant::ALL.iter().zip(summaries.chunks(distinct.len())).filter(|(it, _)| **it == variant);
        let each_seed = own.flat_map(|(_, summaries)| summaries.iter().cycle().take(seeds.len()));
        each_seed
            .map(|run| provider.map_or(&run.figures, |position| &run.providers[position].figures))
            .collect()
    };
    let names = first.providers();
    for &variant in Variant::ALL {
        let has_rivals = names.len() > 1 && matches!(variant, Variant::CrossProvider | Variant::SidePayments);
        for provider in (0..names.len()).map(Some).chain([None]) {
            let (runs, own_fleet) = (figures(variant, provider), figures(Variant::OwnFleet, provider));
            let row = ComparisonRow::of(variant, provider.map(|position| names[position].clone()), &runs);
            let own_fleet = has_rivals.then_some(&own_fleet[..]);
            comparison.rows.push(row.paired(&runs, &figures(Variant::Alone, provider), own_fleet));
        }
    }
    Ok(comparison)
}

fn under(variant: Variant, simulation: &Simulation) -> Simulation {
    let mut simulation = simulation.clone();
    let rules = &mut simulation.world.rules;
    rules.method = match variant {
        Variant::Alone => Method::Alone,
        Variant::Overlap => Method::Overlap,
        Variant::OwnFleet | Variant::CrossProvider | Variant::SidePayments => Method::Optimal,
        unknown => unreachable!("{unknown:?} is in Variant::ALL, but has no rules"),
    };
    rules.cross_provider = variant != Variant::OwnFleet;
    rules.negotiation.side_payments = variant == Variant::SidePayments;
    simulation
}
