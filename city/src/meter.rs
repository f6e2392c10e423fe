//! What an agent measures of its own work, for its heartbeats and its metrics.

use std::cell::RefCell;
use std::collections::VecDeque;
use std::time::Duration;

use platoon_bus::metrics::Metric;

use crate::messages::{Backlog, Heartbeat};

/// How many pieces of work count as recent.
const RECENT: usize = 200;
/// Each bucket of latencies ends this many times as late as the one before. The first ends at a millisecond.
const GROWTH: f64 = 1.1;
const BUCKETS: usize = 160;

const LATENCY: Metric =
    Metric::histogram("platoon_city_latency_seconds", "From work being due to being done");
const MISSED: Metric = Metric::counter("platoon_city_missed_total", "What did not come in time", "what");

pub(crate) fn bucket_end_ms(bucket: usize) -> f64 {
    GROWTH.powi(bucket as i32)
}

pub(crate) struct Meter {
    recent: RefCell<VecDeque<f64>>,
    counts: RefCell<Heartbeat>,
}

impl Meter {
    pub(crate) fn new(city: u64, process: u64) -> Self {
        let counts = Heartbeat { city, process: Some(process), ..Heartbeat::default() };
        Self { recent: RefCell::default(), counts: counts.into() }
    }

    pub(crate) fn took(&self, milliseconds: f64) {
        let (recent, milliseconds) = (&mut *self.recent.borrow_mut(), milliseconds.max(0.0));
        if recent.len() == RECENT {
            recent.pop_front();
        }
        recent.push_back(milliseconds);
        let latencies = &mut self.counts.borrow_mut().latencies;
        let bucket = (milliseconds.log(GROWTH).ceil() as usize).min(BUCKETS - 1);
        latencies.resize(latencies.len().max(bucket + 1), 0);
        latencies[bucket] += 1;
        if let Ok(time) = Duration::try_from_secs_f64(milliseconds / 1e3) {
            LATENCY.observe(time);
        }
    }

    pub(crate) fn missed(&self, what: &'static str, count: usize) {
        self.counts.borrow_mut().missed += count as u64;
        (0..count).for_each(|_| MISSED.count(what));
    }

    pub(crate) fn met(&self) {
        self.counts.borrow_mut().meetings += 1;
    }

    pub(crate) fn set_backlog(&self, backlog: Backlog) {
        self.counts.borrow_mut().backlog = Some(backlog);
    }

    pub(crate) fn heartbeat(&self) -> Heartbeat {
        let mut sorted = Vec::from(self.recent.borrow().clone());
        sorted.sort_unstable_by(f64::total_cmp);
        let (median_ms, worst_ms) = (sorted.get(sorted.len() / 2).copied(), sorted.last().copied());
        Heartbeat { median_ms, worst_ms, ..self.counts.borrow().clone() }
    }
}
