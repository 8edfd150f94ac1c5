//! Input files, a way to run the command, and a brute-force reference.

use std::fs;
use std::path::PathBuf;
use std::process::Command;

use rand::{Rng, SeedableRng};
use rand_pcg::Pcg64Mcg;
use serde_json::Value;

pub const DIM: usize = 6;

/// Documents or queries, each a list of tokens.
pub type Texts = Vec<Vec<[f32; DIM]>>;

/// Multiples of 1/64, which every float type holds exactly.
pub fn texts(seed: u64, count: usize) -> Texts {
    let mut rng = Pcg64Mcg::seed_from_u64(seed);
    let mut token = || std::array::from_fn(|_| rng.random_range(-64..=64) as f32 / 64.0);
    (0..count).map(|at| (0..1 + at % 5).map(|_| token()).collect()).collect()
}

pub fn values(texts: &Texts) -> Vec<f32> {
    texts.concat().concat()
}

pub fn usim(query: &[[f32; DIM]], weights: &[f32], gamma: usize, document: &[[f32; DIM]]) -> f64 {
    let term = |token: &[f32; DIM]| {
        let dot = |other: &[f32; DIM]| token.iter().zip(other).map(|(a, b)| f64::from(a * b)).sum();
        let mut similarities: Vec<f64> = document.iter().map(dot).collect();
        similarities.sort_by(|a, b| b.total_cmp(a));
        similarities.truncate(gamma);
        similarities.iter().sum::<f64>() / similarities.len() as f64
    };
    query.iter().zip(weights).map(|(token, &weight)| f64::from(weight) * term(token)).sum()
}

/// A `.npy` file. `descr` is numpy's name of the type, such as `<f4`.
pub fn npy(descr: &str, fortran: bool, shape: &[usize], values: &[f32]) -> Vec<u8> {
    let shape: String = shape.iter().map(|size| format!("{size}, ")).collect();
    let order = if fortran { "True" } else { "False" };
    let header = format!("{{'descr': '{descr}', 'fortran_order': {order}, 'shape': ({shape}), }}");
    let mut bytes = [b"\x93NUMPY\x01\x00\x76\x00", format!("{header:117}\n").as_bytes()].concat();
    for &value in values {
        let mut item = match &descr[1..] {
            "f2" => half::f16::from_f32(value).to_le_bytes().to_vec(),
            "f4" => value.to_le_bytes().to_vec(),
            "f8" => f64::from(value).to_le_bytes().to_vec(),
            integer => (value as i64).to_le_bytes()[..integer[1..].parse().unwrap()].to_vec(),
        };
        if descr.starts_with('>') {
            item.reverse();
        }
        bytes.extend(item);
    }
    bytes
}

pub fn list(descr: &str, values: &[f32]) -> Vec<u8> {
    npy(descr, false, &[values.len()], values)
}

pub fn matrix(descr: &str, values: &[f32]) -> Vec<u8> {
    npy(descr, false, &[values.len() / DIM, DIM], values)
}

pub fn lengths(texts: &Texts) -> Vec<f32> {
    texts.iter().map(|text| text.len() as f32).collect()
}

/// A working folder that holds `docs/` and `queries/`.
pub struct Desk {
    folder: tempfile::TempDir,
    pub documents: Texts,
    pub queries: Texts,
}

impl Desk {
    pub fn new(documents: usize) -> Self {
        let folder = tempfile::tempdir().unwrap();
        let desk = Self { folder, documents: texts(1, documents), queries: texts(2, 7) };
        for (name, texts) in [("docs", &desk.documents), ("queries", &desk.queries)] {
            desk.write(&format!("{name}/tokens.npy"), matrix("<f4", &values(texts)));
            desk.write(&format!("{name}/doclens.npy"), list("<i8", &lengths(texts)));
        }
        desk
    }

    /// The same, with the documents loaded into `store/`.
    pub fn loaded(documents: usize) -> Self {
        let desk = Self::new(documents);
        desk.ok("load store docs");
        desk
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.folder.path().join(name)
    }

    /// The name of the store's first file of records.
    pub fn records(&self) -> String {
        let names = fs::read_dir(self.path("store"))
            .unwrap()
            .map(|entry| entry.unwrap().file_name().into_string().unwrap());
        format!("store/{}", names.filter(|name| name.ends_with("records")).min().unwrap())
    }

    pub fn write(&self, name: &str, bytes: impl AsRef<[u8]>) {
        fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        fs::write(self.path(name), bytes).unwrap();
    }

    /// The command, with the line's words as its arguments.
    pub fn command(&self, line: &str) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_sheaf"));
        command.args(line.split(' ')).current_dir(&self.folder);
        command
    }

    /// The standard output of a run that must succeed.
    #[track_caller]
    pub fn ok(&self, line: &str) -> String {
        let output = self.command(line).output().unwrap();
        assert!(output.status.success(), "{line}: {}", String::from_utf8_lossy(&output.stderr));
        String::from_utf8(output.stdout).unwrap()
    }

    #[track_caller]
    pub fn json(&self, line: &str) -> Vec<Value> {
        self.ok(line).lines().map(|line| serde_json::from_str(line).unwrap()).collect()
    }

    #[track_caller]
    pub fn fails(&self, line: &str, code: i32, words: &[&str]) {
        let output = self.command(line).output().unwrap();
        let message = String::from_utf8_lossy(&output.stderr);
        assert_eq!(output.status.code(), Some(code), "{line}: {message}");
        for word in words {
            assert!(message.contains(word), "{word:?} is not in {message:?}");
        }
    }
}

/// The ids and scores in one line of `--format jsonl`.
pub fn hits(line: &Value) -> Vec<(String, f64)> {
    let hit = |hit: &Value| (hit["id"].as_str().unwrap().into(), hit["score"].as_f64().unwrap());
    line["hits"].as_array().unwrap().iter().map(hit).collect()
}
