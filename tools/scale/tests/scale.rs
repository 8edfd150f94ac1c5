//! The generator, and a load that is far larger than its memory budget.

use std::collections::HashSet;
use std::fs;
use std::process::{Command, Stdio};
use std::time::Duration;

use rand::{Rng, SeedableRng};
use rand_pcg::Pcg64Mcg;
use sheafdb::{Codec, Store, Vectors};
use sheafdb_cli::output::FolderWriter;
use tempfile::TempDir;

/// A folder that holds a small `set`.
fn desk(dim: usize) -> TempDir {
    let (desk, mut rng) =
        (TempDir::new_in(env!("CARGO_TARGET_TMPDIR")).unwrap(), Pcg64Mcg::seed_from_u64(1));
    for (name, count) in [("set/docs", 60), ("set/queries", 5)] {
        let mut folder = FolderWriter::create(&desk.path().join(name), dim, Codec::F32).unwrap();
        for number in 0..count {
            let values: Vec<f32> =
                (0..dim * (1 + number)).map(|_| rng.random_range(-1.0..1.0)).collect();
            folder.push(&number.to_string(), &Vectors::new(values, dim), "{}").unwrap();
        }
        folder.finish().unwrap();
    }
    desk
}

fn command(desk: &TempDir, line: &str) -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_sheaf-scale"));
    command.args(line.split(' ')).current_dir(desk);
    command
}

fn run(desk: &TempDir, line: &str) -> (String, String) {
    let output = command(desk, line).output().unwrap();
    let [out, messages] =
        [output.stdout, output.stderr].map(|bytes| String::from_utf8(bytes).unwrap());
    assert!(output.status.success(), "{line}: {messages}");
    (out, messages)
}

#[test]
fn documents_are_distinct_and_the_streams_answers_are_those_of_the_store() {
    let desk = desk(8);
    run(&desk, "queries set queries --count 12");
    run(&desk, "load set store --tokens 30000 --codec f32 --answers queries answers.jsonl");
    let answers = fs::read_to_string(desk.path().join("answers.jsonl")).unwrap();
    assert!(answers.lines().count() == 12 && run(&desk, "scan store queries").0 == answers);

    let store = Store::open_read_only(desk.path().join("store")).unwrap().snapshot();
    let bits = |document: sheafdb::Document| {
        document.vectors.values().iter().map(|value| value.to_bits()).collect::<Vec<_>>()
    };
    let distinct: HashSet<_> = store.documents().map(|document| bits(document.unwrap())).collect();
    assert!(distinct.len() == store.len() && (30_000..30_060).contains(&store.stats().tokens));
}

#[cfg(target_os = "linux")]
#[test]
fn a_killed_load_resumes_to_the_same_store_within_its_budget() {
    const BUDGET_KIB: u64 = 64 << 10;
    let (desk, line) = (desk(128), "load set STORE --tokens 500000 --threads 2 --memory 64MiB");
    let start = |store| {
        command(&desk, &line.replace("STORE", store))
            .stdout(Stdio::null())
            .stderr(Stdio::null())
            .spawn()
            .unwrap()
    };
    let (mut whole, mut peak) = (start("whole"), 0);
    while whole.try_wait().unwrap().is_none() {
        let status = fs::read_to_string(format!("/proc/{}/status", whole.id())).unwrap_or_default();
        // The code of an unoptimised build is far larger than a release's, so it is left out.
        let own = status.lines().find_map(|line| {
            line.strip_prefix("RssAnon:")?.split_whitespace().next()?.parse().ok()
        });
        peak = peak.max(own.unwrap_or(0));
        std::thread::sleep(Duration::from_millis(10));
    }
    let bytes = Store::open_read_only(desk.path().join("whole")).unwrap().stats().bytes;
    assert!(
        (1..=BUDGET_KIB).contains(&peak) && bytes >> 10 > 2 * BUDGET_KIB,
        "{peak} KiB for {bytes} bytes"
    );

    for stage in ["progress", "probes", "lists"] {
        let (mut killed, names) = (start("killed"), || {
            fs::read_dir(desk.path().join("killed")).into_iter().flatten().flatten()
        });
        while !names().any(|entry| entry.path().extension().is_some_and(|own| own == stage)) {
            assert!(killed.try_wait().unwrap().is_none());
            std::thread::sleep(Duration::from_millis(2));
        }
        killed.kill().and_then(|()| killed.wait()).unwrap();
    }
    assert!(run(&desk, &line.replace("STORE", "killed")).1.contains("resuming"));
    for entry in fs::read_dir(desk.path().join("killed")).unwrap().map(Result::unwrap) {
        assert!(
            fs::read(entry.path()).unwrap()
                == fs::read(desk.path().join("whole").join(entry.file_name())).unwrap()
        );
    }
}
