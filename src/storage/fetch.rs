//! Reading rows ahead of their use.
//!
//! A row that is in memory comes straight from the map. Any other is read in the background,
//! while the caller works on earlier ones.

use std::collections::VecDeque;
use std::hint::black_box;
use std::ops::Range;
use std::time::{Duration, Instant};

use super::page::{PAGE, pages_of};
use super::segment::Segment;
use super::table::Table;
use crate::io::{Io, Prefetcher, QUEUE_DEPTH, Read, major_faults};
use crate::{Error, Result};

/// Past this, requests wait their turn, so that huge rows cannot exhaust memory.
const MAX_BYTES_IN_FLIGHT: usize = 32 << 20;
/// Larger buffers are not kept for reuse.
const MAX_SPARE_BYTES: usize = MAX_BYTES_IN_FLIGHT / QUEUE_DEPTH;
/// Touching mapped pages takes this long only if one was evicted, or the thread was paused.
const SUSPICIOUSLY_SLOW: Duration = Duration::from_micros(40);

enum Source {
    Map,
    InFlight,
    /// Not in memory, and not yet asked for.
    Disk,
}

struct Ticket {
    row: u32,
    bytes: Range<usize>,
    source: Source,
}

/// Hands out the rows of one table in the order of their requests.
pub(crate) struct Fetcher {
    io: Io,
    tickets: VecDeque<Ticket>,
    prefetcher: Option<Prefetcher>,
    in_flight: usize,
    bytes_in_flight: usize,
    unstarted: bool,
    current: Vec<u8>,
    spare: Vec<Vec<u8>>,
    faults_seen: Option<u64>,
    /// Rows handed out since the last reset that were not taken from the map.
    pub rows_fetched: usize,
}

impl Fetcher {
    pub fn new(io: Io) -> Self {
        Self {
            io,
            tickets: VecDeque::new(),
            prefetcher: None,
            in_flight: 0,
            bytes_in_flight: 0,
            unstarted: false,
            current: Vec::new(),
            spare: Vec::new(),
            faults_seen: None,
            rows_fetched: 0,
        }
    }

    /// Drops unfinished requests and zeroes the counts.
    pub fn reset(&mut self) {
        if self.in_flight > 0 {
            self.prefetcher = None;
        }
        self.tickets.clear();
        (self.in_flight, self.bytes_in_flight, self.unstarted) = (0, 0, false);
        self.rows_fetched = 0;
    }

    /// Asks for the rows, and starts the reads of those that are not in memory.
    pub fn request(&mut self, table: &Table, rows: impl IntoIterator<Item = u32>) -> Result<()> {
        for row in rows {
            let (segment, within) = find(table, row)?;
            let bytes = segment.locate(within)?;
            let source = self.choose_source(segment, pages_of(&bytes));
            self.tickets.push_back(Ticket { row, bytes, source });
        }
        if let Some(prefetcher) = self.prefetcher.as_mut().filter(|_| self.unstarted) {
            prefetcher.start();
            self.unstarted = false;
        }
        Ok(())
    }

    /// The verified bytes of the oldest requested row.
    pub fn next<'a>(&'a mut self, table: &'a Table) -> Result<Option<&'a [u8]>> {
        let Some(Ticket { row, bytes, source }) = self.tickets.pop_front() else { return Ok(None) };
        let (segment, pages) = (find(table, row)?.0, pages_of(&bytes));
        let read = match (source, &mut self.prefetcher) {
            (Source::InFlight, Some(prefetcher)) => {
                let read = prefetcher.pop();
                if read.is_ok() {
                    self.in_flight -= 1;
                    self.bytes_in_flight -= pages.len() * PAGE;
                }
                Some(read)
            }
            (Source::Disk, _) => self.read_of(segment, &pages).map(Read::run),
            _ => None,
        };
        let Some(read) = read else {
            self.touch(segment, pages);
            return Ok(Some(segment.bytes(bytes)?));
        };

        let used = std::mem::replace(&mut self.current, read.map_err(Error::io(segment.path()))?);
        if used.capacity() <= MAX_SPARE_BYTES && self.spare.len() < QUEUE_DEPTH {
            self.spare.push(used);
        }
        segment.accept(pages.start, &self.current)?;
        segment.residency.note_read(pages);
        self.rows_fetched += 1;
        Ok(Some(&self.current[bytes.start % PAGE..][..bytes.len()]))
    }

    /// The unverified bytes of the second oldest request, if they will come from the map.
    pub fn after_next<'a>(&self, table: &'a Table) -> Option<&'a [u8]> {
        let ticket = self.tickets.get(1).filter(|ticket| matches!(ticket.source, Source::Map))?;
        find(table, ticket.row).ok()?.0.map.bytes().get(ticket.bytes.clone())
    }

    fn choose_source(&mut self, segment: &Segment, pages: Range<usize>) -> Source {
        if self.io == Io::Mmap || segment.residency.holds(&*segment.map, pages.clone()) {
            return Source::Map;
        }
        if self.in_flight == QUEUE_DEPTH || self.bytes_in_flight > MAX_BYTES_IN_FLIGHT {
            return Source::Disk;
        }
        let Some(read) = self.read_of(segment, &pages) else { return Source::Map };
        if self.in_flight == 0 {
            self.prefetcher.take_if(|prefetcher| prefetcher.is_inherited());
        }
        self.in_flight += 1;
        self.bytes_in_flight += read.buffer.len();
        self.unstarted = true;
        self.prefetcher.get_or_insert_with(|| Prefetcher::new(self.io)).push(read);
        Source::InFlight
    }

    fn read_of(&mut self, segment: &Segment, pages: &Range<usize>) -> Option<Read> {
        let file = segment.file()?;
        let mut buffer = self.spare.pop().unwrap_or_default();
        buffer.resize(pages.len() * PAGE, 0);
        Some(Read { file, offset: (pages.start * PAGE) as u64, buffer })
    }

    /// The kernel evicts pages without a word, so the first sign is a slow touch.
    fn touch(&mut self, segment: &Segment, pages: Range<usize>) {
        if self.io == Io::Mmap {
            return;
        }
        let seen = *self.faults_seen.get_or_insert_with(major_faults);
        let (bytes, start) = (segment.map.bytes(), Instant::now());
        black_box(pages.fold(0, |bits, page| bits | bytes[page * PAGE]));
        if start.elapsed() > SUSPICIOUSLY_SLOW {
            self.faults_seen = Some(major_faults());
            if self.faults_seen != Some(seen) {
                segment.residency.forget();
            }
        }
    }
}

#[inline]
fn find(table: &Table, key: u32) -> Result<(&Segment, u32)> {
    table.find(key)?.ok_or_else(|| table.damaged(key, "is missing"))
}
