//! The arguments of a client of a live city.

use std::time::Duration;

use platoon_bus::Access;
use platoon_city::Customer;
use platoon_model::ProviderId;
use platoon_nats::Bus;

use super::seconds;

#[derive(clap::Args)]
#[command(about = None, long_about = None)]
pub(crate) struct CustomerArgs {
    /// The provider
    #[arg(long, env = "PLATOON_PROVIDER", value_name = "NAME")]
    provider: String,
    #[command(flatten)]
    server: ServerArgs,
}

#[derive(clap::Args)]
#[command(about = None, long_about = None)]
pub(crate) struct ServerArgs {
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
    pub(crate) patience_s: Duration,
    #[command(flatten)]
    access: Access,
}

impl CustomerArgs {
    pub(crate) fn provider(&self) -> ProviderId {
        self.provider.as_str().into()
    }

    pub(crate) fn patience(&self) -> Duration {
        self.server.patience_s
    }

    pub(crate) async fn connect(&self) -> anyhow::Result<Customer> {
        Ok(Customer::new(self.server.connect().await?, self.provider(), self.patience()))
    }
}

impl ServerArgs {
    pub(crate) async fn connect(&self) -> anyhow::Result<Bus> {
        let client = self.access.connect(&self.nats, self.patience_s).await?;
        platoon_bus::require_jetstream(&client)?;
        Ok(client.into())
    }
}
