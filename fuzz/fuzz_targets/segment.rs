#![no_main]

use sheafdb_fuzz::{FILES, exercise, overwrite};

const PAGE: usize = 4096;

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    let segments: Vec<_> =
        FILES.iter().filter(|(_, bytes)| bytes.starts_with(b"SHEAFSEG")).collect();
    let Some((&choice, input)) = input.split_first() else { return };
    let (name, original) = segments[usize::from(choice) % segments.len()];
    let mut bytes = original.clone();
    let (pages, sums) = bytes.split_at_mut(original.len() / (PAGE + 4) * PAGE);
    let used = pages.iter().rposition(|&byte| byte != 0).unwrap() + 1;
    overwrite(&mut pages[..used], input);
    for ((number, page), sum) in (0u64..).zip(pages.chunks(PAGE)).zip(sums.chunks_mut(4)) {
        let covered = [&original[16..24], &number.to_le_bytes(), page].concat();
        sum.copy_from_slice(&crc32fast::hash(&covered).to_le_bytes());
    }
    exercise(name, &bytes);
});
