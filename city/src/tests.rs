//! A whole city with no server and no clock, on a bus that delays and loses messages and whose agents restart.

use std::collections::BTreeMap;

use platoon_common::ProviderId;
use platoon_common::protocol::{decode, encode};
use platoon_common::results::Results;
use platoon_common::units::Time;
use platoon_lsp_agent::Negotiator;
use platoon_sim::{Scenario, Simulation};
use platoon_solver::Solvers;
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use crate::agenda::Agenda;
use crate::charter::Clock;
use crate::log::Record;
use crate::messages::{Inquiry, ToShard, Visit};
use crate::operator::results::History;
use crate::pods::under_way::Pods;
use crate::provider::books::{Books, Line};
use crate::records::{Accounts, Commit, Decisions, Notice, Reports, Task, Terms};
use crate::shard::junctions::Junctions;
use crate::subjects::{Kind, Names};

const CLOCK: Clock = Clock { start_ms: 0.0, start_s: Time(-60.0), speed: 20.0, lead_ms: 2e3 };
const STEP_MS: f64 = 25.0;

/// What goes wrong.
#[derive(Clone, Copy, Default)]
struct Faults {
    /// The longest that a message or a commit takes.
    delay_ms: f64,
    /// The share of messages that are lost.
    loss: f64,
    /// The chance in each step that the coordinator restarts, and each other agent.
    restarts: f64,
}

enum Sent {
    ToShard(usize, ToShard),
    Cleared(usize, Visit),
    Inquiry(usize, Inquiry),
    Commit(Commit),
}

enum Logged {
    Move(Task),
    Decisions(Vec<u8>),
    Accounts(Accounts),
}

struct Provider {
    name: ProviderId,
    books: Books,
    inputs: Vec<Record>,
    pods: Pods,
    log: Vec<Logged>,
    /// How much of the log its pods have read.
    read: usize,
}

struct City<'a> {
    simulation: &'a Simulation,
    solvers: Solvers,
    faults: Faults,
    random: ChaCha8Rng,
    now_ms: f64,
    bus: Agenda<Sent>,
    providers: Vec<Provider>,
    junctions: Junctions,
    /// The shard's last, and whether it is still on its way.
    commit: (Commit, bool),
    stored_ms: BTreeMap<Commit, f64>,
    history: History<'a>,
    reports: u64,
}

fn record(provider: &ProviderId, kind: Kind, payload: Vec<u8>) -> Record {
    Record { sequence: 0, subject: Names::of(provider).log(kind), stored_ms: 0.0, payload: payload.into() }
}

impl<'a> City<'a> {
    fn new(simulation: &'a Simulation, faults: Faults, seed: u64) -> Self {
        let (world, solvers) = (simulation.world(), Solvers::new(simulation.world().traffic()));
        let provider = |name: ProviderId| {
            let orders = simulation.orders().iter().filter(|order| order.provider == name).cloned().collect();
            let inputs =
                [Notice::Orders(orders), Notice::Close].map(|it| record(&name, Kind::Notices, encode(&it)));
            let (books, pods) =
                (books(simulation, &name, &solvers), Pods::new(name.clone(), world, solvers.clone(), CLOCK));
            Provider { name, books, inputs: inputs.into(), pods, log: Vec::new(), read: 0 }
        };
        Self {
            simulation,
            faults,
            random: ChaCha8Rng::seed_from_u64(seed),
            now_ms: 0.0,
            bus: Agenda::default(),
            providers: simulation.provider_names().into_iter().map(provider).collect(),
            junctions: Junctions::new(world, solvers.clone(), CLOCK, (0, 1), None),
            solvers,
            commit: (Commit { shard: 0, after: 0, process: 0, serial: 0 }, false),
            stored_ms: BTreeMap::new(),
            history: History::new(simulation, true),
            reports: 0,
        }
    }

    fn send(&mut self, message: Sent) {
        if matches!(message, Sent::Commit(_)) || !self.random.random_bool(self.faults.loss) {
            self.bus.add(Time(self.now_ms + self.faults.delay_ms * self.random.random::<f64>()), message);
        }
    }

    fn index(&self, provider: &ProviderId) -> usize {
        self.providers.iter().position(|it| it.name == *provider).unwrap()
    }

