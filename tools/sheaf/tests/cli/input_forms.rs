//! The same input, saved in different ways, gives the same store.

use std::fs;

use crate::support::{DIM, Desk, lengths, list, matrix, npy, values};

/// The manifest holds identities that are drawn from all ids and vectors.
#[track_caller]
fn manifest_after(desk: &Desk, name: &str, bytes: impl AsRef<[u8]>) -> Vec<u8> {
    desk.write(name, bytes);
    let _ = fs::remove_dir_all(desk.path("store"));
    desk.ok("load store docs");
    fs::read(desk.path("store/manifest")).unwrap()
}

#[test]
fn tokens_of_any_float_type_byte_order_and_memory_order() {
    let desk = Desk::new(40);
    let by_row = values(&desk.documents);
    let by_column = (0..DIM).flat_map(|column| by_row[column..].iter().step_by(DIM).copied());
    let (by_column, shape) = (by_column.collect::<Vec<_>>(), [by_row.len() / DIM, DIM]);
    let load = |bytes| manifest_after(&desk, "docs/tokens.npy", bytes);
    let expected = load(matrix("<f4", &by_row));
    for descr in ["<f2", ">f2", ">f4", "<f8", ">f8"] {
        assert_eq!(load(matrix(descr, &by_row)), expected, "{descr}");
        assert_eq!(load(npy(descr, true, &shape, &by_column)), expected, "{descr}, Fortran");
    }
    assert_ne!(load(matrix("<f4", &by_column)), expected);
}

#[test]
fn lengths_of_any_number_type() {
    let desk = Desk::new(40);
    let load =
        |descr| manifest_after(&desk, "docs/doclens.npy", list(descr, &lengths(&desk.documents)));
    let expected = load("<i8");
    for descr in ["|u1", "|i1", "<i2", ">u2", "<i4", ">i4", "<u8", "<f8"] {
        assert_eq!(load(descr), expected, "{descr}");
    }
}

#[test]
fn ids_from_any_editor() {
    let desk = Desk::new(3);
    let load = |bytes: &[u8]| manifest_after(&desk, "docs/ids.txt", bytes);
    let expected = load("a\nzwölf\n三".as_bytes());
    let windows = "\u{feff}a\r\nzwölf\r\n三\r\n";
    let utf16 = |bytes: fn(u16) -> [u8; 2]| windows.encode_utf16().flat_map(bytes).collect();
    let forms: [Vec<u8>; 5] = [
        windows.into(),
        utf16(u16::to_le_bytes),
        utf16(u16::to_be_bytes),
        "a\nzwölf\n三\n\n".into(),
        "a\rzwölf\r三\r".into(),
    ];
    forms.iter().for_each(|form| assert_eq!(load(form), expected, "{form:?}"));
    assert_ne!(load("a\nzwolf\n三".as_bytes()), expected);
}
