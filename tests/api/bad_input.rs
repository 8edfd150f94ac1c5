//! Bad documents, queries and settings get an error that names the cause.

use sheafdb::limits::{MAX_DIM, MAX_TOKENS};
use sheafdb::{Codec, Error, LoadOptions, Loader, Metric, Query, Vectors, score};

use crate::support::data::noise_documents;
use crate::support::{Fixture, assert_mentions, files};

#[test]
fn a_bad_document_is_named_and_changes_nothing() {
    let folder = tempfile::tempdir().unwrap();
    let mut loader = Loader::create(folder.path(), 2).unwrap();
    loader.add("first", &[[1.0, 0.0]]).unwrap();
    let cases: [(Vec<f32>, usize, &[&str]); 9] = [
        (vec![0.0, 0.0, 1.0, f32::NAN], 2, &["token 1", "NaN"]),
        (vec![f32::NEG_INFINITY, 0.0], 2, &["token 0", "infinity"]),
        (vec![], 2, &["no tokens"]),
        (vec![1.0; 6], 3, &["3 dimensions, not 2"]),
        (vec![1.0; 2], 0, &["0 dimensions, not 2"]),
        (vec![1.0; 5], 2, &["5 values"]),
        (vec![1.0, -70_000.0], 2, &["-70000", "too large for f16", "f32 codec"]),
        (vec![1.0, 1e30], 2, &["1e30", "limit"]),
        (vec![1.0; 2 * MAX_TOKENS + 2], 2, &["131073 tokens", "limit"]),
    ];
    for (values, dim, words) in cases {
        let error = loader.add("second", Vectors::new(values, dim)).unwrap_err();
        assert!(matches!(&error, Error::InvalidDocument { id, .. } if id == "second"));
        assert_mentions(&error, words);
        assert_mentions(&error, &["\"second\""]);
    }
    assert_mentions(&loader.add("first", &[[0.0, 1.0]]).unwrap_err(), &["\"first\"", "repeated"]);
    assert_mentions(&loader.add("", &[[0.0, 1.0]]).unwrap_err(), &["position 1", "empty"]);
    assert_mentions(
        &loader.add(&"é".repeat(3000), &[[0.0, 1.0]]).unwrap_err(),
        &["6000 bytes", "4096"],
    );

    loader.add("second", &[[0.0, 65_504.0]]).unwrap();
    let store = loader.finish().unwrap();
    assert_eq!((store.len(), store.stats().tokens), (2, 2));
    assert_eq!(store.get("first").unwrap().unwrap().vectors.values(), [1.0, 0.0]);
    assert_eq!(store.get("second").unwrap().unwrap().vectors.values(), [0.0, 65_504.0]);
}

#[test]
fn the_f32_codec_takes_what_f16_cannot() {
    for value in [70_000.0, 1e-9] {
        let documents = [Vectors::new(vec![value], 1)];
        assert_eq!(
            Fixture::with(LoadOptions::new(1).codec(Codec::F32), &documents).stored(),
            documents
        );
    }
}

#[test]
fn an_input_that_f16_would_round_to_nothing_is_refused() {
    let folder = tempfile::tempdir().unwrap();
    let mut loader = Loader::create(folder.path(), 1).unwrap();
    loader.add("tiny", &[[1e-9]]).unwrap();
    assert_mentions(&loader.finish().unwrap_err(), &["too small for f16", "f32 codec"]);
    assert!(files(folder.path()).is_empty());
}

#[test]
fn a_bad_query_is_refused_and_the_store_goes_on() {
    let store = Fixture::new(&noise_documents(1, 200, 2));
    let good = Query::new(&[[4.0, 0.0], [0.0, 4.0]]);
    let cases: [(Query<'_>, &[&str]); 8] = [
        (Query::new(&[[1.0, f32::NAN]]), &["NaN"]),
        (Query::new(&[[1.0, 0.0, 0.0]]), &["3 dimensions, not 2"]),
        (Query::new(Vectors::new(vec![], 2)), &["no tokens"]),
        (good.clone().gamma(0), &["gamma"]),
        (good.clone().weights(&[1.0]), &["1 weights for 2 tokens"]),
        (good.clone().weights(&[1.0, -1.0]), &["token 1", "-1"]),
        (good.clone().weights(&[f32::NAN, 1.0]), &["token 0", "NaN"]),
        (good.clone().weights(&[f32::MAX, f32::MAX]), &["overflow"]),
    ];
    for (query, words) in cases {
        let error = store.search(&query).unwrap_err();
        assert!(matches!(error, Error::InvalidQuery { .. }));
        assert_mentions(&error, words);
    }
    assert_eq!(store.search(&good).unwrap().hits.len(), 10);
}

#[test]
fn bad_settings_are_refused_before_anything_is_written() {
    let scratch = tempfile::tempdir().unwrap();
    let cases = [
        (LoadOptions::new(0), "dimensions"),
        (LoadOptions::new(MAX_DIM + 1), "65536"),
        (LoadOptions::new(4).segment_bytes(100), "segment"),
        (LoadOptions::new(4).threads(usize::MAX), "threads"),
    ];
    for (options, word) in cases {
        assert_mentions(&options.create(scratch.path().join("store")).unwrap_err(), &[word]);
    }
    assert!(files(scratch.path()).is_empty());
    assert_mentions(&"dot".parse::<Metric>().unwrap_err(), &["dot", "ip, cosine, l2"]);
}

#[test]
fn the_free_functions_check_their_input() {
    let (flat, deep) = ([[1.0, 0.0]], [[1.0, 0.0, 0.0]]);
    assert_mentions(
        &score::usim(Metric::Ip, &Query::new(&flat), &deep).unwrap_err(),
        &["3 dimensions"],
    );
    assert_mentions(
        &score::edge_weight(Metric::Ip, Vectors::new(vec![1.0], 0), &flat).unwrap_err(),
        &["dimensions"],
    );
    let silent = Query::new(&flat).weights(&[0.0]);
    assert_eq!(score::accelerated_usim(Metric::Ip, &silent, &flat).unwrap(), 0.0);
}
