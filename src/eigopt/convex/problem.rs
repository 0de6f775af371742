//! The form that the convex methods solve, (7): the least λ with `λ B(x) − A(x) ≻ 0` and `C(x) ≻ 0`.

use std::borrow::Cow;

use super::terms::Terms;
use crate::linalg::{Mat, Transpose, cholesky, mul, mul_nt, solve_lower, symmetric_eigenvalues};

/// The most numbers that the methods may hold at once: 4 GiB.
pub const MEMORY: usize = 1 << 29;

/// The B(x) of a block of the objective.
#[derive(Clone)]
pub struct Denominator {
    pub constant: Mat,
    /// `None` if B is constant. Otherwise it has the pattern of its block's terms.
    pub terms: Option<Terms>,
    /// The constraints imply B(x) ⪰ this: the paper's b_min I.
    pub floor: Mat,
}

impl Denominator {
    pub fn at(&self, x: &[f64]) -> Mat {
        let mut value = self.constant.clone();
        self.terms.iter().for_each(|terms| terms.add_mapped(&mut value, x, |v| v));
        value
    }
}

/// One diagonal block of F: C(x), or with a denominator `λ B(x) − A(x)`, where `constant` and `terms` hold −A.
#[derive(Clone)]
pub struct Block {
    pub constant: Mat,
    pub terms: Terms,
    pub denominator: Option<Denominator>,
}

impl Block {
    pub fn size(&self) -> usize {
        self.constant.nrows()
    }

    pub fn denominator_terms(&self) -> Option<&Terms> {
        self.denominator.as_ref()?.terms.as_ref()
    }

    /// The coefficients Fᵢ at a level.
    pub fn terms_at(&self, level: f64) -> Cow<'_, Terms> {
        self.denominator_terms().map_or(Cow::Borrowed(&self.terms), |b| Cow::Owned(self.terms.plus(level, b)))
    }

    /// F(x) at a level.
    pub fn slack(&self, x: &[f64], level: f64) -> Mat {
        self.sum(x, level, |value| value)
    }

    /// F(x) with every summand made positive: the scale of its rounding errors.
    pub fn magnitude(&self, x: &[f64], level: f64) -> Mat {
        self.sum(x, level, f64::abs)
    }

    fn sum(&self, x: &[f64], level: f64, map: impl Fn(f64) -> f64) -> Mat {
        let mut value = self.constant.map(&map);
        self.terms.add_mapped(&mut value, x, &map);
        if let Some(b) = &self.denominator {
            value.zip_apply(&b.constant, |sum, b| *sum += map(level * b));
            b.terms.iter().for_each(|terms| terms.add_mapped(&mut value, x, |b| map(level * b)));
        }
        value
    }
}

#[derive(Clone)]
pub struct Problem {
    pub variables: usize,
    pub blocks: Vec<Block>,
    /// The size of objective that goes with variables of size one.
    pub unit: f64,
}

impl Problem {
    /// Whether B is constant, so that the problem is convex rather than quasiconvex.
    pub fn is_convex(&self) -> bool {
        self.blocks.iter().all(|block| block.denominator_terms().is_none())
    }

    pub fn has_constant_objective(&self) -> bool {
        self.is_convex()
            && self.blocks.iter().all(|block| block.denominator.is_none() || block.terms.is_zero())
    }

    pub fn constraints(&self) -> impl Iterator<Item = &Block> {
        self.blocks.iter().filter(|block| block.denominator.is_none())
    }

    pub fn is_feasible(&self, x: &[f64]) -> bool {
        self.constraints().all(|block| is_definite(&block.slack(x, 0.0)))
    }

    /// λmax(A(x), B(x)); infinite where B(x) is not positive definite.
    pub fn value(&self, x: &[f64]) -> f64 {
        let top = |block: &Block, b: &Denominator| {
            let (minus_a, b) = (block.slack(x, 0.0), b.at(x));
            if block.size() == 1 {
                return (b[0] > 0.0).then(|| -minus_a[0] / b[0]);
            }
            Some(-spectrum(&congruent(&inverse_root(&b)?, &minus_a))?[0])
        };
        let pencils = self.blocks.iter().filter_map(|block| Some((block, block.denominator.as_ref()?)));
        pencils.map(|(block, b)| top(block, b).unwrap_or(f64::INFINITY)).fold(f64::NEG_INFINITY, f64::max)
    }
}

// Bounds and linear inequalities make many 1 × 1 blocks, for which a call to a kernel is nearly all overhead.

pub fn is_definite(a: &Mat) -> bool {
    if a.len() == 1 { a[0] > 0.0 } else { cholesky(a).is_some() }
}

/// L⁻¹ for `a = L Lᵀ`, as in §6.2, or `None` if `a` is not positive definite.
pub fn inverse_root(a: &Mat) -> Option<Mat> {
    if a.len() == 1 {
        return (a[0] > 0.0 && a[0].is_finite()).then(|| a.map(|a| a.sqrt().recip()));
    }
    let mut root = Mat::identity(a.nrows(), a.nrows());
    solve_lower(&cholesky(a)?, Transpose::No, &mut root);
    Some(root)
}

/// `basis · a · basisᵀ`.
pub fn congruent(basis: &Mat, a: &Mat) -> Mat {
    if basis.len() == 1 { a * (basis[0] * basis[0]) } else { mul_nt(&mul(basis, a), basis) }
}

/// The eigenvalues in ascending order, or `None` if `a` is not finite.
pub fn spectrum(a: &Mat) -> Option<Vec<f64>> {
    if a.len() == 1 { a[0].is_finite().then(|| vec![a[0]]) } else { symmetric_eigenvalues(a).ok() }
}

/// `x + length · direction`.
pub fn moved(x: &[f64], length: f64, direction: &[f64]) -> Vec<f64> {
    x.iter().zip(direction).map(|(x, d)| x + length * d).collect()
}
