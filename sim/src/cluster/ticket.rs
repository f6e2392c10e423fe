//! What `--resume` needs in order to find a stopped run: a small file in the results' folder.

use std::fs::{self, File};
use std::io;
use std::path::{Path, PathBuf};

use anyhow::Context;
use platoon_bus::digest;
use platoon_input::{self as input, Fault, InputError};
use platoon_model::protocol::encode;
use serde::{Deserialize, Serialize};

use super::{Bus, ClusterOptions};
use crate::Simulation;

/// It covers the checkpoints in JetStream too.
const FORMAT: &str = "platoon-checkpoint/3";
/// Their checkpoints hold agents that no longer exist, so such a run is played again from its start.
const REPLAYED_FORMATS: [&str; 2] = ["platoon-checkpoint/1", "platoon-checkpoint/2"];
const FOLDER: &str = ".platoon-resume";

#[derive(Serialize, Deserialize)]
struct ResumeFile {
    format: String,
    /// Names the run's checkpoints.
    run: String,
    /// A digest of all that decides the results.
    inputs: String,
    /// Whether the checkpoints are in this folder, and not on somebody's server.
    local: bool,
    shards: Option<usize>,
}

/// A run's hold on its folder. Dropping it removes the folder, unless there is a run to resume.
pub(super) struct Ticket {
    folder: PathBuf,
    stored: ResumeFile,
    /// The run whose place this one takes, once it has a checkpoint of its own.
    superseded: Option<String>,
    resumable: bool,
    /// The results' folder, if this ticket made it.
    made: Option<PathBuf>,
    _lock: File,
}

impl Ticket {
    pub(super) fn take(simulation: &Simulation, options: &ClusterOptions) -> anyhow::Result<Self> {
        let folder = options.out.join(FOLDER);
        let file = folder.join("run.json");
        let policies: Vec<_> = simulation.policies().collect();
        // Lights that are off change nothing, and an earlier release knew of none.
        let mut world = simulation.world.clone();
        if world.rules.signals.are_off() {
            world.network = world.network.without_signals();
        }
        let mut inputs = encode(&(&world, &simulation.orders, policies));
        inputs.extend(simulation.fleets.iter().flat_map(|fleet| encode(&fleet)));
        let mut stored = ResumeFile {
            format: FORMAT.into(),
            run: format!("{:016x}", rand::random::<u64>()),
            inputs: format!("{:016x}", digest(&inputs)),
            local: matches!(options.bus, Bus::Local(_)),
            shards: None,
        };
        let mut earlier = file.exists().then(|| read(&file));
        let (mut superseded, resumes) = (None, options.resume && earlier.is_some());
        if let Some(earlier) = earlier.take_if(|_| resumes) {
            let earlier = resumed(earlier, &stored, options).map_err(|error| error.in_file(&options.out))?;
            if earlier.format != FORMAT {
                tracing::warn!("an earlier release stopped this run, so it is replayed from the start");
                (stored.shards, superseded) = (earlier.shards, Some(earlier.run));
            } else {
                stored = earlier;
            }
        } else if let Some(earlier) = earlier {
            tracing::warn!(
                "starting afresh, in place of the run that stopped in this folder; --resume would go on with it"
            );
            superseded = earlier.ok().map(|earlier| earlier.run);
        } else if options.resume {
            tracing::warn!("no stopped run has left a checkpoint in this folder, so this one starts afresh");
        }

        let made = (!options.out.exists()).then(|| options.out.clone());
        let lock = fs::create_dir_all(&folder).and_then(|()| File::create(folder.join("lock")));
        let lock = lock.with_context(|| format!("writing to {}", folder.display()))?;
        if let Err(fs::TryLockError::WouldBlock) = lock.try_lock() {
            let fault = Fault::new("another run is using this folder").in_file(&options.out);
            return Err(InputError::from(fault.help("give each run its own --out")).into());
        }
        let resumable = resumes && superseded.is_none();
        Ok(Self { folder, stored, superseded, resumable, made, _lock: lock })
    }

    pub(super) fn run(&self) -> &str {
        &self.stored.run
    }

    /// The number of shards that the checkpoints were made with.
    pub(super) fn shards(&self) -> Option<usize> {
        self.stored.shards
    }

    /// Where a local server keeps its streams.
    pub(super) fn store_folder(&self) -> &Path {
        &self.folder
    }

    pub(super) fn is_resumable(&self) -> bool {
        self.resumable
    }

    /// Notes that the run has a checkpoint. Gives the run whose checkpoints are now out of reach, if any.
    pub(super) fn validate(&mut self, shards: usize) -> io::Result<Option<String>> {
        if !self.resumable {
            self.stored.shards = Some(shards);
            input::write_atomically(&self.folder.join("run.json"), |out| {
                Ok(serde_json::to_writer(out, &self.stored)?)
            })?;
            self.resumable = true;
        }
        Ok(self.superseded.take())
    }

    /// Notes that the run is over.
    pub(super) fn void(&mut self) {
        (self.resumable, self.superseded) = (false, None);
    }
}

impl Drop for Ticket {
    fn drop(&mut self) {
        if !self.resumable && self.superseded.is_none() {
            let _ = fs::remove_dir_all(&self.folder);
            let _ = self.made.as_ref().map(fs::remove_dir);
        }
    }
}

fn read(file: &Path) -> Result<ResumeFile, InputError> {
    let value: serde_json::Value = serde_json::from_str(&input::read_text(file)?).map_err(Fault::from)?;
    if REPLAYED_FORMATS.iter().all(|&format| value["format"] != format) {
        input::expect_format(value["format"].as_str().unwrap_or_default(), FORMAT)?;
    }
    Ok(serde_json::from_value(value).map_err(Fault::from)?)
}

/// The file of the stopped run, if `now` is the same run.
fn resumed(
    earlier: Result<ResumeFile, InputError>,
    now: &ResumeFile,
    options: &ClusterOptions,
) -> Result<ResumeFile, InputError> {
    let refuse = |cause: &str| {
        Fault::new(cause)
            .help("repeat the command of the run that stopped, or leave out --resume to start afresh")
    };
    let earlier = earlier?;
    if earlier.inputs != now.inputs {
        Err(refuse("the run that stopped here had another scenario, policy, network, orders or seed").into())
    } else if earlier.local != now.local {
        Err(refuse(if earlier.local {
            "the run that stopped here used --cluster"
        } else {
            "the run that stopped here used --nats"
        })
        .into())
    } else if options.shards.is_some() && options.shards != earlier.shards {
        Err(refuse("the run that stopped here had another number of shards").into())
    } else {
        Ok(earlier)
    }
}
