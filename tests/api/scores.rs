//! Scores of every shape against the reference. `instruction_sets` runs these on each SIMD path.

use rand::Rng;
use sheafdb::{Codec, LoadOptions, Metric, Strategy, score};

use crate::support::data::{Language, map_tokens, noise, noise_documents, rng};
use crate::support::reference::Question;
use crate::support::{Fixture, Tokens, assert_close};

/// Every strategy scores exactly, and the scan finds the true best.
#[track_caller]
fn check(metric: Metric, codec: Codec, documents: &[Tokens], questions: &[Question]) {
    let store =
        Fixture::with(LoadOptions::new(documents[0].dim()).metric(metric).codec(codec), documents);
    store.verify().unwrap();
    let stored = store.stored();
    for question in questions {
        // The store has scaled its vectors already, and rounded them since.
        let question = match metric {
            Metric::Cosine => {
                let unit = map_tokens(
                    std::slice::from_ref(&question.vectors),
                    crate::support::data::normalise,
                );
                (
                    question,
                    Question { metric: Metric::Ip, vectors: unit[0].clone(), ..question.clone() },
                )
            }
            _ => (question, question.clone()),
        };
        let all =
            store.search(&question.0.query().k(documents.len()).strategy(Strategy::Exact)).unwrap();
        assert_eq!(question.1.recall(&all, &stored, documents.len()), 1.0);
        for strategy in [Strategy::Guided, Strategy::Paper] {
            let some = store.search(&question.0.query().k(2).effort(2).strategy(strategy)).unwrap();
            assert!(some.hits.len() == 2 && some.hits.iter().all(|hit| all.hits.contains(hit)));
        }
    }
}

#[test]
fn every_dimension_metric_and_codec() {
    for dim in [1, 3, 48, 96, 130, 768, 4096] {
        let documents = noise_documents(dim as u64, 24, dim);
        for &metric in Metric::ALL {
            let question = Question::new(metric, &noise(&mut rng(1), 7, dim));
            Codec::ALL.iter().for_each(|&codec| {
                check(metric, codec, &documents, std::slice::from_ref(&question))
            });
        }
    }
}

#[test]
fn every_remainder_of_a_tile() {
    let rng = &mut rng(2);
    // Both are long enough to be packed. Pairs of dimensions, and strips, leave one of 33 over.
    for (metric, dim) in [(Metric::Ip, 33), (Metric::L2, 34)] {
        let documents: Vec<_> = (1..=131).map(|tokens| noise(rng, tokens, dim)).collect();
        let questions: Vec<_> =
            (1..=18).map(|tokens| Question::new(metric, &noise(rng, tokens, dim))).collect();
        Codec::ALL.iter().for_each(|&codec| check(metric, codec, &documents, &questions));
    }
}

#[test]
fn weights_and_gamma() {
    let rng = &mut rng(3);
    let documents: Vec<_> = (0..40).map(|at| noise(rng, 1 + at * 3, 16)).collect();
    for &metric in Metric::ALL {
        let question = |gamma| {
            let weights =
                (0..9).map(|at| if at == 4 { 0.0 } else { rng.random_range(0.0..12.0) }).collect();
            Question { weights, gamma, ..Question::new(metric, &noise(rng, 9, 16)) }
        };
        let questions = [1, 2, 3, 8, 16, 32, 33, 100, 1000].map(question);
        Codec::ALL.iter().for_each(|&codec| check(metric, codec, &documents, &questions));
    }
}

#[test]
fn documents_of_one_token_beside_documents_of_15000() {
    let rng = &mut rng(4);
    let documents = [1, 15_000, 1, 15_000, 1, 60].map(|tokens| noise(rng, tokens, 24));
    let question = |gamma| Question { gamma, ..Question::new(Metric::Ip, &noise(rng, 20, 24)) };
    let questions = [1, 8].map(question);
    [Codec::F16, Codec::Res2]
        .into_iter()
        .for_each(|codec| check(Metric::Ip, codec, &documents, &questions));
}

#[test]
fn a_query_of_one_token_or_of_1000() {
    let question = |tokens| Question::new(Metric::Ip, &noise(&mut rng(5), tokens, 32));
    check(Metric::Ip, Codec::F16, &noise_documents(6, 150, 32), &[1, 33, 1000, 2500].map(question));
}

