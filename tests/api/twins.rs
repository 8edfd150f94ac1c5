//! Thousands of identical documents must not hide the others.

use sheafdb::{Metric, Query, Strategy};

use crate::support::data::Language;
use crate::support::reference::Question;
use crate::support::{Fixture, numbers};

#[test]
fn others_stay_reachable_among_5000_identical_documents() {
    let mut language = Language::new(1, 32);
    let (twin, others) = (language.texts(1, 12).remove(0), language.texts(1000, 12));
    let documents: Vec<_> =
        (0..6000).map(|at| if at % 6 == 5 { &others[at / 6] } else { &twin }.clone()).collect();
    let store = Fixture::new(&documents);
    store.verify().unwrap();
    assert_eq!(
        store.get("5998").unwrap().unwrap().vectors,
        store.get("0").unwrap().unwrap().vectors
    );

    for strategy in [Strategy::Guided, Strategy::Paper] {
        for (at, other) in others.iter().enumerate().step_by(7) {
            let answer = store.search(&Query::new(other).k(1).strategy(strategy)).unwrap();
            assert_eq!(numbers(&answer), [at * 6 + 5]);
        }
        let answer = store.search(&Query::new(&twin).k(7).strategy(strategy)).unwrap();
        assert_eq!(numbers(&answer), [0, 1, 2, 3, 4, 6, 7]);
        assert!(answer.docs_read < 1001, "twins were read");

        let question = Question::new(Metric::Ip, &twin);
        let answer = store.search(&question.query().k(5010).strategy(strategy)).unwrap();
        assert_eq!(question.recall(&answer, &store.stored(), 5010), 1.0);
    }
}

#[test]
fn a_store_of_nothing_but_twins_gives_a_full_k() {
    let twin = Language::new(2, 16).texts(1, 5).remove(0);
    let store = Fixture::new(&vec![twin.clone(); 900]);
    for &strategy in Strategy::ALL {
        let answer = store.search(&Query::new(&twin).k(20).strategy(strategy)).unwrap();
        assert_eq!(numbers(&answer), (0..20).collect::<Vec<_>>());
    }
}

#[test]
fn deleting_a_twin_leaves_the_rest_whichever_it_is() {
    let mut language = Language::new(3, 16);
    let (twin, others) = (language.texts(1, 6).remove(0), language.texts(600, 6));
    let mut store = Fixture::new(&[&others[..], &vec![twin.clone(); 2500]].concat());
    store.add_all(3100, &vec![twin.clone(); 2500], 100);
    let best = |store: &Fixture| store.search(&Query::new(&twin).k(3).effort(100)).unwrap();
    for (doomed, expected) in [(600..601, [601, 602, 603]), (602..5598, [601, 5598, 5599])] {
        store.delete_all(doomed);
        assert_eq!(numbers(&best(&store)), expected);
        store.compact().unwrap();
        store = store.reopened();
        store.verify().unwrap();
        assert_eq!(numbers(&best(&store)), expected);
        assert!(best(&store).docs_read <= 100, "twins were read");
    }
    store.delete_all([601, 5598, 5599]);
    store.compact().unwrap();
    store.verify().unwrap();
    assert!(numbers(&best(&store)).iter().all(|&number| number < 600));
}
