//! One plant's closed loop as a function of the gain: its response, and its poles with their derivatives.
//!
//! This is the bounded-real or Lyapunov program with P eliminated. Derivatives are with respect to the
//! entries of the augmented gain, column by column.

use std::sync::Arc;

use crate::eigopt::Block;
use crate::linalg::{self, C64, Mat, axpy, norm_max};
use crate::lti::{Cut, DelayedPoles, DensePlant, Response, StateSpace, Time, pole_rounding};

/// A number for each pole, of which the largest counts.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum PoleMeasure {
    /// How far it lies beyond the stability boundary.
    Growth,
    /// The damping ratio, negated.
    NegatedDamping,
    Frequency,
}

impl PoleMeasure {
    pub fn of(self, pole: C64, time: Time) -> f64 {
        match self {
            Self::Growth => time.growth(pole) - time.boundary(),
            Self::NegatedDamping => -time.damping(pole),
            Self::Frequency => time.continuous_pole(pole).norm(),
        }
    }

    /// What a user calls it, over all these poles: the abscissa, the least damping or the largest modulus.
    pub fn over(self, poles: &[C64], time: Time) -> f64 {
        let each = poles.iter().map(|pole| self.of(*pole, time));
        match self {
            Self::Growth => time.abscissa(poles),
            Self::NegatedDamping => -each.fold(-1.0, f64::max),
            Self::Frequency => each.fold(0.0, f64::max),
        }
    }

    /// The c for which a move δ of the pole changes the measure by Re(c δ).
    pub fn rate(self, pole: C64, time: Time) -> C64 {
        let (s, chain) = (time.continuous_pole(pole), time.dt().map_or(C64::ONE, |dt| (pole * dt).inv()));
        let rate = match self {
            Self::Growth if time.is_discrete() => pole.conj() / pole.norm(),
            Self::Growth => C64::ONE,
            Self::NegatedDamping => (1.0 - s.conj() * s.re / s.norm_sqr()) / s.norm() * chain,
            Self::Frequency => s.conj() / s.norm() * chain,
        };
        if rate.is_finite() { rate } else { C64::ZERO }
    }
}

pub(crate) struct TunedLoop {
    plant: Arc<DensePlant>,
    /// The loop from w to z, balanced.
    pub system: StateSpace,
    /// How a change of the gain enters and what it reads: B2, C2, D12 and D21, with D22's share folded in.
    pub control_ports: [Mat; 4],
    /// Room for B2 K and D12 K.
    products: [Mat; 2],
    scale: Vec<f64>,
    pub response: Response,
    /// With a delay, only the rightmost, and they are the true ones.
    pub poles: Vec<C64>,
    delayed: Option<DelayedPoles>,
    has_d22: bool,
}

/// `out = base + left · right` for a thin `left`, skipping the many zeros of `right`.
fn add_product(out: &mut Mat, base: Option<&Mat>, left: &Mat, right: &Mat) {
    match base {
        Some(base) => out.as_mut_slice().copy_from_slice(base.as_slice()),
        None => out.fill(0.0),
    }
    let (rows, inner) = left.shape();
    if rows > 0 && inner > 0 {
        for (out, weights) in
            out.as_mut_slice().chunks_exact_mut(rows).zip(right.as_slice().chunks_exact(inner))
        {
            let columns = left.as_slice().chunks_exact(rows).zip(weights);
            columns
                .filter(|(_, weight)| **weight != 0.0)
                .for_each(|(column, weight)| axpy(out, *weight, column));
        }
    }
}

impl TunedLoop {
    pub fn new(plant: Arc<DensePlant>) -> Self {
        let outputs = plant.c2.nrows();
        Self {
            system: plant.performance(),
            control_ports: [&plant.b2, &plant.c2, &plant.d12, &plant.d21].map(Mat::clone),
            products: [&plant.b2, &plant.d12].map(|m| Mat::zeros(m.nrows(), outputs)),
            scale: vec![1.0; plant.order()],
            response: Response::default(),
            poles: Vec::new(),
            delayed: None,
            has_d22: norm_max(&plant.d22) > 0.0,
            plant,
        }
    }

    /// Makes the plant only a Padé model of this one.
    pub fn set_delays(&mut self, cut: Arc<Cut>) {
        self.delayed = Some(DelayedPoles::new(cut));
    }

