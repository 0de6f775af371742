//! The verdict on a large loop: proved by a sparse certificate, or counted, or else not established.

use super::state::Survey;
use crate::Result;
use crate::linalg::Matrix;
use crate::lti::Controller;
use crate::lti::large::count::count;
use crate::lti::large::exact_loop::ExactLoop;
use crate::lti::large::lyapunov::{SparseProof, prove};
use crate::lti::large::reduced::ReducedModel;

/// What the verdict on the stability of a large plant's loop rests on.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Stability {
    /// A sparse Lyapunov matrix has passed a rigorous check.
    Proved,
    /// In floating point: every pole was computed, or the unstable ones were counted by the argument principle, or
    /// one of them was found.
    Counted,
    /// No unstable pole was found, but one may have been missed.
    NotEstablished,
}

impl Stability {
    /// The name in JSON.
    pub fn name(self) -> &'static str {
        ["proved", "counted", "not_established"][self as usize]
    }
}

pub(super) enum Finding {
    Proved(SparseProof),
    /// The number of unstable poles.
    Counted(usize),
    Nothing,
}

impl Survey {
    /// A [new](Self::new) survey whose stability is established, if it can be.
    pub fn established(model: &ReducedModel, controller: Option<&Controller>) -> Result<Self> {
        let mut survey = Self::new(model, controller)?;
        survey.establish()?;
        Ok(survey)
    }

    /// Proves that the loop is stable, or counts its unstable poles and looks for those that it has missed.
    pub fn establish(&mut self) -> Result<()> {
        if self.finding.is_some() || self.poles.has_unstable() {
            return Ok(());
        }
        let (time, controller) = (self.time(), self.controller.as_ref());
        let proof =
            self.reduced.blocks.as_ref().and_then(|own| prove(own, time, controller, self.abscissa()));
        self.finding = Some(match proof {
            Some(proof) => Finding::Proved(proof),
            None if !self.poles.all.is_empty() && self.poles.are_stable() => Finding::Counted(0),
            None => self.count()?,
        });
        if self.is_stable() {
            self.poles.keep_below(self.proof().map_or(time.boundary(), |proof| proof.bound));
        }
        Ok(())
    }

    fn count(&mut self) -> Result<Finding> {
        let count = count(&self.prober.closed, self.poles.slowest_frequency());
        if let Some(frequency) = count.blocked_at {
            self.examine(self.time().point(frequency))?;
        } else if count.unstable.is_some_and(|unstable| unstable > 0) {
            self.find_unstable_pole(&count.path)?;
        }
        Ok(count.unstable.map_or(Finding::Nothing, Finding::Counted))
    }

    /// By the proof or the count. Without one, whether every known pole is stable by more than its error.
    pub fn is_stable(&self) -> bool {
        match self.finding {
            Some(Finding::Proved(_)) => true,
            Some(Finding::Counted(unstable)) => unstable == 0,
            _ => self.poles.are_stable(),
        }
    }

    /// The growth of the least stable pole that is known. One that was only counted is taken to be on the boundary.
    pub fn abscissa(&self) -> f64 {
        let (time, is_counted) = (self.time(), matches!(self.finding, Some(Finding::Counted(1..))));
        time.abscissa(&self.poles()).max(if is_counted { time.boundary() } else { f64::NEG_INFINITY })
    }

    pub fn stability(&self) -> Stability {
        match self.finding {
            Some(Finding::Proved(_)) => Stability::Proved,
            Some(Finding::Counted(_)) => Stability::Counted,
            _ if !self.poles.are_stable() || !self.poles.all.is_empty() => Stability::Counted,
            _ => Stability::NotEstablished,
        }
    }

    pub fn proof(&self) -> Option<&SparseProof> {
        if let Some(Finding::Proved(proof)) = &self.finding { Some(proof) } else { None }
    }

    /// The rigorous check of a Lyapunov matrix for this loop, from anywhere.
    pub fn is_proved_by(&self, p: &Matrix, bound: f64) -> bool {
        let blocks = self.reduced.blocks.as_ref().filter(|own| own.e.is_none() && own.a.shape() == p.shape());
        let exact = blocks.and_then(|own| ExactLoop::new(own, self.time(), self.controller.as_ref()));
        exact.is_some_and(|exact| exact.is_proved_by(&p.to_sparse(), bound))
    }

    /// How many poles lie beyond the boundary, apart from integrators: by a count if there is one.
    pub(super) fn growing_poles(&self) -> usize {
        if let Some(Finding::Counted(unstable)) = self.finding {
            unstable
        } else {
            self.poles.growing_count()
        }
    }
}
