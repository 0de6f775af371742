//! One more mode, where it takes up the most of what a model leaves.

use super::modes::{Kind, Modes, Pole, basis};
use super::selection::modes_of;
use super::target::Target;
use crate::linalg::{C64, mul_tn, solve};

/// It is tried at so many of the frequencies with the largest misfit, and at so many that are evenly spread.
const LARGEST: usize = 16;
const SPREAD: usize = 32;
/// The half-widths of a pair, in gaps between frequencies.
const WIDTHS: [f64; 3] = [1.0, 4.0, 16.0];

/// The model with a further stable mode of this kind.
pub(super) fn grown(target: &Target, model: &Modes, kind: Kind) -> Option<Modes> {
    let (residual, count) = (model.residual(target), target.frequencies.len());
    let sizes: Vec<_> =
        (0..count).map(|k| residual.row(k).norm_squared() + residual.row(count + k).norm_squared()).collect();
    let mut places: Vec<_> = (0..count).collect();
    places.sort_by(|i, j| sizes[*j].total_cmp(&sizes[*i]));
    places.truncate(LARGEST);
    places.extend((0..count).step_by(count.div_ceil(SPREAD)));
    let poles_at = |w: f64| match kind {
        Kind::Pair => WIDTHS.map(|width| C64::new(-width * target.plane.gap_at(w), w)).to_vec(),
        _ => vec![C64::from(-w)],
    };
    let fitted = |s: C64| {
        let pole = Pole { kind, at: target.plane.place(s), is_unstable: false };
        let functions = basis(target, &[pole], false).remove_column(pole.states());
        let products = mul_tn(&functions, &residual);
        let factors = solve(&mul_tn(&functions, &functions), &products)?;
        Some((factors.dot(&products), pole, factors))
    };
    let fits = places.into_iter().flat_map(|k| poles_at(target.frequencies[k])).filter_map(fitted);
    let (_, pole, factors) = fits.max_by(|a, b| a.0.total_cmp(&b.0))?;
    let mut model = model.clone();
    model.modes.push(modes_of(target, pole, &factors, 0).ok()?.swap_remove(0));
    Some(model)
}
