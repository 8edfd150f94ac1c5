//! What searches cost on fixed data. Each bound is about a tenth worse than the count today.

use sheafdb::Query;
use sheafdb::simulation::work_of;

use crate::support::Fixture;
use crate::support::data::Language;
use crate::support::reference::Question;

const QUERIES: usize = 40;

#[test]
fn reads_scored_tokens_and_candidates_stay_low() {
    let mut language = Language::new(9, 32);
    let documents: Vec<_> = (0..10_000).flat_map(|at| language.texts(1, 8 + at % 17)).collect();
    let (store, queries) = (Fixture::new(&documents), language.texts(QUERIES, 10));
    let stored = store.stored();
    let met = |ant: bool| -> usize {
        let search = |query| store.search(&Query::new(query).effort(48).ant(ant)).unwrap();
        queries.iter().map(|query| work_of(&search(query)).1).sum()
    };
    assert!(met(true) > met(false), "ANT lists lead to no further document");
    for (effort, least_recall, most) in
        [(None, 0.98, [145, 2700, 1500]), (Some(48), 0.94, [48, 990, 600])]
    {
        let (mut recall, mut counts) = (0.0, [0; 3]);
        for query in &queries {
            let question = Question::new(store.stats().metric, query);
            let query = effort.into_iter().fold(question.query(), |query, at| query.effort(at));
            let answer = store.search(&query).unwrap();
            recall += question.recall(&answer, &stored, 10) / QUERIES as f64;
            let (tokens, candidates) = work_of(&answer);
            counts = [counts[0] + answer.docs_read, counts[1] + tokens, counts[2] + candidates];
        }
        let means = counts.map(|count| count / QUERIES);
        let is_cheap = means.iter().zip(most).all(|(mean, most)| (1..=most).contains(mean));
        assert!(recall >= least_recall && is_cheap, "{effort:?}: {recall:.3} for {means:?}");
    }
}
