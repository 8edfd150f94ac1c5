//! `sheaf explain`

use std::io::Write;
use std::path::PathBuf;

use anyhow::{Context, Result};
use serde_json::json;
use sheafdb::{Query, Store, TokenMatch};

use super::flags::{open_queries, positive};
use crate::input::Fields;
use crate::output::write_json_line;

#[derive(clap::Args)]
pub struct Explain {
    /// The store's folder
    store: PathBuf,
    /// A folder or a file of queries
    queries: PathBuf,
    /// The document's id
    #[arg(allow_negative_numbers = true)]
    id: String,
    /// Score each query token by the mean of its N best document tokens
    #[arg(long, value_name = "N", default_value_t = 1, value_parser = positive)]
    gamma: usize,
    #[command(flatten)]
    fields: Fields,
}

impl Explain {
    pub fn run(self, out: &mut impl Write) -> Result<()> {
        let store = Store::open_read_only(&self.store)?;
        for item in open_queries(&store, &self.queries, &self.fields)? {
            let item = item?;
            let query = item
                .weights
                .iter()
                .fold(Query::new(&item.vectors).gamma(self.gamma), Query::weights);
            let matches =
                store.explain(&query, &self.id).with_context(|| format!("query {:?}", item.id))?;
            let matches = matches.with_context(|| {
                format!("{} has no document {:?}", self.store.display(), self.id)
            })?;
            let one = |&TokenMatch {
                           query_token,
                           document_token,
                           similarity,
                           contribution,
                           ..
                       }| {
                json!({ "query_token": query_token, "document_token": document_token, "similarity": similarity, "contribution": contribution })
            };
            write_json_line(
                out,
                &json!({ "query": item.id, "id": self.id, "matches": matches.iter().map(one).collect::<Vec<_>>() }),
            )?;
        }
        Ok(())
    }
}
