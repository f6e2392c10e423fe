//! A server on this machine for a live city, with the accounts of a cluster.

use std::collections::BTreeMap;
use std::fs::{self, File};
use std::path::{Path, PathBuf};

use anyhow::Context;
use platoon_bus::Access;
use platoon_input::{self as input, Fault, InputError};
use platoon_model::protocol::Role;
use platoon_model::text::printable;
use platoon_sim::{LocalCluster, Simulation};

use crate::folder::set_mode;
use crate::provider::user_of;
use crate::{COORDINATORS, Provider, RUNNER, accounts, new_password, users};

/// Its streams and passwords are in a folder that outlasts the process, so that a city can be carried on.
pub struct LocalServer {
    folder: PathBuf,
    providers: Vec<Provider>,
    /// By user.
    passwords: BTreeMap<String, String>,
    _lock: File,
}

impl LocalServer {
    /// `out` is the folder of the results.
    pub fn open(simulation: &Simulation, out: &Path) -> anyhow::Result<Self> {
        let (folder, providers) = (out.join(".platoon-live"), Provider::all(simulation)?);
        let prepare = || {
            fs::create_dir_all(&folder)?;
            set_mode(&folder, 0o700)?;
            File::create(folder.join("lock"))
        };
        let lock = prepare().with_context(|| format!("making {}", folder.display()))?;
        if matches!(lock.try_lock(), Err(fs::TryLockError::WouldBlock)) {
            let fault = Fault::new("another `platoon live` is using this folder").in_file(out);
            return Err(InputError::from(fault.help("stop it, or give another --out")).into());
        }
        let mut passwords = BTreeMap::new();
        for user in users(&providers) {
            let file = folder.join(&user);
            if !file.exists() {
                input::write_atomically(&file, |out| out.write_all(new_password().as_bytes()))?;
            }
            passwords.insert(user, input::read_text(&file)?.trim().to_owned());
        }
        Ok(Self { folder, providers, passwords, _lock: lock })
    }

    pub fn start(&self) -> anyhow::Result<LocalCluster> {
        let variable = |(user, password): (&String, &String)| {
            (accounts::password_variable(user), format!("\"{password}\""))
        };
        LocalCluster::start_for(
            Some(&self.folder.join("streams")),
            &accounts::config(&self.providers),
            self.passwords.iter().map(variable),
        )
    }

    /// The way in for an agent, or with none for the operator.
    pub fn access(&self, role: Option<Role>) -> Access {
        let user = user_for(role);
        Access::with_password(&user, self.passwords.get(&user).map_or("", String::as_str))
    }

    /// A command to copy, for the first provider.
    pub fn how_to_submit(&self, url: &str) -> String {
        let Some(provider) = self.providers.first() else { return String::new() };
        let (name, user) = (shell_word(provider.name.as_str()), provider.user());
        let file = shell_word(&self.folder.join(&user).to_string_lossy());
        format!(
            "To hand in orders: platoon submit orders.csv --provider={name} --nats {url} --user {user} \
             --password-file {file}"
        )
    }

    /// Deletes the streams, once the results have all that was in them.
    pub fn remove(self) {
        let _ = fs::remove_dir_all(&self.folder);
    }
}

/// The user of an agent, or with none of the operator.
fn user_for(role: Option<Role>) -> String {
    match role {
        None => RUNNER.into(),
        Some(Role::Pods(name) | Role::Provider(name)) => user_of(&name),
        Some(_) => COORDINATORS.into(),
    }
}

/// The way in for a role, from a folder that has a file with each user's password.
pub fn access_in(folder: &Path, role: Option<Role>) -> anyhow::Result<Access> {
    let user = user_for(role);
    Ok(Access::with_password(&user, input::read_text(&folder.join(&user))?.trim()))
}

fn shell_word(text: &str) -> String {
    let is_plain = text.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"./_-".contains(&byte));
    if is_plain { text.into() } else { format!("'{}'", printable(text).replace('\'', r"'\''")) }
}
