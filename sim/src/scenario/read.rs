//! From TOML to a [`Scenario`]: every key and its range.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

use platoon_input::{Fault, Section, check_name};
use platoon_lsp_core::Policy;
use platoon_model::units::Time;
use platoon_model::world::{Change, Costs, EdgeCost, Effect, Rules, Signals};
use platoon_model::{FleetSpec, Limits, Method, Order, ProviderId};

use super::{ChangeSpec, NetworkSource, OrderSource, ProviderSpec, Scenario};
use crate::generate::Demand;

pub(super) const FORMAT: &str = "platoon-scenario/1";
/// The keys of `[orders]` that have no place beside a file.
pub(super) const GENERATED_ORDERS: [&str; 5] = ["count", "from_s", "over_s", "profile", "window_s"];
pub(super) const OTHER_PROVIDERS: &str = "other_providers";
const MAX_ROUNDS: u32 = 100;

pub(super) fn scenario(root: &mut Section, file: Option<&Path>) -> Scenario {
    root.expect_format(FORMAT);
    let folder = file.and_then(Path::parent).unwrap_or(Path::new(""));
    let seed = root.get("seed").unwrap_or(1);
    let network = NetworkSource {
        path: path(root, "network", folder).unwrap_or_else(|| "builtin:city".into()),
        length_unit: root.get("length_unit"),
        traffic: path(root, "traffic", folder),
        congestion: root.get("congestion").unwrap_or(false),
    };
    let rules = rules(root);
    let mut demand = Demand { count: 2000, from_s: 0.0, over_s: 3600.0, profile: Vec::new(), window_s: None };
    let orders = root.section("orders", |section| orders(section, folder, &mut demand)).flatten();
    let costs = root.section("costs", Costs::read);
    let providers = providers(root);
    root.section(OTHER_PROVIDERS, |section| provider_keys(section, ProviderId::default()));
    let changes = root.sections("changes", |section| change(section, rules.cost));
    Scenario {
        seed,
        network,
        orders,
        rules,
        costs,
        file: file.map(Path::to_owned),
        demand,
        providers,
        changes,
        table: toml::Table::new(),
        deferred: Vec::new(),
        overrides: Vec::new(),
    }
}

/// A path in the file is relative to the file; one from the command line, to the working directory.
fn path(section: &mut Section, key: &'static str, folder: &Path) -> Option<PathBuf> {
    let text: String = section.get(key)?;
    if text.starts_with("builtin:") || section.line(key).is_none() {
        return Some(text.into());
    }
    let path = folder.join(&text);
    // A scenario that was written on Windows may separate folders with backslashes.
    Some(if path.exists() { path } else { folder.join(text.replace('\\', "/")) })
}

fn rules(root: &mut Section) -> Rules {
    let mut rules = Rules::default();
    match root.get::<String>("method").as_deref() {
        None | Some("optimal") => {}
        Some("overlap") => rules.method = Method::Overlap,
        Some("alone") => rules.method = Method::Alone,
        Some(other) => root.fault(
            "method",
            Fault::new(format!("method is {other:?}")).help("give optimal, overlap or alone"),
        ),
    }
    rules.sharing.max_platoon_size = root.get("max_platoon_size");
    root.update("follower_cost", &mut rules.sharing.follower_cost);
    root.faults(rules.sharing.faults());
    root.update("cost", &mut rules.cost);
    root.update("cross_provider", &mut rules.cross_provider);
    root.update("solver_work", &mut rules.solver_work);
    rules.tick_s = seconds(root, "tick_s").unwrap_or(rules.tick_s);
    rules.signals = root.section("signals", Signals::read).unwrap_or_default();
    root.section("waiting", |section| {
        let waiting = &mut rules.waiting;
        section.update("policy", &mut waiting.policy);
        waiting.fixed_s = seconds(section, "fixed_s").unwrap_or(waiting.fixed_s);
        waiting.horizon_s = seconds(section, "horizon_s").unwrap_or(waiting.horizon_s);
    });
    root.section("negotiation", |section| {
        let negotiation = &mut rules.negotiation;
        section.update("protocol", &mut negotiation.protocol);
        section.update("rounds", &mut negotiation.rounds);
        section.update("side_payments", &mut negotiation.side_payments);
        section.update("voting", &mut negotiation.voting);
        if !(1..=MAX_ROUNDS).contains(&negotiation.rounds) {
            let fault = Fault::new(format!("rounds is {}", negotiation.rounds));
            section.fault("rounds", fault.help(format!("give 1 to {MAX_ROUNDS}")));
        }
    });
    rules
}

fn seconds(section: &mut Section, key: &'static str) -> Option<f64> {
    let value = section.at_least(key, 0.0)?;
    if value > Order::MAX_TIME_S {
        let help = format!("give at most {:e} seconds", Order::MAX_TIME_S);
        section.fault(key, Fault::new(format!("{key} is {value:e}")).help(help));
    }
    Some(value)
}

