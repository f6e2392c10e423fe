//! Records that come in almost in order of time, and are read back in order.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::fs::File;
use std::io::{self, BufReader, BufWriter, Read, Seek, SeekFrom, Write};
use std::sync::{Mutex, PoisonError};

use serde::Serialize;
use serde::de::DeserializeOwned;

use platoon_model::units::Time;

/// How many records a log with a file holds in memory.
const HELD: usize = 1 << 14;

/// A record's time, and its place among those with the same time.
type LogKey = (Time, u64);

/// An external merge sort. Without a file it holds everything in memory.
#[derive(Debug)]
pub struct Log<T> {
    held: Vec<(LogKey, T)>,
    file: Option<Mutex<File>>,
    /// Where each sorted batch starts in the file, and how many records it has.
    batches: Vec<(u64, usize)>,
}

impl<T> Default for Log<T> {
    fn default() -> Self {
        Self { held: Vec::new(), file: None, batches: Vec::new() }
    }
}

impl<T: Serialize + DeserializeOwned> Log<T> {
    /// A log that moves its records to `file`, which is empty.
    pub fn backed_by(file: File) -> Self {
        Self { file: Some(Mutex::new(file)), ..Self::default() }
    }

    /// A log in memory of records that are in order already.
    pub fn of(records: impl IntoIterator<Item = T>) -> Self {
        Self { held: (0..).map(|place| (Time(0.0), place)).zip(records).collect(), ..Self::default() }
    }

    pub fn len(&self) -> usize {
        self.held.len() + self.batches.iter().map(|(_, count)| count).sum::<usize>()
    }

    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    pub fn push(&mut self, key: LogKey, record: T) -> io::Result<()> {
        self.held.push((key, record));
        let Some(file) = self.file.as_mut().filter(|_| self.held.len() >= HELD) else { return Ok(()) };
        let file = file.get_mut().unwrap_or_else(PoisonError::into_inner);
        self.batches.push((file.seek(SeekFrom::End(0))?, self.held.len()));
        self.held.sort_unstable_by_key(|(key, _)| *key);
        let mut out = BufWriter::with_capacity(1 << 16, file);
        let mut bytes = Vec::new();
        for (key, record) in self.held.drain(..) {
            bytes.clear();
            rmp_serde::encode::write(&mut bytes, &(key, record)).map_err(io::Error::other)?;
            out.write_all(&(bytes.len() as u32).to_le_bytes())?;
            out.write_all(&bytes)?;
        }
        out.flush()
    }

    /// Shows `visit` each record, in order.
    pub fn each(&self, mut visit: impl FnMut(&T) -> io::Result<()>) -> io::Result<()> {
        let mut held: Vec<_> = self.held.iter().collect();
        held.sort_by_key(|(key, _)| *key);
        let mut held = held.into_iter().peekable();
        let mut batches = Vec::new();
        let mut earliest = BinaryHeap::new();
        for (file, &(position, count)) in self.file.iter().cycle().zip(&self.batches) {
            let mut batch = Batch::new(Cursor { file, position }, count);
            earliest.extend(batch.advance()?.map(|key| Reverse((key, batches.len()))));
            batches.push(batch);
        }
        while let Some(Reverse((key, index))) = earliest.pop() {
            while let Some((_, record)) = held.next_if(|(its_key, _)| *its_key < key) {
                visit(record)?;
            }
            batches[index].current.iter().try_for_each(&mut visit)?;
            earliest.extend(batches[index].advance()?.map(|key| Reverse((key, index))));
        }
        held.try_for_each(|(_, record)| visit(record))
    }

    pub fn into_vec(mut self) -> io::Result<Vec<T>>
    where
        T: Clone,
    {
        if self.batches.is_empty() {
            self.held.sort_unstable_by_key(|(key, _)| *key);
            return Ok(self.held.into_iter().map(|(_, record)| record).collect());
        }
        let mut all = Vec::with_capacity(self.len());
        self.each(|record| {
            all.push(record.clone());
            Ok(())
        })?;
        Ok(all)
    }
}

/// One of several readers of a file.
struct Cursor<'a> {
    file: &'a Mutex<File>,
    position: u64,
}

impl Read for Cursor<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let mut file = self.file.lock().unwrap_or_else(PoisonError::into_inner);
        file.seek(SeekFrom::Start(self.position))?;
        file.read(buffer).inspect(|&count| self.position += count as u64)
    }
}

/// Reads one sorted batch.
struct Batch<'a, T> {
    reader: BufReader<Cursor<'a>>,
    left: usize,
    bytes: Vec<u8>,
    current: Option<T>,
}

impl<'a, T: DeserializeOwned> Batch<'a, T> {
    fn new(cursor: Cursor<'a>, count: usize) -> Self {
        Self { reader: BufReader::new(cursor), left: count, bytes: Vec::new(), current: None }
    }

    /// Reads the next record into `current`, and gives its key.
    fn advance(&mut self) -> io::Result<Option<LogKey>> {
        let Some(left) = self.left.checked_sub(1) else { return Ok(None) };
        let mut length = [0; 4];
        self.reader.read_exact(&mut length)?;
        self.bytes.resize(u32::from_le_bytes(length) as usize, 0);
        self.reader.read_exact(&mut self.bytes)?;
        let (key, record) = rmp_serde::from_slice(&self.bytes).map_err(io::Error::other)?;
        (self.left, self.current) = (left, Some(record));
        Ok(Some(key))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_log_on_disk_holds_little_in_memory_and_reads_back_as_a_stable_sort() {
        let records: Vec<(u64, u64)> = (0..3 * HELD as u64 + 7).map(|at| (at * 7919 % 1000, at)).collect();
        let mut log = Log::backed_by(tempfile::tempfile().unwrap());
        for &(time, place) in &records {
            log.push((Time(time as f64), place), (time, place)).unwrap();
        }
        assert_eq!((log.held.len(), log.len()), (7, records.len()));
        let mut sorted = records;
        sorted.sort_unstable();
        assert!(log.into_vec().unwrap() == sorted);
    }
}