    fn run(mut self) -> Results {
        while !self.history.has_all_closed() {
            self.now_ms += STEP_MS;
            assert!(self.now_ms < 1e6, "the city does not end");
            // What takes no time is passed on within the step.
            for _ in 0..4 {
                self.deliver();
                self.step_shard();
                (0..self.providers.len()).for_each(|index| self.step_provider(index));
            }
            self.restart_some();
        }
        self.history.into_results().unwrap().1.into_results().unwrap()
    }

    fn deliver(&mut self) {
        while let Some((_, message)) = self.bus.take_due(Time(self.now_ms)) {
            match message {
                Sent::ToShard(from, message) => {
                    self.junctions.hear(&self.providers[from].name, message, self.now_ms)
                }
                Sent::Cleared(to, visit) => self.providers[to].pods.clear(&visit),
                Sent::Inquiry(to, inquiry) => {
                    let ticket = inquiry.ticket;
                    let reply = self.providers[to].books.answer(inquiry).unwrap();
                    self.send(Sent::ToShard(to, ToShard::Reply { ticket, reply }));
                }
                // That of a shard which has since restarted finds its place taken.
                Sent::Commit(commit) if commit == self.commit.0 => {
                    self.stored_ms.insert(commit, self.now_ms);
                    self.junctions.note_commit(Some(self.now_ms), self.now_ms);
                    self.commit.1 = false;
                }
                Sent::Commit(_) => {}
            }
        }
    }

    fn step_shard(&mut self) {
        self.junctions.advance(self.now_ms);
        if !self.commit.1
            && let Some(parts) = self.junctions.take_decisions(self.now_ms)
        {
            let commit = Commit { serial: self.commit.0.serial + 1, ..self.commit.0 };
            for (provider, decisions) in parts {
                let index = self.index(&provider);
                self.providers[index].log.push(Logged::Decisions(encode(&Decisions {
                    city: String::new(),
                    commit,
                    decisions,
                })));
            }
            self.commit = (commit, true);
            self.send(Sent::Commit(commit));
        }
        let out = self.junctions.take_output();
        for (provider, visits) in out.cleared {
            visits.into_iter().for_each(|visit| self.send(Sent::Cleared(self.index(&provider), visit)));
        }
        for (provider, inquiries) in out.inquiries {
            inquiries.into_iter().for_each(|it| self.send(Sent::Inquiry(self.index(&provider), it)));
        }
        self.history.add(
            "reports.shard.0",
            Reports { city: String::new(), first: None, reports: out.reports },
            |_| {},
        );
    }

    fn step_provider(&mut self, index: usize) {
        let Provider { name, books, inputs, pods, log, read } = &mut self.providers[index];
        books.step(&std::mem::take(inputs), self.now_ms);
        let out = std::mem::take(&mut books.out);
        log.extend(
            out.lines
                .into_iter()
                .filter_map(|it| if let Line::Move(task) = it { Some(Logged::Move(task)) } else { None }),
        );
        let reports = Reports { city: String::new(), first: Some(self.reports), reports: out.reports };
        self.reports += reports.reports.len() as u64;
        self.history.add(&Names::of(name).reports(), reports, |_| {});

        for logged in &log[std::mem::replace(read, log.len())..] {
            match logged {
                Logged::Move(task) => pods.add(task.clone(), 0, self.now_ms),
                Logged::Decisions(bytes) => pods.note_decisions(decode(bytes).unwrap()),
                Logged::Accounts(accounts) => pods.note_accounts(accounts),
            }
        }
        for commit in pods.unknown_commits() {
            self.stored_ms.get(&commit).into_iter().for_each(|&at| pods.note_commit(commit, Some(at)));
        }
        pods.settle(self.now_ms);
        pods.advance(self.now_ms);
        let out = pods.take_output();
        if !out.accounts.is_empty() {
            let accounts = Accounts { accounts: out.accounts, ..Accounts::default() };
            inputs.push(record(name, Kind::Accounts, encode(&accounts)));
            log.push(Logged::Accounts(accounts));
        }
        out.to_shards.into_iter().for_each(|(_, message)| self.send(Sent::ToShard(index, message)));
    }

