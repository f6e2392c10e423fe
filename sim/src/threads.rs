//! Steps the agents of one round on several cores. Agents share nothing, so it changes no result.
//!
//! A round takes well under a millisecond, which is too short to wait for a thread to wake. So the
//! caller works through the queue itself, and threads of rayon's pool join in if they are free.

use std::collections::VecDeque;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use platoon_model::protocol::Envelope;

/// More threads than this find too little to do in a round.
const MAX_THREADS: usize = 4;
/// Fewer messages in a round are not worth sharing out.
const MIN_MESSAGES: usize = 24;
/// How long a helper looks for more work before it returns to the pool.
const LINGER: Duration = Duration::from_micros(300);

/// How many threads a run may use: one for each core, or as `RAYON_NUM_THREADS` says. A run that is
/// itself on the pool is one of many, and gets no more.
pub(crate) fn available() -> usize {
    if rayon::current_thread_index().is_some() { 1 } else { rayon::current_num_threads().min(MAX_THREADS) }
}

/// An agent's step. A whole `dyn Agent` would have its codecs compiled here too.
pub(crate) type StepFn = Box<dyn FnMut(Vec<Envelope>) -> Vec<Envelope> + Send>;

/// Does a piece of work that no round waits for, and says whether there was one.
pub(crate) type IdleWork = Box<dyn FnMut() -> bool + Send>;

/// An agent, and its messages: first those for it, then those from it.
struct Slot {
    agent: StepFn,
    messages: std::thread::Result<Vec<Envelope>>,
}

struct Shared {
    slots: Vec<Mutex<Slot>>,
    /// The positions of the agents that nobody has begun on.
    queue: Mutex<VecDeque<usize>>,
    /// How many of this round's steps are queued, and how many have not ended.
    queued: AtomicUsize,
    unfinished: AtomicUsize,
    helpers: AtomicUsize,
    idle: Mutex<IdleWork>,
}

/// The agents of a run, by position.
pub(crate) struct Agents {
    shared: Arc<Shared>,
    threads: usize,
}

impl Agents {
    pub(crate) fn new(agents: Vec<StepFn>, threads: usize, idle: IdleWork) -> Self {
        let slots = agents.into_iter().map(|agent| Mutex::new(Slot { agent, messages: Ok(Vec::new()) }));
        let (queue, queued, unfinished, helpers) = Default::default();
        let (slots, idle) = (slots.collect(), Mutex::new(idle));
        Self { shared: Arc::new(Shared { slots, queue, queued, unfinished, helpers, idle }), threads }
    }

    /// Replaces each agent's batch by what it sends. Those that `may_move` refuses stay on this thread,
    /// which first does the work of `meanwhile`.
    pub(crate) fn step(
        &mut self,
        batches: &mut [Vec<Envelope>],
        may_move: impl Fn(usize) -> bool,
        meanwhile: impl FnOnce(),
    ) {
        let mut queued = Vec::new();
        if self.threads > 1 && batches.iter().map(Vec::len).sum::<usize>() >= MIN_MESSAGES {
            queued.extend((0..batches.len()).filter(|&at| may_move(at) && !batches[at].is_empty()));
            self.enqueue(&queued, batches);
        }
        meanwhile();
        let shared = &self.shared;
        for (slot, batch) in shared.slots.iter().zip(&mut *batches).filter(|(_, batch)| !batch.is_empty()) {
            *batch = (lock(slot).agent)(std::mem::take(batch));
        }
        while shared.unfinished.load(SeqCst) > 0 {
            if !shared.step_one(VecDeque::pop_front) {
                std::thread::yield_now();
            }
        }
        for at in queued {
            let sent = std::mem::replace(&mut lock(&shared.slots[at]).messages, Ok(Vec::new()));
            batches[at] = sent.unwrap_or_else(|panic| resume_unwind(panic));
        }
    }

    fn enqueue(&self, positions: &[usize], batches: &mut [Vec<Envelope>]) {
        let shared = &self.shared;
        for &at in positions {
            lock(&shared.slots[at]).messages = Ok(std::mem::take(&mut batches[at]));
        }
        shared.unfinished.store(positions.len(), SeqCst);
        shared.queued.store(positions.len(), SeqCst);
        lock(&shared.queue).extend(positions);
        for _ in shared.helpers.load(SeqCst) + 1..self.threads.min(positions.len()) {
            shared.helpers.fetch_add(1, SeqCst);
            let shared = Arc::downgrade(shared);
            rayon::spawn(move || shared.upgrade().iter().for_each(|shared| shared.help()));
        }
    }
}

impl Shared {
    /// Works from the back of the queue, so that an agent mostly stays with one core's cache.
    fn help(&self) {
        let mut idle_since = Instant::now();
        while idle_since.elapsed() < LINGER {
            if self.step_one(VecDeque::pop_back) || self.idle.try_lock().is_ok_and(|mut work| work()) {
                idle_since = Instant::now();
            } else {
                std::thread::yield_now();
            }
        }
        self.helpers.fetch_sub(1, SeqCst);
    }

    /// Steps the agent that `take` takes from the queue, and says whether there was one.
    fn step_one(&self, take: fn(&mut VecDeque<usize>) -> Option<usize>) -> bool {
        let at = (self.queued.load(SeqCst) > 0).then(|| take(&mut lock(&self.queue)));
        let Some(at) = at.flatten() else { return false };
        self.queued.fetch_sub(1, SeqCst);
        let Slot { agent, messages } = &mut *lock(&self.slots[at]);
        let batch = messages.as_mut().map(std::mem::take).unwrap_or_default();
        *messages = catch_unwind(AssertUnwindSafe(|| agent(batch)));
        self.unfinished.fetch_sub(1, SeqCst);
        true
    }
}

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
