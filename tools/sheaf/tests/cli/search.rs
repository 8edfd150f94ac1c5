//! `sheaf search`: its answers and its formats.

use std::process::Stdio;

use crate::support::{Desk, hits, list, usim};

#[test]
fn every_way_to_search_reports_exact_scores_in_input_order() {
    let desk = Desk::loaded(600);
    let ways =
        ["--exact", "--effort 200", "--strategy paper", "--no-ant", "--threads 3", "--io threads"];
    for way in ways {
        let lines = desk.json(&format!("search store queries -k 4 --format jsonl {way}"));
        assert_eq!(lines.len(), desk.queries.len());
        for (number, (line, query)) in lines.iter().zip(&desk.queries).enumerate() {
            assert_eq!(line["query"], number.to_string());
            assert!(line["ms"].is_f64() && line["docs_read"].as_u64().unwrap() >= 4);
            let hits = hits(line);
            assert!(hits.len() == 4 && hits.is_sorted_by(|a, b| a.1 >= b.1));
            for (id, score) in hits {
                let document = &desk.documents[id.parse::<usize>().unwrap()];
                assert!((score - usim(query, &[1.0; 5], 1, document)).abs() < 1e-5, "{way}");
            }
        }
    }
}

#[test]
fn weights_and_gamma_reach_the_score() {
    let desk = Desk::loaded(50);
    let weights: Vec<f32> = (0..desk.queries.concat().len()).map(|at| at as f32 + 0.5).collect();
    desk.write("queries/weights.npy", list("<f8", &weights));
    let mut weights = &weights[..];
    let lines = desk.json("search store queries --gamma 3 -k 1 --format jsonl");
    for (line, query) in lines.iter().zip(&desk.queries) {
        let weights = weights.split_off(..query.len()).unwrap();
        let scores = desk.documents.iter().map(|document| usim(query, weights, 3, document));
        assert!((hits(line)[0].1 - scores.fold(f64::MIN, f64::max)).abs() < 1e-4);
    }
}

#[test]
fn the_three_formats_agree() {
    let desk = Desk::loaded(50);
    let (id, score) = hits(&desk.json("search store queries -k 2 --format jsonl")[0]).remove(1);
    let trec = desk.ok("search store queries -k 2 --format trec");
    assert_eq!(trec.lines().count(), 14);
    assert_eq!(trec.lines().nth(1).unwrap(), format!("0 Q0 {id} 2 {score} sheafdb"));
    let table = desk.ok("search store queries -k 2");
    let row: Vec<&str> = table.lines().nth(2).unwrap().split_whitespace().collect();
    assert_eq!(row, ["2", &id, &format!("{score:.4}")]);
}

#[test]
fn odd_ids_come_back_as_given() {
    let (desk, ids) = (Desk::new(6), ["007", "two words", "\"q\",\\", "a\tb", "文書", "\x1b[2J"]);
    desk.write("docs/ids.txt", ids.join("\n"));
    desk.ok("load store docs");
    let found = hits(&desk.json("search store queries --format jsonl")[0]);
    assert!(ids.iter().all(|id| found.iter().any(|hit| hit.0 == *id)));
    assert!(!desk.ok("search store queries").contains(['\x1b', '\t']));
    desk.fails("search store queries --format trec", 1, &["cannot carry", "jsonl"]);
}

#[test]
fn a_reader_that_leaves_early_is_no_failure() {
    let desk = Desk::loaded(50);
    let (reader, writer) = std::io::pipe().unwrap();
    drop(reader);
    for line in ["search store queries", "search store queries --format jsonl", "get store 3"] {
        let mut command = desk.command(line);
        command.stdout(writer.try_clone().unwrap()).stderr(Stdio::null());
        assert!(command.status().unwrap().success(), "{line}");
    }
}

#[test]
fn wrong_usage_exits_with_2_and_other_errors_with_1() {
    let desk = Desk::loaded(5);
    for flags in ["-k 0", "--gamma -1", "--effort many", "--io tape", "--threads 0", "--nothing"] {
        desk.fails(&format!("search store queries {flags}"), 2, &["error"]);
    }
    desk.fails("search nowhere queries", 1, &["nowhere", "not a store"]);
    desk.fails("search docs queries", 1, &["docs", "not a store"]);
    desk.fails("search store nowhere", 1, &["nowhere"]);
}
