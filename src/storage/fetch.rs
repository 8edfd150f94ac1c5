//! Reading rows ahead of their use.
//!
//! A row that is in memory comes straight from the map. Any other is read in the background,
//! while the caller works on earlier ones. Rows that lie together share a read.

use std::collections::VecDeque;
use std::hint::black_box;
use std::ops::Range;
use std::time::{Duration, Instant};

use super::page::{PAGE, pages_of};
use super::segment::Segment;
use super::table::Table;
use crate::io::{Buffer, Io, Prefetcher, QUEUE_DEPTH, Read, major_faults};
use crate::{Error, Result};

/// Past this, requests wait their turn, so that huge rows cannot exhaust memory.
pub(crate) const MAX_BYTES_IN_FLIGHT: usize = 4 << 20;
/// Rows are not merged into a larger read than this.
const MAX_MERGED_PAGES: usize = 64;
/// Touching mapped pages takes this long only if one was evicted, or the thread was paused.
const SUSPICIOUSLY_SLOW: Duration = Duration::from_micros(40);

#[derive(Clone, Copy, PartialEq, Eq)]
enum Source {
    Map,
    /// Through the page cache, which keeps it for the next search.
    Cache,
    /// Past the page cache, since the budget has no room for it.
    Disk,
    /// The read of the ticket before it.
    Shared,
}

struct Ticket {
    segment: usize,
    bytes: Range<usize>,
    source: Source,
}

/// Hands out the rows of one table in the order of their requests.
pub(crate) struct Fetcher {
    io: Io,
    tickets: VecDeque<Ticket>,
    /// The tickets at the front that need nothing more to be started.
    started: usize,
    prefetcher: Option<Prefetcher>,
    in_flight: usize,
    bytes_in_flight: usize,
    /// The last read, and where in its file it starts.
    current: (Buffer, usize),
    spare: Vec<Buffer>,
    spare_bytes: usize,
    faults_seen: Option<u64>,
    /// Rows handed out since the last reset that were not taken from the map.
    pub rows_fetched: usize,
}

