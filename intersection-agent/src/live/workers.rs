//! The solver threads, which keep planning off the thread that reads messages.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::atomic::{AtomicU32, Ordering};
use std::sync::{Arc, Mutex, mpsc};
use std::time::Instant;

use platoon_common::Network;
use platoon_common::bus::metrics::Metric;
use platoon_common::world::Rules;
use platoon_solver::Solver;
use tokio::sync::mpsc::{UnboundedReceiver, unbounded_channel};

use super::session::{Progress, Session};
use super::settings::{Settings, ms};

const STEPS: Metric =
    Metric::histogram("platoon_solve_seconds", "A solver thread's time for one step of a meeting");
const STACK_BYTES: usize = 8 << 20;

/// Its channels hold no more meetings than the coordinator has let in. Dropping it ends the threads.
pub(super) struct Workers {
    jobs: mpsc::Sender<Session>,
    waiting: Arc<AtomicU32>,
    pub(super) done: UnboundedReceiver<(Session, Progress)>,
}

impl Workers {
    pub(super) fn start(network: &Network, settings: &Settings) -> std::io::Result<Self> {
        let cores = || std::thread::available_parallelism().map_or(1, |cores| cores.get() as u32);
        let threads = settings.threads.map_or_else(cores, u32::from);
        let mut rules = Rules::default();
        rules.sharing = settings.sharing();
        let budget = ms(settings.solve_ms);
        let fresh = Solver::new(network.clone());
        let ((jobs, queue), (results, done)) = (mpsc::channel::<Session>(), unbounded_channel());
        let (queue, waiting) = (Arc::new(Mutex::new(queue)), Arc::new(AtomicU32::new(0)));
        for _ in 0..threads {
            let (queue, waiting, results, fresh) =
                (queue.clone(), waiting.clone(), results.clone(), fresh.clone());
            let work = move || {
                let mut solver = fresh.clone();
                let next = || queue.lock().ok()?.recv().ok();
                while let Some(mut session) = next() {
                    // Those who wait share one budget, so a queue of any length clears in about that time.
                    let behind = waiting.fetch_sub(1, Ordering::Relaxed) - 1;
                    let (budget, start) = (budget * threads / (threads + behind), Instant::now());
                    let step = AssertUnwindSafe(|| session.step(&mut solver, &rules, budget));
                    let progress = catch_unwind(step).unwrap_or_else(|_| {
                        tracing::error!(meeting = %session.id, "planning failed; its pods go on alone");
                        solver = fresh.clone();
                        Progress::Abandoned
                    });
                    STEPS.observe(start.elapsed());
                    let _ = results.send((session, progress));
                }
            };
            std::thread::Builder::new().name("solver".into()).stack_size(STACK_BYTES).spawn(work)?;
        }
        Ok(Self { jobs, waiting, done })
    }

    pub(super) fn submit(&self, session: Session) {
        self.waiting.fetch_add(1, Ordering::Relaxed);
        // The threads outlive this sender.
        let _ = self.jobs.send(session);
    }
}
