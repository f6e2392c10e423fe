//! Stores each record of accounts as the successor of the last, so that a deposed pod-agent can store none.

use anyhow::{anyhow, ensure};
use bytes::Bytes;
use platoon_model::protocol::{decode, encode};
use platoon_nats::{Log, Query, Record};

use crate::membership::Member;
use crate::records::Accounts;
use crate::subjects::{Names, Topic};

pub(super) fn deposed() -> anyhow::Error {
    anyhow!("another process has taken over these pods\n  help: run one pod-agent for each provider")
}

pub(super) struct AccountWriter<'a> {
    member: &'a Member,
    subject: String,
    log: Log,
    pub(super) epoch: u64,
    /// The number of its first record. All accounts of earlier agents lie before it.
    pub(super) fence: u64,
    /// The last record's number, and what it says of where a restart can begin.
    last: u64,
    pub(super) resume: u64,
}

impl<'a> AccountWriter<'a> {
    /// Shuts out the agent before this one. The city begins at the record `first` of the log.
    pub(super) async fn open(
        member: &'a Member,
        names: &Names,
        epoch: u64,
        first: u64,
    ) -> anyhow::Result<Self> {
        let (log, subject) = (Log::new(&member.bus, &names.stream()), names.log(Topic::Accounts));
        let mut last = log.get(Query::Last(&subject)).await;
        let mut writer = Self { member, subject, log, epoch, fence: 0, last: 0, resume: first };
        loop {
            last.iter().try_for_each(|record| writer.follow(record))?;
            match writer.try_store(encode(&writer.record(writer.resume)).into()).await {
                Ok(()) => return Ok(Self { fence: writer.last, ..writer }),
                Err(other) => last = Some(other),
            }
        }
    }

    pub(super) fn record(&self, resume: u64) -> Accounts {
        Accounts { city: self.member.city.clone(), epoch: self.epoch, resume, ..Accounts::default() }
    }

    /// Goes on after another process's record.
    fn follow(&mut self, record: &Record) -> anyhow::Result<()> {
        self.last = record.sequence;
        if let Some(other) = decode::<Accounts>(&record.payload).ok().filter(|it| it.city == self.member.city)
        {
            ensure!(other.epoch <= self.epoch, deposed());
            self.resume = self.resume.max(other.resume);
        }
        Ok(())
    }

    async fn try_store(&mut self, payload: Bytes) -> Result<(), Record> {
        self.last = self.log.append_after(&self.subject, self.last, payload, |_| true).await?;
        Ok(())
    }

    pub(super) async fn store(&mut self, payload: Bytes, resume: u64) -> anyhow::Result<()> {
        while let Err(other) = self.try_store(payload.clone()).await {
            self.follow(&other)?;
        }
        self.resume = resume;
        Ok(())
    }
}
