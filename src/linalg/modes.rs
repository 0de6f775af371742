//! The real modal form of a matrix: a block for each real eigenvalue and for each pair.

use super::{Mat, balance, eigen, inverse, norm_max};

/// The modes of a matrix whose eigenvectors have a larger inverse cancel too much to be worth having.
const CONDITION: f64 = 1e6;

/// `a = basis · blocks · inverse`.
pub struct RealModes {
    /// The entries of the blocks, as `(row, column, value)`.
    pub blocks: Vec<(usize, usize, f64)>,
    pub basis: Mat,
    pub inverse: Mat,
}

/// `None` if the eigenvectors are ill-conditioned.
pub fn real_modes(mut a: Mat) -> Option<RealModes> {
    let (n, scale) = (a.nrows(), balance(&mut a));
    let (poles, vectors) = eigen(&a).ok()?;
    let (mut basis, mut blocks) = (Vec::new(), Vec::new());
    for (pole, vector) in poles.iter().zip(vectors.column_iter()).filter(|(pole, _)| pole.im >= 0.0) {
        let k = basis.len() / n;
        basis.extend(vector.iter().map(|z| z.re));
        blocks.push((k, k, pole.re));
        if pole.im > 0.0 {
            basis.extend(vector.iter().map(|z| z.im));
            blocks.extend([(k + 1, k + 1, pole.re), (k, k + 1, pole.im), (k + 1, k, -pole.im)]);
        }
    }
    let mut basis =
        Some(basis).filter(|basis| basis.len() == n * n).map(|basis| Mat::from_vec(n, n, basis))?;
    let mut inverse = inverse(&basis).filter(|inverse| norm_max(inverse) < CONDITION)?;
    for (i, scale) in scale.into_iter().enumerate() {
        basis.row_mut(i).scale_mut(scale);
        inverse.column_mut(i).unscale_mut(scale);
    }
    Some(RealModes { blocks, basis, inverse })
}
