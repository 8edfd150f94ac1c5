//! Which pages of a segment are believed to be in memory.
//!
//! Those are read through the map, at no system call; the others are prefetched. A wrong belief
//! costs time, never a wrong answer.

use std::ops::Range;

use super::page::{Flags, PAGE};
use crate::io::Mapping;

/// The kernel is asked once about each region of this many pages.
const REGION: usize = 2048;

pub(super) struct Residency {
    pages: usize,
    resident: Flags,
    asked: Flags,
}

impl Residency {
    pub fn new(pages: usize) -> Self {
        Self { pages, resident: Flags::new(pages), asked: Flags::new(pages.div_ceil(REGION)) }
    }

    pub fn holds(&self, map: &dyn Mapping, mut pages: Range<usize>) -> bool {
        pages.all(|page| {
            if !self.asked.get(page / REGION) {
                self.ask(map, page / REGION);
            }
            self.resident.get(page)
        })
    }

    #[cold]
    fn ask(&self, map: &dyn Mapping, region: usize) {
        let (first, end) = (region * REGION, self.pages.min((region + 1) * REGION));
        let answers = (first..).zip(map.resident(first * PAGE..end * PAGE, PAGE));
        answers.filter(|&(_, resident)| resident).for_each(|(page, _)| self.resident.set(page));
        self.asked.set(region);
    }

    pub fn note_read(&self, pages: Range<usize>) {
        pages.for_each(|page| self.resident.set(page));
    }

    /// For when a page turned out to be evicted: others will be too. Reads set the flags again.
    pub fn forget(&self) {
        self.resident.clear_all();
    }
}
