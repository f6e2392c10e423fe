//! Who may do what on the NATS server.
//!
//! Permissions alone would not do. The server answers a JetStream request on whatever reply subject
//! it names, so a provider could have it write to a rival's checkpoints or to the record of plans.
//! Each provider therefore has an account, a space of subjects of its own, in which such answers stay.

use platoon_bus::live::PLANS;
use platoon_bus::{Access, Owner, PREFIX, role_subject, token};
use platoon_city::Rights;
use platoon_model::protocol::Role;
use platoon_sim::LOAD_PROVIDERS;

use crate::{COORDINATORS, LOAD, Provider, RUNNER, SWEEPS};

/// The account of the runner and the coordinators, which has all the streams.
const CITY: &str = "city";

/// An account beside the city's, with one user of the same name.
#[derive(Default)]
struct Tenant {
    user: String,
    /// The subjects that go from it to the city.
    says: Vec<String>,
    /// Those that come to it from the city.
    hears: Vec<String>,
    /// The requests that it may make of the city's JetStream.
    asks: Vec<String>,
    /// Those that stay in its account.
    own: Vec<String>,
}

impl Tenant {
    fn provider(provider: &Provider) -> Self {
        let name = &provider.name;
        let mut tenant = Self::live(provider.user(), &[name.as_str()]);
        for stem in [Role::Pods(name.clone()), Role::Provider(name.clone())].iter().map(role_subject) {
            tenant.says.push(format!("{stem}.response.*"));
            tenant.hears.push(format!("{stem}.call.*"));
        }
        tenant.asks = store_requests(&Owner::Provider(name.clone()));
        let city = Rights::provider(name);
        tenant.says.extend(city.says);
        tenant.hears.extend(city.hears);
        tenant.asks.extend(city.asks);
        tenant.own = city.own;
        tenant
    }

    fn live(user: String, providers: &[&str]) -> Self {
        let all = |way: &str| {
            providers.iter().map(|name| format!("{PREFIX}.live.{way}.{}.>", token(name))).collect()
        };
        Self { user, says: all("from"), hears: all("to"), ..Self::default() }
    }

    /// The requests that cross into the city. An account that does not import `$JS.API.INFO` has the
    /// server race every answer with "JetStream not enabled"; its user may still not publish there.
    fn services(&self) -> impl Iterator<Item = &str> {
        self.asks.iter().map(String::as_str).chain((!self.asks.is_empty()).then_some("$JS.API.INFO"))
    }

    fn account(&self) -> String {
        let publish = [&self.says[..], &self.asks, &self.own].concat();
        let user = user(&self.user, &publish, &[&self.hears[..], &self.own].concat());
        let exports = self.says.iter().map(|subject| export("stream", subject, &[CITY]));
        let imports = (self.hears.iter().map(|subject| import("stream", subject, CITY)))
            .chain(self.services().map(|subject| import("service", subject, CITY)));
        block(&self.user, [list("users", [user]), list("exports", exports), list("imports", imports)])
    }
}

/// The text of `accounts.conf`.
pub(crate) fn config(providers: &[Provider]) -> String {
    let load = Tenant { own: vec![format!("{PREFIX}.load.>")], ..Tenant::live(LOAD.into(), &LOAD_PROVIDERS) };
    let tenants: Vec<_> = providers.iter().map(Tenant::provider).chain([load]).collect();
    let accounts =
        [city(providers, &tenants)].into_iter().chain(tenants.iter().map(Tenant::account)).chain([sweeps()]);
    format!(
        "# Written by `platoon deploy`. Each provider has an account of its own, which shares with the\n\
         # city's only the subjects that bear its name. `start` sets the passwords.\n{}\n",
        block("accounts", accounts)
    )
}

/// Sweeps and their workers. Their inputs hold policies, and their queue and object stores need all of
/// JetStream, so they have one to themselves and share no subject with anyone.
fn sweeps() -> String {
    let user = format!("{{ user: {SWEEPS}, password: $PASSWORD_{SWEEPS} }}");
    block(SWEEPS, ["jetstream: enabled".into(), list("users", [user])])
}

