#![no_main]

use sheafdb_fuzz::{FILES, exercise, overwrite};

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    let mut copy = FILES["manifest"][..FILES["manifest"].len() / 2 - 4].to_vec();
    overwrite(&mut copy, input);
    copy.extend(crc32fast::hash(&copy).to_le_bytes());
    exercise("manifest", &copy.repeat(2));
});
