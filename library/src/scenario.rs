//! What to simulate.

use std::fmt::Display;
use std::path::PathBuf;
use std::sync::Arc;

use platoon_import::NetworkOptions;
use platoon_input::InputError;
use platoon_model::{Network, Order};
use platoon_sim::Template;

use crate::{Error, Simulation, inputs};

/// What to simulate: a scenario file or text, and changes to it. Nothing is read before [`Scenario::load`].
/// `docs/scenarios.md` lists the keys.
#[derive(Clone, Default)]
#[must_use]
pub struct Scenario {
    source: Source,
    #[doc(hidden)]
    pub overrides: Vec<String>,
    pub(crate) network: Option<Network>,
    pub(crate) orders: Option<Vec<Order>>,
    pub(crate) import_options: Option<Arc<dyn Fn(NetworkOptions) -> NetworkOptions + Send + Sync>>,
}

#[derive(Clone, Default)]
enum Source {
    #[default]
    Defaults,
    File(PathBuf),
    Text(String),
}

impl Scenario {
    /// The defaults: three providers send 2,000 orders through the built-in city.
    ///
    /// ```
    /// assert_eq!(platoon::Scenario::new().load()?.orders().len(), 2000);
    /// # Ok::<(), platoon::Error>(())
    /// ```
    pub fn new() -> Self {
        Self::default()
    }

    /// A scenario file, or `builtin:same-day`.
    ///
    /// ```
    /// assert_eq!(platoon::Scenario::file("examples/vote.toml").load()?.orders().len(), 4);
    /// # Ok::<(), platoon::Error>(())
    /// ```
    pub fn file(path: impl Into<PathBuf>) -> Self {
        Self { source: Source::File(path.into()), ..Self::default() }
    }

    /// The text of a scenario. Its paths are relative to the working directory.
    ///
    /// ```
    /// let scenario = platoon::Scenario::from_toml("network = 'builtin:grid'\norders.count = 5");
    /// assert_eq!(scenario.load()?.orders().len(), 5);
    /// # Ok::<(), platoon::Error>(())
    /// ```
    pub fn from_toml(text: impl Into<String>) -> Self {
        Self { source: Source::Text(text.into()), ..Self::default() }
    }

    /// Overrides a key, as `--set` does. The value is TOML, or else plain text.
    ///
    /// ```
    /// let scenario = platoon::Scenario::new().set("providers.*.max_wait_s", 30).set("method", "overlap");
    /// assert_eq!(scenario.load()?.orders()[0].limits.max_wait_s, Some(30.0));
    /// # Ok::<(), platoon::Error>(())
    /// ```
    pub fn set(self, key: &str, value: impl Display) -> Self {
        self.with_overrides([format!("{key}={value}")])
    }

    /// Takes this network in place of the one that the scenario names.
    ///
    /// ```
    /// let grid = platoon::load_network("builtin:grid")?;
    /// assert_eq!(platoon::Scenario::new().network(grid).load()?.network().nodes().len(), 25);
    /// # Ok::<(), platoon::Error>(())
    /// ```
    pub fn network(self, network: Network) -> Self {
        Self { network: Some(network), ..self }
    }

    /// Takes these orders in place of the scenario's table or generated ones.
    ///
    /// ```
    /// use platoon::{Order, Scenario, Time};
    ///
    /// let grid = platoon::load_network("builtin:grid")?;
    /// let order = Order::new("o1", "A", grid.find("11").unwrap(), grid.find("15").unwrap(), Time(0.0));
    /// let outcome = Scenario::new().network(grid).orders(vec![order]).load()?.run()?;
    /// assert_eq!(outcome.trips()[0].length_m, 400.0);
    /// # Ok::<(), platoon::Error>(())
    /// ```
    pub fn orders(self, orders: Vec<Order>) -> Self {
        Self { orders: Some(orders), ..self }
    }

    /// Reads and checks the scenario, its network and its orders.
    ///
    /// ```
    /// let error = platoon::Scenario::new().set("methd", "alone").load().err().unwrap();
    /// assert!(error.to_string().contains("did you mean `method`?"));
    /// ```
    ///
    /// # Errors
    /// All that is wrong with them.
    pub fn load(self) -> Result<Simulation, Error> {
        Ok(inputs::load(self.template()?.scenario(&self.overrides)?, self)?)
    }

    #[doc(hidden)]
    pub fn template(&self) -> Result<Template, InputError> {
        match &self.source {
            Source::Defaults => Ok(Template::default()),
            Source::File(path) => Template::load(path),
            Source::Text(text) => Template::parse(text),
        }
    }
}

#[doc(hidden)]
impl Scenario {
    /// Each is `key=value`.
    pub fn with_overrides(mut self, overrides: impl IntoIterator<Item = String>) -> Self {
        self.overrides.extend(overrides);
        self
    }

    pub fn with_import_options(
        self,
        adjust: impl Fn(NetworkOptions) -> NetworkOptions + Send + Sync + 'static,
    ) -> Self {
        Self { import_options: Some(Arc::new(adjust)), ..self }
    }
}
