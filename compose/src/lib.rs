//! A scenario as a folder that Docker Compose can run. `docs/deployment.md` describes its files.
//!
//! Those that are the same for every scenario are kept in `deploy/`, which is also what this crate
//! writes for the built-in one.

mod accounts;
mod compose;
mod folder;
mod local;
mod program;
mod provider;

use std::path::{Path, PathBuf};

use platoon_import::{NetworkOptions, load_network};
use platoon_input::{self as input, Fault, InputError};
use platoon_sim::{Scenario, Simulation};

use folder::Folder;
pub use local::{LocalServer, access_in};
pub use program::Program;
use provider::Provider;

/// What the runner gets. Each policy lies apart from it.
const SCENARIO: &str = "inputs/scenario";
const NETWORK: &str = "network.json";

const RUNNER: &str = "runner";
const COORDINATORS: &str = "coordinators";
const LOAD: &str = "load";
const SWEEPS: &str = "sweeps";
/// The user as which the servers of a NATS cluster join each other.
const ROUTES: &str = "routes";

pub struct Deployment<'a> {
    simulation: &'a Simulation,
    providers: Vec<Provider>,
    shards: usize,
    program: Program,
    /// The name of the network, if it is built in. Any other goes along as a file.
    builtin: Option<&'a str>,
    /// By name in [`SCENARIO`].
    inputs: Vec<(String, Vec<u8>)>,
}

impl<'a> Deployment<'a> {
    /// Reads all that the folder will hold, so that no fault of the inputs leaves it half written.
    pub fn new(
        scenario: &'a Scenario,
        simulation: &'a Simulation,
        shards: usize,
        program: Program,
    ) -> anyhow::Result<Self> {
        let mut inputs = Vec::new();
        let network = simulation.given_network().to_json();
        let mut builtin = scenario.network.path.to_str().filter(|name| name.starts_with("builtin:"));
        // A seed or a table of traffic makes it another network than its name gives a live coordinator.
        if let Some(name) = builtin
            && load_network(name.as_ref(), &NetworkOptions::default())?.network.to_json() != network
        {
            builtin = None;
        }
        if builtin.is_none() {
            inputs.push((NETWORK.into(), network.into()));
        }
        let orders = scenario.orders.as_ref().map(|source| copy_orders(&source.path)).transpose()?;
        let table = orders.as_ref().map(|(name, _)| name.as_str());
        let text = scenario.public_toml(simulation, builtin.unwrap_or(NETWORK), table)?;
        inputs.extend(orders);
        inputs.push(("scenario.toml".into(), text.into()));
        Ok(Self { simulation, providers: Provider::all(simulation)?, shards, program, builtin, inputs })
    }

    pub fn providers(&self) -> &[Provider] {
        &self.providers
    }

    /// Writes the folder. If files there differed, gives where they went and how many they are.
    pub fn write(&self, out: &Path) -> anyhow::Result<Option<(PathBuf, usize)>> {
        const ACCOUNTS: &str = "nats/accounts.conf";
        let mut folder = Folder::open(out, ACCOUNTS)?;
        folder.write(ACCOUNTS, accounts::config(&self.providers))?;
        folder.write(".gitignore", include_str!("../../deploy/.gitignore"))?;
        folder.write("nats/server.conf", include_str!("../../deploy/nats/server.conf"))?;
        folder.write("nats/node.conf", include_str!("../../deploy/nats/node.conf"))?;
        folder.write_program("nats/start", include_str!("../../deploy/nats/start"))?;
        folder.write_program("nats/passwords", include_str!("../../deploy/nats/passwords"))?;
        folder.write_program("cluster", include_str!("../../deploy/cluster"))?;
        folder.write("compose.yaml", compose::base(self))?;
        folder.write("compose.nats3.yaml", compose::three_nodes(self))?;
        self.program.write(&mut folder)?;

        folder.close_to_others("inputs")?;
        for (name, bytes) in &self.inputs {
            folder.write(&format!("{SCENARIO}/{name}"), bytes)?;
        }
        for provider in &self.providers {
            folder.write(&provider.policy_file(), &provider.policy)?;
        }
        folder.close_to_others("secrets")?;
        for user in self.users() {
            folder.write_once(&format!("secrets/{user}"), new_password())?;
        }
        Ok(folder.replaced())
    }

    fn users(&self) -> impl Iterator<Item = String> {
        users(&self.providers)
    }
}

/// Everyone who has a password.
fn users(providers: &[Provider]) -> impl Iterator<Item = String> {
    let city = [RUNNER, COORDINATORS, LOAD, SWEEPS, ROUTES].map(String::from);
    city.into_iter().chain(providers.iter().map(Provider::user))
}

/// As its file holds it.
fn new_password() -> String {
    format!("{:032x}\n", rand::random::<u128>())
}

/// The table as it is, whatever its format, so that the runner reads the very same orders.
fn copy_orders(path: &Path) -> Result<(String, Vec<u8>), InputError> {
    if !path.is_file() {
        let fault = Fault::new("orders from a pipe cannot be copied into the cluster").in_file(path);
        return Err(fault.help("save them to a file").into());
    }
    let extension = path.extension().and_then(|text| text.to_str());
    let extension =
        extension.filter(|text| !text.is_empty() && text.bytes().all(|byte| byte.is_ascii_alphanumeric()));
    Ok((format!("orders.{}", extension.unwrap_or("csv")), input::read_bytes(path)?))
}
