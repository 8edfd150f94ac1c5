//! The lossy codecs: how close they come, and that what they keep never changes.

use std::collections::BTreeMap;
use std::convert::Infallible;

use rand::Rng;
use sheafdb::{Codec, LoadOptions, Metric, Query, Rescue, Store};

use crate::support::data::{Language, map_tokens, noise, normalise, rng};
use crate::support::reference::Question;
use crate::support::trial::Trial;
use crate::support::{Fixture, Tokens, contents, files, folder_of, name_of, numbers};

/// Each with the most that a token may be off, as a share of its length.
const LOSSY: [(Codec, f64); 3] = [(Codec::Int8, 0.01), (Codec::Res4, 0.08), (Codec::Res2, 0.3)];

fn error(stored: &[Tokens], given: &[Tokens]) -> f64 {
    let pairs = stored
        .iter()
        .zip(given)
        .flat_map(|(stored, given)| stored.values().iter().zip(given.values()));
    let (mut off, mut all) = (0.0, 0.0);
    for (&stored, &given) in pairs {
        off += (f64::from(stored) - f64::from(given)).powi(2);
        all += f64::from(given).powi(2);
    }
    (off / all).sqrt()
}

fn load(codec: Codec, documents: &[Tokens]) -> Fixture {
    Fixture::with(LoadOptions::new(documents[0].dim()).codec(codec), documents)
}

fn part(store: &Store, name: &str) -> sheafdb::Part {
    store.stats().parts.into_iter().find(|part| part.name == name).unwrap()
}

#[test]
fn each_is_smaller_than_the_one_before_and_stays_close_in_any_dimension() {
    for dim in [48, 128, 130] {
        let documents = Language::new(1, dim).texts(600, 30);
        let mut size = part(&load(Codec::F16, &documents), "records").bytes;
        for (codec, most) in LOSSY {
            let store = load(codec, &documents);
            store.verify().unwrap();
            let (error, before) = (error(&store.stored(), &documents), size);
            size = part(&store, "records").bytes;
            assert!(
                error < most && size < before * 3 / 4,
                "{codec}, {dim}: {error} in {size} bytes"
            );
        }
    }
}

#[test]
fn one_large_dimension_a_narrow_cone_and_any_scale_cost_no_precision() {
    let ordinary = Language::new(2, 64).texts(300, 30);
    let spiked = map_tokens(&ordinary, |token| token[5] *= 30.0);
    let shifted = map_tokens(&ordinary, |token| token.iter_mut().for_each(|value| *value += 2.0));
    for (codec, most) in LOSSY {
        assert!(error(&load(codec, &spiked).stored(), &spiked) < most, "{codec}");
        let back = map_tokens(&load(codec, &shifted).stored(), |token| {
            token.iter_mut().for_each(|value| *value -= 2.0)
        });
        assert!(error(&back, &ordinary) < 1.2 * most, "{codec}");
        for scale in [1e-20, 1e11] {
            let scaled = map_tokens(&ordinary[..100], |token| {
                token.iter_mut().for_each(|value| *value *= scale)
            });
            assert!(
                error(&load(codec, &scaled).stored(), &scaled) < 1.2 * most,
                "{codec}, {scale}"
            );
        }
    }
}

#[test]
fn searches_find_the_best_of_the_original_vectors_under_every_metric() {
    let mut language = Language::new(3, 64);
    let (documents, queries) = (language.texts(2500, 16), language.texts(20, 8));
    for ((codec, least), &metric) in [(Codec::Int8, 0.94), (Codec::Res4, 0.88), (Codec::Res2, 0.7)]
        .into_iter()
        .zip(Metric::ALL.iter().rev())
    {
        let store = Fixture::with(LoadOptions::new(64).codec(codec).metric(metric), &documents);
        let found = |query: &Tokens| {
            let question = Question::new(metric, query);
            let mut scores: Vec<f64> =
                documents.iter().map(|document| question.score(document)).collect();
            let hits = numbers(&store.search(&question.query()).unwrap());
            let hits: Vec<f64> = hits.into_iter().map(|hit| scores[hit]).collect();
            scores.sort_by(|a, b| b.total_cmp(a));
            hits.iter().filter(|&&score| score >= scores[9]).count()
        };
        let recall = queries.iter().map(found).sum::<usize>() as f64 / 200.0;
        assert!(recall >= least, "{codec}, {metric}: {recall}");
    }
}

