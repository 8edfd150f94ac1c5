//! Tiny stores, large k, ties, and the same answer every time.

use sheafdb::{LoadOptions, Metric, Query, Store, Strategy};

use crate::support::data::{noise, noise_documents, rng};
use crate::support::reference::Question;
use crate::support::{Fixture, Tokens, numbers};

#[test]
fn an_empty_store_works() {
    let store = Fixture::with(LoadOptions::new(2), &[]);
    store.verify().unwrap();
    assert!(store.is_empty() && store.get("a").unwrap().is_none());
    for &strategy in Strategy::ALL {
        assert_eq!(store.search(&Query::new(&[[1.0, 0.0]]).strategy(strategy)).unwrap().hits, []);
    }
}

#[test]
fn stores_of_1_2_and_50_documents_give_exact_answers() {
    for count in [1, 2, 50] {
        let store = Fixture::new(&noise_documents(1, count, 16));
        let question = Question::new(Metric::Ip, &noise(&mut rng(2), 5, 16));
        for &strategy in Strategy::ALL {
            let answer = store.search(&question.query().strategy(strategy)).unwrap();
            assert_eq!(question.recall(&answer, &store.stored(), 10), 1.0);
        }
    }
}

#[test]
fn k_above_the_documents_or_the_effort_gives_distinct_hits() {
    let store = Fixture::new(&noise_documents(3, 700, 16));
    let (stored, question) =
        (store.stored(), Question::new(Metric::Ip, &noise(&mut rng(4), 3, 16)));
    for &strategy in Strategy::ALL {
        for k in [300, 699, 700, 701, usize::MAX] {
            for query in
                [question.query().effort(5), question.query().effort(usize::MAX), question.query()]
            {
                let answer = store.search(&query.k(k).strategy(strategy)).unwrap();
                assert!(question.recall(&answer, &stored, k) > 0.6);
            }
        }
        assert_eq!(store.search(&question.query().k(0).strategy(strategy)).unwrap().hits, []);
    }
}

#[test]
fn effort_is_the_number_of_documents_read() {
    let store = Fixture::new(&noise_documents(5, 700, 16));
    let vectors = noise(&mut rng(6), 4, 16);
    for effort in [10, 37, 200, 650] {
        assert_eq!(store.search(&Query::new(&vectors).effort(effort)).unwrap().docs_read, effort);
    }
    assert_eq!(
        store.search(&Query::new(&vectors).strategy(Strategy::Exact)).unwrap().docs_read,
        700
    );
}

#[test]
fn equal_scores_come_in_the_order_of_loading() {
    let document = |at: usize| Tokens::new(vec![if at % 3 == 1 { 1.0 } else { 0.5 }, at as f32], 2);
    let store = Fixture::new(&(0..12).map(document).collect::<Vec<_>>());
    for &strategy in Strategy::ALL {
        let answer = store.search(&Query::new(&[[1.0, 0.0]]).k(6).strategy(strategy)).unwrap();
        assert_eq!(numbers(&answer), [1, 4, 7, 10, 0, 2]);
    }
}

#[test]
fn a_query_with_nothing_to_match_scores_zero() {
    let store = Fixture::new(&noise_documents(7, 300, 2));
    for query in [Query::new(&[[0.0, 0.0]]), Query::new(&[[1.0, 2.0]]).weights(&[0.0])] {
        let answer = store.search(&query.k(3)).unwrap();
        assert_eq!(numbers(&answer), [0, 1, 2]);
        assert!(answer.hits.iter().all(|hit| hit.score == 0.0));
    }
}

#[test]
fn degenerate_documents_load_and_answer() {
    let all_zero = |at: usize| Tokens::new(vec![0.0; 4 * (1 + at)], 4);
    let one_word = |at: usize| Tokens::new([0.5, 0.25, 0.0, 1.0].repeat(1 + at), 4);
    for documents in [(0..200).map(all_zero).collect::<Vec<_>>(), (0..200).map(one_word).collect()]
    {
        for metric in [Metric::Ip, Metric::L2] {
            let store = Fixture::with(LoadOptions::new(4).metric(metric), &documents);
            store.verify().unwrap();
            let question = Question::new(metric, &noise(&mut rng(8), 3, 4));
            assert_eq!(
                question.recall(&store.search(&question.query()).unwrap(), &documents, 10),
                1.0
            );
        }
    }
}

#[test]
fn answers_are_the_same_after_reopening_and_on_many_threads() {
    let store = Fixture::new(&noise_documents(9, 1500, 16));
    let queries = noise_documents(10, 40, 16);
    let ask = |store: &Store| {
        let hits =
            queries.iter().map(|query| store.search(&Query::new(query).effort(100)).unwrap().hits);
        hits.collect::<Vec<_>>()
    };
    let (expected, reopened) = (ask(&store), Store::open_read_only(store.path()).unwrap());
    std::thread::scope(|scope| {
        for _ in 0..8 {
            scope.spawn(|| assert_eq!(ask(&reopened), expected));
        }
    });
}
