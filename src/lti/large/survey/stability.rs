//! The verdict on a large loop: proved by a sparse certificate, or counted, or else not established.

use super::state::Survey;
use crate::Result;
use crate::linalg::Matrix;
use crate::lti::Controller;
use crate::lti::large::count::count;
use crate::lti::large::exact_loop::ExactLoop;
use crate::lti::large::lyapunov::{SparseProof, prove};
use crate::lti::large::reduced::ReducedModel;

/// A pole is surely unstable if it lies beyond the boundary by this many times its estimated error.
const SURE: f64 = 10.0;

/// What the verdict on the stability of a large plant's loop rests on.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Stability {
    /// A sparse Lyapunov matrix has passed a rigorous check.
    Proved,
    /// In floating point: every pole was computed, or the unstable ones were counted by the argument principle, or
    /// one of them was found.
    Counted,
    /// Neither could be had. An unstable pole may have been missed, or one that was found may be only rounding.
    NotEstablished,
}

impl Stability {
    /// The name in JSON.
    pub fn name(self) -> &'static str {
        match self {
            Self::Proved => "proved",
            Self::Counted => "counted",
            Self::NotEstablished => "not_established",
        }
    }
}

pub(super) enum Finding {
    Proved(SparseProof),
    /// The number of unstable poles.
    Counted(usize),
    /// A pole that was found lies on the boundary or beyond it, whatever its error.
    Found,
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
    pub(super) fn establish(&mut self) -> Result<()> {
        if self.finding.is_some() {
            return Ok(());
        }
        self.finding = Some(if self.has_surely_unstable_pole()? {
            Finding::Found
        } else if let Some(proof) = self.find_proof() {
            Finding::Proved(proof)
        } else if !self.poles.all.is_empty() && self.poles.are_stable() {
            Finding::Counted(0)
        } else {
            self.count()?
        });
        if self.is_stable() {
            self.poles.keep_below(self.ceiling());
        }
        Ok(())
    }

    /// A stiff loop's slow poles can be off by more than their decay, and one that is far from normal, as under
    /// convection, seems to have poles where it has none.
    fn has_surely_unstable_pole(&self) -> Result<bool> {
        let Some(first) = self.poles.decisive().first().copied() else { return Ok(false) };
        let beyond = self.time().growth(first.pole) - self.time().boundary();
        Ok(beyond > SURE * first.error && beyond > SURE * first.error * self.prober.condition(first.pole)?)
    }

    fn find_proof(&self) -> Option<SparseProof> {
        let time = self.time();
        let usual = time.boundary() - time.growth_at_decay(self.poles.slowest_frequency());
        let room = Some((time.boundary() - time.abscissa(&self.poles())).abs()).filter(|own| own.is_normal());
        prove(self.reduced.blocks.as_ref()?, time, self.controller.as_ref(), room.unwrap_or(usual))
    }

    fn count(&mut self) -> Result<Finding> {
        let count = count(&self.prober.closed, self.poles.slowest_frequency());
        if let Some(frequency) = count.blocked_at {
            self.examine(self.time().point(frequency))?;
            return Ok(if self.poles.are_stable() { Finding::Nothing } else { Finding::Found });
        }
        if count.unstable.is_some_and(|unstable| unstable > 0) && self.poles.unstable_count() == 0 {
            self.find_unstable_pole(&count.path)?;
        }
        Ok(count.unstable.map_or(Finding::Nothing, Finding::Counted))
    }

    /// By the proof or the count. Without one, whether every known pole is stable by more than its error.
    pub fn is_stable(&self) -> bool {
        match self.finding {
            Some(Finding::Proved(_)) => true,
            Some(Finding::Counted(unstable)) => unstable == 0,
            Some(Finding::Found) => false,
            Some(Finding::Nothing) | None => self.poles.are_stable(),
        }
    }

    /// No pole of a stable loop has this growth.
    fn ceiling(&self) -> f64 {
        self.proof().map_or(self.time().boundary(), |proof| proof.bound)
    }

    /// The growth of the least stable pole that is known. One that was only counted is taken to be on the boundary,
    /// and if none is known, the ceiling stands for it.
    pub fn abscissa(&self) -> f64 {
        let (time, poles) = (self.time(), self.poles());
        match self.finding {
            Some(Finding::Counted(1..)) => time.abscissa(&poles).max(time.boundary()),
            _ if poles.is_empty() => self.ceiling(),
            _ => time.abscissa(&poles),
        }
    }

    pub fn stability(&self) -> Stability {
        match self.finding {
            Some(Finding::Proved(_)) => Stability::Proved,
            Some(Finding::Counted(_) | Finding::Found) => Stability::Counted,
            None if !self.poles.all.is_empty() => Stability::Counted,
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
