//! The progress of long work: a bar on a terminal, and elsewhere a line each minute.

use std::sync::{Arc, Mutex, PoisonError};
use std::time::Duration;

use indicatif::{HumanDuration, ProgressBar, ProgressFinish, ProgressStyle};

use super::note;

const TEMPLATE: &str = "{msg:26} [{bar:32}] {percent:>3}%, {eta} left";

/// Shows one stage at a time. Clones share it.
#[derive(Clone, Default)]
pub struct Bar(Arc<Mutex<Option<Stage>>>);

/// Its name, its bar, and the minutes that have been reported.
type Stage = (&'static str, ProgressBar, u64);

impl Bar {
    pub fn show(&self, stage: &'static str, done: u64, total: u64) {
        let mut current = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        end(current.take_if(|(name, ..)| *name != stage));
        let (_, bar, minutes) = current.get_or_insert_with(|| {
            let style = ProgressStyle::with_template(TEMPLATE)
                .unwrap_or_else(|_| ProgressStyle::default_bar());
            let bar =
                ProgressBar::new(total).with_style(style.progress_chars("=> ")).with_message(stage);
            (stage, bar.with_finish(ProgressFinish::AndClear), 0)
        });
        bar.set_position(done);
        let elapsed = bar.elapsed();
        if bar.is_hidden() && elapsed.as_secs() / 60 > *minutes && (1..total).contains(&done) {
            *minutes = elapsed.as_secs() / 60;
            let left = Duration::from_secs(
                (elapsed.as_secs_f64() * (total - done) as f64 / done as f64) as u64,
            );
            note(format_args!(
                "{stage:26} {:5}%, {} left",
                100 * done / total,
                HumanDuration(left)
            ));
        }
    }

    /// For the library's progress reports.
    pub fn reporter(&self) -> impl Fn(sheafdb::Progress) + Send + Sync + 'static {
        let bar = self.clone();
        move |progress| bar.show(progress.stage, progress.done, progress.total)
    }

    /// Hides the bar while something else is printed.
    pub fn suspend<T>(&self, print: impl FnOnce() -> T) -> T {
        match &*self.0.lock().unwrap_or_else(PoisonError::into_inner) {
            Some((_, bar, _)) => bar.suspend(print),
            None => print(),
        }
    }

    /// Ends the last stage.
    pub fn finish(&self) {
        end(self.0.lock().unwrap_or_else(PoisonError::into_inner).take());
    }
}

fn end(stage: Option<Stage>) {
    if let Some((name, bar, _)) = stage {
        bar.finish_and_clear();
        note(format_args!("{name:26} {:6.1} s", bar.elapsed().as_secs_f64()));
    }
}
