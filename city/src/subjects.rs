//! The city's subjects and streams, and who may use which.

use platoon_bus::{Owner, PREFIX, token};
use platoon_model::ProviderId;

pub(crate) const COMMITS: &str = "PLATOON_CITY_COMMITS";
pub(crate) const REPORTS: &str = "PLATOON_CITY_REPORTS";

pub(crate) fn city(end: &str) -> String {
    format!("{PREFIX}.city.{end}")
}

/// The subjects of a provider's log.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Topic {
    /// From any client of the provider.
    Orders,
    /// From the operator.
    Notices,
    /// From its lsp-agent.
    Journal,
    /// From coordinators.
    Decisions,
    /// From its pod-agent.
    Accounts,
}

impl Topic {
    pub(crate) const ALL: [Self; 5] =
        [Self::Orders, Self::Notices, Self::Journal, Self::Decisions, Self::Accounts];

    fn word(self) -> &'static str {
        match self {
            Self::Orders => "orders",
            Self::Notices => "notices",
            Self::Journal => "journal",
            Self::Decisions => "decisions",
            Self::Accounts => "accounts",
        }
    }

    pub(crate) fn of(subject: &str) -> Option<Self> {
        let word = subject.rsplit('.').nth(1)?;
        Self::ALL.into_iter().find(|topic| topic.word() == word)
    }
}

/// The names of one provider.
#[derive(Debug, Clone)]
pub(crate) struct Names(String);

impl Names {
    pub(crate) fn of(provider: &ProviderId) -> Self {
        Self(token(provider.as_str()))
    }

    pub(crate) fn stream(&self) -> String {
        format!("PLATOON_CITY_LOG_{}", self.0)
    }

    pub(crate) fn log(&self, topic: Topic) -> String {
        city(&format!("{}.{}", topic.word(), self.0))
    }

    /// What the provider says to coordinators and the operator.
    pub(crate) fn from(&self, end: &str) -> String {
        city(&format!("from.{}.{end}", self.0))
    }

    /// What coordinators say to it.
    pub(crate) fn to(&self, end: &str) -> String {
        city(&format!("to.{}.{end}", self.0))
    }

    /// What stays among its own agents and clients.
    pub(crate) fn own(&self, end: &str) -> String {
        city(&format!("own.{}.{end}", self.0))
    }

    /// Where its pod-agent writes to the commit log.
    pub(crate) fn watermarks(&self) -> String {
        city(&format!("ticks.{}", self.0))
    }

    pub(crate) fn reports(&self) -> String {
        city(&format!("reports.provider.{}", self.0))
    }

    /// Two providers may use one id, so among agents an order or a move goes by `P/id`.
    pub(crate) fn full_id<Id: From<String>>(&self, id: &str) -> Id {
        format!("{}/{id}", self.0).into()
    }

    pub(crate) fn owns(&self, full_id: &str) -> bool {
        owner(full_id) == Some(&self.0)
    }
}

/// The token of the provider in a [full id](Names::full_id).
pub(crate) fn owner(full_id: &str) -> Option<&str> {
    Some(full_id.split_once('/')?.0)
}

/// The provider's own id in one.
pub(crate) fn own_id(full_id: &str) -> &str {
    full_id.split_once('/').map_or(full_id, |(_, id)| id)
}

/// The token `P` of a subject `….from.P.…`.
pub(crate) fn sender(subject: &str) -> Option<&str> {
    let mut tokens = subject.split('.').skip(3);
    tokens.next().filter(|&way| way == "from").and(tokens.next())
}

pub(crate) fn commits(shard: usize) -> String {
    city(&format!("commits.{shard}"))
}

pub(crate) fn shard_reports(shard: usize) -> String {
    city(&format!("reports.shard.{shard}"))
}

pub(crate) fn shard_health(shard: usize) -> String {
    city(&format!("health.{shard}"))
}

/// Those of every agent's heartbeats.
pub(crate) fn all_health() -> [String; 2] {
    ["from.*.health.*", "health.*"].map(city)
}

/// What one kind of user needs for the live city.
#[derive(Default)]
pub struct Rights {
    pub says: Vec<String>,
    pub hears: Vec<String>,
    /// Its requests to JetStream.
    pub asks: Vec<String>,
    /// What it both says and hears, and nobody else does.
    pub own: Vec<String>,
}

impl Rights {
    pub fn provider(provider: &ProviderId) -> Self {
        let names = Names::of(provider);
        let mut asks =
            [Topic::Orders, Topic::Journal, Topic::Accounts].map(|topic| names.log(topic)).to_vec();
        asks.extend([names.watermarks(), names.reports()]);
        asks.extend(
            [&names.stream(), COMMITS, &Owner::City.stream()].map(|stream| request("MSG.GET", stream)),
        );
        Self { says: vec![names.from(">")], hears: vec![names.to(">")], asks, own: vec![names.own(">")] }
    }

    pub fn coordinators() -> Self {
        let mut asks = ["decisions.*", "commits.*", "reports.shard.*"].map(city).to_vec();
        asks.extend([COMMITS, &Owner::City.stream()].map(|stream| request("MSG.GET", stream)));
        let says = ["to.>", "health.*"].map(city).into();
        Self { says, hears: vec![city("from.*.shard.*")], asks, own: Vec::new() }
    }

    /// It makes and trims the providers' logs, and cannot read them.
    pub fn operator(providers: &[ProviderId]) -> Self {
        let manifest = Owner::City.stream();
        let mut asks = vec![city("notices.*"), city("changes"), format!("{}.>", Owner::City.subject())];
        let logs = providers.iter().map(|provider| Names::of(provider).stream());
        for stream in [COMMITS.into(), REPORTS.into()].into_iter().chain(logs) {
            asks.extend(["INFO", "CREATE", "UPDATE", "PURGE"].map(|verb| request(verb, &stream)));
        }
        for owner in
            [Owner::City, Owner::Shards].into_iter().chain(providers.iter().cloned().map(Owner::Provider))
        {
            asks.extend(["INFO", "CREATE", "UPDATE"].map(|verb| request(verb, &owner.stream())));
        }
        asks.extend([COMMITS, REPORTS, &manifest].map(|stream| request("MSG.GET", stream)));
        let hears = ["from.*.positions", "from.*.health.*", "health.*"].map(city).into();
        Self { says: Vec::new(), hears, asks, own: Vec::new() }
    }
}

fn request(verb: &str, stream: &str) -> String {
    format!("$JS.API.STREAM.{verb}.{stream}")
}
