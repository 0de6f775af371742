//! The clock and the observer, shared by the threads of a search.

use std::ops::ControlFlow;
use std::sync::{Mutex, OnceLock};
use std::time::Instant;

use crate::eigopt::{Observer, Progress, Status};

pub(super) struct Watch<'a> {
    observer: Mutex<(&'a mut (dyn Observer + Send), Progress)>,
    pub deadline: Option<Instant>,
    stopped: OnceLock<Status>,
}

impl<'a> Watch<'a> {
    pub fn new(observer: &'a mut (dyn Observer + Send), deadline: Option<Instant>) -> Self {
        let progress = Progress { iteration: 0, value: f64::INFINITY, lower_bound: None };
        Self { observer: Mutex::new((observer, progress)), deadline, stopped: OnceLock::new() }
    }

    /// Counts an iteration that holds a controller of this value, and says whether to go on.
    pub fn step(&self, value: f64) -> ControlFlow<()> {
        if self.stopped().is_none()
            && let Ok(mut guard) = self.observer.lock()
        {
            let (observer, progress) = &mut *guard;
            progress.iteration += 1;
            progress.value = progress.value.min(value);
            if observer.observe(progress).is_break() {
                self.stopped.get_or_init(|| Status::Interrupted);
            }
        }
        if self.stopped().is_some() { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
    }

    /// Why the search must end, if it must.
    pub fn stopped(&self) -> Option<Status> {
        if self.deadline.is_some_and(|deadline| Instant::now() >= deadline) {
            self.stopped.get_or_init(|| Status::Limit);
        }
        self.stopped.get().copied()
    }
}
