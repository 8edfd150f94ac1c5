//! Scores that can be checked with a pencil.

use std::f32::consts::FRAC_1_SQRT_2 as R;

use sheafdb::{Codec, LoadOptions, Metric, Query, Strategy, Vectors, score};

use crate::support::{Fixture, Tokens, assert_close, numbers};

fn tokens<const DIM: usize>(rows: &[[f32; DIM]]) -> Tokens {
    Vectors::new(rows.concat(), DIM)
}

fn stored_score(metric: Metric, query: &Query<'_>, document: Tokens) -> f32 {
    let options = LoadOptions::new(document.dim()).metric(metric).codec(Codec::F32);
    Fixture::with(options, &[document]).search(query).unwrap().hits[0].score
}

#[test]
fn weights_one_zero_one_give_1_8() {
    let query = Query::new(&[[1.0, 0.0], [0.0, 1.0], [R, R]]).weights(&[1.0, 0.0, 1.0]);
    let document = tokens(&[[0.8, 0.6], [0.6, 0.8], [R, R]]);
    assert_close(score::usim(Metric::Ip, &query, &document).unwrap(), 1.8, 1e-6);
    assert_close(stored_score(Metric::Ip, &query, document), 1.8, 1e-6);
}

#[test]
fn three_documents_score_1_856_and_1_697_and_1_307() {
    let store = Fixture::new(&[
        tokens(&[[0.6, 0.8, 0.0], [0.0, 1.0, 0.0]]),
        tokens(&[[3f32.sqrt() / 2.0, 0.5, 0.0], [0.0, 0.8, 0.6]]),
        tokens(&[[R, R, 0.0], [0.0, 0.6, 0.8]]),
    ]);
    for &strategy in Strategy::ALL {
        let answer =
            store.search(&Query::new(&[[1.0, 0.0, 0.0], [0.0, R, R]]).strategy(strategy)).unwrap();
        assert_eq!(numbers(&answer), [1, 2, 0]);
        for (hit, expected) in answer.hits.iter().zip([1.856, 1.697, 1.307]) {
            assert_close(hit.score, expected, 1e-3);
        }
    }
}

#[test]
fn padding_inside_a_kernel_never_wins_a_maximum() {
    for gamma in [1, 2, 40] {
        let query = Query::new(&[[1.0, 0.0]]).gamma(gamma);
        assert_eq!(stored_score(Metric::Ip, &query, tokens(&[[-1.0, 0.0]])), -1.0);
        assert_eq!(stored_score(Metric::Cosine, &query, tokens(&[[-1.0, 0.0]])), -1.0);
        assert_eq!(stored_score(Metric::L2, &query, tokens(&[[-1.0, 0.0]])), -2.0);
    }
}

#[test]
fn a_document_shorter_than_gamma_is_averaged_over_its_own_tokens() {
    let document = tokens(&[[4.0], [2.0], [0.0]]);
    let at = |gamma| stored_score(Metric::Ip, &Query::new(&[[1.0]]).gamma(gamma), document.clone());
    assert_eq!([at(1), at(2), at(3), at(8), at(usize::MAX)], [4.0, 3.0, 2.0, 2.0, 2.0]);
}

#[test]
fn l2_is_minus_the_distance_and_not_its_square() {
    assert_eq!(stored_score(Metric::L2, &Query::new(&[[0.0, 0.0]]), tokens(&[[3.0, 4.0]])), -5.0);
    let far = [[1000.25, -2000.5]];
    assert_eq!(stored_score(Metric::L2, &Query::new(&far), tokens(&far)), 0.0);
}

#[test]
fn cosine_ignores_lengths_and_gives_a_zero_vector_zero() {
    let query = Query::new(&[[1e-30, 0.0], [0.0, 0.0]]);
    assert_close(
        stored_score(Metric::Cosine, &query, tokens(&[[3e9, 4e9], [0.0, 0.0]])),
        0.6,
        1e-6,
    );
}

#[test]
fn the_edge_weight_is_the_mean_of_both_directions() {
    // From u the best matches are 1 and 0; from v the one best match is 1.
    let (u, v) = ([[1.0, 0.0], [0.0, 1.0]], [[1.0, 0.0]]);
    assert_eq!(score::edge_weight(Metric::Ip, &u, &v).unwrap(), 0.75);
    assert_eq!(score::edge_weight(Metric::Ip, &v, &u).unwrap(), 0.75);
}
