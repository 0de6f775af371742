//! The clock and the observer, shared by the threads of a search.

use std::ops::ControlFlow;
use std::sync::{Mutex, OnceLock};
use std::time::{Duration, Instant};

use super::design::Design;
use crate::eigopt::{Cutoff, HandOver, Interrupt, Observer, Progress, Status, TimeLimit};

/// The share of its time limit for which a search may go on, to finish and confirm the step that it is taking.
const GRACE: f64 = 0.1;
/// No search is given up sooner than this, so that the shortest limit still gives a controller.
const LEAST_GRACE: Duration = Duration::from_millis(500);
/// The multiple of the time limit at which proofs over ranges end, in time to hand over those that were found.
const PROOFS_END: f64 = 1.5;

pub(super) struct Watch<'a> {
    observe: Box<dyn Fn(f64) -> ControlFlow<()> + Send + Sync + 'a>,
    pub limit: Option<TimeLimit>,
    pub deadline: Option<Instant>,
    /// When even an evaluation that is under way must be given up.
    pub last_moment: Option<Instant>,
    hand_over: Option<HandOver<'a, Design>>,
    interrupt: Interrupt,
    /// The first thing that an interrupt left no time for.
    left_out: OnceLock<String>,
    stopped: OnceLock<Status>,
}

impl<'a> Watch<'a> {
    /// `limited` is the time limit, if there is one, and where interim results go.
    pub fn new(
        observer: &'a mut (dyn Observer + Send),
        limited: Option<(TimeLimit, HandOver<'a, Design>)>,
        interrupt: Interrupt,
    ) -> Self {
        let shared =
            Mutex::new((observer, Progress { iteration: 0, value: f64::INFINITY, lower_bound: None }));
        let observe = Box::new(move |value: f64| {
            let Ok(mut guard) = shared.lock() else { return ControlFlow::Continue(()) };
            let (observer, progress) = &mut *guard;
            (progress.iteration, progress.value) = (progress.iteration + 1, progress.value.min(value));
            observer.observe(progress)
        });
        let (limit, hand_over) = limited.unzip();
        let after = |multiple| limit.and_then(|limit| limit.after(multiple));
        let last_moment = after(1.0 + GRACE).map(|moment| moment.max(Instant::now() + LEAST_GRACE));
        let (left_out, stopped) = Default::default();
        Self { observe, limit, deadline: after(1.0), last_moment, hand_over, interrupt, left_out, stopped }
    }

    /// For a search on the side, which gets half of the time that is left. Its values are not shown or kept.
    pub fn aside(&self) -> Watch<'_> {
        let now = Instant::now();
        Watch {
            observe: Box::new(|_| self.step(f64::INFINITY)),
            deadline: self.deadline.map(|end| now + end.saturating_duration_since(now) / 2),
            hand_over: None,
            interrupt: self.interrupt.clone(),
            left_out: OnceLock::new(),
            stopped: OnceLock::new(),
            ..*self
        }
    }

    /// Under a time limit, makes `design` the result in case the time runs out before what is `missing` from it has
    /// been added. Says whether to go on.
    pub fn keep(&self, missing: &str, design: impl FnOnce() -> Design) -> bool {
        if self.interrupt.is_overdue() {
            self.left_out.get_or_init(|| missing.into());
            return false;
        }
        self.hand_over.is_none_or(|hand_over| {
            let mut design = design();
            design.warnings.push(format!(
                "the time limit left no time for {missing}; raise it, or give this design to the option `start`"
            ));
            hand_over(design)
        })
    }

    /// The final design, with a warning if an interrupt left something out of it.
    pub fn close(&self, mut design: Design) -> Design {
        design.warnings.extend(self.left_out.get().map(|missing| {
            format!("the interrupt left no time for {missing}; give this design to the option `start`")
        }));
        design
    }

    /// Counts an iteration that holds a controller of this value, and says whether to go on.
    pub fn step(&self, value: f64) -> ControlFlow<()> {
        if self.stopped().is_none() && (self.observe)(value).is_break() {
            self.stopped.get_or_init(|| Status::Interrupted);
        }
        self.go_on()
    }

    /// Whether to go on, within an iteration.
    pub fn go_on(&self) -> ControlFlow<()> {
        if self.stopped().is_some() { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
    }

    /// For a bound that may be sought until this `deadline`.
    pub fn cutoff(&self, deadline: Option<Instant>) -> Cutoff {
        Cutoff { deadline, interrupt: self.interrupt.clone() }
    }

    /// Whether even work that is under way must be given up.
    pub fn is_too_late(&self) -> bool {
        self.cutoff(self.last_moment).is_late()
    }

    /// Whether the search for a proof must be given up. That begins when the search for a design has ended.
    pub fn is_too_late_to_prove(&self) -> bool {
        self.cutoff(self.limit.and_then(|limit| limit.after(PROOFS_END))).is_late()
    }

    /// Why the search must end, if it must.
    pub fn stopped(&self) -> Option<Status> {
        if self.deadline.is_some_and(|deadline| Instant::now() >= deadline) {
            self.stopped.get_or_init(|| Status::Limit);
        } else if self.interrupt.is_raised() {
            self.stopped.get_or_init(|| Status::Interrupted);
        }
        self.stopped.get().copied()
    }
}
