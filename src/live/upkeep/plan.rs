//! Choosing the next job.

use std::sync::Arc;

use crate::index::rows::is_in_number_order;
use crate::index::{Fit, NumberSet, Sealed};
use crate::live::Tuning;
use crate::storage::{Segment, TableKind};

/// A merge must make its largest input this many times larger, so a byte is seldom rewritten.
/// Records are most of the bytes, and more of their segments do not slow a lookup.
const GROWTH: u64 = 4;
const GROWTH_IN_NUMBER_ORDER: u64 = 8;
/// Space is returned once this share of it belongs to deleted documents.
const WASTE: f64 = 0.3;
/// Commits wait while a table has this many runs, which are more than merging ever leaves.
const CONGESTED_RUNS: usize = 96;
/// New tokens may fit the centroids this much worse, as a share of all tokens' usual misfit.
const DRIFT: f64 = 0.05;
/// The largest merge that is done in a hurry.
const QUICK_BYTES: u64 = 64 << 20;

/// How much to do.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(in crate::live) enum Zeal {
    /// Only small merges, which keep the number of files down.
    Quick,
    /// All that pays for itself.
    Due,
    /// Also return all space of deleted documents.
    Thorough,
}

pub(super) enum Job<'a> {
    /// Of segments that follow each other in one table.
    Merge(&'a [Arc<Segment>]),
    Train,
    Resketch,
    Switch,
}

pub(super) fn next_job<'a>(
    sealed: &'a Sealed,
    gone: &NumberSet,
    tuning: &Tuning,
    zeal: Zeal,
) -> Option<Job<'a>> {
    let is_merged = |kind: &TableKind| !matches!(kind, TableKind::Centroids | TableKind::Archive);
    let tables = || TableKind::ALL.into_iter().filter(is_merged);
    let mut crowded = tables().filter_map(|kind| crowded(sealed, kind));
    if zeal == Zeal::Quick {
        return crowded.find(|segments| bytes(segments) <= QUICK_BYTES).map(Job::Merge);
    }
    let least = if zeal == Zeal::Thorough { f64::MIN_POSITIVE } else { WASTE };
    let wasteful = tables().flat_map(|kind| waste(sealed, kind, gone, zeal));
    let worst = wasteful.filter(|&(share, _)| share >= least).max_by(|a, b| a.0.total_cmp(&b.0));
    // Returning space comes first, since it needs the least of it.
    let merge = worst.map(|(_, segments)| segments).or_else(|| crowded.next());
    merge.map(Job::Merge).or_else(|| adaptation(sealed, tuning))
}

pub(super) fn is_congested(sealed: &Sealed) -> bool {
    let mut tables = TableKind::ALL
        .into_iter()
        .filter(|&kind| !is_in_number_order(kind) && kind != TableKind::Archive);
    tables.any(|kind| runs(sealed.table(kind).segments()).count() >= CONGESTED_RUNS)
}

/// The segments that were written as one, and cut only for their size.
fn runs(segments: &[Arc<Segment>]) -> impl Iterator<Item = &[Arc<Segment>]> {
    segments.chunk_by(|_, next| next.entry().continues)
}

fn bytes(segments: &[Arc<Segment>]) -> u64 {
    segments.iter().map(|segment| segment.entry().file_bytes()).sum()
}

/// Segments that are worth merging for their number.
fn crowded(sealed: &Sealed, kind: TableKind) -> Option<&[Arc<Segment>]> {
    let (segments, limit) =
        (sealed.table(kind).segments(), sealed.summary.description.segment_bytes);
    // Below some size a file costs the same whatever it holds.
    let size = |segments: &[Arc<Segment>]| bytes(segments).max(limit >> 14);
    if !is_in_number_order(kind) {
        let runs: Vec<_> = runs(segments).collect();
        let first = first_outgrown(&runs.iter().map(|run| size(run)).collect::<Vec<_>>(), GROWTH)?;
        return Some(&segments[runs[..first].iter().map(|run| run.len()).sum()..]);
    }
    // A segment of a quarter of the limit is large enough, and is left alone.
    segments.split(|segment| segment.entry().file_bytes() >= limit / 4).find_map(|small| {
        let enough =
            (2..=small.len()).map(|end| &small[..end]).find(|some| bytes(some) >= limit / 4);
        let sizes: Vec<u64> = small.chunks(1).map(size).collect();
        enough.or_else(|| Some(&small[first_outgrown(&sizes, GROWTH_IN_NUMBER_ORDER)?..]))
    })
}

/// The first size that grows by the factor if all after it are added.
fn first_outgrown(sizes: &[u64], factor: u64) -> Option<usize> {
    (0..sizes.len()).find(|&at| sizes[at..].iter().sum::<u64>() >= factor * sizes[at])
}

/// The parts of a table that can be rewritten alone, each with the share of it that would go.
fn waste<'a>(
    sealed: &'a Sealed,
    kind: TableKind,
    gone: &NumberSet,
    zeal: Zeal,
) -> Vec<(f64, &'a [Arc<Segment>])> {
    let segments = sealed.table(kind).segments();
    if is_in_number_order(kind) {
        let share = |segment: &'a Arc<Segment>| {
            let entry = segment.entry();
            // The keys that it lacks have gone too.
            let lacking = entry.last_key - entry.first_key - (entry.rows - 1);
            let dead = gone.count(entry.first_key, entry.last_key).saturating_sub(lacking);
            let is_cleared = entry.deleted_then >= sealed.deleted.len();
            (
                if is_cleared { 0.0 } else { f64::from(dead) / f64::from(entry.rows) },
                std::slice::from_ref(segment),
            )
        };
        return segments.iter().map(share).collect();
    }
    let Some(oldest) = segments.first() else { return Vec::new() };
    let dead = f64::from(sealed.deleted.len().saturating_sub(oldest.entry().deleted_then));
    let is_split = zeal == Zeal::Thorough && runs(segments).count() > 1;
    let share = dead / (dead + f64::from(sealed.documents())).max(1.0);
    vec![(share.max(if is_split { f64::MIN_POSITIVE } else { 0.0 }), segments)]
}

fn adaptation<'a>(sealed: &Sealed, tuning: &Tuning) -> Option<Job<'a>> {
    let summary = &sealed.summary;
    if !sealed.staged(TableKind::Centroids).segments().is_empty() {
        let mut unsketched = sealed.deleted.others(summary.staging.end..summary.end);
        let is_near = unsketched.nth(tuning.resketch_documents as usize).is_none();
        return Some(if is_near { Job::Switch } else { Job::Resketch });
    }
    let (Fit { trained, added }, tokens) = (summary.fit, summary.tokens);
    let usual = trained.mean().max(0.02);
    let has_drifted = added.sum - usual * added.tokens as f64 > DRIFT * usual * tokens as f64;
    let is_outdated = added.tokens >= tuning.drift_tokens.max(tokens / 50)
        && (added.tokens >= trained.tokens || has_drifted);
    let is_too_large = trained.tokens > 4 * tokens + tuning.drift_tokens;
    (sealed.documents() > 0 && (is_outdated || is_too_large)).then_some(Job::Train)
}
