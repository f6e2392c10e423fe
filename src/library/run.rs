//! A run in this process, which its caller steps.

use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use platoon_common::Network;
use platoon_common::results::Trip;
use platoon_common::units::Time;
use platoon_sim::{Progress, Runner, Storage};

use crate::{Error, Outcome, Simulation};

/// A run that is under way. Where you stop it on the way does not change its results.
pub struct Run {
    runner: Runner,
    network: Network,
    inputs: Vec<PathBuf>,
    canceller: Canceller,
}

/// Stops a [`Run`] from any thread.
#[derive(Debug, Clone, Default)]
pub struct Canceller(Arc<AtomicBool>);

impl Canceller {
    /// Makes the run's current call, and every later one, end with [`Error::Cancelled`].
    ///
    /// ```
    /// let run = platoon::Scenario::new().load()?.start();
    /// let canceller = run.canceller();
    /// let result = run.finish(|progress| if progress.finished >= 3 { canceller.cancel() });
    /// assert!(matches!(result, Err(platoon::Error::Cancelled)));
    /// # Ok::<(), platoon::Error>(())
    /// ```
    pub fn cancel(&self) {
        self.0.store(true, Ordering::Relaxed);
    }

    fn check(&self) -> Result<(), Error> {
        if self.0.load(Ordering::Relaxed) { Err(Error::Cancelled) } else { Ok(()) }
    }
}

impl Run {
    pub(super) fn new(simulation: &Simulation, storage: Storage) -> Self {
        Self {
            runner: Runner::new(&simulation.inner, &storage),
            network: simulation.network().clone(),
            inputs: simulation.provenance.files.clone(),
            canceller: Canceller::default(),
        }
    }

    /// Plays all that happens up to `time_s`, and at most one tick beyond it. Says whether more is to come.
    ///
    /// ```
    /// let mut run = platoon::Scenario::file("examples/join-and-split.toml").load()?.start();
    /// assert!(run.step_to(30.0)?);
    /// assert!(!run.step_to(3600.0)?);
    /// # Ok::<(), platoon::Error>(())
    /// ```
    ///
    /// # Errors
    /// The run was cancelled.
    pub fn step_to(&mut self, time_s: f64) -> Result<bool, Error> {
        self.canceller.check()?;
        while self.runner.next_time().is_some_and(|next| next <= Time(time_s)) {
            if !self.runner.round() {
                return Ok(false);
            }
            self.canceller.check()?;
        }
        Ok(self.runner.next_time().is_some())
    }

    /// How many orders have ended.
    ///
    /// ```
    /// let mut run = platoon::Scenario::file("examples/join-and-split.toml").load()?.start();
    /// run.step_to(50.0)?;
    /// assert_eq!((run.progress().finished, run.progress().orders), (2, 4));
    /// # Ok::<(), platoon::Error>(())
    /// ```
    pub fn progress(&self) -> Progress {
        self.runner.progress()
    }

    /// The orders that have ended, in the orders' order.
    ///
    /// ```
    /// let mut run = platoon::Scenario::file("examples/join-and-split.toml").load()?.start();
    /// run.step_to(50.0)?;
    /// assert!(run.trips().map(|trip| trip.order.as_str()).eq(["a1", "a2"]));
    /// # Ok::<(), platoon::Error>(())
    /// ```
    pub fn trips(&self) -> impl Iterator<Item = &Trip> {
        self.runner.trips()
    }

    /// A way to stop this run.
    ///
    /// ```
    /// let mut run = platoon::Scenario::file("examples/vote.toml").load()?.start();
    /// let canceller = run.canceller();
    /// std::thread::spawn(move || canceller.cancel()).join().unwrap();
    /// assert!(run.step_to(60.0).is_err());
    /// # Ok::<(), platoon::Error>(())
    /// ```
    pub fn canceller(&self) -> Canceller {
        self.canceller.clone()
    }

    /// Plays the rest. `progress` is called whenever orders have ended.
    ///
    /// ```
    /// let run = platoon::Scenario::file("examples/vote.toml").load()?.start();
    /// let outcome = run.finish(|progress| println!("{} of {}", progress.finished, progress.orders))?;
    /// assert_eq!(outcome.trips().len(), 4);
    /// # Ok::<(), platoon::Error>(())
    /// ```
    ///
    /// # Errors
    /// The run was cancelled, or its results could not be kept.
    pub fn finish(mut self, mut progress: impl FnMut(Progress)) -> Result<Outcome, Error> {
        let mut shown = self.runner.progress();
        while self.canceller.check().is_ok() && self.runner.round() {
            if self.runner.progress() != shown {
                shown = self.runner.progress();
                progress(shown);
            }
        }
        self.canceller.check()?;
        Ok(Outcome::new(self.network, self.runner.finish()?, self.inputs))
    }
}
