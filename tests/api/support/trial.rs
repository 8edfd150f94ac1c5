//! Measuring recall against the reference.

use sheafdb::Query;

use super::reference::Question;
use super::{Fixture, Tokens};

/// A store, and the true scores of some questions.
pub struct Trial<'a> {
    store: &'a Fixture,
    stored: Vec<Tokens>,
    pub questions: Vec<Question>,
}

impl<'a> Trial<'a> {
    pub fn new(store: &'a Fixture, queries: &[Tokens]) -> Self {
        let questions =
            queries.iter().map(|query| Question::new(store.stats().metric, query)).collect();
        Self { store, stored: store.stored(), questions }
    }

    /// The mean recall, and the mean number of documents read.
    pub fn measure(&self, k: usize, adjust: impl Fn(Query<'_>) -> Query<'_>) -> (f64, usize) {
        let (mut recall, mut reads) = (0.0, 0);
        for question in &self.questions {
            let answer = self.store.search(&adjust(question.query().k(k))).unwrap();
            recall += question.recall(&answer, &self.stored, k);
            reads += answer.docs_read;
        }
        (recall / self.questions.len() as f64, reads / self.questions.len())
    }

    #[track_caller]
    pub fn expect(&self, k: usize, most_reads: usize) {
        let (recall, reads) = self.measure(k, |query| query);
        assert!(recall >= 0.95 && reads <= most_reads, "recall {recall:.3} at {reads} reads");
    }
}
