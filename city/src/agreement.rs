//! Which decisions count. Everyone reads the commit log in order, and so reaches the same verdicts.
//!
//! A process that takes over a shard, or a provider's pods, says so in the log. The position of that
//! record is its **epoch**. A commit is void if, at its own position in the log,
//!
//! - its shard has a later epoch, or
//! - a provider that it concerns has a later epoch than the one in which its pods announced themselves, or
//! - that provider's **watermark** has reached the time at which the first of the pods would act.
//!
//! A pod-agent raises its watermark before it lets a pod go on without an answer. No rule looks at a
//! clock, so a wrong clock can cost a saving but cannot split a platoon.

use std::collections::BTreeMap;

use platoon_model::units::Time;
use serde::{Deserialize, Serialize};

const NEVER: Time = Time(f64::MIN);

/// The two processes between which a visit is settled.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Epochs {
    pub(crate) shard: u64,
    pub(crate) pods: u64,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub(crate) struct CommitId {
    pub(crate) shard: usize,
    pub(crate) epoch: u64,
    /// From 1 in each epoch.
    pub(crate) serial: u64,
}

/// Who has written a record. Its subject tells, which the server's permissions vouch for.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Author {
    Shard(usize),
    /// Those of the provider with this position in the manifest.
    Pods(usize),
    Operator,
}

/// A record of the commit log.
#[derive(Debug, Clone, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Marker {
    /// It holds only if `replaces` is still the epoch, so one that was long on its way evicts nobody.
    Takeover { replaces: u64, process: u64 },
    /// A coordinator's decisions, which count only if `epoch` is still its own.
    Commit { epoch: u64, serial: u64, stakes: Vec<Stake> },
    /// A pod-agent's word on how far its pods have got.
    Promise { epoch: u64, promise: Promise },
    /// Adds the changes that are stored under `key`.
    Changes { key: u64, not_before: Time },
}

/// What a commit means to one provider.
#[derive(Debug, Clone, Copy, Serialize, Deserialize)]
pub(crate) struct Stake {
    pub(crate) provider: usize,
    /// The epoch in which its pods announced themselves.
    pub(crate) epoch: u64,
    pub(crate) deadline: Time,
    /// The record of its log that completes its part.
    pub(crate) part: u64,
}

/// What a pod-agent says of its pods. Each figure only rises.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub(crate) struct Promise {
    /// They take no further decision for this time or an earlier one.
    pub(crate) watermark: Time,
    /// They do nothing at this time or later, so a change to the streets can still begin then.
    pub(crate) reach: Time,
    /// Every move that began before this record of the provider's log has its account.
    pub(crate) floor: u64,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Verdict {
    Counts,
    Void,
    /// The commit has not come so far.
    Open,
}

#[derive(Debug, Clone, Copy, Default, Serialize, Deserialize)]
pub(crate) struct Holder {
    pub(crate) epoch: u64,
    pub(crate) process: u64,
}

#[derive(Debug, Clone, Default, Serialize, Deserialize)]
struct ShardState {
    holder: Holder,
    /// Its last commit. All from `unbroken` to that one have counted.
    serial: u64,
    unbroken: u64,
}

#[derive(Debug, Clone, Serialize, Deserialize)]
struct ProviderState {
    holder: Holder,
    promise: Promise,
    /// The commits that count for it, in runs. Each is known by its first, and has its last serial and part.
    counted: BTreeMap<CommitId, (u64, u64)>,
    /// The last of those parts.
    part: u64,
}

/// What the commit log has established so far.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub(crate) struct Agreement {
    /// The sequence number of the next record.
    pub(crate) next: u64,
    shards: Vec<ShardState>,
    providers: Vec<ProviderState>,
    /// The key of each list of added changes, and the time before which none of them begins.
    pub(crate) changes: Vec<(u64, Time)>,
}

