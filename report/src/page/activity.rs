//! What the fleets are doing through the day.

use std::io;

use platoon_model::MoveKind;
use platoon_results::Recording;
use rustc_hash::FxHashMap;
use serde::Serialize;

use crate::style::as_printed;

/// The day is cut into at most this many steps.
const MAX_STEPS: f64 = 180.0;
const ROUND_STEPS_S: [f64; 10] = [1.0, 5.0, 10.0, 30.0, 60.0, 120.0, 300.0, 600.0, 1800.0, 3600.0];

/// Each list holds the mean number of pods in each step.
#[derive(Debug, Default, Serialize)]
pub(super) struct Activity {
    start_s: f64,
    step_s: f64,
    delivering: Vec<f64>,
    /// Loading and unloading.
    handling: Vec<f64>,
    empty: Vec<f64>,
    charging: Vec<f64>,
    /// Not pods but orders: those that are released, and not yet being loaded.
    queued: Vec<f64>,
}

impl Activity {
    /// None where no pod of a fleet did anything.
    pub(super) fn of(recording: &Recording) -> io::Result<Option<Self>> {
        let (mut first, mut last) = (f64::INFINITY, f64::NEG_INFINITY);
        each_interval(recording, |_, from, until| (first, last) = (first.min(from), last.max(until)))?;
        if first >= last {
            return Ok(None);
        }
        let least_s = (last - first) / MAX_STEPS;
        let step_s = ROUND_STEPS_S.into_iter().find(|&step_s| step_s >= least_s);
        let step_s = step_s.unwrap_or_else(|| (least_s / 3600.0).ceil() * 3600.0);
        let start_s = (first / step_s).floor() * step_s;
        let steps = ((last - start_s) / step_s).ceil() as usize;
        let mut means: [Vec<f64>; 5] = std::array::from_fn(|_| vec![0.0; steps]);
        each_interval(recording, |kind, from, until| {
            let [from, until] = [from, until].map(|time| (time - start_s) / step_s);
            let touched =
                means[kind as usize].iter_mut().enumerate().take(until.ceil() as usize).skip(from as usize);
            for (step, mean) in touched {
                *mean += until.min(step as f64 + 1.0) - from.max(step as f64);
            }
        })?;
        means.iter_mut().flatten().for_each(|mean| *mean = as_printed(*mean, 2));
        let [delivering, handling, empty, charging, queued] = means;
        Ok(Some(Self { start_s, step_s, delivering, handling, empty, charging, queued }))
    }
}

#[derive(Clone, Copy)]
enum PodState {
    Delivering,
    Handling,
    Empty,
    Charging,
    Queued,
}

fn each_interval(recording: &Recording, mut visit: impl FnMut(PodState, f64, f64)) -> io::Result<()> {
    let carried = recording.trips.iter().filter(|trip| trip.vehicle.is_some());
    let releases: FxHashMap<_, _> = carried.map(|trip| (&trip.order, trip.release_s.0)).collect();
    recording.moves.each(|record| {
        let Some(fleet) = recording.summary.fleets.iter().find(|fleet| fleet.provider == record.provider)
        else {
            return Ok(());
        };
        let (start, end) = (record.start_s.0, record.end_s.0);
        if record.kind == MoveKind::Delivery {
            let loading = start - fleet.load_s;
            let queued = releases.get(&record.id).map_or(loading, |release| release.min(loading));
            visit(PodState::Queued, queued, loading);
            visit(PodState::Handling, loading, start);
            visit(PodState::Delivering, start, end);
            visit(PodState::Handling, end, end + fleet.unload_s);
        } else {
            let state = if record.kind == MoveKind::Charge { PodState::Charging } else { PodState::Empty };
            visit(state, start, end);
        }
        Ok(())
    })
}
