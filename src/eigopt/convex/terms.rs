//! The linear part Σ xᵢ Fᵢ of one block, stored so that products cost in proportion to its structure.
//!
//! Each Fᵢ is a sum of arms, `eₚ gᵀ + g eₚᵀ` with a sparse g. A diagonal or sparse coefficient has short arms,
//! and one of `AᵀP + PA` has two whatever A is, so sparsity and low rank are exploited alike.

use std::f64::consts::SQRT_2;
use std::ops::Range;

use crate::eigopt::multiplicity::svec_len;
use crate::linalg::{Mat, Transpose, axpy, gemm, mul_tn};

/// One entry of a coefficient, with `row ≥ col`, in several functions that share a pattern.
pub struct Entry<const N: usize> {
    pub variable: usize,
    pub row: usize,
    pub col: usize,
    pub values: [f64; N],
}

#[derive(Clone)]
struct Arm {
    row: usize,
    /// The place of g in `Terms::entries`.
    entries: Range<usize>,
}

#[derive(Clone)]
struct Term {
    variable: usize,
    arms: Range<usize>,
}

#[derive(Clone)]
pub struct Terms {
    size: usize,
    /// Those with the fewest arms come first.
    terms: Vec<Term>,
    arms: Vec<Arm>,
    entries: Vec<(usize, f64)>,
}

fn column(matrix: &Mat, j: usize) -> &[f64] {
    &matrix.as_slice()[j * matrix.nrows()..][..matrix.nrows()]
}

impl Terms {
    /// From entries sorted by variable.
    pub fn new<const N: usize>(size: usize, entries: &[Entry<N>]) -> [Self; N] {
        let mut degree = vec![0_usize; size];
        let mut coefficients: Vec<_> = entries
            .chunk_by(|a, b| a.variable == b.variable)
            .map(|coefficient| {
                // An entry joins the arm of its busier index, which keeps the arms few.
                coefficient.iter().flat_map(|e| [e.row, e.col]).for_each(|k| degree[k] += 1);
                let arm = |e: &Entry<N>| if degree[e.row] > degree[e.col] { e.row } else { e.col };
                let mut placed: Vec<_> = coefficient.iter().map(|e| (arm(e), e)).collect();
                coefficient.iter().flat_map(|e| [e.row, e.col]).for_each(|k| degree[k] = 0);
                placed.sort_by_key(|place| place.0);
                placed
            })
            .collect();
        coefficients.sort_by_cached_key(|placed| placed.chunk_by(|a, b| a.0 == b.0).count());
        std::array::from_fn(|k| {
            let mut out = Self { size, terms: Vec::new(), arms: Vec::new(), entries: Vec::new() };
            for placed in &coefficients {
                let first_arm = out.arms.len();
                for arm in placed.chunk_by(|a, b| a.0 == b.0) {
                    let (row, first) = (arm[0].0, out.entries.len());
                    let share = |e: &Entry<N>| if e.row == e.col { 0.5 * e.values[k] } else { e.values[k] };
                    out.entries.extend(arm.iter().map(|(_, e)| (e.row + e.col - row, share(e))));
                    out.arms.push(Arm { row, entries: first..out.entries.len() });
                }
                out.terms.push(Term { variable: placed[0].1.variable, arms: first_arm..out.arms.len() });
            }
            out
        })
    }

    /// `self + weight · other`, where both came from one call of `new`.
    pub fn plus(&self, weight: f64, other: &Self) -> Self {
        let mut sum = self.clone();
        sum.entries.iter_mut().zip(&other.entries).for_each(|(a, b)| a.1 += weight * b.1);
        sum
    }

    /// The same with every entry made positive.
    pub fn absolute(&self) -> Self {
        let mut out = self.clone();
        out.entries.iter_mut().for_each(|entry| entry.1 = entry.1.abs());
        out
    }

    pub fn is_zero(&self) -> bool {
        self.entries.iter().all(|entry| entry.1 == 0.0)
    }