impl Agreement {
    pub(crate) fn new(first: u64, shards: usize, providers: usize) -> Self {
        let promise = Promise { watermark: NEVER, reach: NEVER, floor: 0 };
        let provider =
            ProviderState { holder: Holder::default(), promise, counted: BTreeMap::new(), part: 0 };
        let (shards, providers) = (vec![ShardState::default(); shards], vec![provider; providers]);
        Self { next: first, shards, providers, changes: Vec::new() }
    }

    /// Takes in the record at `position`. One that is stored twice does no more than it did once.
    pub(crate) fn apply(&mut self, position: u64, author: Author, marker: Marker) {
        match (author, marker) {
            (author, Marker::Takeover { replaces, process }) if self.holder(author).epoch == replaces => {
                let holder = Holder { epoch: position, process };
                match author {
                    Author::Shard(shard) => {
                        self.shards[shard] = ShardState { holder, serial: 0, unbroken: 1 }
                    }
                    Author::Pods(provider) => self.providers[provider].holder = holder,
                    Author::Operator => {}
                }
            }
            (Author::Shard(shard), Marker::Commit { epoch, serial, stakes }) => {
                self.commit(CommitId { shard, epoch, serial }, &stakes);
            }
            (Author::Pods(provider), Marker::Promise { epoch, promise })
                if self.holder(author).epoch == epoch =>
            {
                let ProviderState { promise: kept, counted, .. } = &mut self.providers[provider];
                kept.watermark = kept.watermark.max(promise.watermark);
                kept.reach = kept.reach.max(promise.reach);
                kept.floor = kept.floor.max(promise.floor);
                counted.retain(|_, (_, part)| *part >= kept.floor);
            }
            (Author::Operator, Marker::Changes { key, not_before }) if self.start_of(key).is_none() => {
                let reaches = self.providers.iter().map(|provider| provider.promise.reach);
                self.changes.push((key, reaches.fold(not_before, Time::max)));
            }
            _ => {}
        }
    }

    fn commit(&mut self, id: CommitId, stakes: &[Stake]) {
        let counts = stakes.iter().all(|stake| self.is_open_to(stake.provider, stake.epoch, stake.deadline));
        let shard = &mut self.shards[id.shard];
        if id.epoch != shard.holder.epoch || id.serial <= shard.serial {
            return;
        }
        if !counts {
            shard.unbroken = id.serial.saturating_add(1);
        } else if id.serial > shard.serial + 1 {
            shard.unbroken = id.serial;
        }
        shard.serial = id.serial;
        for stake in stakes.iter().filter(|_| counts) {
            let provider = &mut self.providers[stake.provider];
            provider.counted.insert(CommitId { serial: shard.unbroken, ..id }, (id.serial, stake.part));
            provider.part = provider.part.max(stake.part);
        }
    }

    /// Whether a provider still takes a decision with this deadline, for pods that were announced in `epoch`.
    pub(crate) fn is_open_to(&self, provider: usize, epoch: u64, deadline: Time) -> bool {
        self.providers
            .get(provider)
            .is_some_and(|it| it.holder.epoch == epoch && it.promise.watermark < deadline)
    }

    /// For a commit of which `provider` has a part.
    pub(crate) fn verdict(&self, provider: usize, id: CommitId) -> Verdict {
        let run = self.providers[provider].counted.range(..=id).next_back();
        let is_in = |(first, &(last, _)): (&CommitId, &(u64, u64))| {
            (first.shard, first.epoch) == (id.shard, id.epoch) && id.serial <= last
        };
        match self.shards.get(id.shard) {
            _ if run.is_some_and(is_in) => Verdict::Counts,
            Some(shard) if (shard.holder.epoch, shard.serial) < (id.epoch, id.serial) => Verdict::Open,
            Some(_) | None => Verdict::Void,
        }
    }

    /// For the last commit that a shard has made. None if the shard has been deposed.
    pub(crate) fn verdict_on_last(&self, id: CommitId) -> Option<Verdict> {
        let shard = Some(&self.shards[id.shard]).filter(|shard| shard.holder.epoch == id.epoch)?;
        Some(match shard.serial < id.serial {
            true => Verdict::Open,
            false if shard.unbroken <= id.serial => Verdict::Counts,
            false => Verdict::Void,
        })
    }

