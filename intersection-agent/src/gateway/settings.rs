//! The flags of a live coordinator.

use std::time::Duration;

use clap::value_parser;
use platoon_bus::StreamLimit;
use platoon_model::Sharing;
use platoon_model::world::Rules;

/// An hour, in milliseconds.
const LONGEST: i64 = 3_600_000;

#[derive(Clone, clap::Args)]
#[command(next_help_heading = "With --live", about = None, long_about = None)]
pub(crate) struct Settings {
    /// A network file; `platoon agent` also takes anything that `import` reads, builtin:grid or builtin:city (the default)
    #[arg(long, requires = "live", value_name = "NET")]
    pub(crate) network: Option<std::path::PathBuf>,
    /// How long a meeting gathers after its first arrival
    #[arg(long, requires = "live", value_name = "MS", default_value_t = 20, value_parser = value_parser!(u32).range(..=LONGEST))]
    pub(super) window_ms: u32,
    /// How long the first pod of a platoon waits for the others; at most half of the window and the deadline
    #[arg(long, requires = "live", value_name = "MS", default_value_t = 1000, value_parser = value_parser!(u32).range(..=LONGEST))]
    platoon_wait_ms: u32,
    /// A meeting with this many pods starts at once
    #[arg(long, requires = "live", value_name = "N", default_value_t = 20, value_parser = value_parser!(u8).range(1..=100))]
    pub(super) max_pods: u8,
    /// The solver's time for one step of the talks; it gets less while meetings queue up
    #[arg(long, requires = "live", value_name = "MS", default_value_t = 20, value_parser = value_parser!(u32).range(..=LONGEST))]
    pub(super) solve_ms: u32,
    /// A provider's time to reply; silence is a refusal
    #[arg(long, requires = "live", value_name = "MS", default_value_t = 250, value_parser = value_parser!(u32).range(1..=LONGEST))]
    pub(super) answer_ms: u32,
    /// A meeting with no plan this long after its window ends in "busy"
    #[arg(long, requires = "live", value_name = "MS", default_value_t = 2000, value_parser = value_parser!(u32).range(1..=LONGEST))]
    pub(super) deadline_ms: u32,
    /// The most pods that it holds at once; more are told "busy"
    #[arg(long, requires = "live", value_name = "PODS", default_value_t = 1024, value_parser = value_parser!(u32).range(1..))]
    pub(super) queue: u32,
    /// Solver threads [default: the cores]
    #[arg(long, requires = "live", value_name = "N", value_parser = value_parser!(u16).range(1..=1024))]
    pub(super) threads: Option<u16>,
    /// The most pods on one leg [default: no limit]
    #[arg(long, requires = "live", value_name = "N")]
    max_platoon_size: Option<usize>,
    /// What each pod after the first adds to a leg's cost, from 0 to 1
    #[arg(long, requires = "live", value_name = "SHARE", default_value_t = 0.0)]
    follower_cost: f64,
    /// On how many servers of a NATS cluster the stream of plans is kept
    #[arg(long, env = "PLATOON_REPLICAS", value_name = "N", default_value_t = 1, value_parser = value_parser!(u8).range(1..=5))]
    pub(crate) replicas: u8,
    #[command(flatten)]
    pub(crate) stream_limit: StreamLimit,
}

impl Settings {
    pub(crate) fn sharing(&self) -> Sharing {
        Sharing::new(self.max_platoon_size, self.follower_cost)
    }

    pub(super) fn rules(&self) -> Rules {
        let mut rules = Rules::default();
        rules.sharing = self.sharing();
        rules
    }

    pub(super) fn platoon_wait_s(&self) -> f64 {
        ms(self.platoon_wait_ms).min(self.longest_stay() / 2).as_secs_f64()
    }

    /// The longest that a pod is held before its plan is committed.
    pub(crate) fn longest_stay(&self) -> Duration {
        ms(self.window_ms + self.deadline_ms)
    }
}

pub(super) fn ms(milliseconds: u32) -> Duration {
    Duration::from_millis(milliseconds.into())
}
