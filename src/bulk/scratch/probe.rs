//! A token as it travels between the stages: to its cell as a probe, and back as an ANT list.
//!
//! Both have a fixed size, and each chunk's lists come back in the order of its probes. So a list
//! need not say whose it is.

use half::{bf16, f16};

use crate::bits::Bits;
use crate::codec::{MAX_CELL_CENTROIDS, Residual};
use crate::index::Description;
use crate::index::rows::Levels;
use crate::similarity::Scored;

const HEAD: usize = 10;
const CENTROID_BITS: u32 = MAX_CELL_CENTROIDS.ilog2();

#[derive(Debug, Clone, Copy)]
pub(in crate::bulk) struct Probe<'a> {
    pub document: u32,
    /// Its place in the document.
    pub token: u32,
    /// Its centroid's place in the cell.
    pub centroid: u32,
    pub strength: f16,
    pub residual: &'a [u8],
}

impl Probe<'_> {
    pub fn write(&self, out: &mut Vec<u8>) {
        out.extend(self.document.to_le_bytes());
        out.extend((self.token << CENTROID_BITS | self.centroid).to_le_bytes());
        out.extend(self.strength.to_le_bytes());
        out.extend_from_slice(self.residual);
    }
}

#[derive(Debug, Clone, Copy)]
pub(in crate::bulk) struct Layout {
    /// Of each value of a residual.
    pub bits: usize,
    /// The sizes of a probe and of a list.
    pub probe: usize,
    pub list: usize,
    /// The entries of a list, and the bits of each.
    pub width: usize,
    entry_bits: usize,
}

impl Layout {
    pub fn new(description: &Description, documents: u32) -> Self {
        let (bits, width) =
            (description.codec.residual_bits().unwrap_or(4), description.codec.ant_width());
        let (probe, entry_bits) =
            (HEAD + Residual::size(description.dim, bits), Levels::width_for(documents));
        Self { bits, probe, list: 4 + (width * entry_bits).div_ceil(8), width, entry_bits }
    }

    #[inline(always)]
    pub fn probe<'a>(&self, probes: &'a [u8], at: usize) -> Probe<'a> {
        let (head, residual) = probes[at * self.probe..][..self.probe].split_at(HEAD);
        let [document, place]: [u32; 2] = bytemuck::pod_read_unaligned(&head[..8]);
        let (token, centroid) = (place >> CENTROID_BITS, place % (1 << CENTROID_BITS));
        Probe {
            document,
            token,
            centroid,
            strength: f16::from_le_bytes([head[8], head[9]]),
            residual,
        }
    }

    /// Takes at least as many entries as a list has.
    pub fn write_list(&self, entries: &[Scored], out: &mut Vec<u8>) {
        let (entries, levels) = (&entries[..self.width], Levels::spanning(&entries[..self.width]));
        out.extend(
            [levels.lowest, levels.step]
                .into_iter()
                .flat_map(|value| bf16::from_f32(value).to_le_bytes()),
        );
        Bits::write_bare(entries.iter().map(|&entry| levels.pack(entry)), self.entry_bits, out);
    }

    /// A list of zero bytes is an empty one.
    pub fn list<'a>(&self, lists: &'a [u8], at: usize) -> impl Iterator<Item = Scored> + 'a {
        let list = &lists[at * self.list..];
        let [lowest, step] =
            [0, 2].map(|at| bf16::from_le_bytes([list[at], list[at + 1]]).to_f32());
        let entries = Bits::bare(&list[4..], self.entry_bits).unwrap_or(Bits::EMPTY);
        (0..self.width).map(move |at| Levels { lowest, step }.unpack(entries.get(at)))
    }
}
