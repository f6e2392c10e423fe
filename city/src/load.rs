//! Feeds a running city with orders at a given rate, and measures how its agents keep up.

use std::cell::RefCell;
use std::collections::BTreeMap;
use std::time::Duration;

use futures_util::future::try_join_all;
use futures_util::{FutureExt, StreamExt};
use platoon_model::protocol::decode;
use platoon_model::{Network, NodeId, Order, PodId, ProviderId};
use platoon_nats::{Bus, Subscription};
use platoon_results::{CityLoad, LoadStage};
use platoon_sim::Simulation;
use rand::rngs::StdRng;
use rand::{RngExt, SeedableRng};
use rustc_hash::FxHashMap;
use tokio::time::{Instant, sleep};

use crate::client::{Customer, open_city};
use crate::clock::Clock;
use crate::membership::HEARTBEAT;
use crate::messages::Heartbeat;
use crate::meter::bucket_end_ms;
use crate::records::Stage;
use crate::subjects::{Names, all_health, city};

/// How often the orders that are due are sent, and the journals read.
const ROUND: Duration = Duration::from_millis(50);
/// An order that is not acknowledged in this time counts as refused.
const ACKNOWLEDGING: Duration = Duration::from_secs(1);
/// How long orders may wait for a pod after a stage, on the city's clock, and at least on the wall clock.
const WAITING_S: f64 = 1200.0;
const LEAST_WAIT: Duration = Duration::from_secs(5);
/// How many orders are made up for a city whose scenario is not at hand.
const RANDOM_ORDERS: usize = 3000;

/// A city that takes orders, before the test has its providers' connections.
pub struct Target {
    bus: Bus,
    id: u64,
    network: Network,
    clock: Clock,
    pub providers: Vec<ProviderId>,
    pub shards: usize,
}

impl Target {
    /// `bus` must have the operator's rights.
    pub async fn find(bus: Bus, patience: Duration) -> anyhow::Result<Self> {
        let (manifest, world) = open_city(&bus, patience).await?;
        manifest.require_migrated()?;
        let providers = manifest.providers.into_iter().map(|(name, _)| name).collect();
        let (id, clock, shards) = (manifest.id, manifest.clock, manifest.shards);
        Ok(Self { bus, id, network: world.network, clock, providers, shards })
    }

    pub fn speed(&self) -> f64 {
        self.clock.speed
    }

    /// A subject on which a provider's clients may talk among themselves.
    pub fn own_subject(&self, provider: &ProviderId) -> String {
        Names::of(provider).own(&format!("load.{:x}", self.bus.unique_id()))
    }

    /// Whether its orders can be handed to this city.
    pub fn suits(&self, scenario: &Simulation) -> bool {
        let nodes =
            |network: &Network| network.nodes().iter().map(|node| node.name.clone()).collect::<Vec<_>>();
        !scenario.orders().is_empty()
            && scenario.providers() == self.providers
            && nodes(&scenario.world().network) == nodes(&self.network)
    }

    /// Orders between random nodes.
    pub fn random_orders(&self, seed: u64) -> Vec<Order> {
        let (mut random, nodes) = (StdRng::seed_from_u64(seed), self.network.nodes().len() as u32);
        let order = |provider: &ProviderId| {
            let [origin, destination] = [(); 2].map(|()| NodeId(random.random_range(0..nodes)));
            Order::new("", provider.clone(), origin, destination, Default::default())
        };
        self.providers.iter().cycle().take(RANDOM_ORDERS).map(order).collect()
    }
}

/// Hands in copies of some orders, one after another and round again.
pub struct LoadTest {
    target: Target,
    /// By provider.
    buses: Vec<Bus>,
    models: Vec<Order>,
    /// Makes the ids of this test its own.
    run: u64,
    sent: usize,
    heartbeats: Subscription,
    /// The last of each process, with whether that is a shard.
    latest: BTreeMap<u64, (bool, Heartbeat)>,
}

/// What the agents have counted since they started.
#[derive(Default)]
struct Counts {
    meetings: u64,
    missed: u64,
    /// Of the shards.
    latencies: Vec<u64>,
}

