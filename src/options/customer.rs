//! The arguments of a provider's client in a live city.

use std::time::Duration;

use platoon_city::Customer;
use platoon_common::ProviderId;
use platoon_common::bus::Access;

use super::seconds;

#[derive(clap::Args)]
#[command(about = None, long_about = None)]
pub(crate) struct CustomerArgs {
    /// The provider
    #[arg(long, env = "PLATOON_PROVIDER", value_name = "NAME")]
    provider: String,
    /// The city's server
    #[arg(
        long,
        env = "NATS_URL",
        value_name = "URL",
        default_value = "nats://127.0.0.1:4222",
        hide_env_values = true
    )]
    nats: String,
    /// Give up if the server or the city stays away this long
    #[arg(long, value_name = "SECONDS", default_value = "10", value_parser = seconds(0.0..=1e6))]
    patience_s: Duration,
    #[command(flatten)]
    access: Access,
}

impl CustomerArgs {
    pub(crate) fn provider(&self) -> ProviderId {
        self.provider.as_str().into()
    }

    pub(crate) async fn connect(&self) -> anyhow::Result<Customer> {
        let client = self.access.connect(&self.nats, self.patience_s).await?;
        platoon_common::bus::require_jetstream(&client)?;
        Customer::new(client, self.provider(), self.patience_s).await
    }
}
