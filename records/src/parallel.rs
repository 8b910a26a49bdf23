//! Work on many threads whose results come back in order, in bounded memory.
//!
//! Each thread takes its own job from the feed, so what it reads stays in its cache. Taking a job
//! also queues the channel that the job's results will come through; the reader drains those in
//! turn. Nobody waits for the threads: one may be stuck on a pipe when the reader has had enough.

use std::sync::mpsc::{Receiver, SyncSender, sync_channel};
use std::sync::{Arc, Mutex};
use std::{io, thread};

use crate::cores;

/// The results that a job may have ready before its turn.
const PARTS_AHEAD: usize = 2;
/// The finished jobs that may wait, so that one thread off its core does not hold up the others.
const JOBS_AHEAD: usize = 14;

enum Delivery<Part> {
    Part(Part),
    /// It spares the reader being woken again just to learn that the job is over.
    Last(Part),
    Panic,
}

/// The threads' way to their jobs.
pub struct Jobs<Feed, Part>(Mutex<(Feed, SyncSender<Receiver<Delivery<Part>>>)>);

impl<Feed, Part> Jobs<Feed, Part> {
    /// The next job that `take` finds in the feed, and where its results go.
    pub fn next<Job>(
        &self,
        take: impl FnOnce(&mut Feed) -> Option<Job>,
    ) -> Option<(Job, Outlet<Part>)> {
        let (feed, queue) = &mut *self.0.lock().ok()?;
        let (sender, receiver) = sync_channel(PARTS_AHEAD);
        let outlet = Outlet(sender);
        queue.send(receiver).ok()?;
        Some((take(feed)?, outlet))
    }
}

/// Where one job's results go. Dropping it ends the job.
pub struct Outlet<Part>(SyncSender<Delivery<Part>>);

impl<Part> Outlet<Part> {
    /// Passes on `part`, and tells whether anybody still wants more.
    pub fn send(&self, part: Part) -> bool {
        self.0.send(Delivery::Part(part)).is_ok()
    }

    /// The same for the job's last part.
    pub fn finish(self, part: Part) -> bool {
        self.0.send(Delivery::Last(part)).is_ok()
    }
}

impl<Part> Drop for Outlet<Part> {
    fn drop(&mut self) {
        if thread::panicking() {
            let _ = self.0.send(Delivery::Panic);
        }
    }
}

/// Runs `worker` on up to `threads` threads, and gives the parts that they send, in the order of
/// their jobs. A worker's panic is passed on, never taken for the end.
pub fn in_order<Feed: Send + 'static, Part: Send + 'static>(
    threads: usize,
    feed: Feed,
    worker: impl Fn(&Jobs<Feed, Part>) + Send + Sync + 'static,
) -> io::Result<impl Iterator<Item = Part>> {
    let (queue, queued) = sync_channel(threads + JOBS_AHEAD);
    let shared = Arc::new((Jobs(Mutex::new((feed, queue))), worker));
    let mut handles = Vec::new();
    let mut cores = cores::for_threads(threads).into_iter();
    for _ in 0..threads {
        let (shared, core) = (Arc::clone(&shared), cores.next());
        let work = move || {
            core.into_iter().for_each(cores::move_to);
            shared.1(&shared.0);
        };
        match thread::Builder::new().spawn(work) {
            Ok(handle) => handles.push(handle),
            Err(error) if handles.is_empty() => return Err(error),
            Err(_) => break,
        }
    }
    let join = |handle: thread::JoinHandle<()>| {
        handle.join().expect("a worker panicked");
        None
    };
    Ok(queued.into_iter().flat_map(parts_of).chain(handles.into_iter().filter_map(join)))
}

fn parts_of<Part>(job: Receiver<Delivery<Part>>) -> impl Iterator<Item = Part> {
    let mut job = Some(job);
    std::iter::from_fn(move || match job.as_ref()?.recv().ok()? {
        Delivery::Part(part) => Some(part),
        Delivery::Last(part) => job.take().map(|_| part),
        Delivery::Panic => panic!("a worker panicked"),
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn parts_come_in_the_order_of_their_jobs() {
        let parts = in_order(4, 0..500, |jobs| {
            while let Some((job, outlet)) = jobs.next(Iterator::next) {
                (0..4).for_each(|part| assert!(outlet.send(job * 5 + part)));
                assert!(outlet.finish(job * 5 + 4));
            }
        });
        assert!(parts.unwrap().eq(0..2500));
    }

    #[test]
    #[should_panic(expected = "a worker panicked")]
    fn a_panic_does_not_pass_for_a_short_input() {
        let parts = in_order::<_, ()>(2, 0..10, |jobs| {
            while let Some((job, _outlet)) = jobs.next(Iterator::next) {
                assert_ne!(job, 5);
            }
        });
        parts.unwrap().count();
    }
}
