//! Loads the network and the orders that a scenario names.

use std::path::{Path, PathBuf};
use std::str::FromStr;

use platoon_import::{Imported, NetworkOptions, OrderOptions};
use platoon_input::{Fault, InputError};
use platoon_model::{Network, Order};
use platoon_sim::{OrderSource, Scenario as Definition};

use crate::{Scenario, Simulation};

/// What the readers have to say, and which files they read.
#[derive(Clone, Default)]
pub struct Provenance {
    pub notes: Vec<String>,
    pub warnings: Vec<String>,
    pub files: Vec<PathBuf>,
}

pub(crate) fn load(definition: Definition, mut given: Scenario) -> Result<Simulation, InputError> {
    let mut provenance = Provenance::default();
    let network = network(&definition, &given, &mut provenance)?;
    let has_own_orders = given.orders.is_some() || definition.orders.is_some();
    let orders = match (given.orders.take(), &definition.orders) {
        (None, Some(source)) => Some(orders(&definition, source, &network, &mut provenance)?),
        (given, _) => given,
    };
    let inner = definition.simulation(network, orders)?;
    provenance.warnings.extend(inner.warnings());
    provenance.warnings.extend(definition.idle_overrides(&inner));
    Ok(Simulation { inner, definition, given, has_own_orders, provenance })
}

pub fn network(
    definition: &Definition,
    given: &Scenario,
    provenance: &mut Provenance,
) -> Result<Network, InputError> {
    if let Some(network) = &given.network {
        return Ok(network.clone());
    }
    let source = &definition.network;
    let mut options = NetworkOptions::default();
    options.seed = definition.seed;
    options.length_unit = parse("length_unit", source.length_unit.as_deref())?;
    options.traffic.clone_from(&source.traffic);
    options.congestion = source.congestion;
    if let Some(adjust) = &given.import_options {
        options = adjust(options);
    }
    let imported = import(&source.path, &options)?;
    provenance.files.extend(imported.files);
    provenance.notes.extend(imported.notes);
    provenance.warnings.extend(imported.warnings);
    Ok(imported.network)
}

/// Imports on threads of its own. A process that Python forks would wait in vain for rayon's global ones.
fn import(source: &Path, options: &NetworkOptions) -> Result<Imported, InputError> {
    let import = || platoon_import::load_network(source, options);
    rayon::ThreadPoolBuilder::new().build().map_or_else(|_| import(), |threads| threads.install(import))
}

pub fn orders(
    definition: &Definition,
    source: &OrderSource,
    network: &Network,
    provenance: &mut Provenance,
) -> Result<Vec<Order>, InputError> {
    let mut options = OrderOptions::default();
    options.providers = Some(definition.providers()).filter(|names| !names.is_empty());
    options.other_providers = definition.allows_other_providers();
    options.date_order = parse("orders.date_order", source.date_order.as_deref())?;
    options.sheet.clone_from(&source.sheet);
    options.columns.clone_from(&source.columns);
    options.date.clone_from(&source.date);
    options.drop_outside = source.drop_outside;
    options.seed = definition.seed;
    let table = platoon_import::read_orders(&source.path, network, &options)?;
    provenance.files.push(source.path.clone());
    provenance.notes.extend(table.notes);
    provenance.warnings.extend(table.warnings);
    Ok(table.orders)
}

fn parse<T: FromStr<Err: std::fmt::Display>>(key: &str, text: Option<&str>) -> Result<Option<T>, Fault> {
    text.map(str::parse).transpose().map_err(|error| Fault::new(format!("`{key}`: {error}")))
}
