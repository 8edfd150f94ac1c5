//! A rescue returns each document as it was stored, or lists it as lost.

use std::collections::BTreeMap;
use std::convert::Infallible;
use std::path::Path;

use sheafdb::{Loss, Rescue, Store};

use crate::support::data::noise_documents;
use crate::support::victim::Victim;
use crate::support::{Fixture, Tokens, contents, files, folder_of, name_of};

fn rescue(folder: &Path) -> (BTreeMap<String, Tokens>, Vec<Loss>) {
    let mut found = BTreeMap::new();
    let Ok(losses) = Rescue::open(folder).unwrap().run(|document| {
        assert!(found.insert(document.id, document.vectors).is_none(), "an id came twice");
        Ok::<_, Infallible>(())
    });
    (found, losses)
}

#[test]
fn every_document_is_rescued_or_listed_whatever_file_is_damaged() {
    let victim = Victim::new(1);
    let all = contents(&Store::open_read_only(folder_of(&victim.files)).unwrap()).unwrap();
    for (name, bytes) in &victim.files {
        let mut flipped = bytes.clone();
        flipped[30] ^= 1;
        for damaged in [Some(&flipped[..]), Some(&bytes[..bytes.len() - 1]), None] {
            if name == "manifest" && damaged.is_none() {
                continue;
            }
            let (found, losses) = victim.with(name, damaged, rescue);
            assert!(losses.iter().all(|loss| loss.reason.contains(name)), "{name}: {losses:?}");
            for (id, vectors) in &all {
                let is_listed = losses.iter().any(|loss| loss.id.as_ref() == Some(id));
                assert_eq!(found.get(id), (!is_listed).then_some(vectors), "{name}");
            }
            match name.rsplit('.').next().unwrap() {
                "records" => assert!(found.len() + losses.len() == all.len() && !losses.is_empty()),
                "deleted" => assert!(found.len() > all.len() && losses.len() == 1),
                _ => assert!(found == all && losses.is_empty(), "{name}"),
            }
        }
    }
}

#[test]
fn one_bad_page_costs_only_its_own_documents() {
    let store = Fixture::new(&noise_documents(2, 300, 64));
    let mut files = files(store.path());
    files.get_mut(&name_of(store.path(), "records")).unwrap()[100_000] ^= 1;
    let (found, losses) = rescue(folder_of(&files).path());
    assert!((1..10).contains(&losses.len()) && found.len() + losses.len() == 300);
}

#[test]
fn batches_beyond_a_damaged_one_are_rescued_from_the_log() {
    let store = Fixture::new(&noise_documents(3, 3, 1));
    store.add("first", &[[1.0]]).unwrap();
    store.add("0", &[[2.0]]).unwrap();
    store.delete("1").unwrap();
    let (mut expected, mut files) = (contents(&store).unwrap(), files(store.path()));
    assert_eq!(rescue(store.path()), (expected.clone(), Vec::new()));

    let log = files.iter_mut().find(|(name, _)| name.ends_with(".log")).unwrap().1;
    let at = log.windows(5).position(|bytes| bytes == b"first").unwrap();
    log[at] ^= 1;
    expected.remove("first");
    let (found, losses) = rescue(folder_of(&files).path());
    assert_eq!((found, losses.len()), (expected, 1));
    assert!(losses[0].reason.contains(".log"));
}
