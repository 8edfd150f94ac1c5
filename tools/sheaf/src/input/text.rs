//! Text files, as editors and shells on any system save them.

use std::path::Path;

use anyhow::{Context, Result, bail, ensure};
use encoding_rs::{Encoding, UTF_8};

pub struct Text(String);

impl Text {
    /// Reads UTF-8, or UTF-16 that has a byte-order mark. Other encodings are never guessed.
    pub fn read(path: &Path) -> Result<Self> {
        let bytes = std::fs::read(path).with_context(|| path.display().to_string())?;
        Self::decode(&bytes).with_context(|| path.display().to_string())
    }

    fn decode(bytes: &[u8]) -> Result<Self> {
        let (encoding, mark) = Encoding::for_bom(bytes).unwrap_or((UTF_8, 0));
        let (text, malformed) = encoding.decode_without_bom_handling(&bytes[mark..]);
        ensure!(
            !text.contains('\0'),
            "it holds NUL bytes, as UTF-16 without a byte-order mark and UTF-32 do: save it as UTF-8"
        );
        let text = Self(text.replace("\r\n", "\n").replace('\r', "\n"));
        if malformed {
            let bad = text.lines().find(|(_, line)| line.contains(char::REPLACEMENT_CHARACTER));
            bail!(
                "line {} is not valid {}: save it as UTF-8",
                bad.map_or(1, |bad| bad.0),
                encoding.name()
            );
        }
        Ok(text)
    }

    /// Each line that is not blank, with its number.
    pub fn lines(&self) -> impl Iterator<Item = (usize, &str)> {
        // Files joined with `cat` have a byte-order mark at each seam. DOS ends a file with Ctrl-Z.
        let lines = self
            .0
            .trim_end_matches('\x1a')
            .split('\n')
            .map(|line| line.trim_start_matches('\u{feff}'));
        (1..).zip(lines).filter(|(_, line)| !line.trim().is_empty())
    }
}
