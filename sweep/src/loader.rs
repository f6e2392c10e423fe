//! Reads the inputs of each run in turn, and makes a job of each that is not finished yet.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use platoon_input::{self as input, Fault, InputError};
use platoon_library::Canceller;
use platoon_library::inputs::{self, Provenance};
use platoon_model::{Network, Order};
use platoon_sim::Scenario as Definition;

use crate::cache::RunCache;
use crate::grid::Grid;
use crate::job::{Job, Packed, Setting};

/// What has been read for the current seed, by how it was asked for.
type Cache<T> = BTreeMap<String, Result<(T, Packed), InputError>>;

pub(crate) struct Loader<'a> {
    grid: &'a Grid<'a>,
    cache: &'a RunCache<'a>,
    canceller: &'a Canceller,
    next: usize,
    networks: Cache<Network>,
    orders: Cache<Vec<Order>>,
    /// A pipe can be read only once, so later runs read a copy.
    copies: BTreeMap<PathBuf, tempfile::TempDir>,
}

impl<'a> Loader<'a> {
    pub(crate) fn new(grid: &'a Grid, cache: &'a RunCache, canceller: &'a Canceller) -> Self {
        let (networks, orders, copies) = Default::default();
        Self { grid, cache, canceller, next: 0, networks, orders, copies }
    }

    pub(crate) fn runs(&self) -> usize {
        self.grid.runs()
    }

    fn load(&mut self, run: usize) -> Result<Job, InputError> {
        let mut definition = self.grid.definition(run)?.clone();
        definition.seed = self.grid.seed(run);
        let setting = Packed::of(&Setting::of(&definition, definition.seed));
        let files = [Some(&mut definition.network.path), definition.network.traffic.as_mut()];
        for path in files.into_iter().chain([definition.orders.as_mut().map(|it| &mut it.path)]).flatten() {
            *path = self.lasting(path)?;
        }

        let mut provenance = Provenance::default();
        let read = self.read(&definition, &mut provenance);
        let job = read.and_then(|((network, packed_network), orders)| {
            let (orders, packed_orders) = orders.unzip();
            let simulation = definition.simulation(network, orders)?;
            provenance.warnings.extend(simulation.warnings());
            provenance.warnings.extend(definition.idle_overrides(&simulation));
            Ok(Job { run, simulation, setting, network: packed_network, orders: packed_orders })
        });
        self.cache.note_inputs(run, provenance);
        job
    }

    #[expect(clippy::type_complexity, reason = "each input comes with its packed form")]
    fn read(
        &mut self,
        definition: &Definition,
        provenance: &mut Provenance,
    ) -> Result<((Network, Packed), Option<(Vec<Order>, Packed)>), InputError> {
        let network = cached(&mut self.networks, format!("{:?}", definition.network), || {
            inputs::network(definition, self.grid.scenario, provenance)
        })?;
        let Some(source) = &definition.orders else { return Ok((network, None)) };
        let asked = (source, &network.1.name, definition.providers(), definition.allows_other_providers());
        let orders = cached(&mut self.orders, format!("{asked:?}"), || {
            inputs::orders(definition, source, &network.0, provenance)
        })?;
        Ok((network, Some(orders)))
    }

    /// `path`, or a copy if it is a pipe.
    fn lasting(&mut self, path: &Path) -> Result<PathBuf, InputError> {
        let name = path.file_name().unwrap_or_default();
        if !self.copies.contains_key(path) && path.exists() && !path.is_file() && !path.is_dir() {
            let bytes = input::read_bytes(path)?;
            let copy =
                tempfile::tempdir().and_then(|it| std::fs::write(it.path().join(name), bytes).map(|()| it));
            let copy =
                copy.map_err(|error| Fault::new(format!("it cannot be copied: {error}")).in_file(path))?;
            self.copies.insert(path.to_owned(), copy);
        }
        Ok(self.copies.get(path).map_or_else(|| path.to_owned(), |copy| copy.path().join(name)))
    }
}

fn cached<T: Clone + serde::Serialize>(
    cache: &mut Cache<T>,
    key: String,
    read: impl FnOnce() -> Result<T, InputError>,
) -> Result<(T, Packed), InputError> {
    let with_packed = |value: T| {
        let packed = Packed::of(&value);
        (value, packed)
    };
    cache.entry(key).or_insert_with(|| read().map(with_packed)).clone()
}

impl Iterator for Loader<'_> {
    type Item = Job;

    fn next(&mut self) -> Option<Job> {
        while self.next < self.grid.runs() && self.canceller.check().is_ok() && self.cache.is_sound() {
            let run = self.next;
            self.next += 1;
            if run.is_multiple_of(self.grid.points.len()) {
                (self.networks, self.orders) = Default::default();
            }
            match self.load(run) {
                Ok(job) if self.cache.recall(&job) => {}
                Ok(job) => return Some(job),
                Err(error) => self.cache.refuse(run, error),
            }
        }
        None
    }
}
