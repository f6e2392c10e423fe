//! What a provider is called in a cluster, where its own name cannot stand.

use platoon_bus::digest;
use platoon_input::{Fault, InputError};
use platoon_model::ProviderId;
use platoon_sim::{LOAD_PROVIDERS, Simulation};

pub struct Provider {
    pub name: ProviderId,
    /// Part of the names of its services, files and NATS user.
    pub(crate) slug: String,
    /// The text of its policy file.
    pub(crate) policy: String,
}

impl Provider {
    pub(crate) fn all(simulation: &Simulation) -> Result<Vec<Self>, InputError> {
        let mut all: Vec<Self> = Vec::new();
        for (name, policy) in simulation.policies() {
            let slug = slug(name.as_str());
            let obstacle = if LOAD_PROVIDERS.contains(&name.as_str()) {
                "`platoon load` goes by that name, and could read its messages"
            } else if name.as_str().contains('\0') {
                "no program can be given a name with a zero byte"
            } else if all.iter().any(|other| other.slug == slug) {
                "it would share a NATS user with another provider"
            } else {
                all.push(Self { name: name.clone(), slug, policy: policy.to_toml() });
                continue;
            };
            let fault = Fault::new(format!("provider {name:?} cannot be in a cluster: {obstacle}"));
            return Err(fault.help("give it another name").into());
        }
        Ok(all)
    }

    /// Its NATS user, which also names its account and its password's file.
    pub fn user(&self) -> String {
        user_of(&self.name)
    }

    pub fn policy_file(&self) -> String {
        format!("inputs/policies/{}.toml", self.user())
    }
}

pub(crate) fn user_of(name: &ProviderId) -> String {
    format!("provider-{}", slug(name.as_str()))
}

/// Lower-case letters, digits and hyphens. It depends on nothing but the name, so that a password
/// never passes to a rival when the scenario changes; a digest stands for whatever it leaves out.
fn slug(name: &str) -> String {
    const LONGEST: usize = 20;
    let plain = |byte: u8| byte.is_ascii_uppercase() || byte.is_ascii_digit();
    if (1..=LONGEST).contains(&name.len()) && name.bytes().all(plain) {
        return name.to_ascii_lowercase();
    }
    let kept: String = name.chars().filter(char::is_ascii_alphanumeric).take(LONGEST).collect();
    let kept = if kept.is_empty() { "x".into() } else { kept.to_ascii_lowercase() };
    let digest = digest(name.as_bytes());
    format!("{kept}-{:08x}", (digest ^ (digest >> 32)) as u32)
}
