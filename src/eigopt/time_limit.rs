//! Ending a run within twice its time limit, whatever it is doing.
//!
//! A method stops by itself at the limit, but only between kernels that cannot be interrupted, and its result may
//! still have to be measured. So the work runs on a thread of its own and hands over each result that is fit to be
//! reported, and the caller takes the last one if the work outlasts the cutoff.

use std::ops::ControlFlow;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{RecvTimeoutError, channel};
use std::time::{Duration, Instant};

use super::{Observer, Progress};
use crate::{Breakdown, Result};

/// The cutoff, as a multiple of the limit. The rest of twice the limit is for writing the result.
const CUTOFF: f64 = 1.7;
/// A shorter limit counts as this long for the cutoff, since its result must still be measured.
const SHORTEST: Duration = Duration::from_secs(1);

/// Takes an interim result, and says whether anybody still waits for a better one.
pub(crate) type HandOver<'a, T> = &'a (dyn Fn(T) -> bool + Sync);

/// A time limit, and the moment from which it counts.
#[derive(Clone, Copy, Debug)]
pub(crate) struct TimeLimit {
    pub began: Instant,
    pub length: Duration,
}

enum Message<T> {
    Progress(Progress),
    Interim(T),
    Done(Result<T>),
}

impl TimeLimit {
    /// The moment at which this multiple of the limit has passed; `None` if that is never.
    pub fn after(self, multiple: f64) -> Option<Instant> {
        self.began.checked_add(Duration::try_from_secs_f64(multiple * self.length.as_secs_f64()).ok()?)
    }

    /// The result of `work`, or at the cutoff its last interim result, or else `fallback`.
    pub fn enforce<T: Send + 'static>(
        self,
        observer: &mut dyn Observer,
        mut fallback: T,
        work: impl FnOnce(&mut (dyn Observer + Send), HandOver<'_, T>) -> Result<T> + Send + 'static,
    ) -> Result<T> {
        let cutoff = Self { length: self.length.max(SHORTEST), ..self }.after(CUTOFF);
        let ((sender, receiver), is_stopped) = (channel(), Arc::new(AtomicBool::new(false)));
        let must_stop = is_stopped.clone();
        let worker = std::thread::Builder::new().spawn(move || {
            let mut relay = |progress: &Progress| {
                let goes_on =
                    sender.send(Message::Progress(*progress)).is_ok() && !must_stop.load(Ordering::Relaxed);
                if goes_on { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
            };
            let result = work(&mut relay, &|interim| sender.send(Message::Interim(interim)).is_ok());
            // After the cutoff, nobody is listening.
            sender.send(Message::Done(result)).ok();
        });
        let worker = worker.map_err(|_| Breakdown("starting threads"))?;
        loop {
            let left =
                cutoff.map_or(Duration::MAX, |cutoff| cutoff.saturating_duration_since(Instant::now()));
            match receiver.recv_timeout(left) {
                Ok(Message::Progress(_)) if is_stopped.load(Ordering::Relaxed) => {}
                Ok(Message::Progress(progress)) => {
                    is_stopped.store(observer.observe(&progress).is_break(), Ordering::Relaxed)
                }
                Ok(Message::Interim(interim)) => fallback = interim,
                Ok(Message::Done(result)) => return result,
                Err(RecvTimeoutError::Timeout) => return Ok(fallback),
                Err(RecvTimeoutError::Disconnected) => {
                    return worker
                        .join()
                        .map_or_else(|panic| std::panic::resume_unwind(panic), |()| Ok(fallback));
                }
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn limit(length: Duration) -> TimeLimit {
        TimeLimit { began: Instant::now(), length }
    }

    #[test]
    fn work_that_never_ends_leaves_its_last_interim_result() {
        let (_release, blocked) = channel::<()>();
        let result = limit(Duration::ZERO).enforce(&mut (), "nothing", move |_, hand_over| {
            assert!(hand_over("first") && hand_over("second"));
            blocked.recv().ok();
            Ok("late")
        });
        assert_eq!(result.unwrap(), "second");
    }

    #[test]
    fn the_observer_can_stop_the_work() {
        let stop = &mut |_: &Progress| ControlFlow::Break(());
        let result = limit(Duration::MAX).enforce(stop, "nothing", |observer, _| {
            while observer.observe(&Progress { iteration: 0, value: 1.0, lower_bound: None }).is_continue() {}
            Ok("stopped")
        });
        assert_eq!(result.unwrap(), "stopped");
    }
}
