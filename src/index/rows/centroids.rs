//! Codebooks as a table. Each has one row for its space, and then one for each cell.

use crate::Result;
use crate::bytes::Cursor;
use crate::codec::{Codebook, MAX_CELL_CENTROIDS, MAX_CENTROIDS, Space};
use crate::index::Description;
use crate::similarity::Rough;
use crate::storage::{Segment, SegmentEntry, SegmentWriter, Sweep, TableKind};

/// A key has the row in these low bits, and the generation above them.
const ROW_BITS: u32 = 12;
pub(crate) const GENERATIONS: u32 = 1 << (32 - ROW_BITS);

pub(crate) fn generation_of(entry: &SegmentEntry) -> u32 {
    entry.first_key >> ROW_BITS
}

/// Writes a store's codebook. Residuals cannot be read without it, so there it is written twice,
/// and the copy in the archive outlasts its use.
pub(crate) fn write_codebook(
    description: &Description,
    codebook: &Codebook,
    writer: &mut SegmentWriter<'_>,
) -> Result<()> {
    write_codebook_to(TableKind::Centroids, codebook, writer)?;
    if description.codec.residual_bits().is_some() && codebook.len() > 0 {
        write_codebook_to(TableKind::Archive, codebook, writer)?;
    }
    Ok(())
}

pub(crate) fn write_codebook_to(
    table: TableKind,
    codebook: &Codebook,
    writer: &mut SegmentWriter<'_>,
) -> Result<()> {
    let (space, first) = (codebook.space(), codebook.generation << ROW_BITS);
    let head = [codebook.cells() as u32, codebook.usual_gap.to_bits(), space.radius.to_bits()];
    writer.push(
        table,
        first,
        &[bytemuck::cast_slice(&head), bytemuck::cast_slice(&space.mean)].concat(),
    )?;
    for (key, cell) in (first + 1..).zip(0..codebook.cells()) {
        let row =
            [codebook.cell_centres().slice(cell..cell + 1).bytes(), codebook.cell(cell).1.bytes()]
                .concat();
        writer.push(table, key, &row)?;
    }
    Ok(())
}

/// The codebook that some segments hold. There must be at least one.
pub(crate) fn read_codebook(
    description: &Description,
    segments: &[std::sync::Arc<Segment>],
) -> Result<Codebook> {
    let mut reader =
        CodebookReader::new(description, segments.iter().map(|segment| segment.entry()));
    let mut sweep = Sweep::new(segments);
    while let Some(key) = sweep.next_key()? {
        sweep.parse(|row| reader.push(key, row))?;
    }
    reader.finish().ok_or_else(|| sweep.damaged("is not the last of its codebook"))
}

/// Takes one codebook's rows in order.
pub(crate) struct CodebookReader {
    description: Description,
    room: usize,
    /// With the number of cells that it must come to.
    codebook: Option<(Codebook, u32)>,
}

impl CodebookReader {
    pub fn new<'a>(
        description: &Description,
        entries: impl Iterator<Item = &'a SegmentEntry>,
    ) -> Self {
        let bytes: usize = entries.map(|entry| entry.offsets_at as usize).sum();
        let room = bytes.min(1 << 30) / Rough::size_of_one(description.dim);
        Self { description: *description, room, codebook: None }
    }

    pub fn push(&mut self, key: u32, row: &[u8]) -> Option<()> {
        let Description { dim, metric, codec, .. } = self.description;
        let Some((codebook, _)) = &mut self.codebook else {
            let mut cursor = Cursor(row);
            let (cells, usual_gap, radius) = (cursor.u32()?, cursor.f32()?, cursor.f32()?);
            let space = Space {
                form: metric.form(),
                is_rotated: codec.is_lossy(),
                mean: cursor.f32s(dim)?,
                radius,
            };
            let mut codebook = Codebook::new(key >> ROW_BITS, space, self.room);
            codebook.usual_gap = usual_gap;
            self.codebook = Some((codebook, cells));
            return key.is_multiple_of(1 << ROW_BITS).then_some(());
        };
        let vectors = Rough::parse(row, dim)?;
        let fits = (2..=MAX_CELL_CENTROIDS + 1).contains(&vectors.len())
            && codebook.len() + vectors.len() <= MAX_CENTROIDS
            && key as usize == ((codebook.generation as usize) << ROW_BITS) + 1 + codebook.cells();
        fits.then(|| codebook.push_cell(vectors.slice(0..1), vectors.slice(1..vectors.len())))
    }

    /// `None` if rows are missing.
    pub fn finish(self) -> Option<Codebook> {
        self.codebook
            .filter(|(codebook, cells)| codebook.cells() == *cells as usize)
            .map(|(codebook, _)| codebook)
    }
}
