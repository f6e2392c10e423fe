//! The solver threads, which keep planning off the thread that reads messages.

use std::collections::VecDeque;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use platoon_bus::metrics::Metric;
use platoon_model::world::{Period, Rules};
use platoon_solver::{Limit, Solver, Solvers};
use tokio::sync::mpsc::{UnboundedReceiver, unbounded_channel};

use super::clock::{WallClock, span};
use super::settings::{Settings, ms};
use platoon_intersection_core::{Report, Session};

const STEPS: Metric =
    Metric::histogram("platoon_solve_seconds", "A solver thread's time for one step of a meeting");
const STACK_BYTES: usize = 8 << 20;
/// The most by which a wait for a thread divides the solver's time.
const MAX_HASTE: f64 = 4.0;

/// It holds no more meetings than the coordinator has let in.
#[derive(Default)]
struct Queue {
    /// These go first, so that under overload the work already spent on a meeting is not wasted.
    under_way: VecDeque<Box<Session>>,
    /// Each with the time since when it waits.
    new: VecDeque<(Instant, Box<Session>)>,
    closed: bool,
}

impl Queue {
    fn delay(&self) -> Duration {
        self.new.front().map(|(since, _)| since.elapsed()).unwrap_or_default()
    }
}

#[derive(Default)]
struct Shared {
    queue: Mutex<Queue>,
    changed: Condvar,
}

impl Shared {
    fn lock(&self) -> MutexGuard<'_, Queue> {
        self.queue.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// The next meeting, how many new ones wait behind it, and how long the first of those has.
    fn take(&self) -> Option<(Box<Session>, u32, Duration)> {
        let is_idle = |queue: &mut Queue| !queue.closed && queue.under_way.is_empty() && queue.new.is_empty();
        let mut queue = self.changed.wait_while(self.lock(), is_idle).ok()?;
        let session = queue.under_way.pop_front().or_else(|| Some(queue.new.pop_front()?.1))?;
        Some((session, queue.new.len() as u32, queue.delay()))
    }
}

/// Dropping it ends the threads.
pub(super) struct Workers {
    shared: Arc<Shared>,
    pub(super) done: UnboundedReceiver<(Box<Session>, Report)>,
}

impl Workers {
    pub(super) fn start(
        mut solvers: Solvers,
        settings: &Settings,
        clock: WallClock,
    ) -> std::io::Result<Self> {
        let cores = || std::thread::available_parallelism().map_or(1, |cores| cores.get() as u32);
        let threads = settings.threads.map_or_else(cores, u32::from);
        let (rules, budget) = (settings.rules(), ms(settings.solve_ms));
        let fresh = solvers.get(Period::FIRST).clone().prepared();
        let (results, done) = unbounded_channel();
        let workers = Self { shared: Arc::default(), done };
        for _ in 0..threads {
            let (shared, results, fresh) = (workers.shared.clone(), results.clone(), fresh.clone());
            let work = move || {
                let mut solver = fresh.clone();
                while let Some((mut session, behind, delay)) = shared.take() {
                    let (budget, start) = (share_of(budget, threads, behind, delay), Instant::now());
                    let step = AssertUnwindSafe(|| step(&mut session, &mut solver, &rules, budget, clock));
                    let report = catch_unwind(step).unwrap_or_else(|_| {
                        tracing::error!(meeting = %session.id(), "planning failed; its pods go on alone");
                        solver = fresh.clone();
                        Report::default()
                    });
                    STEPS.observe(start.elapsed());
                    let _ = results.send((session, report));
                }
            };
            std::thread::Builder::new().name("solver".into()).stack_size(STACK_BYTES).spawn(work)?;
        }
        Ok(workers)
    }

    pub(super) fn submit(&self, session: Box<Session>) {
        match session.has_begun() {
            true => self.shared.lock().under_way.push_back(session),
            false => self.shared.lock().new.push_back((Instant::now(), session)),
        }
        self.shared.changed.notify_one();
    }

    /// How long the first new meeting in the queue has been waiting.
    pub(super) fn delay(&self) -> Duration {
        self.shared.lock().delay()
    }
}

/// Those who wait share one budget, so plans get worse before anyone is turned away. It shrinks with their
/// `delay` too: most of a meeting's time goes into proving its plan, so a short queue is worth more than that.
fn share_of(budget: Duration, threads: u32, behind: u32, delay: Duration) -> Duration {
    let haste = (1.0 + delay.div_duration_f64(budget)).min(MAX_HASTE);
    (budget * threads / (threads + behind)).div_f64(haste)
}

/// Takes a step that solves for about `budget` at most, unless a pod of the meeting has given up.
fn step(
    session: &mut Session,
    solver: &mut Solver,
    rules: &Rules,
    budget: Duration,
    clock: WallClock,
) -> Report {
    let left = session.expires().map_or(Duration::MAX, |expires| span(expires - clock.now()));
    if left.is_zero() {
        return Report::default();
    }
    let end = Instant::now() + budget.min(left / 2);
    session.step(solver, rules, Limit::Deadline(&|| end.saturating_duration_since(Instant::now())))
}

impl Drop for Workers {
    fn drop(&mut self) {
        self.shared.lock().closed = true;
        self.shared.changed.notify_all();
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_meeting_has_the_whole_budget_unless_others_wait() {
        let shares = [(40, 0, 0), (40, 2, 0), (40, 2, 40), (40, 2, 9_000), (0, 0, 0)]
            .map(|(budget, behind, delay)| share_of(ms(budget), 2, behind, ms(delay)));
        assert_eq!(shares, [40, 20, 10, 5, 0].map(ms));
    }
}
