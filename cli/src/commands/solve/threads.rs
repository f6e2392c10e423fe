//! Spreads work over threads, and keeps its results in order.

use std::collections::BTreeMap;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::mpsc;
use std::thread;

const MAX_THREADS: usize = 1024;

/// Has each thread `work` on items with its own copy of `tool`, and hands each result to `done`, with
/// its item's position, as soon as all before it are there. An error of `done` ends the work.
pub(super) fn in_order<Tool: Clone + Send, Item: Sync, Made: Send>(
    threads: usize,
    tool: &Tool,
    items: &[Item],
    work: impl Fn(&mut Tool, &Item) -> Made + Sync,
    mut done: impl FnMut(usize, Made) -> anyhow::Result<()>,
) -> anyhow::Result<()> {
    let (taken, work) = (&AtomicUsize::new(0), &work);
    thread::scope(|scope| {
        let (sender, receiver) = mpsc::sync_channel(MAX_THREADS);
        for _ in 0..threads.min(items.len()).min(MAX_THREADS) {
            let (sender, mut tool) = (sender.clone(), tool.clone());
            scope.spawn(move || {
                loop {
                    let position = taken.fetch_add(1, Ordering::Relaxed);
                    let Some(item) = items.get(position) else { break };
                    if sender.send((position, work(&mut tool, item))).is_err() {
                        break;
                    }
                }
            });
        }
        drop(sender);
        let (mut early, mut next) = (BTreeMap::new(), 0);
        for (position, made) in receiver {
            early.insert(position, made);
            while let Some(made) = early.remove(&next) {
                done(next, made)?;
                next += 1;
            }
        }
        Ok(())
    })
}
