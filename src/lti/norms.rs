//! The H∞ and H2 norms.

use super::{Band, Peak, PeakFinder, Response, StateSpace};
use crate::Result;
use crate::linalg::{self, C64, Schur, norm_max};

impl StateSpace {
    /// The H∞ norm and its frequency; `None` for an unstable system, whose norm is infinite.
    ///
    /// The peaks are climbed from the poles and a coarse sweep, and the Hamiltonian level-set test then
    /// confirms that none is higher by a relative 1e-9. It is a measurement in floating point, not a proof.
    ///
    /// ```
    /// use eigenloop::{StateSpace, lti::Time, nalgebra::dmatrix};
    /// let lag = StateSpace::new(dmatrix![-2.0], dmatrix![1.0], dmatrix![3.0], dmatrix![0.0], Time::Continuous)?;
    /// assert!((lag.hinf_norm()?.unwrap().gain - 1.5).abs() < 1e-12);
    /// # Ok::<(), eigenloop::Error>(())
    /// ```
    pub fn hinf_norm(&self) -> Result<Option<Peak>> {
        let (system, response, poles) = self.prepared()?;
        if !self.poles_are_stable(&poles) {
            return Ok(None);
        }
        highest_peak(&system, response, &poles, Band::ALL).map(Some)
    }

    /// The largest gain over a band, whether or not the system is stable. See [`Self::hinf_norm`].
    pub fn peak_gain(&self, band: Band) -> Result<Peak> {
        band.check(self.time)?;
        let (system, response, poles) = self.prepared()?;
        highest_peak(&system, response, &poles, band)
    }

    /// The same over all frequencies without the level-set test, so it may be too low.
    pub(crate) fn rough_peak_gain(&self) -> Result<f64> {
        let (_, mut response, poles) = self.prepared()?;
        Ok(swept(&mut response, &poles, Band::ALL).top().gain)
    }

    fn prepared(&self) -> Result<(Self, Response, Vec<C64>)> {
        let (system, mut poles) = (self.balanced().0.compressed(), Vec::new());
        let mut response = Response::new(&system);
        response.poles(&mut poles)?;
        Ok((system, response, poles))
    }

    /// The same singular values at every frequency, from no more inputs and outputs than are needed.
    fn compressed(self) -> Self {
        let (top, bottom) = super::dense_plant::compress_rows(&self.c, &self.d);
        let (b, d) = super::dense_plant::compress_rows(&self.b.transpose(), &bottom.transpose());
        Self { b: b.transpose(), c: top, d: d.transpose(), ..self }
    }

    /// The H2 norm; infinite for an unstable system, and for a continuous one with D ≠ 0.
    pub fn h2_norm(&self) -> Result<f64> {
        let (Self { a, b, c, d, time }, _) = self.balanced();
        let schur = Schur::new(&a)?;
        let is_stable = self.poles_are_stable(schur.t.diagonal().as_slice());
        if !is_stable || (!time.is_discrete() && norm_max(&d) > 0.0) {
            return Ok(f64::INFINITY);
        }
        Ok(linalg::gramian_norm(&schur, &b, &c, time.is_discrete()).hypot(d.norm()))
    }
}

fn swept(response: &mut Response, poles: &[C64], band: Band) -> PeakFinder {
    let mut finder = PeakFinder::new(band);
    finder.scan(response, poles, f64::INFINITY);
    finder.sweep(response, 3.0);
    finder
}

fn highest_peak(system: &StateSpace, mut response: Response, poles: &[C64], band: Band) -> Result<Peak> {
    // Compression leaves no input or no output of a system that is zero.
    if system.d.is_empty() {
        return Ok(Peak { gain: 0.0, frequency: band.low });
    }
    Ok(swept(&mut response, poles, band).confirm(&mut response, system, 1e-9)?)
}
