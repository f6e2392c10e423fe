//! A scenario's text, which is read once however many sets of overrides are tried on it.

use std::path::{Path, PathBuf};

use platoon_input::{self as input, Fault, InputError, Settings};

use super::{Scenario, overrides, read};

#[derive(Default)]
pub struct Template {
    settings: Settings,
    file: Option<PathBuf>,
}

impl Template {
    /// A scenario file, or `builtin:same-day`.
    pub fn load(file: &Path) -> Result<Self, InputError> {
        if file == Path::new("builtin:same-day") {
            let mut settings = Settings::default();
            settings.table = Settings::parse(Scenario::SAME_DAY)?.table;
            return Ok(Self { settings, file: None });
        } else if file.to_string_lossy().starts_with("builtin:") && !file.exists() {
            let fault = Fault::new("there is no such built-in scenario").in_file(file);
            return Err(fault.help("give builtin:same-day; a built-in network goes after --network").into());
        }
        let bytes = input::read_bytes(file)?;
        if let Some(note) = input::encoding_note(&bytes) {
            tracing::warn!("{}: {note}", file.display());
        }
        let settings = Settings::parse(&input::decode(&bytes)).map_err(|error| error.in_file(file))?;
        if settings.table.is_empty() {
            let fault = Fault::new("the scenario is empty").in_file(file);
            return Err(fault.help("`platoon init` writes one to start from").into());
        }
        Ok(Self { settings, file: Some(file.to_owned()) })
    }

    /// A text, whose paths are relative to the working directory.
    pub fn parse(text: &str) -> Result<Self, InputError> {
        Ok(Self { settings: Settings::parse(text)?, file: None })
    }

    /// The scenario under `overrides`, each of which is `key=value`.
    pub fn scenario(&self, overrides: &[String]) -> Result<Scenario, InputError> {
        let read = || {
            let mut settings = self.settings.clone();
            let deferred = overrides::apply_or_defer(&mut settings, overrides)?;
            let scenario = settings.read(|root| read::scenario(root, self.file.as_deref()))?;
            Ok(Scenario { table: settings.table, deferred, overrides: overrides.to_vec(), ..scenario })
        };
        read().map_err(|error: InputError| match &self.file {
            Some(file) => error.in_file(file),
            None => error,
        })
    }
}

impl Scenario {
    /// Checks the overrides for providers too, unless a table of orders has yet to say who those are.
    pub fn check_providers(&self) -> Result<(), InputError> {
        if self.orders.is_some() { Ok(()) } else { self.providers_for(None).map(drop) }
    }

    /// A text and overrides from which [`Scenario::parse`] makes this scenario again, for a caller who
    /// has its network and its orders already. It names none of their files.
    pub fn portable(&self) -> (String, Vec<String>) {
        let mut table = self.table.clone();
        table.retain(|key, _| !["network", "length_unit", "traffic", "congestion"].contains(&key));
        if self.orders.is_some() {
            table.remove("orders");
        }
        (table.to_string(), self.deferred.clone())
    }
}
