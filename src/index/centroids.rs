//! The codebook as a table: one row for the space, then one for each cell.

use super::description::Description;
use crate::Result;
use crate::codec::{Codebook, MAX_CENTROIDS, Space};
use crate::similarity::{Panel, PanelBuf};
use crate::storage::{Cursor, SegmentWriter, Table, TableKind};

pub(crate) fn write_codebook(codebook: &Codebook, writer: &mut SegmentWriter<'_>) -> Result<()> {
    let space = codebook.space();
    let row = [&space.radius.to_le_bytes(), bytemuck::cast_slice(&space.mean)].concat();
    writer.push(TableKind::Centroids, &row)?;
    let centres = codebook.cell_centres().to_rows();
    for (centre, (_, cell)) in centres.chunks_exact(space.dim()).zip(codebook.cells()) {
        let count = (cell.len() as u32).to_le_bytes();
        writer.push(
            TableKind::Centroids,
            &[&count, bytemuck::cast_slice(centre), cell.bytes()].concat(),
        )?;
    }
    Ok(())
}

pub(super) fn read_codebook(description: &Description, table: &Table) -> Result<Codebook> {
    let (form, dim) = (description.metric.form(), description.dim);
    let space = table.parse(0, |bytes| {
        let mut cursor = Cursor(bytes);
        Some(Space { form, radius: cursor.f32()?, mean: cursor.f32s(dim)? })
    })?;
    let (mut centres, mut cells, mut total) = (Vec::new(), Vec::new(), 0);
    for row in 1..table.len() {
        cells.push(table.parse(row, |bytes| {
            let mut cursor = Cursor(bytes);
            let count = cursor.u32()? as usize;
            total += count;
            centres.extend(cursor.f32s(dim)?);
            let cell = Panel::new(cursor.0, Codebook::ELEMENT, count, dim)?;
            (count > 0 && total <= MAX_CENTROIDS).then(|| PanelBuf::from(cell))
        })?);
    }
    Ok(Codebook::new(space, &centres, cells))
}
