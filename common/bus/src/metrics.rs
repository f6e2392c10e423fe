//! This process's figures, in Prometheus's text format.

use std::collections::BTreeMap;
use std::fmt::Write;
use std::sync::{Mutex, PoisonError};
use std::time::Duration;

/// The upper ends of a histogram's buckets, in seconds.
const BUCKETS: [f64; 12] = [0.0005, 0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1.0, 2.5];

/// By name and the value of the label.
static SERIES: Mutex<BTreeMap<(&str, &str), Series>> = Mutex::new(BTreeMap::new());

pub const DROPPED: Metric =
    Metric::counter("platoon_dropped_total", "Messages that were dropped unanswered", "reason");
const FAULTS: Metric = Metric::counter("platoon_nats_faults_total", "Faults of the NATS connection", "kind");
const RESIDENT: Metric = Metric::gauge("process_resident_memory_bytes", "Resident memory");

/// A named figure. It shows from its first use on.
#[derive(Debug, Clone, Copy)]
pub struct Metric {
    name: &'static str,
    help: &'static str,
    kind: &'static str,
    label: &'static str,
}

struct Series {
    metric: Metric,
    value: f64,
    /// The last has no upper end.
    buckets: [u64; BUCKETS.len() + 1],
}

impl Metric {
    pub const fn counter(name: &'static str, help: &'static str, label: &'static str) -> Self {
        Self { name, help, kind: "counter", label }
    }

    pub const fn gauge(name: &'static str, help: &'static str) -> Self {
        Self { name, help, kind: "gauge", label: "" }
    }

    pub const fn histogram(name: &'static str, help: &'static str) -> Self {
        Self { name, help, kind: "histogram", label: "" }
    }

    /// Adds one to a counter. No sender's text can be a label, so the number of series is bounded.
    pub fn count(self, label: &'static str) {
        self.update(label, |series| series.value += 1.0);
    }

    pub fn set(self, value: f64) {
        self.update("", |series| series.value = value);
    }

    pub fn observe(self, duration: Duration) {
        let seconds = duration.as_secs_f64();
        self.update("", |series| {
            series.value += seconds;
            series.buckets[BUCKETS.partition_point(|&end| end < seconds)] += 1;
        });
    }

    fn update(self, label: &'static str, change: impl FnOnce(&mut Series)) {
        let mut all = SERIES.lock().unwrap_or_else(PoisonError::into_inner);
        let new = || Series { metric: self, value: 0.0, buckets: Default::default() };
        change(all.entry((self.name, label)).or_insert_with(new));
    }
}

/// The memory of this process, where the system has a `/proc`.
pub fn resident_bytes() -> Option<u64> {
    let status = std::fs::read_to_string("/proc/self/status").ok()?;
    let kib: u64 = status.split_once("VmRSS:")?.1.split_whitespace().next()?.parse().ok()?;
    Some(kib * 1024)
}

pub(super) fn render() -> String {
    if let Some(bytes) = resident_bytes() {
        RESIDENT.set(bytes as f64);
    }
    for (kind, count) in platoon_nats::faults::counts() {
        FAULTS.update(kind, |series| series.value = count as f64);
    }
    let (mut text, mut last) = (String::new(), "");
    let all = SERIES.lock().unwrap_or_else(PoisonError::into_inner);
    for (&(name, label), Series { metric, value, buckets }) in all.iter() {
        if std::mem::replace(&mut last, name) != name {
            let _ = writeln!(text, "# HELP {name} {}\n# TYPE {name} {}", metric.help, metric.kind);
        }
        let _ = match metric.kind {
            "counter" => writeln!(text, "{name}{{{}=\"{label}\"}} {value}", metric.label),
            "gauge" => writeln!(text, "{name} {value}"),
            _ => {
                let mut count = 0;
                for (end, more) in BUCKETS.iter().map(f64::to_string).chain(["+Inf".into()]).zip(buckets) {
                    count += more;
                    let _ = writeln!(text, "{name}_bucket{{le=\"{end}\"}} {count}");
                }
                writeln!(text, "{name}_sum {value}\n{name}_count {count}")
            }
        };
    }
    text
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_bucket_counts_everything_up_to_its_end() {
        let metric = Metric::histogram("test_seconds", "A test");
        [1, 2, 9_000].into_iter().for_each(|ms| metric.observe(Duration::from_millis(ms)));
        let text = render();
        for line in ["le=\"0.0005\"} 0", "le=\"0.001\"} 1", "le=\"2.5\"} 2", "le=\"+Inf\"} 3", "_count 3"] {
            assert!(text.contains(line), "no {line} in {text}");
        }
    }
}