/// What has become of one provider's orders in a stage.
#[derive(Default)]
struct Fates {
    /// Those that are acknowledged and have not ended, and whether each is under way.
    open: FxHashMap<String, bool>,
    ended: u64,
    refused: u64,
    withdrawn: u64,
}

impl LoadTest {
    /// There must be a model.
    pub async fn new(target: Target, buses: Vec<Bus>, models: Vec<Order>) -> anyhow::Result<Self> {
        let heartbeats = target.bus.subscribe_all(&all_health()).await?;
        let run = target.bus.unique_id() >> 40;
        Ok(Self { target, buses, models, run, sent: 0, heartbeats, latest: BTreeMap::new() })
    }

    /// Sends orders for `duration`, whatever becomes of the earlier ones, and then waits for them all to end.
    pub async fn stage(&mut self, rate_per_s: f64, duration: Duration) -> anyhow::Result<LoadStage> {
        let before = self.counts().await;
        let count = (rate_per_s * duration.as_secs_f64()).ceil() as usize;
        let (start, this) = (Instant::now(), &*self);
        let play = |provider| this.play(provider, (start, rate_per_s, count), duration);
        let fates = try_join_all((0..self.buses.len()).map(play)).await?;
        self.sent += count;
        let after = self.counts().await;

        let sum = |of: fn(&Fates) -> u64| fates.iter().map(of).sum::<u64>();
        let per_s = |count: u64| count as f64 / duration.as_secs_f64();
        let earlier = before.latencies.iter().chain(std::iter::repeat(&0));
        let latencies: Vec<_> =
            after.latencies.iter().zip(earlier).map(|(after, before)| after - before).collect();
        let mut city = CityLoad::default();
        (city.orders_per_s, city.late_answers) = (per_s(sum(|it| it.ended)), after.missed - before.missed);
        (city.refused, city.withdrawn) = (sum(|it| it.refused), sum(|it| it.withdrawn));
        let mut stage = LoadStage::default();
        (stage.rate_per_s, stage.planned) = (rate_per_s, after.meetings - before.meetings);
        (stage.meetings_per_s, stage.lost) = (per_s(stage.planned), sum(|it| it.open.len() as u64));
        [stage.p50_ms, stage.p99_ms, stage.p999_ms] =
            [0.5, 0.99, 0.999].map(|share| quantile_ms(&latencies, share));
        stage.holds = city.late_answers + city.refused + city.withdrawn + stage.lost == 0;
        stage.city = Some(city);
        Ok(stage)
    }

    /// Waits until every agent has had time to tell of all that it has done.
    async fn counts(&mut self) -> Counts {
        sleep(2 * HEARTBEAT).await;
        // Unconstrained, or the runtime would make a long queue look empty.
        while let Some(message) = tokio::task::unconstrained(self.heartbeats.next()).now_or_never().flatten()
        {
            if let Ok(beat @ Heartbeat { process: Some(process), .. }) = decode(&message.payload)
                && beat.city == self.target.id
            {
                self.latest.insert(process, (message.subject.starts_with(&city("health.")), beat));
            }
        }
        let mut counts = Counts::default();
        for (is_shard, Heartbeat { missed, meetings, latencies, .. }) in self.latest.values() {
            counts.missed += missed;
            if *is_shard {
                counts.meetings += meetings;
                counts.latencies.resize(counts.latencies.len().max(latencies.len()), 0);
                counts.latencies.iter_mut().zip(latencies).for_each(|(all, own)| *all += own);
            }
        }
        counts
    }

