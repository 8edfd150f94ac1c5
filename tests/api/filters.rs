//! Filters choose as SQL would, and a filtered search is as good as any other.

use std::sync::LazyLock;

use sheafdb::limits::{MAX_FILTER_BYTES, MAX_NESTING};
use sheafdb::{Batch, Error, Filter, Loader, Metric, OpenOptions, Query, Store, Strategy, Value};
use tempfile::tempdir;

use crate::support::data::Language;
use crate::support::reference::Question;
use crate::support::{Fixture, Tokens, assert_mentions, numbers};

const PEOPLE: [(&str, &str); 5] = [
    (
        "a",
        r#"{"year": 2020, "lang": "en", "tags": ["x", 7], "by": {"name": "O'Neil"}, "ok": true}"#,
    ),
    ("b", r#"{"year": 2021.5, "lang": "d\u0065", "tags": [], "two words": 1, "ok": false}"#),
    ("c", r#"{"year": "2020", "lang": null, "big": 9007199254740993, "id": "other"}"#),
    ("7", r#"{"year": -3, "lang": "zwölf \"12\"", "big": 9007199254740992}"#),
    ("e", "{}"),
];

fn people() -> Fixture {
    let (store, mut batch) = (Fixture::empty(1), Batch::new());
    PEOPLE.iter().for_each(|&(id, metadata)| _ = batch.add_with_metadata(id, &[[1.0]], metadata));
    store.commit(&batch).unwrap();
    store
}

#[test]
fn conditions_mean_what_they_do_in_sql() {
    let cases = [
        ("year = 2020", "a"),
        ("year == 2020.0", "a"),
        ("year = '2020'", "c"),
        ("year >= 2020 and lang IN ('en', 'de')", "ab"),
        ("year != 2020", "b7"),
        ("NOT year = 2020", "b7"),
        ("2021 < year OR year<-2.5e0", "b7"),
        ("year BETWEEN -3 AND 2020", "a7"),
        ("year NOT BETWEEN -3 AND 2020", "b"),
        ("lang IS NULL", "ce"),
        ("lang IS NOT NULL AND NOT (ok OR year < 0)", "b"),
        ("ok OR lang = 'de' AND year < 0", "a"),
        ("lang NOT IN ('en')", "b7"),
        ("lang NOT IN ('en', NULL)", ""),
        ("lang NOT IN ()", "abc7e"),
        ("lang > 'e'", "a7"),
        (r#"lang = 'zwölf "12"'"#, "7"),
        ("by.name = 'O''Neil'", "a"),
        (r#""two words" = 1"#, "b"),
        ("'x' IN tags AND 7 IN tags", "a"),
        ("'x' NOT IN tags", "b"),
        ("tags IS NOT NULL AND by IS NULL", "b"),
        ("big = 9007199254740993", "c"),
        ("big > 9007199254740992.0", "c"),
        ("ok = FALSE", "b"),
        ("id IN ('a', 'c', 'e') OR id = 7", "a7e"),
        ("TRUE", "abc7e"),
    ];
    let mut store = people();
    for _ in ["in the log", "in segments"] {
        for (text, expected) in cases {
            assert_eq!(
                store.snapshot().ids(&Filter::parse(text).unwrap()).unwrap().concat(),
                expected,
                "{text}"
            );
        }
        store = store.reopened();
    }
}

#[test]
fn bound_values_stay_values() {
    let store = people();
    let ids = |text, values: &[Value]| {
        store.snapshot().ids(&Filter::bind(text, values).unwrap()).unwrap().concat()
    };
    assert_eq!(ids("by.name = ?", &["O'Neil".into()]), "a");
    assert_eq!(ids("lang = ?", &["x' OR TRUE OR lang = 'y".into()]), "");
    assert_eq!(
        ids(
            "lang = '?' OR year IN ? OR lang IN (?, ?)",
            &[[-3, 5].into(), "de".into(), Value::Null]
        ),
        "b7"
    );
}

#[test]
fn a_wrong_filter_is_pointed_at() {
    let cases = [
        ("year >= AND x", 8, "expected a value"),
        ("zwölf = en", 8, "single quotes"),
        (r#"lang = "en""#, 7, "single quotes"),
        ("lang = 'en", 7, "not closed"),
        ("lang = NULL", 7, "IS NULL"),
        ("(a = 1", 6, "expected )"),
        ("a = 1 && b = 2", 6, "AND"),
        ("a = 1 b = 2", 6, "AND, OR or the end"),
        ("day > 2020-01-01", 6, "single quotes"),
        ("a IN (1 2)", 8, "comma"),
        ("a = ?", 4, "no value"),
        ("", 0, "field"),
    ];
    for (text, place, words) in cases {
        let error = Filter::parse(text).unwrap_err();
        assert!(
            matches!(error, Error::InvalidFilter { position, .. } if position == place),
            "{error}"
        );
        assert_mentions(&error, &[words, &format!("\n  {text}\n  {}^", " ".repeat(place))]);
    }
    assert_mentions(
        &Filter::bind("a = ?", &[1.into(), 2.into()]).unwrap_err(),
        &["2 values for 1"],
    );
    assert_mentions(&Filter::bind("a = ?", &[f64::NAN.into()]).unwrap_err(), &["NaN"]);
    let nested =
        |depth: usize| Filter::parse(&format!("{}a{}", "(".repeat(depth), ")".repeat(depth)));
    assert!(nested(MAX_NESTING).is_ok() && Filter::parse(&["a = 1"; 50_000].join(" OR ")).is_ok());
    assert_mentions(&nested(100_000).unwrap_err(), &["nested", "64"]);
    assert_mentions(&Filter::parse(&" ".repeat(MAX_FILTER_BYTES + 1)).unwrap_err(), &["limit"]);
}

#[test]
fn no_text_makes_the_parser_panic() {
    use rand::seq::IndexedRandom;
    let words = [
        "a", "é", "'", "\"", "(", ")", ",", ".", "?", "-", "1", "1e", "=", "<", "!", " ", "NOT ",
        "IN", " IS ", "NULL", " AND ", "TRUE",
    ];
    let (rng, store) = (&mut crate::support::data::rng(1), people().snapshot());
    let texts = (0..40_000)
        .map(|at| (0..1 + at % 7).map(|_| *words.choose(rng).unwrap()).collect::<String>());
    let parsed = texts
        .filter_map(|text| Filter::parse(&text).ok())
        .map(|filter| store.ids(&filter).unwrap());
    assert!(parsed.count() > 500);
}

#[test]
fn metadata_comes_back_as_given_and_goes_with_its_document() {
    let store = people().reopened();
    PEOPLE
        .iter()
        .for_each(|&(id, metadata)| assert_eq!(store.get(id).unwrap().unwrap().metadata, metadata));
    let best = |query: Query<'_>| store.search(&query.k(1)).unwrap().hits.remove(0).metadata;
    assert_eq!(best(Query::new(&[[1.0]])), None);
    assert_eq!(best(Query::new(&[[1.0]]).metadata(true)).unwrap(), PEOPLE[0].1);

    for wrong in ["[1]", "{", "", "{\"a\": NaN}"] {
        let error = store
            .commit(Batch::new().delete("a").add_with_metadata("z", &[[1.0]], wrong))
            .unwrap_err();
        assert_mentions(&error, &["\"z\"", "JSON object"]);
    }
    store
        .commit(Batch::new().add("b", &[[1.0]]).add_with_metadata(
            "e",
            &[[1.0]],
            "{\n\"year\": 2030}",
        ))
        .unwrap();
    assert_eq!(store.get("e").unwrap().unwrap().metadata, "{ \"year\": 2030}");
    assert_eq!(store.delete_where(&Filter::parse("year > 0").unwrap()).unwrap(), 2);
    let store = store.reopened();
    assert_eq!(store.snapshot().ids(&Filter::parse("TRUE").unwrap()).unwrap(), ["c", "7", "b"]);
    store.verify().unwrap();
}

const COUNT: usize = 12_000;

/// Documents whose metadata has their number, and their queries.
static NUMBERED: LazyLock<(Fixture, Vec<Tokens>, Vec<Tokens>)> = LazyLock::new(|| {
    let (mut language, folder) =
        (Language::new(1, 32), tempfile::TempDir::new_in(env!("CARGO_TARGET_TMPDIR")).unwrap());
    let mut loader = Loader::create(&folder, 32).unwrap();
    for (at, text) in language.texts(COUNT, 10).iter().enumerate() {
        loader
            .add_with_metadata(
                &at.to_string(),
                text,
                &format!("{{\"n\": {at}, \"lot\": {}}}", at * 7919 % 1000),
            )
            .unwrap();
    }
    let store = Fixture { store: loader.finish().unwrap(), folder };
    let stored = store.stored();
    (store, stored, language.texts(20, 8))
});

/// The mean recall and reads, where `choose` gives a query's filter and the documents that pass.
fn measure(store: &Store, choose: impl Fn(&[f64]) -> (Filter, Vec<usize>)) -> (f64, usize) {
    let (mut found, mut reads, (_, documents, queries)) = (0, 0, &*NUMBERED);
    for query in queries {
        let question = Question::new(Metric::Ip, query);
        let scores: Vec<f64> = documents.iter().map(|document| question.score(document)).collect();
        let (filter, mut passing) = choose(&scores);
        let answer = store.search(&question.query().filter(filter)).unwrap();
        assert!(
            answer.hits.len() == 10 && numbers(&answer).iter().all(|hit| passing.contains(hit))
        );
        passing.sort_by(|&a, &b| scores[b].total_cmp(&scores[a]));
        found += numbers(&answer).iter().filter(|hit| passing[..10].contains(hit)).count();
        reads += answer.docs_read;
    }
    (found as f64 / (10 * queries.len()) as f64, reads / queries.len())
}

#[test]
fn any_share_that_passes_gives_a_full_k_with_full_recall_and_few_reads() {
    let least = NUMBERED.0.stats().least_memory;
    let tight = OpenOptions::new().read_only(true).memory(least).open(NUMBERED.0.path()).unwrap();
    for lots in [1, 20, 200, 500] {
        let passing = || (0..COUNT).filter(|at| at * 7919 % 1000 < lots);
        let by_field = |_: &[f64]| {
            (Filter::bind("lot < ?", &[(lots as u64).into()]).unwrap(), passing().collect())
        };
        let (recall, reads) = measure(&NUMBERED.0, by_field);
        assert!(recall >= 0.95 && reads < 400, "{lots} in 1000: {recall} at {reads}");
        assert_eq!(measure(&tight, by_field), (recall, reads));
        let by_id = measure(&NUMBERED.0, |_| {
            (Filter::ids(passing().map(|at| at.to_string())), passing().collect())
        });
        assert_eq!(by_id, (recall, reads));
    }
}

#[test]
fn a_filter_that_shuts_out_the_best_finds_the_next_best() {
    for shut_out in [200, 3000] {
        let (recall, reads) = measure(&NUMBERED.0, |scores| {
            let mut ranked: Vec<usize> = (0..COUNT).collect();
            ranked.sort_by(|&a, &b| scores[b].total_cmp(&scores[a]));
            let best: Vec<u64> = ranked.drain(..shut_out).map(|at| at as u64).collect();
            (Filter::bind("n NOT IN ?", &[best.into()]).unwrap(), ranked)
        });
        assert!(recall >= 0.95, "{shut_out}: {recall} at {reads}");
    }
}

#[test]
fn twins_and_new_documents_are_filtered_by_their_own_metadata() {
    let (texts, folder) = (Language::new(2, 16).texts(1500, 8), tempdir().unwrap());
    let mut loader = Loader::create(&folder, 16).unwrap();
    let side = |at: usize| format!("{{\"odd\": {}}}", at % 2 == 1);
    texts
        .iter()
        .enumerate()
        .for_each(|(at, text)| loader.add_with_metadata(&at.to_string(), text, &side(at)).unwrap());
    loader.add_with_metadata("1501", &texts[0], &side(1)).unwrap();
    let store = loader.finish().unwrap();
    let best = |text: &str, strategy| {
        let query =
            Query::new(&texts[0]).k(2).strategy(strategy).filter(Filter::parse(text).unwrap());
        numbers(&store.search(&query).unwrap())
    };
    for (at, &strategy) in Strategy::ALL.iter().enumerate() {
        assert!(best("odd", strategy)[0] == 1501 && best("id > 1500 AND odd", strategy) == [1501]);
        let id = (1503 + 2 * at).to_string();
        store
            .commit(Batch::new().add_with_metadata(&id, &texts[0], side(1)).add_with_metadata(
                "1500",
                &texts[0],
                side(0),
            ))
            .unwrap();
        assert_eq!(best("odd", strategy), [1501, 1503 + 2 * at]);
        assert_eq!(best("id > 1500 AND odd", strategy), [1501, 1503 + 2 * at]);
        store.delete(&id).unwrap();
        assert!(best("nothing = 1", strategy).is_empty());
    }
}
