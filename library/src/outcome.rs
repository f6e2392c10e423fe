//! The results of a finished run.

use std::io::{self, Write};
use std::path::{Path, PathBuf};

use platoon_input::{self as input, InputError};
use platoon_model::Network;
use platoon_results::{Recording, Results, Summary, Trip};
use platoon_sim::{OutFolder, RunError};

use crate::Error;

/// The results of a finished run. `docs/outputs.md` describes them.
pub struct Outcome {
    network: Network,
    pub(crate) recording: Recording,
    /// The files that the run read.
    inputs: Vec<PathBuf>,
}

impl Outcome {
    pub(crate) fn new(network: Network, recording: Recording, inputs: Vec<PathBuf>) -> Self {
        Self { network, recording, inputs }
    }

    /// The totals, as in `summary.json`.
    ///
    /// ```
    /// let outcome = platoon::Scenario::file("examples/side-payment.toml").load()?.run()?;
    /// assert_eq!(outcome.summary().figures.alone_cost, 140.0);
    /// # Ok::<(), platoon::Error>(())
    /// ```
    pub fn summary(&self) -> &Summary {
        &self.recording.summary
    }

    /// What became of each order, in the orders' order.
    ///
    /// ```
    /// let outcome = platoon::Scenario::file("examples/side-payment.toml").load()?.run()?;
    /// assert_eq!(outcome.trips()[0].price, 45.0);
    /// # Ok::<(), platoon::Error>(())
    /// ```
    pub fn trips(&self) -> &[Trip] {
        &self.recording.trips
    }

    /// Everything, with the legs, platoons, ledger and negotiations, in memory.
    ///
    /// ```
    /// let results = platoon::Scenario::file("examples/side-payment.toml").load()?.run()?.into_results()?;
    /// assert_eq!(results.platoons[0].pods.len(), 2);
    /// # Ok::<(), platoon::Error>(())
    /// ```
    ///
    /// # Errors
    /// The temporary files of a run on disk could not be read.
    pub fn into_results(self) -> Result<Results, Error> {
        Ok(self.recording.into_results().map_err(RunError::from)?)
    }

    /// Writes the page of `report.html`.
    ///
    /// ```
    /// let mut page = Vec::new();
    /// platoon::Scenario::file("examples/vote.toml").load()?.run()?.write_report(&mut page)?;
    /// assert!(String::from_utf8(page)?.contains("<html"));
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    ///
    /// # Errors
    /// Those of `out`.
    pub fn write_report(&self, out: &mut dyn Write) -> io::Result<()> {
        platoon_report::recorded_page(&self.network, &self.recording, out)
    }

    /// Writes a run's folder, and gives the names of its files. Earlier results there are replaced only
    /// once the new ones are complete.
    ///
    /// ```
    /// let folder = tempfile::tempdir()?;
    /// platoon::Scenario::file("examples/vote.toml").load()?.run()?.save(folder.path())?;
    /// assert!(folder.path().join("trips.csv").exists());
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    ///
    /// # Errors
    /// The folder cannot be written, or a file of the results would replace one of the inputs.
    pub fn save(&self, folder: impl AsRef<Path>) -> Result<Vec<String>, Error> {
        self.save_with(folder.as_ref(), |_| Ok(()))
    }

    /// The same, with `more` files.
    #[doc(hidden)]
    pub fn save_with(
        &self,
        folder: &Path,
        more: impl FnOnce(&mut OutFolder) -> io::Result<()>,
    ) -> Result<Vec<String>, Error> {
        check_folder(folder, &self.inputs)?;
        OutFolder::replace(folder, |folder| self.fill(folder).and_then(|()| more(folder))).map_err(Error::of)
    }

    fn fill(&self, folder: &mut OutFolder) -> io::Result<()> {
        let Self { network, recording, .. } = self;
        let mut page = Vec::new();
        std::thread::scope(|threads| {
            let drawn = threads.spawn(|| self.write_report(&mut page));
            folder.write_recording(network, recording)?;
            drawn.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))
        })?;
        if platoon_report::has_lon_lat(network) {
            folder.write("routes.geojson", |out| platoon_report::recorded_routes(network, recording, out))?;
        } else {
            folder.outdate("routes.geojson");
        }
        folder.write("report.html", |out| out.write_all(&page))
    }
}

pub(crate) fn check_folder(folder: &Path, inputs: &[PathBuf]) -> Result<(), InputError> {
    OutFolder::RUN_TABLES
        .iter()
        .try_for_each(|name| input::refuse_overwriting(&folder.join(name), inputs))?;
    OutFolder::probe(folder)
}
