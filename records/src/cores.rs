//! Starting each thread on a core of its own. In a virtual machine Linux often starts them all on
//! their parent's, and takes longer to spread them than a short run lasts.

/// The core that each of `threads` threads should start on; none unless they will fill all cores.
#[cfg(target_os = "linux")]
pub(crate) fn for_threads(threads: usize) -> Vec<usize> {
    use rustix::thread::{CpuSet, sched_getaffinity, sched_getcpu};

    let allowed = sched_getaffinity(None).unwrap_or_default();
    let mut cores: Vec<_> = (0..CpuSet::MAX_CPU).filter(|core| allowed.is_set(*core)).collect();
    // The first threads must make way for their parent, which starts the rest.
    let own = sched_getcpu();
    cores.sort_by_key(|core| *core == own);
    if cores.len() == threads { cores } else { Vec::new() }
}

/// Moves this thread to `core`, and leaves it free to move on. Failing that, it stays where it is.
#[cfg(target_os = "linux")]
pub(crate) fn move_to(core: usize) {
    use rustix::thread::{CpuSet, sched_getaffinity, sched_setaffinity};

    let mut only = CpuSet::new();
    only.set(core);
    if let Ok(allowed) = sched_getaffinity(None) {
        let _ = sched_setaffinity(None, &only).and_then(|()| sched_setaffinity(None, &allowed));
    }
}

#[cfg(not(target_os = "linux"))]
pub(crate) fn for_threads(_: usize) -> Vec<usize> {
    Vec::new()
}

#[cfg(not(target_os = "linux"))]
pub(crate) fn move_to(_: usize) {}

#[cfg(all(test, target_os = "linux"))]
mod tests {
    use rustix::thread::sched_getaffinity;

    use super::*;

    #[test]
    fn a_thread_that_was_moved_may_still_run_on_any_core() {
        let allowed = sched_getaffinity(None).unwrap();
        let cores = for_threads(allowed.count() as usize);
        assert_eq!(cores.len(), allowed.count() as usize);
        move_to(cores[0]);
        assert_eq!(sched_getaffinity(None).unwrap(), allowed);
        assert!(for_threads(cores.len() + 1).is_empty());
    }
}
