//! Building the ANT lists: a token's neighbours are sought in its own and the nearest clusters.

use rayon::prelude::*;

use super::clusters::{Clusters, Member};
use super::corpus::Corpus;
use crate::codec::Codebook;
use crate::index::rows::{ANT_WIDTH, NO_DOCUMENT};
use crate::progress::Reporter;
use crate::similarity::{Form, Matrix, PanelBuf, Scored, kernel};

/// Clusters searched beside a token's own.
const NEIGHBOURS: usize = 2;
/// A larger cluster is split into parts of at most this size, so that the work stays linear.
const MAX_PART: usize = 512;
/// Tokens taken from each neighbouring cluster, at most.
const MAX_BORROWED: usize = 192;

type List = [Scored; ANT_WIDTH];

const EMPTY: List = [Scored { item: NO_DOCUMENT, score: f32::NEG_INFINITY }; ANT_WIDTH];

pub(super) struct AntLists {
    /// In cluster order, as they were made.
    lists: Vec<List>,
    /// By token, its place in `lists`. A twin's tokens have none.
    places: Vec<usize>,
}

impl AntLists {
    pub fn build(
        corpus: &Corpus,
        codebook: &Codebook,
        clusters: &Clusters,
        reporter: &Reporter,
    ) -> Self {
        let stage = reporter.stage("finding token neighbours", clusters.members.len());
        let cells: Vec<_> = codebook.cells().collect();
        let near = cells
            .par_iter()
            .flat_map_iter(|(_, cell)| codebook.nearest(&cell.to_rows(), NEIGHBOURS + 1));
        let near: Vec<Scored> = near.collect();

        let mut lists = vec![EMPTY; clusters.members.len()];
        let mut rest = &mut lists[..];
        let shares = (0..clusters.len())
            .filter_map(|cluster| rest.split_off_mut(..clusters.members_of(cluster).len()));
        let shares: Vec<&mut [List]> = shares.collect();
        let form = codebook.space().form;
        let finder = || Finder {
            corpus,
            form,
            matrix: Matrix::default(),
            encoded: Vec::new(),
            rows: Vec::new(),
        };
        shares.into_par_iter().enumerate().for_each_init(finder, |finder, (cluster, lists)| {
            let others = near[cluster * (NEIGHBOURS + 1)..][..NEIGHBOURS + 1]
                .iter()
                .map(|near| near.item as usize);
            let others =
                others.filter(|&other| other != cluster && other < clusters.len()).take(NEIGHBOURS);
            let borrowed = others.flat_map(|other| thinned(clusters.members_of(other)));
            let borrowed: Vec<Member> = borrowed.copied().collect();
            let members = clusters.members_of(cluster);
            finder.fill(members, &mut (0..members.len()).collect::<Vec<_>>(), &borrowed, lists);
            stage.advance(lists.len());
        });

        let mut places = vec![usize::MAX; corpus.tokens()];
        clusters
            .members
            .iter()
            .enumerate()
            .for_each(|(place, member)| places[member.token] = place);
        Self { lists, places }
    }

    /// A token's list, best first, with [`NO_DOCUMENT`] in unused places.
    pub fn of(&self, token: usize) -> &List {
        self.lists.get(self.places[token]).unwrap_or(&EMPTY)
    }
}

fn thinned(members: &[Member]) -> impl Iterator<Item = &Member> {
    let kept = members.len().min(MAX_BORROWED);
    (0..kept).map(move |at| &members[at * members.len() / kept])
}

/// One thread's buffers.
struct Finder<'a> {
    corpus: &'a Corpus,
    form: Form,
    matrix: Matrix,
    encoded: Vec<u8>,
    rows: Vec<f32>,
}

impl Finder<'_> {
    /// Fills the lists of one part of a cluster. `part` holds places in `members` and `lists`.
    fn fill(
        &mut self,
        members: &[Member],
        part: &mut [usize],
        borrowed: &[Member],
        lists: &mut [List],
    ) {
        if part.len() > MAX_PART {
            self.sort_along_a_line(members, part);
            let (left, right) = part.split_at_mut(part.len() / 2);
            self.fill(members, left, borrowed, lists);
            return self.fill(members, right, borrowed, lists);
        }
        let &Corpus { element, dim, .. } = self.corpus;
        let candidates: Vec<Member> =
            part.iter().map(|&at| members[at]).chain(borrowed.iter().copied()).collect();
        let owners: Vec<u32> = candidates.iter().map(|member| member.document).collect();
        self.encoded.clear();
        self.corpus.gather(candidates.iter().map(|member| member.token), &mut self.encoded);
        self.rows.clear();
        element.decode(&self.encoded[..part.len() * dim * element.bytes()], &mut self.rows);
        let panel = PanelBuf::from_encoded(&self.encoded, element, dim);
        let mut places = part.iter();
        self.matrix.for_each_row(self.form, &self.rows, panel.panel(), |row| {
            if let Some(&at) = places.next() {
                lists[at] = nearest_documents(row, &owners, members[at].document);
                lists[at]
                    .iter_mut()
                    .for_each(|entry| entry.score = self.form.similarity(entry.score));
            }
        });
    }

    /// Orders tokens along the line through two of them, so that each half keeps near ones together.
    fn sort_along_a_line(&self, members: &[Member], part: &mut [usize]) {
        let vector = |at: usize| self.corpus.decoded(members[at].token..members[at].token + 1);
        let (from, to) = (vector(part[part.len() / 7]), vector(part[part.len() * 5 / 7]));
        let line: Vec<f32> = from.iter().zip(to).map(|(from, to)| to - from).collect();
        part.sort_by_cached_key(|&at| Scored {
            item: at as u32,
            score: kernel::dot(&vector(at), &line),
        });
    }
}

/// The best distinct documents, other than `own`, in a row of similarities to tokens.
fn nearest_documents(row: &[f32], owners: &[u32], own: u32) -> List {
    let mut list = EMPTY;
    // The floor spares most insertions. It is too high when few documents own the best tokens.
    for floor in [kernel::floor_of_best(row, ANT_WIDTH + 4), f32::NEG_INFINITY] {
        kernel::scan_above(row, floor, |at, score, bar| {
            let item = owners[at];
            let mut place =
                list.iter().position(|entry| entry.item == item).unwrap_or(ANT_WIDTH - 1);
            if item != own && score > list[place].score {
                while place > 0 && score > list[place - 1].score {
                    list[place] = list[place - 1];
                    place -= 1;
                }
                list[place] = Scored { item, score };
            }
            bar.max(list[ANT_WIDTH - 1].score)
        });
        if list[ANT_WIDTH - 1].item != NO_DOCUMENT {
            break;
        }
    }
    list
}
