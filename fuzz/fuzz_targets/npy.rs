#![no_main]
#![allow(dead_code)]

#[path = "../../tools/sheaf/src/input/npy.rs"]
mod npy;
#[path = "../../tools/sheaf/src/input/npy_header.rs"]
mod npy_header;

const HEADER: &[u8] = b"\x93NUMPY\x01\x00\x46\x00{'descr': '<f4', 'fortran_order': False, 'shape': (2, 3), }          \n";

// The input is tried both as a file, and as changes to a good one.
libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    let mut changed = [HEADER, &[1; 24]].concat();
    sheafdb_fuzz::overwrite(&mut changed, input);
    for bytes in [input, &changed] {
        let file = tempfile::NamedTempFile::new().unwrap();
        std::fs::write(&file, bytes).unwrap();
        let _ = npy::Array::open(file.path()).and_then(npy::Array::into_list).map(|list| list.1.count());
        if let Ok(mut rows) = npy::Array::open(file.path()).and_then(npy::Array::into_rows)
            && rows.width > 0
        {
            let _ = rows.take(rows.rows as usize);
        }
    }
});