    /// Its epoch is 0 while there has been none.
    pub(crate) fn holder(&self, author: Author) -> Holder {
        match author {
            Author::Shard(shard) => self.shards[shard].holder,
            Author::Pods(provider) => self.providers[provider].holder,
            Author::Operator => Holder::default(),
        }
    }

    pub(crate) fn shards(&self) -> usize {
        self.shards.len()
    }

    pub(crate) fn promise(&self, provider: usize) -> Promise {
        self.providers[provider].promise
    }

    /// A pod-agent has all decisions that count so far once it has read its log through this record.
    pub(crate) fn last_part(&self, provider: usize) -> u64 {
        self.providers[provider].part
    }

    /// When the changes under `key` can first begin, if they have been added.
    pub(crate) fn start_of(&self, key: u64) -> Option<Time> {
        self.changes.iter().find(|&&(added, _)| added == key).map(|&(_, start)| start)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const SHARD: Author = Author::Shard(0);

    struct Log(Agreement);

    impl Log {
        /// The shard has epoch 1, and the pods of two providers 2 and 3.
        fn new() -> Self {
            let mut log = Self(Agreement::new(1, 1, 2));
            for author in [SHARD, Author::Pods(0), Author::Pods(1)] {
                log.add(author, Marker::Takeover { replaces: 0, process: 7 });
            }
            log
        }

        fn add(&mut self, author: Author, marker: Marker) {
            self.0.apply(self.0.next, author, marker);
            self.0.next += 1;
        }

        fn commit(&mut self, serial: u64, deadline: f64) {
            let stake = |provider| Stake {
                provider,
                epoch: 2 + provider as u64,
                deadline: Time(deadline),
                part: serial,
            };
            self.add(SHARD, Marker::Commit { epoch: 1, serial, stakes: vec![stake(0), stake(1)] });
        }

        fn promise(&mut self, watermark: f64, reach: f64) {
            let promise = Promise { watermark: Time(watermark), reach: Time(reach), floor: 0 };
            self.add(Author::Pods(1), Marker::Promise { epoch: 3, promise });
        }

        fn verdicts<const N: usize>(&self, serials: [u64; N]) -> [Verdict; N] {
            serials.map(|serial| self.0.verdict(0, CommitId { shard: 0, epoch: 1, serial }))
        }
    }

    #[test]
    fn a_commit_behind_one_providers_watermark_is_void_for_all() {
        let mut log = Log::new();
        log.commit(1, 10.0);
        log.promise(10.0, 0.0);
        log.commit(2, 10.0);
        log.commit(3, 11.0);
        log.commit(5, 11.0);
        use Verdict::*;
        assert_eq!(log.verdicts([1, 2, 3, 4, 5, 6]), [Counts, Void, Counts, Void, Counts, Open]);
    }

    #[test]
    fn a_takeover_voids_later_commits_of_or_for_its_predecessor_and_a_stale_one_does_nothing() {
        for (author, replaces, verdict) in
            [(SHARD, 1, Verdict::Void), (Author::Pods(1), 3, Verdict::Void), (SHARD, 0, Verdict::Counts)]
        {
            let mut log = Log::new();
            log.commit(1, 10.0);
            log.add(author, Marker::Takeover { replaces, process: 8 });
            log.commit(2, 10.0);
            assert_eq!(log.verdicts([1, 2]), [Verdict::Counts, verdict]);
        }
    }

    #[test]
    fn a_change_begins_beyond_the_reach_of_every_provider_and_is_added_once() {
        let mut log = Log::new();
        log.promise(0.0, 50.0);
        log.add(Author::Operator, Marker::Changes { key: 9, not_before: Time(20.0) });
        log.add(Author::Operator, Marker::Changes { key: 9, not_before: Time(70.0) });
        log.add(Author::Pods(0), Marker::Changes { key: 8, not_before: Time(70.0) });
        assert_eq!(log.0.changes, [(9, Time(50.0))]);
    }
}