fn orders(section: &mut Section, folder: &Path, demand: &mut Demand) -> Option<OrderSource> {
    let (file, date_order, sheet) =
        (path(section, "file", folder), section.get("date_order"), section.get("sheet"));
    let columns = section.get("columns").unwrap_or_default();
    let date = section.text_or_date("date");
    let drop_outside = match section.get::<String>("outside").as_deref() {
        None | Some("snap") => false,
        Some("drop") => true,
        Some(other) => {
            section.fault("outside", Fault::new(format!("outside is {other:?}")).help("give snap or drop"));
            false
        }
    };
    if date.is_some() && !section.has("file") {
        let fault = Fault::new("`orders.date` picks from a table of orders, but there is none");
        section.fault("date", fault.help("give `orders.file`, or remove the date"));
    }
    section.update("count", &mut demand.count);
    demand.from_s = seconds(section, "from_s").unwrap_or(demand.from_s);
    section.update("profile", &mut demand.profile);
    let is_weight = |weight: &f64| (0.0..=1e12).contains(weight);
    let is_sound = demand.profile.iter().all(is_weight) && demand.profile.iter().any(|&weight| weight > 0.0);
    if !(is_sound || demand.profile.is_empty()) {
        let fault = Fault::new("`orders.profile` needs numbers of 0 or more, and one above 0");
        section.fault(
            "profile",
            fault.help("[1, 3, 1] puts three fifths of the orders in the middle third of the time"),
        );
    }
    demand.over_s = seconds(section, "over_s").unwrap_or(demand.over_s);
    demand.window_s = seconds(section, "window_s");
    if demand.count > Order::MAX_COUNT {
        let fault = Fault::new(format!("{} orders are over the limit of {}", demand.count, Order::MAX_COUNT));
        section.fault("count", fault.help("split the time into several runs"));
    }
    if let Some(key) = GENERATED_ORDERS.into_iter().find(|key| section.has(key) && section.has("file")) {
        let fault =
            Fault::new(format!("`orders.{key}` is for generated orders, but `orders.file` is given too"));
        section.fault(key, fault.help("keep one of the two"));
    }
    Some(OrderSource { path: file?, date_order, sheet, columns, date, drop_outside })
}

pub(super) fn providers(root: &mut Section) -> Vec<ProviderSpec> {
    let mut names = BTreeSet::new();
    root.sections("providers", |section| provider(section, &mut names))
}

fn provider(section: &mut Section, names: &mut BTreeSet<ProviderId>) -> ProviderSpec {
    let name: Option<ProviderId> = section.get("name");
    match &name {
        Some(name) if names.contains(name) => {
            section.fault(
                "name",
                Fault::new(format!("provider {name:?} is listed twice")).help("give each its own name"),
            );
        }
        Some(name) if !name.as_str().trim().is_empty() => {
            check_name(name.as_str()).unwrap_or_else(|fault| section.fault("name", fault));
            names.insert(name.clone());
        }
        None if section.has("name") => {}
        _ => section
            .fault("name", Fault::new("a provider has no name").help("add a line such as name = \"A\"")),
    }
    provider_keys(section, name.unwrap_or_default())
}

fn provider_keys(section: &mut Section, name: ProviderId) -> ProviderSpec {
    let limits = Limits::read(section);
    ProviderSpec {
        name,
        fleet: FleetSpec::read(section, &limits),
        depots: section.get("depots").unwrap_or_default(),
        depots_line: section.line("depots"),
        random_depots: section.get("random_depots").unwrap_or(0),
        limits,
        policy: Policy::read(section),
    }
}

pub(super) fn change(section: &mut Section, cost: EdgeCost) -> ChangeSpec {
    const MAX_SCALE: f64 = 1e6;
    let (close, scale) = (section.get("close").unwrap_or(false), section.at_least("scale", 0.0));
    let mut change = Change::new(
        Time(seconds(section, "at_s").unwrap_or(0.0)),
        scale.map_or(Effect::Close, Effect::Scale),
    );
    change.until_s = seconds(section, "until_s").map(Time);
    change.edges = section.get("edges");
    let streets = section.get("streets");

    let refuse = |key, cause: &str, help: &str| section.fault(key, Fault::new(cause).help(help));
    if close == section.has("scale") {
        refuse(
            "close",
            "a change must either close streets or scale their density",
            "give close = true, or scale = 2.0",
        );
    } else if close && !section.has("edges") && !section.has("streets") {
        refuse("close", "the closure names no street", "add streets = [[\"12\", \"13\"]], or edges = [40]");
    } else if !close && !matches!(cost, EdgeCost::Density | EdgeCost::Money) {
        refuse(
            "scale",
            "scaling density has no effect, since `cost` is not density or money",
            "remove the change, or set cost = \"density\"",
        );
    } else if scale.is_some_and(|scale| scale > MAX_SCALE) {
        refuse("scale", "scale is too large", "give at most 1e6, or close the streets");
    }
    if change.until_s.is_some_and(|until| until <= change.at_s) {
        refuse("until_s", "the change ends before it begins", "make until_s later than at_s");
    }
    let line = section.line(if section.has("streets") { "streets" } else { "edges" });
    ChangeSpec { change, streets, line }
}
