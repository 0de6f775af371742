//! A request from another thread to end a design soon.

use std::sync::{Arc, OnceLock};
use std::time::{Duration, Instant};

/// For so long, the steps that are under way may be finished, and proofs and margins may still be begun.
const GRACE: Duration = Duration::from_millis(300);

/// An observer is heard only between steps, and its search goes on to every proof. This is heard everywhere.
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

    pub(super) fn is_overdue(&self) -> bool {
        self.0.get().is_some_and(|moment| moment.elapsed() >= GRACE)
    }
}
