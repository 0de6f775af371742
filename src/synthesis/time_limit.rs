//! Ending a run within twice its time limit, whatever it is doing.
//!
//! The search stops by itself at the limit. Measuring and certifying come after it, in kernels that cannot be
//! interrupted. So the work runs on a thread of its own and hands over each design that is fit to be reported, and
//! the caller takes the last one if the work outlasts the cutoff.

use std::ops::ControlFlow;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{RecvTimeoutError, channel};
use std::time::{Duration, Instant};

use super::Design;
use super::watch::Watch;
use crate::eigopt::{Observer, Progress};
use crate::{Breakdown, Result};

/// The cutoff, as a multiple of the limit. The rest of twice the limit is for reading and writing files.
const CUTOFF: f64 = 1.7;
/// A shorter limit counts as this long for the cutoff, since its result must still be measured.
const SHORTEST: Duration = Duration::from_secs(1);

enum Message {
    Progress(Progress),
    Interim(Box<Design>),
    Done(Box<Result<Design>>),
}

/// The result of `work`, or at the cutoff its last interim design, or else `nothing`.
pub(super) fn run_within(
    limit: Duration,
    observer: &mut dyn Observer,
    mut nothing: Design,
    work: impl FnOnce(&Watch<'_>) -> Result<Design> + Send + 'static,
) -> Result<Design> {
    let (began, cutoff) = (Instant::now(), CUTOFF * limit.max(SHORTEST).as_secs_f64());
    let ((sender, receiver), is_stopped) = (channel(), Arc::new(AtomicBool::new(false)));
    let must_stop = is_stopped.clone();
    let worker = std::thread::Builder::new().spawn(move || {
        let mut relay = |progress: &Progress| {
            let is_heard = sender.send(Message::Progress(*progress)).is_ok();
            if is_heard && !must_stop.load(Ordering::Relaxed) {
                ControlFlow::Continue(())
            } else {
                ControlFlow::Break(())
            }
        };
        let hand_over = |design| sender.send(Message::Interim(Box::new(design))).is_ok();
        let result = work(&Watch::limited(&mut relay, began, limit, &hand_over));
        // After the cutoff, nobody is listening.
        sender.send(Message::Done(Box::new(result))).ok();
    });
    let worker = worker.map_err(|_| Breakdown("starting threads"))?;
    loop {
        let left = Duration::try_from_secs_f64((cutoff - began.elapsed().as_secs_f64()).max(0.0));
        match receiver.recv_timeout(left.unwrap_or(Duration::MAX)) {
            Ok(Message::Progress(_)) if is_stopped.load(Ordering::Relaxed) => {}
            Ok(Message::Progress(progress)) => {
                is_stopped.store(observer.observe(&progress).is_break(), Ordering::Relaxed)
            }
            Ok(Message::Interim(design)) => nothing = *design,
            Ok(Message::Done(result)) => return *result,
            Err(RecvTimeoutError::Timeout) => return Ok(nothing),
            Err(RecvTimeoutError::Disconnected) => {
                return worker.join().map_or_else(|panic| std::panic::resume_unwind(panic), |()| Ok(nothing));
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::lti::{Feedback, Time, TimeUnit};

    fn named(name: &str) -> Design {
        Design::empty(name, Time::Continuous, TimeUnit::Seconds, Feedback::Positive)
    }

    #[test]
    fn work_that_never_ends_leaves_its_last_interim_design() {
        let (_release, blocked) = channel::<()>();
        let work = move |watch: &Watch<'_>| {
            assert!(watch.keep("margins", || named("interim")));
            blocked.recv().ok();
            Ok(named("late"))
        };
        let design = run_within(Duration::ZERO, &mut (), named("nothing"), work).unwrap();
        assert_eq!(design.plant, "interim");
        assert!(design.warnings[0].contains("no time for margins"));
    }

    #[test]
    fn the_observer_can_stop_the_work() {
        let work = |watch: &Watch<'_>| {
            while watch.step(1.0).is_continue() {}
            Ok(named(watch.stopped().unwrap().name()))
        };
        let stop = &mut |_: &Progress| ControlFlow::Break(());
        assert_eq!(run_within(Duration::MAX, stop, named("nothing"), work).unwrap().plant, "interrupted");
    }
}