fn city(providers: &[Provider], tenants: &[Tenant]) -> String {
    let mut shared = std::collections::BTreeMap::<_, Vec<&str>>::new();
    for tenant in tenants {
        let streams = tenant.hears.iter().map(|subject| ("stream", subject.as_str()));
        for key in streams.chain(tenant.services().map(|subject| ("service", subject))) {
            shared.entry(key).or_default().push(&tenant.user);
        }
    }
    let exports = shared.iter().map(|((kind, subject), accounts)| export(kind, subject, accounts));
    let imports = (tenants.iter())
        .flat_map(|tenant| tenant.says.iter().map(|subject| import("stream", subject, &tenant.user)));
    let users = list("users", [runner(providers), coordinators()]);
    block(CITY, ["jetstream: enabled".into(), users, list("exports", exports), list("imports", imports)])
}

fn runner(providers: &[Provider]) -> String {
    let mut publish = vec![format!("{PREFIX}.sim.*.*.call.*")];
    publish.extend(store_requests(&Owner::Clock));
    let owners = providers.iter().map(|provider| Owner::Provider(provider.name.clone()));
    for owner in [Owner::Clock, Owner::Shards].into_iter().chain(owners) {
        publish
            .extend(["INFO", "CREATE", "UPDATE", "PURGE"].map(|verb| stream_request(verb, &owner.stream())));
    }
    let names: Vec<_> = providers.iter().map(|provider| provider.name.clone()).collect();
    city_user(RUNNER, publish, &[format!("{PREFIX}.sim.*.*.response.*")], Rights::operator(&names))
}

fn coordinators() -> String {
    let mut publish =
        ["sim.shard.*.response.*", "live.to.>", "plans.*"].map(|end| format!("{PREFIX}.{end}")).to_vec();
    publish.extend(store_requests(&Owner::Shards));
    publish.extend(["INFO", "CREATE", "MSG.GET"].map(|verb| stream_request(verb, PLANS)));
    let subscribe = [format!("{PREFIX}.sim.shard.*.call.*"), "platoon.*.live.from.>".into()];
    city_user(COORDINATORS, publish, &subscribe, Rights::coordinators())
}

/// A user of the city's account, with its rights in the live city added.
fn city_user(name: &str, mut publish: Vec<String>, subscribe: &[String], live: Rights) -> String {
    for subject in [live.says, live.asks, live.own.clone()].concat() {
        if !publish.contains(&subject) {
            publish.push(subject);
        }
    }
    user(name, &publish, &[subscribe, &live.hears, &live.own].concat())
}

/// All that an owner does with its checkpoints: write, and read one message.
fn store_requests(owner: &Owner) -> Vec<String> {
    vec![format!("{}.>", owner.subject()), stream_request("MSG.GET", &owner.stream())]
}

fn stream_request(verb: &str, stream: &str) -> String {
    format!("$JS.API.STREAM.{verb}.{stream}")
}

/// A user who may also hear its own inbox.
fn user(name: &str, publish: &[String], subscribe: &[String]) -> String {
    let inbox = [format!("{}.>", Access::inbox_prefix(name))];
    let quoted = |subject: &String| format!("\"{subject}\"");
    let rights = [
        list("publish", publish.iter().map(quoted)),
        list("subscribe", subscribe.iter().chain(&inbox).map(quoted)),
    ];
    let password = format!("password: ${}", password_variable(name));
    enclose("{", [format!("user: {name}"), password, block("permissions", rights)], "}")
}

pub(crate) fn password_variable(user: &str) -> String {
    format!("PASSWORD_{}", user.replace('-', "_"))
}

fn export(kind: &str, subject: &str, accounts: &[&str]) -> String {
    format!("{{ {kind}: \"{subject}\", accounts: [{}] }}", accounts.join(", "))
}

fn import(kind: &str, subject: &str, account: &str) -> String {
    format!("{{ {kind}: {{ account: {account}, subject: \"{subject}\" }} }}")
}

fn block(key: &str, items: impl IntoIterator<Item = String>) -> String {
    enclose(&format!("{key} {{"), items, "}")
}

fn list(key: &str, items: impl IntoIterator<Item = String>) -> String {
    enclose(&format!("{key}: ["), items, "]")
}

fn enclose(open: &str, items: impl IntoIterator<Item = String>, close: &str) -> String {
    let inside: String =
        items.into_iter().map(|item| format!("  {}\n", item.replace('\n', "\n  "))).collect();
    format!("{open}\n{inside}{close}")
}
