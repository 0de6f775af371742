//! What a call shares with the thread that waits for it.

use std::ops::ControlFlow;
use std::sync::{Arc, Mutex, PoisonError};

use crate::Synthesis;
use crate::eigopt::{Interrupt, Observer, Progress};

/// Shows a call's progress, and interrupts it. Its clones share both.
#[derive(Clone, Debug, Default)]
pub struct Monitor {
    progress: Arc<Mutex<Option<Progress>>>,
    interrupt: Interrupt,
}

impl Monitor {
    /// That of the last iteration, if there has been one.
    pub fn progress(&self) -> Option<Progress> {
        *self.progress.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Ends a search. Its best point is still measured, but proofs and margins that take long are left out.
    pub fn interrupt(&self) {
        self.interrupt.raise();
    }

    pub(super) fn watching(&self, synthesis: Synthesis) -> Synthesis {
        synthesis.interrupted_by(self.interrupt.clone())
    }
}

impl Observer for Monitor {
    fn observe(&mut self, progress: &Progress) -> ControlFlow<()> {
        *self.progress.lock().unwrap_or_else(PoisonError::into_inner) = Some(*progress);
        if self.interrupt.is_raised() { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
    }
}
