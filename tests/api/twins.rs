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
