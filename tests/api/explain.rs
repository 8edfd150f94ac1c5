//! Scoring given documents, and saying where a score came from.

use sheafdb::{Codec, LoadOptions, Metric};

use crate::support::data::{noise, noise_documents, rng};
use crate::support::reference::Question;
use crate::support::{Fixture, Tokens, assert_close, numbers};

#[test]
fn rerank_scores_just_the_given_documents_exactly() {
    let store = Fixture::new(&noise_documents(1, 400, 8));
    let (stored, question) = (store.stored(), Question::new(Metric::Ip, &noise(&mut rng(2), 4, 8)));
    let mut given: Vec<usize> = (0..400).step_by(17).collect();
    let ids = given.iter().chain(&[17, 999]).map(usize::to_string);
    let answer = store.rerank(&question.query(), ids).unwrap();
    given.sort_by(|&a, &b| question.score(&stored[b]).total_cmp(&question.score(&stored[a])));
    assert_eq!((numbers(&answer), answer.docs_read), (given.clone(), given.len()));
    assert_close(answer.hits[5].score, question.score(&stored[given[5]]), 1e-4);
}

#[test]
fn matches_name_the_best_tokens_and_add_up_to_the_score() {
    let mut values = noise(&mut rng(3), 2, 8).values().repeat(2);
    values.extend([0.0; 8]);
    for (metric, codec, gamma) in
        [(Metric::Ip, Codec::F16, 1), (Metric::L2, Codec::Res4, 3), (Metric::Ip, Codec::Int8, 50)]
    {
        let store = Fixture::with(
            LoadOptions::new(8).metric(metric).codec(codec),
            &noise_documents(4, 30, 8),
        );
        let question = Question {
            gamma,
            weights: vec![1.0, 0.0, 2.5, 1.0, 1.0],
            ..Question::new(metric, &Tokens::new(values.clone(), 8))
        };
        let (document, matches) =
            (&store.stored()[5], store.explain(&question.query(), "5").unwrap().unwrap());
        let taken = gamma.min(document.len());
        assert_eq!(matches.len(), 5 * taken);
        assert_close(
            matches.iter().map(|found| found.contribution).sum(),
            question.score(document),
            1e-4,
        );
        for (at, found) in matches.iter().enumerate() {
            let one = |text: &Tokens, at| Tokens::new(text.tokens().nth(at).unwrap().to_vec(), 8);
            let pair = Question::new(metric, &one(&question.vectors, at / taken))
                .score(&one(document, found.document_token));
            assert_close(found.similarity, pair, 1e-4);
            assert_eq!(found.query_token, at / taken);
        }
        assert_eq!(store.explain(&question.query(), "missing").unwrap(), None);
    }
}
