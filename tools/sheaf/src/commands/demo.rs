//! `sheaf demo`

use std::io::Write;

use anyhow::{Context, Result};
use sheafdb::LoadOptions;

use super::flags::{paths_in_use, positive};
use super::load::load;
use crate::generate::{DIM, Generator};
use crate::input::Item;
use crate::measure::{Runner, Settings, Truth, evaluate};
use crate::output::{Bar, grouped, note, write_report};

const QUERIES: usize = 100;

#[derive(clap::Args)]
pub struct Demo {
    /// Documents to generate
    #[arg(long, value_name = "N", default_value_t = 30_000, value_parser = positive)]
    docs: usize,
}

impl Demo {
    pub fn run(self, out: &mut impl Write) -> Result<()> {
        let folder = tempfile::Builder::new()
            .prefix("sheaf-demo-")
            .tempdir()
            .context("cannot make a scratch folder")?;
        let count = grouped(self.docs as u64);
        note(format_args!("Loading {count} generated documents into a temporary store."));
        let mut generator = Generator::new(0);
        let item = |number: usize, vectors| Item::new(number.to_string(), vectors);
        let queries: Vec<Item> =
            (0..QUERIES).map(|number| item(number, generator.query())).collect();
        let documents = (0..self.docs).map(|number| Ok(item(number, generator.document())));
        let runner = Runner::new(
            load(out, folder.path(), LoadOptions::new(DIM), self.docs as u64, |_| Ok(documents))?,
            1,
        )?;

        let settings = &Settings { k: 10, gamma: 1, ant: true, ..Settings::default() };
        let bar = Bar::default();
        let rows = evaluate(
            &runner,
            &queries,
            settings,
            &[None],
            &Truth::default(),
            |stage, done, total| bar.show(stage, done, total),
        )?;
        bar.finish();
        writeln!(
            out,
            "\n{QUERIES} generated queries, one thread ({}):\n",
            paths_in_use(&runner.store)
        )?;
        write_report(out, &rows)?;
        out.flush()?;
        note(
            "\nWith your own vectors: sheaf load my.store docs/, then sheaf search my.store queries/",
        );
        Ok(())
    }
}