    /// The variable of each column of `congruence` and `product`.
    pub fn variables(&self) -> impl Iterator<Item = usize> + '_ {
        self.terms.iter().map(|term| term.variable)
    }

    fn arms(&self, term: &Term) -> impl Iterator<Item = (usize, &[(usize, f64)])> {
        self.arms[term.arms.clone()].iter().map(|arm| (arm.row, &self.entries[arm.entries.clone()]))
    }

    /// `out += Σ map(xᵢ Fᵢ)`, entry by entry.
    pub fn add_mapped(&self, out: &mut Mat, x: &[f64], map: impl Fn(f64) -> f64) {
        let (n, out) = (self.size, out.as_mut_slice());
        for term in &self.terms {
            let x = x[term.variable];
            for (p, g) in self.arms(term) {
                for &(q, value) in g {
                    let value = map(x * value);
                    out[p * n + q] += value;
                    out[q * n + p] += value;
                }
            }
        }
    }

    /// Σ xᵢ Fᵢ.
    pub fn at(&self, x: &[f64]) -> Mat {
        let mut out = Mat::zeros(self.size, self.size);
        self.add_mapped(&mut out, x, |value| value);
        out
    }

    /// Tr(Fᵢ Z) for a symmetric Z.
    fn inner(&self, term: &Term, z: &Mat) -> f64 {
        let along = |(p, g): (usize, &[(usize, f64)])| {
            let z = column(z, p);
            g.iter().map(|&(q, value)| value * z[q]).sum::<f64>()
        };
        2.0 * self.arms(term).map(along).sum::<f64>()
    }

    /// `outᵢ += weight · Tr(Fᵢ Z)` for a symmetric Z.
    pub fn add_adjoint(&self, out: &mut [f64], weight: f64, z: &Mat) {
        self.terms.iter().for_each(|term| out[term.variable] += weight * self.inner(term, z));
    }

    /// `out = Σ (left eₚ)(right g)ᵀ` over the arms of a term: half of `left Fᵢ rightᵀ`.
    fn half_product(&self, term: &Term, left: &Mat, right: &Mat, image: &mut [f64], out: &mut Mat) {
        let gather = |image: &mut [f64], g: &[(usize, f64)]| {
            image.fill(0.0);
            g.iter().for_each(|&(q, value)| axpy(image, value, column(right, q)));
        };
        out.fill(0.0);
        if term.arms.len() * out.len() > 2000 {
            let mut images = Mat::zeros(right.nrows(), term.arms.len());
            let columns = images.as_mut_slice().chunks_mut(right.nrows());
            columns.zip(self.arms(term)).for_each(|(image, (_, g))| gather(image, g));
            let rows = left.select_columns(self.arms[term.arms.clone()].iter().map(|arm| &arm.row));
            return gemm(out, 1.0, &rows, Transpose::No, &images, Transpose::Yes);
        }
        for (p, g) in self.arms(term) {
            gather(image, g);
            let columns = out.as_mut_slice().chunks_mut(left.nrows().max(1));
            columns.zip(&*image).for_each(|(out, &factor)| axpy(out, factor, column(left, p)));
        }
    }

    /// A column `svec(basis Fᵢ basisᵀ)` for each term.
    pub fn congruence(&self, basis: &Mat) -> Mat {
        let k = basis.nrows();
        let (mut half, mut image) = (Mat::zeros(k, k), vec![0.0; k]);
        let mut packed = Vec::with_capacity(svec_len(k) * self.terms.len());
        for term in &self.terms {
            self.half_product(term, basis, basis, &mut image, &mut half);
            let half = half.as_slice();
            for j in 0..k {
                packed.push(2.0 * half[j * k + j]);
                packed.extend((j + 1..k).map(|i| SQRT_2 * (half[j * k + i] + half[i * k + j])));
            }
        }
        Mat::from_vec(svec_len(k), self.terms.len(), packed)
    }

    /// A column `vec(left Fᵢ rightᵀ)` for each term.
    pub fn product(&self, left: &Mat, right: &Mat) -> Mat {
        let (k, l) = (left.nrows(), right.nrows());
        let (mut half, mut mirror, mut image) = (Mat::zeros(k, l), Mat::zeros(l, k), vec![0.0; k.max(l)]);
        let mut packed = Vec::with_capacity(k * l * self.terms.len());
        for term in &self.terms {
            self.half_product(term, left, right, &mut image[..l], &mut half);
            self.half_product(term, right, left, &mut image[..k], &mut mirror);
            packed.extend(
                (0..l).flat_map(|j| (0..k).map(move |i| (i, j))).map(|(i, j)| half[(i, j)] + mirror[(j, i)]),
            );
        }
        Mat::from_vec(k * l, self.terms.len(), packed)
    }

    /// Spreads columns, one for each term, over all the variables.
    pub fn spread(&self, columns: &Mat, variables: usize) -> Mat {
        let mut out = Mat::zeros(columns.nrows(), variables);
        self.variables().enumerate().for_each(|(k, i)| out.set_column(i, &columns.column(k)));
        out
    }

    /// Adds `weight` times the Gram matrix of columns, one for each term, to the lower triangle of `out`.
    pub fn add_gram(&self, out: &mut Mat, weight: f64, columns: &Mat) {
        let gram = mul_tn(columns, columns);
        (0..self.terms.len()).for_each(|k| self.add_row(out, weight, &column(&gram, k)[..=k]));
    }

    /// Adds the products of the last of the first `row.len()` terms with each of them.
    fn add_row(&self, out: &mut Mat, weight: f64, row: &[f64]) {
        let (m, i, out) = (out.nrows(), self.terms[row.len() - 1].variable, out.as_mut_slice());
        self.variables().zip(row).for_each(|(j, value)| out[i.min(j) * m + i.max(j)] += weight * value);
    }

    /// Adds `weight · Tr(U Fᵢ U Fⱼ)` of (28) to the lower triangle of `out`, where `U = rootᵀ root`.
    pub fn add_hessian(&self, out: &mut Mat, weight: f64, u: &Mat, root: &Mat) {
        let n = self.size;
        if 4 * self.entries.len() >= self.terms.len() * svec_len(n) {
            return self.add_gram(out, weight, &self.congruence(root));
        }
        let (mut half, mut image, mut row) = (Mat::zeros(n, n), vec![0.0; n], Vec::new());
        for (k, term) in self.terms.iter().enumerate() {
            let (earlier, arms) = (&self.terms[..=k], term.arms.len());
            let visits = self.arms[term.arms.end - 1].entries.end + 2 * term.arms.end;
            row.clear();
            if (2 * arms - 1) * visits > n * n * (8 + arms) / 8 {
                self.half_product(term, u, u, &mut image, &mut half);
                let whole = &half + half.transpose();
                row.extend(earlier.iter().map(|other| self.inner(other, &whole)));
            } else {
                row.resize(k + 1, 0.0);
                for (p, g) in self.arms(term) {
                    image.fill(0.0);
                    g.iter().for_each(|&(q, value)| axpy(&mut image, value, column(u, q)));
                    let pairs = row.iter_mut().zip(earlier);
                    pairs.for_each(|(sum, other)| *sum += self.inner_with_arm(other, column(u, p), &image));
                }
            }
            self.add_row(out, weight, &row);
        }
    }

    /// Tr(Fᵢ (a bᵀ + b aᵀ)).
    #[inline]
    fn inner_with_arm(&self, term: &Term, a: &[f64], b: &[f64]) -> f64 {
        let along = |(p, g): (usize, &[(usize, f64)])| {
            let (ga, gb) = g.iter().fold((0.0, 0.0), |(ga, gb), &(q, v)| (ga + v * a[q], gb + v * b[q]));
            a[p] * gb + b[p] * ga
        };
        2.0 * self.arms(term).map(along).sum::<f64>()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::linalg::Random;

    #[test]
    fn the_hessian_is_the_trace_formula_at_every_density() {
        let (n, m, mut random) = (14, 9, Random::new(1, 0));
        for density in [0.02, 0.2, 1.0] {
            let places = (0..m).flat_map(|variable| {
                (0..n).flat_map(move |row| (0..=row).map(move |col| (variable, row, col)))
            });
            let entries: Vec<_> = places
                .filter_map(|(variable, row, col)| {
                    let entry = Entry { variable, row, col, values: [random.normal()] };
                    (variable == 3 || random.uniform(0.0, 1.0) < density).then_some(entry)
                })
                .collect();
            let mut dense = vec![Mat::zeros(n, n); m];
            for e in &entries {
                (dense[e.variable][(e.row, e.col)], dense[e.variable][(e.col, e.row)]) =
                    (e.values[0], e.values[0]);
            }
            let ([terms], root, mut hessian) =
                (Terms::new(n, &entries), random.matrix(n, n), Mat::zeros(m, m));
            let u = root.tr_mul(&root);
            terms.add_hessian(&mut hessian, 1.0, &u, &root);
            let expected =
                Mat::from_fn(m, m, |i, j| (&u * &dense[i] * &u * &dense[j]).trace()).lower_triangle();
            assert!((hessian - &expected).norm() < 1e-12 * expected.norm());
        }
    }
}
