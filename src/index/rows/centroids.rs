//! The codebook as a table: one row for the space, then one for each cell.

use crate::Result;
use crate::codec::{Codebook, MAX_CENTROIDS, Space};
use crate::index::Description;
use crate::similarity::{Panel, PanelBuf};
use crate::storage::{Cursor, SegmentWriter, Sweep, Table, TableKind};

pub(crate) fn write_codebook(codebook: &Codebook, writer: &mut SegmentWriter<'_>) -> Result<()> {
    let space = codebook.space();
    let row = [&space.radius.to_le_bytes(), bytemuck::cast_slice(&space.mean)].concat();
    writer.push(TableKind::Centroids, 0, &row)?;
    let centres = codebook.cell_centres().to_rows();
    for (key, (centre, (_, cell))) in
        (1..).zip(centres.chunks_exact(space.dim()).zip(codebook.cells()))
    {
        let count = (cell.len() as u32).to_le_bytes();
        let row = [&count, bytemuck::cast_slice(centre), cell.bytes()].concat();
        writer.push(TableKind::Centroids, key, &row)?;
    }
    Ok(())
}

pub(crate) fn read_codebook(description: &Description, table: &Table) -> Result<Codebook> {
    let (form, dim) = (description.metric.form(), description.dim);
    let mut sweep = Sweep::new(table.segments());
    sweep.next_key()?.ok_or_else(|| table.damaged(0, "is missing"))?;
    let space = sweep.parse(|bytes| {
        let mut cursor = Cursor(bytes);
        Some(Space { form, radius: cursor.f32()?, mean: cursor.f32s(dim)? })
    })?;
    let (mut centres, mut cells, mut total) = (Vec::new(), Vec::new(), 0);
    while sweep.next_key()?.is_some() {
        cells.push(sweep.parse(|bytes| {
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
