//! `sheaf eval` and `sheaf demo`.

use serde_json::Value;

use crate::support::{Desk, hits};

fn number(row: &Value, name: &str) -> f64 {
    row[name].as_f64().unwrap()
}

#[test]
fn recall_is_the_share_of_the_exact_hits() {
    let desk = Desk::loaded(2000);
    let search = |flag| desk.json(&format!("search store queries -k 30 --format jsonl {flag}"));
    let shared = |(found, exact): (&Value, &Value)| {
        let bar = hits(exact)[29].1;
        hits(found).iter().filter(|hit| hit.1 >= bar).count()
    };
    let found: usize = search("--effort 30").iter().zip(&search("--exact")).map(shared).sum();
    assert!(found < 210);
    let rows = desk.json("eval store queries -k 30 --effort 30 --format jsonl");
    assert!((number(&rows[0], "recall") - found as f64 / 210.0).abs() < 1e-9);
    assert_eq!((number(&rows[0], "docs_read"), number(&rows[1], "docs_read")), (30.0, 2000.0));
}

#[test]
fn a_range_of_efforts_ends_with_the_default_and_the_scan() {
    let desk = Desk::loaded(600);
    let rows = desk.json("eval store queries --format jsonl --plot recall.svg");
    let efforts: Vec<_> = rows.iter().map(|row| row["effort"].as_u64()).collect();
    assert_eq!(efforts, [Some(64), Some(128), Some(256), Some(512), None, None]);
    assert!(rows.iter().all(|row| number(row, "p50_ms") <= number(row, "p99_ms")));
    let plot = std::fs::read_to_string(desk.path("recall.svg")).unwrap();
    assert!(plot.starts_with("<svg") && plot.contains("recall@10"));
    desk.fails("eval store queries --plot recall.png", 2, &[".svg"]);
}

#[test]
fn ndcg_and_mrr_follow_the_labels_in_each_common_layout() {
    let desk = Desk::loaded(50);
    let ranked = hits(&desk.json("search store queries --format jsonl")[0]);
    let (second, third) = (&ranked[1].0, &ranked[2].0);
    let layouts = [
        format!("0\t{second}\t1\n0\t{third}\t1\n"),
        format!("query-id\tcorpus-id\tscore\r\n0\t{second}\t1\r\n0\t{third}\t1\r\n"),
        format!("0 0 {second} 1\n0 0 {third} 1\n0 0 {} 0\n", ranked[0].0),
    ];
    let discount = 1.0 / 3f64.log2();
    for layout in layouts {
        desk.write("qrels", layout);
        let row = &desk.json("eval store queries --exact --qrels qrels --format jsonl")[0];
        assert!((number(row, "ndcg") - (discount + 0.5) / (1.0 + discount)).abs() < 1e-9);
        assert_eq!(number(row, "mrr"), 0.5);
    }
    desk.write("qrels", "0\t1\t1\n0\t2\n");
    desk.fails("eval store queries --qrels qrels", 1, &["line 2"]);
    desk.write("qrels", "other\t1\t1\n");
    desk.fails("eval store queries --qrels qrels", 1, &["nothing as relevant"]);
}

#[test]
fn the_demo_shows_recall_beside_the_scan() {
    let report = Desk::new(1).ok("demo --docs 1500");
    let guided = report.lines().find(|line| line.starts_with("guided")).unwrap();
    let recall: f64 = guided.split_whitespace().nth(2).unwrap().parse().unwrap();
    assert!(recall >= 0.95 && report.contains("generated") && report.contains("exact"), "{report}");
}

#[test]
fn answers_from_a_file_stand_in_for_the_scan() {
    let desk = Desk::loaded(50);
    let mut lines = desk.json("search store queries --exact --limit 2 --format jsonl");
    lines[0]["hits"][0]["id"] = "another".into();
    desk.write("answers", format!("{}\n{}\n", lines[0], lines[1]));
    let rows = desk.json("eval store queries --answers answers --format jsonl");
    assert!(rows.len() == 1 && (number(&rows[0], "recall") - 0.95).abs() < 1e-9);
    desk.fails("eval store queries --answers answers -k 11", 1, &["10 hits", "11"]);
    desk.write("answers", "0 Q0 7 1 2.5 run");
    desk.fails("eval store queries --answers answers", 1, &["line 1", "jsonl"]);
}