    pub fn time(&self) -> Time {
        self.plant.time
    }

    /// Closes the loop and finds its poles. `None` if it is ill-posed or out of range.
    pub fn close(&mut self, gain: &Mat) -> Option<()> {
        let (plant, [b2, c2, d12, d21]) = (&*self.plant, &mut self.control_ports);
        let effective = if self.has_d22 { Some(plant.effective_gain(gain).ok()?) } else { None };
        if let Some(effective) = &effective {
            let identity = |n| Mat::identity(n, n);
            let before = identity(gain.nrows()) + effective * &plant.d22;
            let after = identity(gain.ncols()) + &plant.d22 * effective;
            (*b2, *d12, *c2, *d21) =
                (&plant.b2 * &before, &plant.d12 * before, &after * &plant.c2, after * &plant.d21);
        } else {
            b2.copy_from(&plant.b2);
            c2.copy_from(&plant.c2);
        }
        let (effective, [bk, dk], StateSpace { a, b, c, d, .. }) =
            (effective.as_ref().unwrap_or(gain), &mut self.products, &mut self.system);
        add_product(bk, None, &plant.b2, effective);
        add_product(dk, None, &plant.d12, effective);
        add_product(a, Some(&plant.a), bk, &plant.c2);
        add_product(b, Some(&plant.b1), bk, &plant.d21);
        add_product(c, Some(&plant.c1), dk, &plant.c2);
        add_product(d, Some(&plant.d11), dk, &plant.d21);
        if norm_max(a) > 1e100 {
            return None;
        }
        // The last gain's scales nearly balance this loop too.
        linalg::apply_scales(a, b, c, &self.scale);
        linalg::balance_further(a, b, c, &mut self.scale);
        for (i, &scale) in self.scale.iter().enumerate().filter(|(_, scale)| **scale != 1.0) {
            b2.row_mut(i).unscale_mut(scale);
            c2.column_mut(i).scale_mut(scale);
        }
        self.response.load(&self.system, b2, c2);
        self.response.poles(&mut self.poles).ok()?;
        self.delayed.as_mut().map_or(Some(()), |delayed| delayed.refine(gain, &mut self.poles))
    }

    /// Whether no pole was missed that lies right of the growth `harmless`. Any that was is remembered.
    pub fn confirm_poles(&mut self, harmless: f64) -> bool {
        self.delayed.as_mut().is_none_or(|delayed| delayed.confirm(&self.poles, harmless))
    }

    /// Makes later evaluations start from the present poles.
    pub fn remember_poles(&mut self) {
        self.delayed.iter_mut().for_each(DelayedPoles::remember);
    }

    /// The error that rounding may leave in a well-conditioned pole.
    pub fn pole_noise(&self) -> f64 {
        pole_rounding(norm_max(&self.system.a))
    }

    pub fn worst_pole(&self, measure: PoleMeasure) -> f64 {
        self.poles.iter().map(|pole| measure.of(*pole, self.time())).fold(-1e100, f64::max)
    }

    /// The `cap` worst poles among those that `wanted` accepts.
    pub fn pole_blocks(
        &mut self,
        measure: PoleMeasure,
        cap: usize,
        wanted: impl Fn(C64, &[C64]) -> bool,
    ) -> Vec<Block> {
        let time = self.time();
        let mut ranked: Vec<_> =
            self.poles.iter().filter(|pole| pole.im >= 0.0).map(|p| (measure.of(*p, time), *p)).collect();
        ranked.sort_by(|a, b| b.0.total_cmp(&a.0));
        let chosen = ranked.into_iter().take(cap).filter(|(_, pole)| wanted(*pole, &self.poles));
        let block = |(value, pole): (f64, C64)| {
            let moves: Vec<C64> = match &self.delayed {
                Some(delayed) => delayed.slopes(pole)?.data.into(),
                None => {
                    let coupling = self.response.mode(pole);
                    let column = |output| coupling.inputs.iter().map(move |input| input.conj() * output);
                    coupling.outputs.iter().flat_map(column).collect()
                }
            };
            let rate = measure.rate(pole, time);
            Some(Block::scalar(
                pole,
                value,
                &moves.iter().map(|change| (rate * change).re).collect::<Vec<_>>(),
            ))
        };
        chosen.filter_map(block).collect()
    }
}
