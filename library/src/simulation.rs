//! A scenario that is loaded, and ready to run.

use std::path::{Path, PathBuf};

use platoon_lsp_core::{Dispatcher, Strategy};
use platoon_model::{Network, Order};
use platoon_results::Recording;
use platoon_sim::Storage;

use crate::inputs::{self, Provenance};
use crate::{Canceller, Error, Outcome, Run, Scenario};

/// A scenario with its network and its orders. Each run of it gives the same results.
pub struct Simulation {
    pub(crate) inner: platoon_sim::Simulation,
    pub(crate) definition: platoon_sim::Scenario,
    pub(crate) given: Scenario,
    /// Whether the orders are a table's or the caller's, which no seed changes.
    pub(crate) has_own_orders: bool,
    pub(crate) provenance: Provenance,
}

impl Simulation {
    /// The city.
    ///
    /// ```
    /// let simulation = platoon::Scenario::file("examples/vote.toml").load()?;
    /// assert!(simulation.network().find("13").is_some());
    /// # Ok::<(), platoon::Error>(())
    /// ```
    pub fn network(&self) -> &Network {
        &self.inner.world().network
    }

    /// The orders, each with its provider's limits filled in.
    ///
    /// ```
    /// let simulation = platoon::Scenario::file("examples/vote.toml").load()?;
    /// assert_eq!(simulation.orders()[0].provider.as_str(), "A");
    /// # Ok::<(), platoon::Error>(())
    /// ```
    pub fn orders(&self) -> &[Order] {
        self.inner.orders()
    }

    /// How the inputs were read, such as the unit that their lengths were taken in.
    ///
    /// ```
    /// platoon::Scenario::new().load()?.notes().iter().for_each(|note| println!("note: {note}"));
    /// # Ok::<(), platoon::Error>(())
    /// ```
    pub fn notes(&self) -> &[String] {
        &self.provenance.notes
    }

    /// What is allowed but looks like a mistake. Show these to your users.
    ///
    /// ```
    /// let simulation = platoon::Scenario::new().set("providers.A.avoid", "['Z']").load()?;
    /// assert!(simulation.warnings()[0].contains("not a provider"));
    /// # Ok::<(), platoon::Error>(())
    /// ```
    pub fn warnings(&self) -> &[String] {
        &self.provenance.warnings
    }

    /// Has a provider bargain by a strategy of your own.
    ///
    /// ```
    /// struct NeverPays;
    /// impl platoon::Strategy for NeverPays {
    ///     fn bid(&self, _: &platoon::Position) -> f64 {
    ///         0.0
    ///     }
    /// }
    /// let mut simulation = platoon::Scenario::file("examples/side-payment.toml").load()?;
    /// simulation.set_strategy("A", NeverPays)?;
    /// assert_eq!(simulation.run()?.trips()[0].transfers, 0.0);
    /// # Ok::<(), platoon::Error>(())
    /// ```
    ///
    /// # Errors
    /// There is no such provider.
    pub fn set_strategy(&mut self, provider: &str, strategy: impl Strategy + 'static) -> Result<(), Error> {
        Ok(self.inner.set_strategy(provider, strategy)?)
    }

    /// Has a provider run its fleet by a dispatcher of your own.
    ///
    /// ```
    /// struct Soonest;
    /// impl platoon::Dispatcher for Soonest {
    ///     fn penalty(&self, _: &platoon::Order, pod: &platoon::Candidate) -> f64 {
    ///         pod.pickup_s - pod.now_s
    ///     }
    /// }
    /// let mut day = platoon::Scenario::file("builtin:same-day").set("orders.count", 60).set("orders.over_s", 3600).load()?;
    /// let patient = day.run()?.summary().providers[0].figures.operations.pods_used;
    /// day.set_dispatcher("A", Soonest)?;
    /// assert!(day.run()?.summary().providers[0].figures.operations.pods_used > patient);
    /// # Ok::<(), platoon::Error>(())
    /// ```
    ///
    /// # Errors
    /// There is no such provider, or it has no fleet.
    pub fn set_dispatcher(
        &mut self,
        provider: &str,
        dispatcher: impl Dispatcher + 'static,
    ) -> Result<(), Error> {
        Ok(self.inner.set_dispatcher(provider, dispatcher)?)
    }

    /// Runs to the end.
    ///
    /// ```
    /// let outcome = platoon::Scenario::file("examples/vote.toml").load()?.run()?;
    /// assert_eq!(outcome.summary().figures.delivered, 4);
    /// # Ok::<(), platoon::Error>(())
    /// ```
    ///
    /// # Errors
    /// Those of [`Run::finish`].
    pub fn run(&self) -> Result<Outcome, Error> {
        self.start().finish(|_| {})
    }

    /// A run that has not yet moved, and keeps its results in memory.
    ///
    /// ```
    /// let run = platoon::Scenario::file("examples/vote.toml").load()?.start();
    /// assert_eq!(run.progress().finished, 0);
    /// # Ok::<(), platoon::Error>(())
    /// ```
    pub fn start(&self) -> Run {
        Run::new(self, Storage::Memory)
    }

    /// The same for a large run, whose long lists go to temporary files on the disk of `folder`.
    ///
    /// ```
    /// let simulation = platoon::Scenario::file("examples/vote.toml").load()?;
    /// let outcome = simulation.start_on_disk(std::env::temp_dir()).finish(|_| {})?;
    /// assert_eq!(outcome.into_results()?, simulation.run()?.into_results()?);
    /// # Ok::<(), platoon::Error>(())
    /// ```
    pub fn start_on_disk(&self, folder: impl Into<PathBuf>) -> Run {
        Run::new(self, Storage::Near(folder.into()))
    }
}

#[doc(hidden)]
impl Simulation {
    pub fn inner(&self) -> &platoon_sim::Simulation {
        &self.inner
    }

    pub fn definition(&self) -> &platoon_sim::Scenario {
        &self.definition
    }

    /// Checks that the results can be saved in `folder`, and would replace none of the inputs.
    pub fn check_folder(&self, folder: &Path) -> Result<(), Error> {
        Ok(super::outcome::check_folder(folder, &self.provenance.files)?)
    }

    /// This simulation and those for the next seeds, `count` in all. A table of orders is not read
    /// again, since it may have come from a pipe.
    pub fn over_seeds(mut self, count: u64) -> Result<Vec<platoon_sim::Simulation>, Error> {
        let mut simulations = vec![self.inner.clone()];
        for _ in 1..count {
            self.definition.seed += 1;
            let network = inputs::network(&self.definition, &self.given, &mut Provenance::default())?;
            let orders = self.has_own_orders.then(|| self.inner.orders().to_vec());
            let mut simulation = self.definition.simulation(network, orders)?;
            simulation.behave_like(&self.inner);
            simulations.push(simulation);
        }
        Ok(simulations)
    }

    /// The outcome of a run of `inner` whose agents were elsewhere. `inner` may have more orders than this.
    pub fn outcome_of(
        &self,
        inner: &platoon_sim::Simulation,
        mut recording: Recording,
        out: &Path,
    ) -> Result<Outcome, Error> {
        let play =
            |alone| super::run::play_baseline(&alone, &Storage::Near(out.into()), &Canceller::default());
        recording.summary.baseline = inner.baseline().map(play).transpose()?;
        Ok(Outcome::new(self.network().clone(), recording, self.provenance.files.clone()))
    }
}
