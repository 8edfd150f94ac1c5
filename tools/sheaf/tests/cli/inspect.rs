//! `sheaf get`, `sheaf stats` and `sheaf verify`.

use std::fs;

use serde_json::json;

use crate::support::{DIM, Desk};

#[test]
fn get_prints_the_stored_vectors() {
    let desk = Desk::loaded(20);
    assert_eq!(desk.json("get store 13"), [json!({ "id": "13", "vectors": desk.documents[13] })]);
    desk.fails("get store 20", 1, &["no document \"20\""]);
}

#[test]
fn stats_describe_the_store_and_count_every_byte() {
    let desk = Desk::new(20);
    desk.ok("load store docs --metric l2 --codec f32");
    let files = fs::read_dir(desk.path("store")).unwrap();
    let bytes: u64 = files.map(|file| file.unwrap().metadata().unwrap().len()).sum();
    let stats = &desk.json("stats store --json")[0];
    let fields = ["documents", "tokens", "dim", "metric", "codec", "bytes"];
    assert_eq!(json!(fields.map(|name| &stats[name])), json!([20, 60, DIM, "l2", "f32", bytes]));
    assert!(desk.ok("stats store").contains("records"));
}

#[test]
fn verify_names_a_damaged_file() {
    let desk = Desk::loaded(20);
    assert!(desk.ok("verify store").starts_with("ok: 20 documents"));
    let mut bytes = fs::read(desk.path("store/000001.records")).unwrap();
    bytes[100] ^= 4;
    desk.write("store/000001.records", bytes);
    desk.fails("verify store", 1, &["000001.records", "checksum"]);
}
