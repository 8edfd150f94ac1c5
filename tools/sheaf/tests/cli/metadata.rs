//! Metadata, filters and explanations.

use std::io::Read;
use std::process::Stdio;

use serde_json::json;

use crate::support::{Desk, hits};

fn desk() -> Desk {
    let desk = Desk::new(30);
    let lines = (0..30).map(|at| {
        format!("{}\r\n", json!({ "year": 2000 + at, "by": if at == 4 { "O'Neil" } else { "x" } }))
    });
    desk.write("docs/metadata.jsonl", lines.collect::<String>());
    desk.ok("load store docs");
    desk
}

#[test]
fn search_and_delete_take_filters() {
    let desk = desk();
    let found = |flags: &str| {
        let mut ids: Vec<_> =
            hits(&desk.json(&format!("search store queries --format jsonl {flags}"))[0])
                .into_iter()
                .map(|hit| hit.0)
                .collect();
        ids.sort();
        ids
    };
    assert_eq!(found("--filter year>=2027"), ["27", "28", "29"]);
    assert_eq!(found("--filter by=? --param O'Neil"), ["4"]);
    desk.write("allowed", "3\n28\nnone\n");
    assert_eq!(
        (found("--ids allowed --exact"), found("--ids allowed --filter year<2020")),
        (vec!["28".into(), "3".into()], vec!["3".into()])
    );
    desk.fails("search store queries --filter year>=", 1, &["character 7", "^"]);
    assert_eq!(desk.ok("delete store --filter year<2028"), "deleted 28\n");
    assert_eq!(found("-k 5"), ["28", "29"]);
}

#[test]
fn metadata_comes_with_hits_and_survives_an_export() {
    let desk = desk();
    let expected = json!({ "year": 2004, "by": "O'Neil" });
    assert_eq!(
        desk.json("search store queries --filter year=2004 --metadata --format jsonl")[0]["hits"]
            [0]["metadata"],
        expected
    );
    desk.ok("export store out");
    desk.ok("add again out");
    assert_eq!(desk.json("get again 4")[0]["metadata"], expected);
    desk.write("docs/metadata.jsonl", "{}\n[1]\n");
    desk.fails("load other docs", 1, &["metadata.jsonl, line 2"]);
    desk.write("docs/metadata.jsonl", "{}\n");
    desk.fails("load other docs", 1, &["1 lines for 30 documents"]);
}

#[test]
fn an_explanation_adds_up_to_the_score() {
    let desk = desk();
    let (id, score) = hits(&desk.json("search store queries --format jsonl")[3]).remove(0);
    let matches =
        desk.json(&format!("explain store queries {id}"))[3]["matches"].as_array().unwrap().clone();
    let sum: f64 = matches.iter().map(|found| found["contribution"].as_f64().unwrap()).sum();
    assert!(matches.len() == desk.queries[3].len() && (sum - score).abs() < 1e-5);
}

#[test]
fn completions_are_printed_and_end_quietly_in_a_closed_pipe() {
    let desk = Desk::new(1);
    assert!(
        desk.ok("completions bash").contains("--filter")
            && desk.ok("load --help").contains("Examples:")
    );
    let mut child = desk
        .command("completions zsh")
        .stdout(Stdio::piped())
        .stderr(Stdio::piped())
        .spawn()
        .unwrap();
    drop(child.stdout.take());
    let mut messages = String::new();
    child.stderr.take().unwrap().read_to_string(&mut messages).unwrap();
    assert!(child.wait().unwrap().success() && messages.is_empty());
}
