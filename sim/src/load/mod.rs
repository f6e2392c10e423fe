//! A load test of live coordinators. It is open-loop: meetings are due at fixed times, whatever
//! became of the earlier ones, and latency counts from when they were due.

mod audit;
mod bare;
mod demand;
mod latencies;
mod line;
mod ramp;
mod stage;
mod tally;

use std::ffi::OsString;
use std::path::Path;
use std::time::Duration;

use platoon_bus::{Access, PREFIX};
use platoon_model::Network;
use platoon_results::LoadStage;
use serde::Serialize;

use crate::Bus;
use crate::cluster::{LocalCluster, interruptible};
pub use bare::BareNats;
use demand::Demand;
use line::Line;
pub use ramp::Ramp;
use stage::Generator;

/// The providers whose pods the test plays, and for whom it answers.
pub const LOAD_PROVIDERS: [&str; 3] = ["load1", "load2", "load3"];
/// How long a user's server, and then its coordinators, may take to answer.
const REMOTE_PATIENCE: Duration = Duration::from_secs(5);
/// The same for children, which have yet to start and read the network.
const LOCAL_PATIENCE: Duration = Duration::from_secs(120);

/// Meetings at one node merge up to this many pods, or else the pods of one.
const MIN_SEATS: usize = 20;

#[derive(Clone)]
#[non_exhaustive]
pub struct LoadOptions {
    /// Where the coordinators are.
    bus: Bus,
    /// Meetings a second: one stage for each.
    rates_per_s: Vec<f64>,
    /// Whether to go on from the last rate, and search for the highest that holds.
    pub ramp: bool,
    /// How long meetings are sent in each stage.
    stage: Duration,
    pub pods: usize,
    /// Whether four meetings in five are at one node.
    pub hot_spot: bool,
    /// Seeds origins and destinations.
    pub seed: u64,
    /// How many coordinators a local cluster has.
    pub shards: usize,
    /// Their gathering window, unless it is their default.
    pub window_ms: Option<u32>,
}

impl LoadOptions {
    /// Five-pod meetings, spread over the city, for as long as `stage` at each rate.
    pub fn new(bus: Bus, rates_per_s: Vec<f64>, stage: Duration) -> Self {
        Self {
            bus,
            rates_per_s,
            ramp: false,
            stage,
            pods: 5,
            hot_spot: false,
            seed: 1,
            shards: 2,
            window_ms: None,
        }
    }
}

#[derive(Debug, Clone, Serialize)]
#[non_exhaustive]
pub struct LoadReport {
    /// `platoon-load/1`.
    format: &'static str,
    /// The last stage; after a ramp, the fastest that held, if any did.
    #[serde(flatten)]
    pub headline: LoadStage,
    pub pods: usize,
    pub shards: usize,
    /// The same connection and server with no coordinator in between, just before the first stage.
    pub bare_nats: BareNats,
    /// Every stage, in the order in which they ran.
    pub stages: Vec<LoadStage>,
}

/// Runs a load test on `network`, and shows `progress` each stage as it ends. It catches Ctrl-C and SIGTERM.
/// No child outlives the call.
pub fn load(
    network: &Network,
    options: &LoadOptions,
    progress: &mut dyn FnMut(&LoadStage),
) -> anyhow::Result<LoadReport> {
    interruptible(async {
        let mut cluster = None;
        let (url, access, patience) = match &options.bus {
            Bus::Remote(url, access) => (url.clone(), Access::clone(access), REMOTE_PATIENCE),
            Bus::Local(program) => {
                let (url, access) = cluster.insert(start(program, network, options)?).address();
                (url, access, LOCAL_PATIENCE)
            }
        };
        let supervise = async {
            match &mut cluster {
                Some(cluster) => cluster.supervise().await,
                None => std::future::pending().await,
            }
        };
        let measure = async {
            let line = Line::open(access.connect(&url, patience).await?, network, patience).await?;
            // Off this thread, which has the connection to keep alive.
            let (its_network, its_options) = (network.clone(), options.clone());
            let demand =
                tokio::task::spawn_blocking(move || Demand::new(&its_network, &its_options)).await??;
            measure(line, network, &demand, options, progress).await
        };
        tokio::select! {
            report = measure => report,
            error = supervise => Err(error),
        }
    })
}

fn start(program: &Path, network: &Network, options: &LoadOptions) -> anyhow::Result<LocalCluster> {
    let mut cluster = LocalCluster::start(None)?;
    let file = cluster.private_file("network.json", &network.to_json())?;
    for shard in 0..options.shards {
        let flags = [
            format!("--shard={shard}"),
            format!("--shards={}", options.shards),
            format!("--max-pods={}", options.pods.max(MIN_SEATS)),
        ];
        let window = options.window_ms.map(|window| format!("--window-ms={window}"));
        let args = ["intersection".into(), "--live".into(), "--network".into(), file.clone().into()];
        let args = args.into_iter().chain(flags.into_iter().chain(window).map(OsString::from));
        cluster.start_agent(format!("the coordinator of shard {shard}"), program, args)?;
    }
    Ok(cluster)
}

async fn measure(
    line: Line,
    network: &Network,
    demand: &Demand,
    options: &LoadOptions,
    progress: &mut dyn FnMut(&LoadStage),
) -> anyhow::Result<LoadReport> {
    let bare_nats = BareNats::measure(&line.client, &format!("{PREFIX}.load.{}", line.run)).await?;
    let shards = line.welcome.shards;
    let mut generator = Generator::new(line, network, demand);
    let mut ramp = Ramp::new(options.rates_per_s.clone(), options.ramp);
    while let Some(rate) = ramp.next_rate() {
        let stage = generator.run(rate, options.stage).await?;
        progress(&stage);
        ramp.add(stage);
    }
    let (headline, stages) = ramp.finish();
    Ok(LoadReport { format: "platoon-load/1", headline, pods: options.pods, shards, bare_nats, stages })
}
