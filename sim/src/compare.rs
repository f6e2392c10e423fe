//! The same orders under each way of working.

use platoon_results::{Comparison, ComparisonRow, Figures, Recording, Summary, Variant};
use rayon::prelude::*;

use crate::{RunError, Runner, Simulation, Storage};

/// Follows many runs, and can stop them.
pub struct Watcher<'a> {
    /// Is told how many more runs are done.
    pub progress: &'a (dyn Fn(usize) + Sync),
    /// Is asked before each round of each run.
    pub is_cancelled: &'a (dyn Fn() -> bool + Sync),
}

impl Watcher<'_> {
    /// Runs `simulation` of each item on all cores, and keeps its `digest`. Each run stands for `repeats`.
    /// None if they are cancelled.
    pub(crate) fn run_all<I: Send, T: Send>(
        &self,
        items: Vec<I>,
        repeats: usize,
        simulation: impl Fn(I) -> Simulation + Sync,
        digest: fn(Recording) -> T,
    ) -> Result<Option<Vec<T>>, RunError> {
        let is_wanted = || !(self.is_cancelled)();
        let run = |item| {
            if !is_wanted() {
                return Ok(None);
            }
            let mut runner = Runner::new(&simulation(item), &Storage::Memory);
            runner.play(&mut |_| {}, None, &|| !is_wanted());
            if !is_wanted() {
                return Ok(None);
            }
            (self.progress)(repeats);
            runner.finish().map(digest).map(Some)
        };
        let run_all = || items.into_par_iter().with_max_len(1).map(run).collect();
        // Not rayon's global threads, which a process that Python forks would wait for in vain.
        match rayon::ThreadPoolBuilder::new().build() {
            Ok(threads) => threads.install(run_all),
            Err(_) => run_all(),
        }
    }
}

/// The simulations that need to be run: the same inputs give the same results, so they run once.
pub(crate) fn distinct(seeds: &[Simulation]) -> &[Simulation] {
    let differs = |other: &Simulation| {
        other.orders != seeds[0].orders || other.world.network.edges() != seeds[0].world.network.edges()
    };
    if seeds.iter().any(differs) { seeds } else { &seeds[..seeds.len().min(1)] }
}

/// Runs each simulation, one for each seed, under every [`Variant`], on all cores.
/// `progress` is told how many more runs are done.
pub fn compare(seeds: &[Simulation], progress: impl Fn(usize) + Sync) -> Result<Comparison, RunError> {
    compare_watched(seeds, &Watcher { progress: &progress, is_cancelled: &|| false })
        .map(Option::unwrap_or_default)
}

/// The same, or none if it is cancelled.
pub fn compare_watched(seeds: &[Simulation], watcher: &Watcher) -> Result<Option<Comparison>, RunError> {
    let mut comparison = Comparison::default();
    comparison.format = Comparison::FORMAT.into();
    let Some(first) = seeds.first() else { return Ok(Some(comparison)) };
    comparison.seeds = seeds.iter().map(|simulation| simulation.seed).collect();
    let distinct = distinct(seeds);
    comparison.seeds_differ = distinct.len() > 1;
    comparison.orders = first.orders.len();
    comparison.network = first.world.network.info().clone();

    let repeats = seeds.len() / distinct.len();
    let runs: Vec<_> = Variant::ALL
        .iter()
        .flat_map(|&variant| distinct.iter().map(move |simulation| (variant, simulation)))
        .collect();
    let simulation = |(variant, simulation)| under(variant, simulation);
    let Some(summaries) = watcher.run_all(runs, repeats, simulation, |run| run.summary)? else {
        return Ok(None);
    };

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
    Ok(Some(comparison))
}

pub(crate) fn under(variant: Variant, simulation: &Simulation) -> Simulation {
    let mut simulation = simulation.clone();
    variant.apply(&mut simulation.world.rules);
    simulation
}
