//! A progress bar, for a long run with a terminal on standard error.

use std::io::{self, IsTerminal};
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::{Duration, Instant};

use exprism_records::{Content, Input, Position};
use indicatif::{ProgressBar, ProgressStyle};

/// A shorter run shows nothing.
const PATIENCE: Duration = Duration::from_millis(500);

pub struct Progress(Option<Meter>);

struct Meter {
    name: String,
    started: Instant,
    total: Option<u64>,
    /// Without it, rows are counted.
    bytes_read: Option<Arc<AtomicU64>>,
    shares_terminal: bool,
    bar: Option<ProgressBar>,
}

impl Progress {
    pub fn hidden() -> Self {
        Self(None)
    }

    pub fn of(name: &str, input: &Input) -> Self {
        let (total, bytes_read) = match &input.content {
            Content::Parquet(table) => (Some(table.rows()), None),
            _ => (input.size, Some(Arc::clone(&input.bytes_read))),
        };
        let is_typed = name == crate::program::STANDARD_INPUT && io::stdin().is_terminal();
        let (name, started, shares_terminal) =
            (name.to_owned(), Instant::now(), io::stdout().is_terminal());
        let meter = Meter { name, started, total, bytes_read, shares_terminal, bar: None };
        Self((io::stderr().is_terminal() && !is_typed).then_some(meter))
    }

    pub fn advance(&mut self, position: Position) {
        let Some(meter) = self.0.as_mut().filter(|meter| meter.started.elapsed() > PATIENCE) else {
            return;
        };
        let bar = meter.bar.get_or_insert_with(|| {
            let template = match (meter.total, &meter.bytes_read) {
                (None, _) => "{spinner} {msg} {bytes}, {bytes_per_sec}",
                (_, Some(_)) => "{msg} {wide_bar} {percent}% of {total_bytes}, {eta} left",
                (_, None) => "{msg} {wide_bar} {percent}% of {human_len} rows, {eta} left",
            };
            let style = ProgressStyle::with_template(template).expect("the templates are sound");
            let bar = meter.total.map_or_else(ProgressBar::no_length, ProgressBar::new);
            bar.with_style(style).with_message(meter.name.clone())
        });
        let is_new = bar.position() == 0;
        let read = meter.bytes_read.as_ref().map(|read| read.load(Ordering::Relaxed));
        bar.set_position(read.unwrap_or(position.lines as u64));
        if is_new {
            // What was read before the bar appeared did not take an instant.
            bar.reset_eta();
        }
    }

    /// Runs `write`, which writes to standard error, with the bar out of its way.
    pub fn around<R>(&self, write: impl FnOnce() -> R) -> R {
        match &self.0 {
            Some(Meter { bar: Some(bar), .. }) => bar.suspend(write),
            _ => write(),
        }
    }

    /// The same for the output.
    pub fn around_output<R>(&self, write: impl FnOnce() -> R) -> R {
        if self.0.as_ref().is_some_and(|meter| meter.shares_terminal) {
            self.around(write)
        } else {
            write()
        }
    }
}

impl Drop for Meter {
    fn drop(&mut self) {
        if let Some(bar) = &self.bar {
            bar.finish_and_clear();
        }
    }
}
