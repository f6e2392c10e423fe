//! Decisions that a city stored while it was a `platoon-city/1`. They keep the rule that they were made under.

use platoon_model::protocol::decode;
use platoon_model::units::Time;
use platoon_nats::{Bus, Log, Query, Record};
use serde::Deserialize;

use crate::messages::Visit;
use crate::records::{Decision, Instruction};
use crate::subjects::{COMMITS, commits};
use crate::wire;

#[derive(Deserialize)]
struct Part {
    commit: Commit,
    decisions: Vec<Timed>,
}

#[derive(PartialEq, Deserialize)]
struct Commit {
    shard: usize,
    /// It could only be stored as the next on its subject after this record.
    after: u64,
    process: u64,
    serial: u64,
}

#[derive(Deserialize)]
struct Timed {
    visit: Visit,
    /// It is void unless the server stored its commit by then.
    deadline_ms: f64,
    at: Time,
    instruction: Instruction,
}

pub(super) async fn decisions_that_count(bus: &Bus, record: &Record) -> Vec<Decision> {
    let Some(Part { commit, decisions }) = wire::read(record) else { return Vec::new() };
    let next = Log::new(bus, COMMITS).get(Query::Next(&commits(commit.shard), commit.after + 1)).await;
    let stored = next.filter(|next| decode::<Commit>(&next.payload).is_ok_and(|stored| stored == commit));
    let in_time =
        decisions.into_iter().filter(|it| stored.as_ref().is_some_and(|at| at.stored_ms <= it.deadline_ms));
    in_time.map(|Timed { visit, at, instruction, .. }| Decision { visit, at, instruction }).collect()
}