    /// Plays one provider's customers. Order `n` of the stage's `count` is due `n / rate_per_s` after `start`.
    async fn play(
        &self,
        provider: usize,
        (start, rate_per_s, count): (Instant, f64, usize),
        duration: Duration,
    ) -> anyhow::Result<Fates> {
        let Target { network, clock, providers, .. } = &self.target;
        let (bus, name) = (&self.buses[provider], &providers[provider]);
        let [mut sender, mut reader] =
            [ACKNOWLEDGING, LEAST_WAIT].map(|patience| Customer::new(bus.clone(), name.clone(), patience));
        reader.skip_statements().await?;
        let fates = RefCell::new(Fates::default());
        let patience =
            LEAST_WAIT.max(Duration::from_secs_f64(WAITING_S / clock.speed + 2e-3 * clock.lead_ms));
        let send = async {
            let mut next = 0;
            while next < count {
                sleep(ROUND).await;
                let due = count.min((start.elapsed().as_secs_f64() * rate_per_s).ceil() as usize);
                let orders: Vec<_> =
                    (next..due).filter_map(|number| self.order(self.sent + number, name)).collect();
                next = due;
                fates.borrow_mut().open.extend(orders.iter().map(|order| (order.id.to_string(), false)));
                if sender.submit(&orders, network).await.is_err() {
                    let fates = &mut *fates.borrow_mut();
                    fates.refused +=
                        orders.iter().filter_map(|it| fates.open.remove(it.id.as_str())).count() as u64;
                }
            }
            while !fates.borrow().open.is_empty() && start.elapsed() < duration + patience {
                sleep(ROUND).await;
            }
            let waiting: Vec<PodId> = fates
                .borrow()
                .open
                .iter()
                .filter(|(_, is_under_way)| !**is_under_way)
                .map(|(id, _)| id.as_str().into())
                .collect();
            let _ = sender.withdraw(&waiting).await;
            // What is left is lost once no order has ended for so long that any trip would have.
            let mut last = (usize::MAX, Instant::now());
            while last.0 > 0 && last.1.elapsed() < 3 * patience {
                let open = fates.borrow().open.len();
                if open < last.0 {
                    last = (open, Instant::now());
                }
                sleep(ROUND).await;
            }
        };
        tokio::select! {
            () = send => {}
            error = follow(&mut reader, &fates) => return Err(error),
        }
        Ok(fates.into_inner())
    }

    /// The test's order with this number, if it is `provider`'s. It leaves as soon as it can.
    fn order(&self, number: usize, provider: &ProviderId) -> Option<Order> {
        let mut order =
            Some(&self.models[number % self.models.len()]).filter(|it| it.provider == *provider)?.clone();
        let Target { bus, clock, .. } = &self.target;
        let now = clock.with_notice(bus.now_ms());
        order.deadline_s = order.deadline_s.map(|deadline| now + (deadline - order.release_s));
        (order.id, order.release_s) = (format!("load-{:x}-{number}", self.run).into(), now);
        Some(order)
    }
}

/// Reads the journal, and returns only with an error.
async fn follow(reader: &mut Customer, fates: &RefCell<Fates>) -> anyhow::Error {
    loop {
        let statuses = match reader.next_statement().await {
            Ok(Some(statement)) => statement.statuses,
            Ok(None) => {
                sleep(ROUND).await;
                continue;
            }
            Err(error) => return error,
        };
        let fates = &mut *fates.borrow_mut();
        for status in statuses {
            let count = match status.status {
                Stage::Ended(_) => &mut fates.ended,
                Stage::Rejected => &mut fates.refused,
                Stage::Withdrawn => &mut fates.withdrawn,
                Stage::UnderWay => {
                    fates.open.entry(status.order).and_modify(|is_under_way| *is_under_way = true);
                    continue;
                }
                Stage::Accepted | Stage::Repeated | Stage::NotWithdrawn => continue,
            };
            *count += u64::from(fates.open.remove(&status.order).is_some());
        }
    }
}

/// The end of the bucket that holds it, or 0 with nothing measured.
fn quantile_ms(buckets: &[u64], share: f64) -> f64 {
    let (wanted, mut seen) = ((share * buckets.iter().sum::<u64>() as f64).ceil() as u64, 0);
    let reached = |count: &u64| {
        seen += count;
        seen >= wanted.max(1)
    };
    buckets.iter().position(reached).map_or(0.0, |bucket| (bucket_end_ms(bucket) * 10.0).round() / 10.0)
}
