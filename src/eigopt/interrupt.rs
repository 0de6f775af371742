//! A request from another thread to end a design soon.

use std::sync::{Arc, OnceLock};
use std::time::{Duration, Instant};

/// For so long, the steps that are under way may be finished, and proofs and margins may still be begun.
const GRACE: Duration = Duration::from_millis(300);

/// An observer is heard only between steps, and its search goes on to every proof. This is heard where a time limit is.
#[derive(Clone, Debug, Default)]
pub(crate) struct Interrupt(Arc<OnceLock<Instant>>);

impl Interrupt {
    #[cfg(feature = "cli")]
    pub fn raise(&self) {
        self.0.get_or_init(Instant::now);
    }

    pub fn is_raised(&self) -> bool {
        self.0.get().is_some()
    }

    pub fn is_overdue(&self) -> bool {
        self.0.get().is_some_and(|moment| moment.elapsed() >= GRACE)
    }
}

#[cfg(test)]
impl Interrupt {
    /// One whose grace has just run out.
    pub fn overdue() -> Self {
        Self(Arc::new(OnceLock::from(Instant::now() - GRACE)))
    }
}

/// When to settle for the bound that has been found so far. The default is never.
#[derive(Default)]
pub(crate) struct Cutoff {
    pub deadline: Option<Instant>,
    pub interrupt: Interrupt,
}

impl Cutoff {
    pub fn is_late(&self) -> bool {
        self.interrupt.is_overdue() || self.deadline.is_some_and(|deadline| Instant::now() >= deadline)
    }
}
