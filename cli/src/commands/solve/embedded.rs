//! `platoon solve` for the Python package, with the streets' costs and the rules of a scenario.

use std::io::{self, Write};
use std::num::NonZeroUsize;
use std::path::Path;
use std::time::Duration;

use platoon_library::{Canceller, Error, Simulation, Tally};
use platoon_model::world::Traffic;
use platoon_model::{Meeting, Method, Plan, Sharing};
use platoon_solver::Solver;

use super::{meetings, text, threads};

/// Meetings and their plans.
pub struct Solved {
    traffic: Traffic,
    meetings: Vec<Meeting>,
    /// In the meetings' order.
    pub plans: Vec<Plan>,
    /// On the meetings' file.
    pub warnings: Vec<String>,
}

impl Solved {
    /// Plans the meetings in a file. One that states no rules for sharing gets the scenario's.
    pub fn of(
        scenario: &Simulation,
        file: &Path,
        method: Method,
        time_limit: Duration,
        canceller: &Canceller,
        progress: impl Fn(Tally),
    ) -> Result<Self, Error> {
        let world = scenario.inner().world();
        let (traffic, mut warnings, mut plans) = (world.traffic(), Vec::new(), Vec::new());
        let network = traffic.layout();
        let mut meetings = meetings::read(file, network, &mut warnings)?;
        for meeting in meetings.iter_mut().filter(|meeting| meeting.sharing == Sharing::default()) {
            meeting.sharing = world.rules.sharing;
        }
        let time_limit = || canceller.check().map_or(Duration::ZERO, |()| time_limit);
        let solve =
            |solver: &mut Solver, meeting: &Meeting| super::solve(solver, meeting, method, time_limit);
        let cores = std::thread::available_parallelism().map_or(1, NonZeroUsize::get);
        let solved = threads::in_order(
            cores,
            &Solver::new(network.clone()).prepared(),
            &meetings,
            solve,
            |_, plan| {
                plans.push(plan?);
                progress(Tally { done: plans.len(), runs: meetings.len() });
                Ok(canceller.check()?)
            },
        );
        canceller.check()?;
        solved.map_err(Error::of)?;
        Ok(Self { traffic, meetings, plans, warnings })
    }

    /// Writes the first `count` plans as the command does.
    pub fn print(&self, count: usize, out: &mut impl Write) -> io::Result<()> {
        let mut planned = self.meetings.iter().zip(&self.plans).take(count).enumerate();
        planned
            .try_for_each(|(number, (meeting, plan))| text::write(out, &self.traffic, number, meeting, plan))
    }

    /// Draws the first `count` plans.
    pub fn draw(&self, count: usize, out: &mut dyn Write) -> io::Result<()> {
        let network = self.traffic.layout();
        platoon_report::heatmap(network, self.meetings.iter().zip(&self.plans).take(count), out)
    }
}
