//! Parquet and Arrow files, read a batch of rows at a time.

use std::fs::File;
use std::io::{Read, Seek};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
use arrow_array::{RecordBatch, RecordBatchReader};
use arrow_ipc::reader::{FileReader, StreamReader};
use parquet::arrow::ProjectionMask;
use parquet::arrow::arrow_reader::ParquetRecordBatchReaderBuilder;

use super::batch::{check_schema, entries};
use crate::input::part::{Entries, Fields, Part, Survey, named};

/// Rows that are decoded at a time. A page of a scanned document has half a megabyte.
const ROWS: usize = 16;

type Batches = Box<dyn RecordBatchReader + Send>;

pub struct Parquet {
    pub path: PathBuf,
    pub fields: Fields,
}

/// In Arrow's file format or its stream format.
pub struct Arrow {
    pub path: PathBuf,
    pub fields: Fields,
}

impl Parquet {
    /// Also returns the file's rows, and the values in their vectors.
    fn open(&self) -> Result<(Batches, u64, u64)> {
        let builder = ParquetRecordBatchReaderBuilder::try_new(File::open(&self.path)?)
            .context("it is cut short, or is no Parquet file")?;
        check_schema(builder.schema(), &self.fields)?;
        let chunks = builder.metadata().row_groups().iter().flat_map(|group| group.columns());
        let chunks = chunks.filter(|chunk| {
            chunk.column_path().parts().first().is_some_and(|name| name == self.fields.vectors())
        });
        let values = chunks.map(|chunk| chunk.num_values() as u64).sum();
        let rows = builder.metadata().file_metadata().num_rows() as u64;
        let is_read = |name: &str| {
            name == self.fields.id()
                || name == self.fields.vectors()
                || self.fields.is_metadata(name)
        };
        let read =
            builder.schema().fields().iter().enumerate().filter(|(_, field)| is_read(field.name()));
        let mask = ProjectionMask::roots(builder.parquet_schema(), read.map(|(at, _)| at));
        Ok((Box::new(builder.with_projection(mask).with_batch_size(ROWS).build()?), rows, values))
    }
}

impl Part for Parquet {
    fn paths(&self) -> Vec<PathBuf> {
        vec![self.path.clone()]
    }

    fn survey(&self, _: &dyn Fn(u64) -> String) -> Result<Survey> {
        let (batches, rows, values) = self.open().with_context(named(&self.path))?;
        let (sample, _) = sample(batches, &self.fields).with_context(named(&self.path))?;
        Ok(Survey {
            entries: rows,
            tokens: values / sample.dim.unwrap_or(1) as u64,
            is_counted: true,
            ..sample
        })
    }

    fn entries(&self) -> Result<Entries> {
        Ok(all(self.open().with_context(named(&self.path))?.0, &self.path, &self.fields))
    }
}

impl Arrow {
    fn open(&self) -> Result<Batches> {
        let (mut file, mut start) = (File::open(&self.path)?, Vec::new());
        file.by_ref().take(6).read_to_end(&mut start)?;
        file.rewind()?;
        let batches =
            match &start[..] {
                b"ARROW1" => FileReader::try_new_buffered(file, None)
                    .map(|reader| Box::new(reader) as Batches),
                _ => StreamReader::try_new_buffered(file, None)
                    .map(|reader| Box::new(reader) as Batches),
            };
        let batches = batches.context("it is cut short, or is no Arrow file")?;
        check_schema(&batches.schema(), &self.fields)?;
        Ok(batches)
    }
}

impl Part for Arrow {
    fn paths(&self) -> Vec<PathBuf> {
        vec![self.path.clone()]
    }

    fn survey(&self, _: &dyn Fn(u64) -> String) -> Result<Survey> {
        let survey = || {
            let (sample, bytes) = sample(self.open()?, &self.fields)?;
            let scale = (self.path.metadata()?.len() as f64 / bytes.max(1) as f64).max(1.0);
            let [entries, tokens] =
                [sample.entries, sample.tokens].map(|count| (count as f64 * scale) as u64);
            anyhow::Ok(Survey { entries, tokens, ..sample })
        };
        survey().with_context(named(&self.path))
    }

    fn entries(&self) -> Result<Entries> {
        Ok(all(self.open().with_context(named(&self.path))?, &self.path, &self.fields))
    }
}

/// What the first batch holds, judged by its first rows, and its size in bytes.
fn sample(mut batches: Batches, fields: &Fields) -> Result<(Survey, usize)> {
    let has_ids = batches.schema().field_with_name(fields.id()).is_ok();
    let Some(batch) =
        batches.find(|batch| !matches!(batch, Ok(batch) if batch.num_rows() == 0)).transpose()?
    else {
        return Ok((Survey { has_ids, ..Survey::default() }, 0));
    };
    let first = entries(&batch.slice(0, ROWS.min(batch.num_rows())), fields, 0)?;
    let tokens = first.iter().map(|entry| entry.vectors.len()).sum::<usize>() * batch.num_rows()
        / first.len();
    let bytes = batch
        .columns()
        .iter()
        .map(|column| column.to_data().get_slice_memory_size())
        .sum::<Result<_, _>>()?;
    let dim = Some(first[0].vectors.dim());
    Ok((
        Survey {
            dim,
            entries: batch.num_rows() as u64,
            tokens: tokens as u64,
            is_counted: false,
            has_ids,
        },
        bytes,
    ))
}

fn all(batches: Batches, path: &Path, fields: &Fields) -> Entries {
    let (path, fields, mut first) = (path.to_owned(), fields.clone(), 0);
    let slices = batches.flat_map(|batch| match batch {
        Ok(batch) => (0..batch.num_rows())
            .step_by(ROWS)
            .map(|at| Ok(batch.slice(at, ROWS.min(batch.num_rows() - at))))
            .collect(),
        Err(error) => vec![Err(error)],
    });
    let mut read = move |slice: RecordBatch| {
        first += slice.num_rows();
        entries(&slice, &fields, first - slice.num_rows())
    };
    Box::new(slices.flat_map(move |slice| {
        match slice.map_err(Into::into).and_then(&mut read).with_context(named(&path)) {
            Ok(entries) => entries.into_iter().map(Ok).collect(),
            Err(error) => vec![Err(error)],
        }
    }))
}