impl Fetcher {
    pub fn new(io: Io) -> Self {
        Self {
            io,
            tickets: VecDeque::new(),
            started: 0,
            prefetcher: None,
            in_flight: 0,
            bytes_in_flight: 0,
            current: Default::default(),
            spare: Vec::new(),
            spare_bytes: 0,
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
        (self.started, self.in_flight, self.bytes_in_flight, self.rows_fetched) = (0, 0, 0, 0);
    }

    /// Asks for a key's newest row.
    pub fn request(&mut self, table: &Table, key: u32) -> Result<()> {
        let found = table.find(key)?.ok_or_else(|| table.damaged(key, "is missing"))?;
        self.push(table, found, usize::MAX)
    }

    /// Asks for the start of all of a key's rows, newest first, and returns their number.
    pub fn request_all(&mut self, table: &Table, key: u32, most_bytes: usize) -> Result<usize> {
        let before = self.tickets.len();
        table.find_all(key).try_for_each(|found| self.push(table, found?, most_bytes))?;
        Ok(self.tickets.len() - before)
    }

    fn push(&mut self, table: &Table, (at, row): (usize, u32), most_bytes: usize) -> Result<()> {
        let segment = &table.segments()[at];
        let mut bytes = segment.locate(row)?;
        bytes.end = bytes.start + bytes.len().min(most_bytes);
        let source = match segment.holds(&bytes) {
            _ if self.io == Io::Mmap || bytes.is_empty() || !segment.is_open() => Source::Map,
            false => Source::Disk,
            true if !segment.is_scattered()
                || segment.residency.holds(&*segment.map, pages_of(&bytes)) =>
            {
                Source::Map
            }
            true => Source::Cache,
        };
        self.tickets.push_back(Ticket { segment: at, bytes, source });
        Ok(())
    }

    /// Starts the reads of what was requested, as far as the queue has room.
    pub fn start(&mut self, table: &Table) {
        let before = self.in_flight;
        while self.in_flight < QUEUE_DEPTH && self.bytes_in_flight < MAX_BYTES_IN_FLIGHT {
            let Some(&Ticket { segment, ref bytes, source }) = self.tickets.get(self.started)
            else {
                break;
            };
            let mut pages = pages_of(bytes);
            self.started += 1;
            let file = (source != Source::Map)
                .then(|| table.segments()[segment].file(source == Source::Disk));
            let Some(file) = file.flatten() else { continue };
            for next in self.tickets.range_mut(self.started..) {
                let more = pages_of(&next.bytes);
                let adjoins = (next.segment, next.source) == (segment, source)
                    && (pages.start..=pages.end).contains(&more.start);
                if !adjoins || more.end - pages.start > MAX_MERGED_PAGES {
                    break;
                }
                (next.source, pages.end) = (Source::Shared, pages.end.max(more.end));
                self.started += 1;
            }
            let mut buffer = self.spare.pop().unwrap_or_default();
            self.spare_bytes -= buffer.capacity();
            buffer.resize(pages.len() * PAGE);
            if self.in_flight == 0 {
                self.prefetcher.take_if(|prefetcher| prefetcher.is_inherited());
            }
            self.in_flight += 1;
            self.bytes_in_flight += buffer.capacity();
            let read = Read { file, offset: (pages.start * PAGE) as u64, buffer };
            self.prefetcher.get_or_insert_with(|| Prefetcher::new(self.io)).push(read);
        }
        if let Some(prefetcher) = self.prefetcher.as_mut().filter(|_| self.in_flight > before) {
            prefetcher.start();
        }
    }

    /// The verified bytes of the oldest requested row.
    pub fn next<'a>(&'a mut self, table: &'a Table) -> Result<Option<&'a [u8]>> {
        // Refilling the queue by quarters keeps it deep at few system calls.
        if self.started < self.tickets.len() && self.in_flight <= QUEUE_DEPTH * 3 / 4 {
            self.start(table);
        }
        let Some(Ticket { segment, bytes, source }) = self.tickets.pop_front() else {
            return Ok(None);
        };
        self.started -= 1;
        let (segment, pages) = (&*table.segments()[segment], pages_of(&bytes));
        match (source, &mut self.prefetcher) {
            (Source::Shared, _) => {}
            (Source::Cache | Source::Disk, Some(prefetcher)) => {
                let buffer = prefetcher.pop().map_err(Error::io(segment.path()))?;
                self.in_flight -= 1;
                self.bytes_in_flight -= buffer.capacity();
                segment.accept(pages.start, &buffer)?;
                if source == Source::Cache {
                    segment.residency.note_read(pages.start..pages.start + buffer.len() / PAGE);
                }
                let used = std::mem::replace(&mut self.current, (buffer, pages.start * PAGE)).0;
                if self.spare_bytes + self.bytes_in_flight + used.capacity() <= MAX_BYTES_IN_FLIGHT
                {
                    self.spare_bytes += used.capacity();
                    self.spare.push(used);
                }
            }
            _ => {
                self.touch(segment, pages);
                return Ok(Some(segment.bytes(bytes)?));
            }
        }
        self.rows_fetched += 1;
        Ok(Some(&self.current.0[bytes.start - self.current.1..][..bytes.len()]))
    }

    /// The unverified bytes of the second oldest request, if they will come from the map.
    pub fn after_next<'a>(&self, table: &'a Table) -> Option<&'a [u8]> {
        let ticket = self.tickets.get(1).filter(|ticket| ticket.source == Source::Map)?;
        table.segments()[ticket.segment].map.bytes().get(ticket.bytes.clone())
    }

    /// The kernel evicts pages without a word, so the first sign is a slow touch.
    fn touch(&mut self, segment: &Segment, pages: Range<usize>) {
        if self.io == Io::Mmap || !segment.is_scattered() {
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
