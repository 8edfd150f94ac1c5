//! Tables and numbers for people to read.

use std::io::{self, Write};

use unicode_width::UnicodeWidthStr;

/// Writes aligned columns: the first `text_columns` to the left, and the rest to the right.
pub fn write_table(
    out: &mut impl Write,
    rows: &[Vec<String>],
    text_columns: usize,
) -> io::Result<()> {
    let rows: Vec<Vec<String>> =
        rows.iter().map(|row| row.iter().map(|cell| printable(cell)).collect()).collect();
    let width_of = |column: usize| {
        rows.iter().filter_map(|row| row.get(column)).map(|cell| cell.width()).max()
    };
    let widths: Vec<usize> = (0..).map_while(width_of).collect();
    for row in &rows {
        let cells = row.iter().zip(&widths).enumerate().map(|(column, (cell, width))| {
            let gap = " ".repeat(width - cell.width());
            if column < text_columns { format!("{cell}{gap}") } else { format!("{gap}{cell}") }
        });
        writeln!(out, "{}", cells.collect::<Vec<_>>().join("  ").trim_end())?;
    }
    Ok(())
}

/// Escapes control characters, which would break the table or steer the terminal.
fn printable(text: &str) -> String {
    let escape = |letter: char| {
        if letter.is_control() { letter.escape_debug().to_string() } else { letter.into() }
    };
    text.chars().map(escape).collect()
}

/// A count with commas, such as 5,800,000.
pub fn grouped(count: u64) -> String {
    indicatif::HumanCount(count).to_string()
}

/// Bytes in the largest unit that fits, such as 1.50 GiB.
pub fn size(bytes: u64) -> String {
    indicatif::BinaryBytes(bytes).to_string()
}
