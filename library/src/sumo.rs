//! The folder `sumo` in a run's folder.

use std::collections::HashMap;
use std::path::Path;

use platoon_input::refuse_overwriting;
use platoon_model::{Limits, PodId};
use platoon_report::SumoScenario;
use platoon_results::MoveRecord;
use platoon_sim::{OutFolder, RunError};

use crate::{Error, Outcome, Simulation};

/// For the command alone.
#[doc(hidden)]
impl Simulation {
    /// Checks that a SUMO scenario could be written to `folder`, and would replace no input.
    pub fn check_sumo_folder(&self, folder: &Path) -> Result<(), Error> {
        for name in SumoScenario::FILES.iter().chain(&SumoScenario::PRODUCTS) {
            refuse_overwriting(&folder.join(name), &self.provenance.files)?;
        }
        Ok(OutFolder::probe(folder)?)
    }

    /// Writes this simulation's `outcome` as a SUMO scenario, and says where SUMO will not do as the run did.
    pub fn save_sumo(&self, outcome: &Outcome, folder: &Path) -> Result<Vec<String>, Error> {
        let signals = self.inner.world().rules.signals;
        let network = if signals.are_off() { &self.network().without_signals() } else { self.network() };
        let speed = |limits: &Limits| limits.top_speed_kmh();
        let mut speeds: HashMap<_, _> =
            self.orders().iter().map(|it| (it.id.clone(), speed(&it.limits))).collect();
        let add = |record: &MoveRecord| {
            speeds.entry(record.id.clone()).or_insert_with(|| speed(&self.inner.terms(&record.provider).0));
            Ok(())
        };
        outcome.recording.moves.each(add).map_err(RunError::from)?;
        let top_speed_kmh = |id: &PodId| speeds.get(id).copied().unwrap_or(speed(&Limits::default()));
        let scenario =
            SumoScenario::new(network, &outcome.recording, top_speed_kmh).map_err(RunError::from)?;
        let fill = |folder: &mut OutFolder| {
            SumoScenario::PRODUCTS.iter().for_each(|name| folder.outdate(name));
            SumoScenario::FILES
                .iter()
                .try_for_each(|name| folder.write(name, |out| scenario.write(name, out)))
        };
        OutFolder::replace(folder, fill).map_err(Error::of)?;

        let mut warnings = scenario.warnings();
        if !signals.are_off() && signals.priority_s > 0.0 {
            warnings.push("the lights in SUMO give platoons no priority, so trips take longer there".into());
        }
        Ok(warnings)
    }
}
