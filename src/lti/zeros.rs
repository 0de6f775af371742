//! Invariant zeros, by the reduction of Emami-Naeini and Van Dooren.

use super::StateSpace;
use crate::Result;
use crate::linalg::{self, C64, Mat, blocks, mul, mul_tn, norm_max, part, power_of_two, svd};

impl StateSpace {
    /// The finite invariant zeros, by rising real part: the points where `[[A − sI, B], [C, D]]` loses rank.
    ///
    /// Orthogonal reductions strip the zeros at infinity first, so a high relative degree adds no false ones.
    /// A rank is decided at about 1e-13 of the size of the balanced system.
    pub fn zeros(&self) -> Result<Vec<C64>> {
        let (system, unit) = self.normalized();
        let tolerance =
            100.0 * f64::EPSILON * (system.order() + system.inputs().max(system.outputs())) as f64;
        let Self { a, b, c, d, .. } = system.reduced(tolerance)?.0.transposed().reduced(tolerance)?.0;
        let n = a.nrows();
        let mut zeros = if d.is_empty() {
            linalg::eigenvalues(&a)?
        } else {
            // D is now square and invertible, so the zeros are those of the pencil on the null space of [C, D].
            let null = svd(&blocks(&[&[&c, &d]]), true)?.v.columns(d.nrows(), n).into_owned();
            let pairs = linalg::generalized_eigenvalues(
                &mul(&blocks(&[&[&a, &b]]), &null),
                &part(&null, (0, 0), (n, n)),
            )?;
            pairs.into_iter().map(|(alpha, beta)| alpha / beta).filter(|zero| zero.is_finite()).collect()
        };
        zeros.retain(|zero| zero.im >= 0.0);
        zeros = zeros.into_iter().flat_map(|z| [Some(z), (z.im > 0.0).then(|| z.conj())]).flatten().collect();
        zeros.iter_mut().for_each(|zero| *zero = *zero * unit + self.time.boundary());
        zeros.sort_by(|p, q| p.re.total_cmp(&q.re).then(p.im.total_cmp(&q.im)));
        Ok(zeros)
    }

    /// The system in the variable `(s − boundary)/unit`, with states, inputs and outputs all of size 1; and the unit.
    pub(super) fn normalized(&self) -> (Self, f64) {
        let mut system = self.clone();
        system.a -= Mat::identity(self.order(), self.order()) * self.time.boundary();
        let mut unit = 1.0;
        for _ in 0..4 {
            system = system.balanced().0;
            let size = power_of_two(norm_max(&system.a));
            (system.a, system.b, unit) = (system.a / size, system.b / size, unit * size);
            for _ in 0..2 {
                for (mut b, mut d) in system.b.column_iter_mut().zip(system.d.column_iter_mut()) {
                    let size = power_of_two(b.norm().max(d.norm()));
                    b /= size;
                    d /= size;
                }
                system = system.transposed();
            }
        }
        (system, unit)
    }

    /// A system with the same finite zeros whose D has full row rank, and an orthonormal basis of its states
    /// among the old ones: those from which some input keeps the output at zero.
    pub(crate) fn reduced(mut self, tolerance: f64) -> Result<(Self, Mat)> {
        let mut basis = Mat::identity(self.order(), self.order());
        loop {
            let (n, (p, m)) = (self.order(), self.d.shape());
            let direct = svd(&self.d, true)?;
            let kept = direct.values.iter().filter(|value| **value > tolerance).count();
            if kept == p {
                return Ok((self, basis));
            }
            // The other outputs see the states alone, and pin those that they see to zero.
            let (c, d) = (mul_tn(&direct.u, &self.c), part(&mul_tn(&direct.u, &self.d), (0, 0), (kept, m)));
            let seen = svd(&part(&c, (kept, 0), (p - kept, n)), true)?;
            let pinned = seen.values.iter().filter(|value| **value > tolerance).count();
            let c = part(&c, (0, 0), (kept, n));
            if pinned == 0 {
                return Ok((Self { c, d, ..self }, basis));
            }
            let free = part(&seen.v, (0, pinned), (n, n - pinned));
            let (a, b) = (mul_tn(&seen.v, &mul(&self.a, &free)), mul_tn(&seen.v, &self.b));
            let (top, rest) = (
                |x: &Mat| x.rows(0, pinned).into_owned(),
                |x: &Mat| part(x, (pinned, 0), (n - pinned, x.ncols())),
            );
            (self.c, self.d) = (blocks(&[&[&top(&a)], &[&mul(&c, &free)]]), blocks(&[&[&top(&b)], &[&d]]));
            (self.a, self.b, basis) = (rest(&a), rest(&b), mul(&basis, &free));
        }
    }
}
