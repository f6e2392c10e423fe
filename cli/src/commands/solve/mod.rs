//! `platoon solve`

pub(crate) mod embedded;
mod meetings;
mod text;
mod threads;

use std::io::{self, BufWriter, IsTerminal, Write};
use std::num::NonZeroUsize;
use std::path::PathBuf;
use std::thread;
use std::time::{Duration, Instant};

use anyhow::Context;
use clap::builder::{PathBufValueParser, PossibleValuesParser, TypedValueParser};
use indicatif::ProgressBar;
use platoon_input::{Fault, InputError, write_atomically};
use platoon_model::world::{EdgeCost, Rules, Traffic, World};
use platoon_model::{Meeting, Method, Plan, check};
use platoon_sim::Scenario;
use platoon_solver::{Limit, Solver};

use crate::options::SourceArgs;
use crate::terminal;

const EXAMPLES: &str = r#"Examples:
  platoon solve --network builtin:grid examples/meeting.json --heatmap plan.svg
  platoon solve --network builtin:grid examples/meeting.json --cost money
  platoon solve --network city.json meetings.jsonl --time-limit-ms 50 --json > plans.jsonl

A meeting:
  {"origin": "1", "pods": [{"id": "v1", "provider": "A", "destination": "24", "max_detour": 1.5}]}"#;

/// Plan meetings: who travels with whom, by which streets, at what price
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub(crate) struct Args {
    /// A file with one JSON meeting, or one on each line
    meetings: PathBuf,

    /// A network file, anything that `import` reads, builtin:grid or builtin:city
    #[arg(long, value_name = "NET")]
    network: PathBuf,

    /// How to plan: the cheapest plan, the published integer program, own routes shared where they
    /// begin alike, or no sharing
    #[arg(long, value_name = "M", default_value = "optimal", value_parser = methods())]
    method: Method,

    /// What a street costs [default: density, or money with --prices]
    #[arg(long, value_name = "COST", value_parser = costs())]
    cost: Option<EdgeCost>,

    /// Plan in money, at the prices in this scenario's [costs] [default: those of builtin:same-day]
    #[arg(long, value_name = "SCENARIO")]
    prices: Option<PathBuf>,

    /// Stop work on a meeting after this long, with the best plan so far
    #[arg(long, value_name = "N", default_value_t = 60_000)]
    time_limit_ms: u64,

    /// Print each plan as one line of JSON
    #[arg(long)]
    json: bool,

    /// Draw the plans as a heat map, with a panel for each meeting
    #[arg(long, value_name = "FILE.svg", value_parser = PathBufValueParser::new().try_map(svg_file))]
    heatmap: Option<PathBuf>,

    /// How many meetings to work on at once [default: one for each core]
    #[arg(long, value_name = "N")]
    threads: Option<NonZeroUsize>,

    /// The seed of the background traffic, where the network's source has none
    #[arg(long, value_name = "N", default_value_t = 1)]
    seed: u64,

    #[command(flatten)]
    source: SourceArgs,
}

fn methods() -> impl TypedValueParser<Value = Method> {
    PossibleValuesParser::new(["optimal", "ilp", "overlap", "alone"])
        .try_map(|name| serde_json::from_value(name.into()))
}

fn costs() -> impl TypedValueParser<Value = EdgeCost> {
    PossibleValuesParser::new(["density", "length", "time", "money"])
        .try_map(|name| serde_json::from_value(name.into()))
}

fn svg_file(path: PathBuf) -> Result<PathBuf, &'static str> {
    if path.is_dir() || path.extension().is_some_and(|ending| !ending.eq_ignore_ascii_case("svg")) {
        return Err("the heat map is an SVG picture, so name a file that ends in .svg");
    }
    Ok(path)
}

impl Args {
    pub(crate) fn run(self) -> anyhow::Result<()> {
        let traffic = self.traffic()?;
        let network = traffic.layout();
        let mut warnings = Vec::new();
        let meetings = meetings::read(&self.meetings, network, &mut warnings);
        terminal::print_remarks(&[], &warnings);
        let meetings = meetings?;

        let mut out = BufWriter::new(io::stdout().lock());
        // On a terminal the plans themselves show the progress.
        let progress = if io::stdout().is_terminal() {
            ProgressBar::hidden()
        } else {
            terminal::progress_bar(meetings.len(), "meetings")
        };
        let mut drawn = Vec::new();
        let threads =
            self.threads.or_else(|| thread::available_parallelism().ok()).map_or(1, NonZeroUsize::get);
        let solve = |solver: &mut Solver, meeting: &Meeting| {
            solve(solver, meeting, self.method, || Duration::from_millis(self.time_limit_ms))
        };
        threads::in_order(
            threads,
            &Solver::new(network.clone()).prepared(),
            &meetings,
            solve,
            |number, plan| {
                let plan = plan?;
                if self.json {
                    writeln!(out, "{}", serde_json::to_string(&plan)?)?;
                } else {
                    text::write(&mut out, &traffic, number, &meetings[number], &plan)?;
                }
                drawn.extend(self.heatmap.is_some().then_some(plan));
                progress.inc(1);
                Ok(out.flush()?)
            },
        )?;
        progress.finish_and_clear();
        if let Some(path) = &self.heatmap {
            write_atomically(path, |out| platoon_report::heatmap(network, meetings.iter().zip(&drawn), out))
                .with_context(|| format!("{} cannot be written", path.display()))?;
        }
        Ok(())
    }

    /// The network at the costs that were asked for.
    fn traffic(&self) -> anyhow::Result<Traffic> {
        let mut world = World::new(self.source.load(&self.network, self.seed)?.network, Rules::default());
        world.rules.cost = self.cost.unwrap_or_default();
        if let Some(file) = &self.prices {
            let refuse = |cause: &str| InputError::from(Fault::new(cause).in_file(file));
            if self.cost.is_some_and(|cost| cost != EdgeCost::Money) {
                return Err(refuse("--prices is for --cost money").into());
            }
            let costs = Scenario::load(Some(file), &[])?.costs().cloned();
            world.costs = Some(costs.ok_or_else(|| refuse("this scenario has no [costs]"))?);
            world.rules.cost = EdgeCost::Money;
        }
        Ok(world.traffic())
    }
}

fn solve(
    solver: &mut Solver,
    meeting: &Meeting,
    method: Method,
    time_limit: impl Fn() -> Duration,
) -> anyhow::Result<Plan> {
    let started = Instant::now();
    let left = || time_limit().saturating_sub(started.elapsed());
    let mut plan = solver.solve(meeting, method, Limit::Deadline(&left))?;
    plan.solve_ms = started.elapsed().as_nanos() as f64 / 1e6;
    check::plan(solver.network(), meeting, &plan)
        .with_context(|| format!("the plan for meeting {:?} fails its check, which is a bug", meeting.id))?;
    Ok(plan)
}