    fn restart_some(&mut self) {
        let (world, chance) = (self.simulation.world(), self.faults.restarts);
        if self.random.random_bool(chance) {
            self.junctions = Junctions::new(world, self.solvers.clone(), CLOCK, (0, 1), Some(self.now_ms));
            self.commit = (Commit { process: self.commit.0.process + 1, ..self.commit.0 }, false);
        }
        for provider in &mut self.providers {
            if self.random.random_bool(chance) {
                (provider.pods, provider.read) =
                    (Pods::new(provider.name.clone(), world, self.solvers.clone(), CLOCK), 0);
                let saved = provider.books.save();
                provider.books = books(self.simulation, &provider.name, &self.solvers);
                provider.books.restore(&saved).unwrap();
            }
        }
    }
}

fn books(simulation: &Simulation, provider: &ProviderId, solvers: &Solvers) -> Books {
    let ((limits, fleet), world) = (simulation.terms(provider), simulation.world());
    let negotiator =
        Negotiator::new(simulation.policies().find(|(name, _)| *name == provider).unwrap().1.clone());
    Books::new(provider.clone(), negotiator, Terms { limits, fleet }, world, solvers.clone(), CLOCK)
}

fn on_grid(scenario: &str, seed: u64) -> Simulation {
    let network = platoon_import::load_network("builtin:grid".as_ref(), &Default::default()).unwrap().network;
    Scenario::parse(scenario, &[format!("seed={seed}")]).unwrap().simulation(network, None).unwrap()
}

const BUSY: &str = "follower_cost = 0.3\norders = { count = 60, over_s = 150 }";
const FLEETS: &str = "cost = 'money'\nsignals.mode = 'guess'\norders = { count = 30, over_s = 200 }
    providers = [{ name = 'A', depots = [1], pods = 8 }, { name = 'B', depots = [1, 25], pods = 6, battery_kwh = 0.3 }]
    changes = [{ at_s = 60, until_s = 140, close = true, streets = [[12, 13], [8, 13]] }]";

#[test]
fn with_nothing_late_the_city_saves_what_a_simulation_does() {
    let simulation = on_grid(BUSY, 1);
    let simulated = simulation.run(|_| {}).unwrap().summary.figures.saving;
    let live = City::new(&simulation, Faults::default(), 0).run().summary.figures.saving;
    assert!(simulated > 0.1 && live > 0.9 * simulated, "{live} against {simulated}");
}

#[test]
fn reports_that_come_up_to_200_ms_apart_split_no_platoon() {
    let simulation = on_grid(
        "orders = { count = 5, over_s = 0 }\nproviders = [{ name = 'A', depots = [1] }, { name = 'B', depots = [1] }]",
        1,
    );
    let prices =
        |results: Results| results.trips.iter().map(|trip| format!("{:.6}", trip.price)).collect::<Vec<_>>();
    let simulated = simulation.run(|_| {}).unwrap();
    assert!(simulated.legs.iter().any(|leg| leg.pods.len() == 5));
    for seed in 0..10 {
        let live = City::new(&simulation, Faults { delay_ms: 200.0, ..Faults::default() }, seed).run();
        assert_eq!(prices(live), prices(simulated.clone()));
    }
}

/// The results exist only if the accounts of every platoon agree, each ledger matches what was driven,
/// and each meeting's side payments add up to zero.
#[test]
fn whatever_is_late_lost_or_restarted_a_platoon_acts_as_one_and_nobody_pays_more_than_alone() {
    let cases = std::env::var("PROPTEST_CASES").map_or(12, |cases| cases.parse().unwrap());
    let mut platoons = 0;
    for seed in 0..cases {
        let has_closures = seed % 4 == 3;
        let simulation = on_grid(if has_closures { FLEETS } else { BUSY }, seed);
        let faults =
            Faults { delay_ms: [100.0, 600.0, 1500.0][seed as usize % 3], loss: 0.03, restarts: 0.005 };
        let results = City::new(&simulation, faults, seed).run();
        platoons += results.platoons.len();
        for trip in results.trips.iter().filter(|_| !has_closures) {
            assert!(trip.status.arrived() && trip.wait_s <= 60.0 + 1e-6, "{seed}: {trip:?}");
            assert!(trip.price + trip.transfers <= trip.alone_cost + 1e-6, "{seed}: {trip:?}");
        }
    }
    assert!(platoons as u64 > cases);
}