#[test]
fn repeated_and_zero_query_tokens_count_as_they_should() {
    let mut values = noise(&mut rng(7), 3, 8).values().repeat(4);
    values.extend([0.0; 16]);
    for metric in [Metric::Ip, Metric::L2] {
        let question = Question::new(metric, &Tokens::new(values.clone(), 8));
        check(metric, Codec::F32, &noise_documents(8, 30, 8), &[question]);
    }
}

#[test]
fn f16_keeps_every_finite_value() {
    let all = (0..=u16::MAX).map(half::f16::from_bits).filter(|value| value.is_finite());
    let document = Tokens::new(all.map(f32::from).collect::<Vec<_>>(), 32);
    assert_eq!(Fixture::new(std::slice::from_ref(&document)).stored(), [document]);
}

#[test]
fn the_edge_weight_follows_its_definition() {
    let rng = &mut rng(9);
    for &metric in Metric::ALL {
        for (left, right) in [(1, 1), (3, 70), (65, 17), (800, 900)] {
            let (u, v) = (noise(rng, left, 12), noise(rng, right, 12));
            let directed =
                |from: &Tokens, to| Question::new(metric, from).score(to) / from.len() as f64;
            let expected = (directed(&u, &v) + directed(&v, &u)) / 2.0;
            assert_close(score::edge_weight(metric, &u, &v).unwrap(), expected, 1e-5);
            assert_close(score::edge_weight(metric, &v, &u).unwrap(), expected, 1e-5);
        }
    }
}

#[test]
fn the_accelerated_usim_is_close_and_never_too_high() {
    let texts = Language::new(10, 32).texts(2, 400);
    for (metric, gamma) in [(Metric::Ip, 1), (Metric::Ip, 4), (Metric::L2, 1)] {
        let question = Question { gamma, ..Question::new(metric, &texts[0]) };
        let exact = question.score(&texts[1]);
        let estimate =
            f64::from(score::accelerated_usim(metric, &question.query(), &texts[1]).unwrap());
        assert!(
            estimate < exact && exact - estimate < 0.25 * exact.abs(),
            "{estimate} for {exact}"
        );
    }
}

#[test]
fn the_accelerated_usim_is_exact_when_it_prunes_nothing() {
    let rng = &mut rng(11);
    let document = noise(rng, 9, 6);
    // γ = 9 keeps the whole document, and one query token is its own group's centre.
    for (tokens, gamma) in [(30, 9), (1, 1), (1, 2)] {
        let weights = (0..tokens).map(|at| 0.5 + at as f32).collect();
        let question =
            Question { gamma, weights, ..Question::new(Metric::Ip, &noise(rng, tokens, 6)) };
        let estimate = score::accelerated_usim(Metric::Ip, &question.query(), &document).unwrap();
        assert_close(estimate, question.score(&document), 1e-4);
    }
}

#[test]
fn a_ranker_gives_the_exact_answers_of_many_queries() {
    let mut language = Language::new(12, 24);
    let (ordinary, queries) = (language.texts(400, 12), language.texts(12, 7));
    let in_a_cone = map_tokens(&ordinary, |token| token.iter_mut().for_each(|value| *value += 3.0));
    for (&metric, documents) in
        Metric::ALL.iter().flat_map(|metric| [(metric, &ordinary), (metric, &in_a_cone)])
    {
        let question = |(at, query)| Question {
            gamma: 1 + at % 3,
            weights: vec![0.5 + at as f32; 7],
            ..Question::new(metric, query)
        };
        let questions: Vec<_> = queries.iter().enumerate().map(question).collect();
        let mut ranker =
            score::Ranker::new(metric, &questions.iter().map(Question::query).collect::<Vec<_>>())
                .unwrap();
        documents
            .iter()
            .enumerate()
            .for_each(|(at, document)| ranker.offer(&at.to_string(), document).unwrap());
        for (question, hits) in questions.iter().zip(ranker.into_hits()) {
            assert_eq!(question.recall_of(&hits, documents, 10), 1.0);
        }
    }
}
