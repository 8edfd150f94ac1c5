#![no_main]

use sheafdb_fuzz::{FILES, exercise, overwrite};

const PREAMBLE: usize = 20;
const HEADER: usize = 40;

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    let (name, original) = FILES.iter().find(|(name, _)| name.ends_with(".log")).unwrap();
    let mut bytes = original.clone();
    overwrite(&mut bytes, input);
    let mut rest = &mut bytes[PREAMBLE..];
    while let Some(header) = rest.split_off_mut(..HEADER) {
        let length = u32::from_le_bytes(header[24..28].try_into().unwrap()) as usize;
        let payload = rest.split_off_mut(..length).unwrap_or_default();
        header[32..36].copy_from_slice(&crc32fast::hash(payload).to_le_bytes());
        let sum = crc32fast::hash(&header[..36]);
        header[36..].copy_from_slice(&sum.to_le_bytes());
    }
    exercise(name, &bytes);
});
