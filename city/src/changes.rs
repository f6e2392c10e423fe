//! Adds changes of the traffic, such as a closure, to a running city.

use std::time::Duration;

use anyhow::Context;
use platoon_input::InputError;
use platoon_model::world::{Change, World};
use platoon_nats::{Bus, retry};

use crate::client::open_city;
use crate::commit_log::{CommitLog, not_before};

pub struct Added {
    /// Each change as it holds, or none if it would have been over before it could begin.
    pub changes: Vec<Option<Change>>,
    pub is_repeat: bool,
}

/// `read` gives the changes for the city's world. None begins before a time that no pod has yet planned for.
pub async fn add_changes(
    bus: &Bus,
    patience: Duration,
    read: impl FnOnce(&World) -> Result<Vec<Change>, InputError>,
) -> anyhow::Result<Added> {
    let (manifest, world) = open_city(bus, patience).await?;
    manifest.require_migrated()?;
    let (changes, commits, clock) = (read(&world)?, CommitLog::new(bus, &manifest), manifest.clock);
    let add = async || commits.try_add(&changes, clock.with_notice(bus.now_ms())).await;
    let (start, is_repeat) = retry(patience, add).await.context("adding the changes")?;
    Ok(Added { changes: changes.into_iter().map(|change| not_before(change, start)).collect(), is_repeat })
}