#[test]
fn documents_that_residuals_would_spoil_are_kept_more_closely() {
    // Few distinct tokens with a little noise, so that the centroids know them well.
    let (words, rng) = (Language::new(4, 64).texts(50, 20), &mut rng(5));
    let repeated: Vec<_> = words.iter().cycle().take(1500).cloned().collect();
    let mut documents = map_tokens(&repeated, |token| {
        token.iter_mut().for_each(|value| *value += rng.random_range(-0.07..0.07))
    });
    documents[7] =
        map_tokens(&documents[7..8], |token| token.iter_mut().for_each(|value| *value *= 50.0))
            .remove(0);
    let store = load(Codec::Res2, &documents);
    let foreign = map_tokens(&[noise(rng, 30, 64)], normalise);
    store.add_all(1500, &[foreign[0].clone(), documents[8].clone()], 1);
    let stored = store.stored();
    assert!(
        error(&stored[7..8], &documents[7..8]) < 0.01
            && error(&stored[1500..1501], &foreign) < 0.01
    );
    assert!(error(&stored[8..9], &documents[8..9]) > 0.05 && stored[1501] == stored[8]);
}

#[test]
fn new_centroids_change_no_stored_vector_and_old_ones_go_with_their_documents() {
    let mut language = Language::new(6, 32);
    let (documents, queries) = (language.texts(6000, 16), language.texts(30, 8));
    let mut store = load(Codec::Res4, &documents[..1200]);
    let (mut kept, centroids) = (BTreeMap::new(), store.stats().centroids);
    for first in (1200..6000).step_by(1200) {
        store.add_all(first, &documents[first..first + 1200], 100);
        let now = contents(&store).unwrap();
        assert!(kept.iter().all(|(id, vectors)| now[id] == *vectors));
        // A copy of the files is what a kill leaves: the log's residuals must be read from there.
        let copy = tempfile::tempdir().unwrap();
        store.backup(&copy).unwrap();
        assert!(contents(&Store::open(&copy).unwrap()).unwrap() == now);
        store.settle().unwrap();
        (kept, store) = (now, store.reopened());
    }
    store.verify().unwrap();
    assert!(contents(&store).unwrap() == kept && store.stats().centroids > centroids * 3 / 2);
    assert!(error(&store.stored(), &documents) < 0.08);
    Trial::new(&store, &queries).expect(10, 400);

    let archived = part(&store, "archive").files;
    store.delete_all(0..5900);
    store.compact().unwrap();
    assert!(archived >= 3 && part(&store, "archive").files <= archived);
    assert!(contents(&store).unwrap().iter().all(|(id, vectors)| kept[id] == *vectors));
    store.add_all(0, &documents[..400], 100);
    store.compact().unwrap();
    assert!(part(&store, "archive").files <= 3, "{:?}", files(store.path()).keys());
    store.verify().unwrap();
}

#[test]
fn a_store_that_starts_empty_works_under_each() {
    let mut language = Language::new(7, 32);
    let (documents, queries) = (language.texts(2000, 16), language.texts(20, 8));
    for (codec, most) in LOSSY {
        let store = Fixture::with(LoadOptions::new(32).codec(codec), &[]);
        store.add_all(0, &documents, 50);
        store.settle().unwrap();
        store.verify().unwrap();
        assert!(error(&store.stored(), &documents) < most, "{codec}");
        Trial::new(&store, &queries).expect(10, 400);
    }
}

#[test]
fn identical_documents_stay_twins_whether_loaded_or_added() {
    let documents = Language::new(8, 32).texts(1500, 16);
    let store = load(Codec::Res2, &[&documents[..], &vec![documents[3].clone(); 300]].concat());
    store.add_all(1800, &vec![documents[3].clone(); 300], 100);
    store.settle().unwrap();
    let answer = store.search(&Query::new(&documents[3]).k(601).effort(601)).unwrap();
    assert_eq!(numbers(&answer), [3].into_iter().chain(1500..2100).collect::<Vec<_>>());
}

#[test]
fn residuals_are_rescued_while_one_copy_of_their_centroids_is_whole() {
    let store = load(Codec::Res2, &Language::new(9, 16).texts(200, 10));
    let rescued = |damaged: &[&str]| {
        let (mut files, mut found) = (files(store.path()), BTreeMap::new());
        damaged
            .iter()
            .for_each(|table| files.get_mut(&name_of(store.path(), table)).unwrap()[200] ^= 1);
        let folder = folder_of(&files);
        let Ok(losses) = Rescue::open(&folder).unwrap().run(|document| {
            found.insert(document.id, document.vectors);
            Ok::<_, Infallible>(())
        });
        (found, losses.len())
    };
    assert!(rescued(&["centroids"]) == (contents(&store).unwrap(), 0));
    assert!(rescued(&["archive"]) == (contents(&store).unwrap(), 0));
    assert!(rescued(&["centroids", "archive"]) == (BTreeMap::new(), 200));
}
