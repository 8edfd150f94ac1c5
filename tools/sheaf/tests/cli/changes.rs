//! `sheaf add`, `delete`, `compact`, `backup` and `export`.

use std::fs;
use std::process::Command;

use crate::support::{Desk, hits, matrix, values};

fn count(desk: &Desk, store: &str) -> u64 {
    desk.json(&format!("stats {store} --json"))[0]["documents"].as_u64().unwrap()
}

fn answers(desk: &Desk, store: &str) -> Vec<Vec<(String, f64)>> {
    desk.json(&format!("search {store} queries --exact --format jsonl")).iter().map(hits).collect()
}

#[test]
fn add_makes_the_store_acknowledges_each_batch_and_replaces() {
    let desk = Desk::loaded(25);
    for _ in 0..2 {
        assert_eq!(
            desk.ok("add live docs --batch 10"),
            "committed 10\ncommitted 20\ncommitted 25\n"
        );
        assert_eq!((count(&desk, "live"), answers(&desk, "live")), (25, answers(&desk, "store")));
    }
    let others: Vec<f32> = values(&desk.documents).iter().map(|value| -value).collect();
    desk.write("docs/tokens.npy", matrix("<f4", &others));
    desk.fails("add live docs", 1, &["has no ids", "would replace another"]);
    assert_eq!(answers(&desk, "live"), answers(&desk, "store"));
    desk.fails("add live docs --metric l2", 1, &["metric ip, not l2"]);
    desk.fails("add docs docs", 1, &["other files"]);
    desk.fails("add live docs --batch 0", 2, &["at least 1"]);
}

#[test]
fn add_stops_at_a_bad_document_and_keeps_the_batches_before_it() {
    let desk = Desk::new(25);
    let mut tokens = values(&desk.documents);
    *tokens.last_mut().unwrap() = f32::NAN;
    desk.write("docs/tokens.npy", matrix("<f4", &tokens));
    desk.fails("add live docs --batch 10", 1, &["20 documents are committed", "\"24\"", "NaN"]);
    assert_eq!(count(&desk, "live"), 20);
}

#[test]
fn delete_takes_ids_from_the_line_and_a_file_and_compact_returns_the_space() {
    let desk = Desk::loaded(400);
    desk.write("gone.txt", (0..100).map(|id| format!("{id}\r\n")).collect::<String>());
    assert_eq!(desk.ok("delete store 399 7 nobody --ids gone.txt"), "deleted 101\n");
    desk.fails("get store 7", 1, &["no document"]);
    desk.fails("delete store", 2, &["required"]);
    desk.fails("delete nowhere 1", 1, &["no such folder"]);

    let bytes = || desk.json("stats store --json")[0]["bytes"].as_u64().unwrap();
    let before = (bytes(), answers(&desk, "store"));
    desk.ok("compact store");
    assert!(
        bytes() < before.0 && answers(&desk, "store") == before.1 && count(&desk, "store") == 299
    );
}

#[test]
fn a_backup_and_a_loaded_export_answer_as_the_store_does() {
    for codec in ["f16", "f32"] {
        let desk = Desk::new(60);
        desk.write("docs/ids.txt", (0..60).map(|id| format!(" Ω\t\"{id}\n")).collect::<String>());
        desk.ok(&format!("add store docs --codec {codec}"));
        desk.ok("backup store copy");
        desk.ok("export store out");
        desk.ok(&format!("load again out --codec {codec}"));
        assert_eq!(
            [answers(&desk, "copy"), answers(&desk, "again")],
            [0; 2].map(|_| answers(&desk, "store"))
        );
        desk.fails("backup store docs", 1, &["other files"]);
        desk.fails("backup store copy", 1, &["already holds a store"]);
        desk.fails("export store docs", 1, &["not empty"]);
    }
}

#[test]
fn export_rescues_a_damaged_store_only_when_asked() {
    let desk = Desk::loaded(300);
    let mut bytes = fs::read(desk.path(&desk.records())).unwrap();
    bytes[5000] ^= 4;
    desk.write(&desk.records(), bytes);
    desk.fails("export store out", 1, &[&desk.records(), "--rescue"]);
    desk.fails("backup store copy", 1, &[&desk.records()]);
    assert!(!desk.path("out").exists() && !desk.path("copy").exists());

    desk.fails("export store out --rescue", 1, &["lost.jsonl"]);
    desk.ok("load again out");
    let lost = fs::read_to_string(desk.path("out/lost.jsonl")).unwrap();
    assert!(
        lost.lines().count() < 40 && count(&desk, "again") + lost.lines().count() as u64 == 300
    );
}

#[test]
fn export_refuses_an_id_that_a_line_cannot_carry() {
    let desk = Desk::new(1);
    sheafdb::Store::open_or_create(desk.path("store"), 1).unwrap().add("a\nb", &[[1.0]]).unwrap();
    desk.fails("export store out", 1, &["a\\nb", "--rescue"]);
    desk.ok("export store out --rescue");
    assert_eq!(fs::read_to_string(desk.path("out/ids.txt")).unwrap(), "\"a\\nb\"\n");
}

#[test]
fn one_core_and_few_descriptors_are_enough_for_hundreds_of_segments() {
    let desk = Desk::new(300);
    let options = sheafdb::LoadOptions::new(crate::support::DIM).segment_bytes(1 << 16);
    let mut loader = options.create(desk.path("store")).unwrap();
    for number in 0..300 {
        let tokens = vec![[1.0 + number as f32; crate::support::DIM]; 2800];
        loader.add(&format!("long{number}"), &tokens).unwrap();
    }
    assert!(loader.finish().unwrap().stats().parts[0].files >= 300);
    let pin = if cfg!(target_os = "linux") {
        "taskset -c $(taskset -cp $$ | grep -o '[0-9]*$')"
    } else {
        ""
    };
    let steps = [
        "add store docs",
        "delete store 1 long1",
        "compact store",
        "search store queries",
        "verify store",
    ];
    let script = steps.map(|step| format!("{pin} \"$0\" {step}")).join(" && ");
    let mut shell = Command::new("sh");
    shell.args(["-c", &format!("ulimit -n 256 && {script}"), env!("CARGO_BIN_EXE_sheaf")]);
    let output = shell.current_dir(desk.path("")).output().unwrap();
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    assert_eq!(count(&desk, "store"), 598);
}
