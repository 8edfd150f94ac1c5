//! The documents in a batch of Arrow rows.

use anyhow::{Context, Result, bail, ensure};
use arrow_array::cast::AsArray;
use arrow_array::types::{Float32Type, Float64Type};
use arrow_array::{Array, ArrayRef, RecordBatch};
use arrow_cast::cast;
use arrow_json::writer::{LineDelimited, WriterBuilder};
use arrow_schema::{DataType, Schema};
use sheafdb::Vectors;

use crate::input::arrays::narrow;
use crate::input::part::{Entry, Fields};

/// Checks that the fields are there, and of types that can be read.
pub fn check_schema(schema: &Schema, fields: &Fields) -> Result<()> {
    fields.check(
        &schema.fields().iter().map(|field| field.name().as_str()).collect::<Vec<_>>(),
        true,
    )?;
    let vectors = schema.field_with_name(fields.vectors())?.data_type();
    ensure!(
        item_type(vectors).and_then(item_type).is_some_and(DataType::is_numeric),
        "its field {:?} has the type {vectors}, but must be a list of tokens, each a list of numbers",
        fields.vectors()
    );
    if let Ok(id) = schema.field_with_name(fields.id()) {
        let kind = if let DataType::Dictionary(_, values) = id.data_type() {
            values
        } else {
            id.data_type()
        };
        let is_text = matches!(kind, DataType::Utf8 | DataType::LargeUtf8 | DataType::Utf8View);
        ensure!(
            is_text || kind.is_integer(),
            "its field {:?} has the type {kind}, but ids must be text or whole numbers",
            fields.id()
        );
    }
    Ok(())
}

fn item_type(list: &DataType) -> Option<&DataType> {
    match list {
        DataType::List(item) | DataType::LargeList(item) | DataType::FixedSizeList(item, _) => {
            Some(item.data_type())
        }
        _ => None,
    }
}

/// `first` is the number of the batch's first row in its file. The schema must have been checked.
pub fn entries(batch: &RecordBatch, fields: &Fields, first: usize) -> Result<Vec<Entry>> {
    let ids =
        batch.column_by_name(fields.id()).map(|ids| cast(ids, &DataType::LargeUtf8)).transpose()?;
    let vectors = batch.column(batch.schema().index_of(fields.vectors())?);
    let mut metadata = metadata(batch, fields)?.into_iter();
    let mut entry = |row: usize| {
        ensure!(ids.as_ref().is_none_or(|ids| ids.is_valid(row)), "its id is null");
        let id = ids.as_ref().map(|ids| ids.as_string::<i64>().value(row).to_owned());
        Ok(Entry { id, vectors: tokens(&vectors.slice(row, 1))?, metadata: metadata.next() })
    };
    (0..batch.num_rows())
        .map(|row| entry(row).with_context(|| format!("row {}", first + row)))
        .collect()
}

/// The tokens of a column that has one row.
fn tokens(document: &ArrayRef) -> Result<Vectors<'static>> {
    let (lengths, values) = flatten(&flatten(document)?.1)?;
    let dim = lengths.first().copied().filter(|&dim| dim > 0).context("it has no tokens")?;
    if let Some(at) = lengths.iter().position(|&length| length != dim) {
        bail!("token {at} has {} dimensions, but the first has {dim}", lengths[at]);
    }
    ensure!(values.null_count() == 0, "its vectors hold a null or NaN");
    let values = match values.as_primitive_opt::<Float64Type>() {
        Some(wide) => wide.values().iter().copied().map(narrow).collect(),
        None => cast(&values, &DataType::Float32)?.as_primitive::<Float32Type>().values().to_vec(),
    };
    Ok(Vectors::new(values, dim))
}

/// The length of each list, and all of their items.
fn flatten(lists: &ArrayRef) -> Result<(Vec<usize>, ArrayRef)> {
    ensure!(lists.null_count() == 0, "its vectors hold a null");
    let (offsets, items): (Vec<usize>, _) = match lists.data_type() {
        DataType::List(_) => (
            lists.as_list::<i32>().offsets().iter().map(|&at| at as usize).collect(),
            lists.as_list::<i32>().values(),
        ),
        DataType::LargeList(_) => (
            lists.as_list::<i64>().offsets().iter().map(|&at| at as usize).collect(),
            lists.as_list::<i64>().values(),
        ),
        _ => {
            let fixed = lists.as_fixed_size_list();
            (
                (0..=fixed.len()).map(|at| at * fixed.value_length() as usize).collect(),
                fixed.values(),
            )
        }
    };
    let lengths: Vec<usize> = offsets.windows(2).map(|pair| pair[1] - pair[0]).collect();
    let items = items.slice(offsets[0], lengths.iter().sum());
    Ok((lengths, items))
}

/// Each row's other fields as JSON, or nothing if there are none.
fn metadata(batch: &RecordBatch, fields: &Fields) -> Result<Vec<String>> {
    let schema = batch.schema();
    // pandas saves a frame's row numbers as a field of this name.
    let is_kept = |name: &str| fields.is_metadata(name) && name != "__index_level_0__";
    let kept: Vec<usize> =
        (0..batch.num_columns()).filter(|&at| is_kept(schema.field(at).name())).collect();
    if kept.is_empty() {
        return Ok(Vec::new());
    }
    let mut writer =
        WriterBuilder::new().with_explicit_nulls(true).build::<_, LineDelimited>(Vec::new());
    writer
        .write(&batch.project(&kept)?)
        .context("its other fields cannot all become JSON: choose some with --metadata-fields")?;
    Ok(String::from_utf8(writer.into_inner())?.lines().map(str::to_owned).collect())
}
