#![no_main]
#![allow(dead_code)]

#[path = "../../tools/sheaf/src/input/arrays/array.rs"]
mod array;
#[path = "../../tools/sheaf/src/input/arrays/header.rs"]
mod header;

const HEADER: &[u8] = b"\x93NUMPY\x01\x00\x46\x00{'descr': '<f4', 'fortran_order': False, 'shape': (2, 3), }          \n";

// The input is tried both as a file, and as changes to a good one.
libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    let mut changed = [HEADER, &[1; 24]].concat();
    sheafdb_fuzz::overwrite(&mut changed, input);
    for bytes in [input, &changed] {
        let file = tempfile::NamedTempFile::new().unwrap();
        std::fs::write(&file, bytes).unwrap();
        let open = || array::Array::open(file.path());
        let _ = open().and_then(array::Array::into_list).map(|list| list.1.count());
        if let Ok(array) = open()
            && let &[rows, (1..)] | &[rows, (1..), (1..)] = array.shape()
        {
            let _ = array.into_rows(0).take(rows as usize);
        }
    }
});
