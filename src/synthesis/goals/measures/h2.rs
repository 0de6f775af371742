//! The H2 norm of a channel.

use std::sync::Arc;

use super::energy_search::Energy;
use crate::Result;
use crate::certify::Lemma;
use crate::diagram::{GainKind, Instance, MapFunction, MapGain, Netlist, Window};
use crate::eigopt::Block;
use crate::formulation::bmi::Claim;
use crate::formulation::{
    Feedthrough, LoopFunction, Norm, Standard, Tunables, TunedLoop, check_channel, logarithm,
};
use crate::linalg::{C64, Lyapunov, Mat, mul, mul_nt, mul_tn, norm_max};
use crate::lti::channel::{Channel, ChannelResponse, Linearized, Visit, realize};
use crate::lti::{Band, Controller, Plant, Resolution, StateSpace, Time, Unbounded};
use crate::synthesis::goals::metric::{Arguments, Kind, Metric, Provable, Quantity};
use crate::synthesis::trial::{Reading, Trial};

pub(super) const KIND: Kind = Kind { name: "h2", key: Some("h2"), quantity: Quantity::Norm };

/// Stored designs may hold the norm from a method that is only this accurate.
const STORED_ACCURACY: f64 = 1e-4;
/// The search's rule is coarse, since a fine one corrects its results by any share above the second number.
const COARSE: Resolution = Resolution { ratio: 0.7, turn: 5.0, reach: 100.0 };
const CONFIRMED: f64 = 1e-7;

pub(super) struct H2<'a>(pub &'a Channel);

impl Metric for H2<'_> {
    fn kind(&self) -> &'static Kind {
        &KIND
    }

    fn arguments(&self) -> Arguments<'_> {
        Arguments { channel: Some(self.0), ..Arguments::default() }
    }

    fn symbol(&self, _: Time) -> String {
        format!("‖{}‖₂", self.0.symbol())
    }

    fn check(&self, plant: &Plant, tunables: &Arc<Tunables>) -> Result<()> {
        match self.0.is_plain_performance() {
            true => Ok(()),
            false => check_channel(plant, tunables, self.0, !plant.time.is_discrete()),
        }
    }

    fn function(&self, plant: &Plant, order: usize) -> Result<Box<dyn LoopFunction>> {
        if self.0.is_plain_performance() {
            return Ok(Box::new(Gramians::default()));
        }
        let response = ChannelResponse::new(plant, order, self.0, 0.0)?;
        Ok(Box::new(Quadrature { response, nodes: Vec::new(), square: 0.0, correction: 1.0 }))
    }

    fn map_function(&self, netlist: &Netlist, window: Window, _: bool) -> Result<Box<dyn MapFunction>> {
        Ok(Box::new(Energy { gain: self.weighted_gain(netlist)?, window, nodes: Vec::new(), norm: 0.0 }))
    }

    fn inequality(&self) -> Result<Claim, &'static str> {
        Err("the H2 norm")
    }

    fn measure(&self, trial: &mut Trial<'_>) -> Result<Reading> {
        let is_own = self.0.is_plain_performance();
        if is_own && trial.survey.as_ref().is_some_and(|survey| !survey.is_complete()) {
            return Err(trial.too_large_for("an H2 norm with over 8 w and 8 z"));
        }
        match is_own {
            _ if !trial.summary.stable => Ok(Reading::of(f64::INFINITY)),
            _ if trial.diagram.is_some() => self.of_diagram(&*trial.instance(None)?),
            true => {
                let norm = trial.true_norm(self.0, trial.system.h2_norm()?)?;
                Ok(Reading::of(*trial.summary.h2.insert(norm)))
            }
            false => {
                let reading = trial.on_plant(|plant, controller| self.weighted_norm(plant, controller))?;
                Ok(Reading { value: trial.true_norm(self.0, reading.value)?, ..reading })
            }
        }
    }

    fn provable(&self) -> Provable {
        Provable::Value(Lemma::Gramian)
    }

    fn suits_data(&self) -> bool {
        true
    }

    fn looser_tolerance(&self) -> Option<f64> {
        Some(STORED_ACCURACY)
    }

    fn standard_form(&self, plant: &Plant) -> Result<Option<Standard>> {
        Standard::of_channel(plant, self.0, Norm::H2)
    }

    fn must_roll_off(&self) -> Option<&Channel> {
        Some(self.0)
    }
}

impl H2<'_> {
    fn weighted_gain(&self, netlist: &Netlist) -> Result<MapGain> {
        MapGain::new(netlist, self.0, Band::ALL, GainKind::Norm)
    }

    /// From a Gramian where the weighted loop is a stable system with no delay, or else by a fine rule.
    fn of_diagram(&self, instance: &Instance) -> Result<Reading> {
        let (model, gain) = (
            instance.model(&self.0.symbol(), &self.view(&instance.netlist)?)?,
            self.weighted_gain(&instance.netlist)?,
        );
        let features = model.features_with(&gain.weights.roots);
        if !model.is_stable()? || gain.unbounded(&model, &features, -1.0).is_some() {
            return Ok(Reading::of(f64::INFINITY));
        }
        let weighted = instance.weighted(self.0)?;
        if weighted.is_none() && instance.is_unbounded_at_origin(self.0)? {
            return Ok(Reading::at(f64::INFINITY, 0.0));
        }
        let value = match weighted.as_ref().filter(|_| model.delay() == 0.0) {
            Some(exact) => exact.system.h2_norm()?,
            None => features.energy(&mut |w| gain.square(&model, w)).sqrt(),
        };
        Ok(Reading { weighted, ..Reading::of(value) })
    }

    /// From a Gramian where the weighted loop is a stable system with no delay, or else by a fine rule.
    fn weighted_norm(&self, plant: &Plant, controller: &Controller) -> Result<Reading> {
        let mut weighted = match realize(plant, controller, self.0)? {
            Ok(weighted) => Some(weighted),
            Err(Unbounded::AtOrigin(_)) => return Ok(Reading::at(f64::INFINITY, 0.0)),
            Err(_) if plant.time.is_discrete() => None,
            Err(_) => return Ok(Reading::at(f64::INFINITY, f64::INFINITY)),
        };
        if let Some(weighted) = weighted.as_mut().filter(|_| !plant.time.is_discrete()) {
            let (d, direct) = (&mut weighted.system.d, controller.system.d() * controller.feedback.sign());
            *d = Feedthrough::new(plant, self.0)?.without_rounding(d, &direct)?;
            if norm_max(d) != 0.0 {
                return Ok(Reading::of(f64::INFINITY));
            }
        }
        let weighted = weighted.and_then(|weighted| weighted.if_stable());
        let value = match weighted.as_ref().filter(|_| plant.delayed.is_none()) {
            Some(exact) => exact.system.h2_norm()?,
            None => {
                let mut response = ChannelResponse::new(plant, controller.order(), self.0, 0.0)?;
                response.load(&controller.gain());
                accurate_square(&mut response)?.sqrt()
            }
        };
        Ok(Reading { weighted, ..Reading::of(value) })
    }
}

/// The logarithm of the loop's own norm. In continuous time the structure has already made D zero.
#[derive(Default)]
struct Gramians {
    /// The solver and the controllability Gramian at the last gain, and the norm's square.
    last: Option<(Lyapunov, Mat)>,
    square: f64,
}

impl Gramians {
    fn gradient(&self, closed: &TunedLoop) -> Option<Mat> {
        let (StateSpace { a, b, c, d, time }, [b2, c2, d12, d21]) = (&closed.system, &closed.control_ports);
        let (lyapunov, controllability) = self.last.as_ref()?;
        let bx = mul_tn(b2, &lyapunov.observability(&mul_tn(c, c)).ok()?);
        let (mut of_state, mut of_input) = (mul_tn(d12, c), mul(&bx, b));
        if time.is_discrete() {
            of_state += mul(&bx, a);
            of_input += mul_tn(d12, d);
        } else {
            of_state += bx;
        }
        Some((mul_nt(&mul(&of_state, controllability), c2) + mul_nt(&of_input, d21)) / self.square)
    }
}

impl LoopFunction for Gramians {
    fn value(&mut self, closed: &mut TunedLoop, _: &Mat, _: f64) -> Option<f64> {
        let StateSpace { a, b, c, d, time } = &closed.system;
        let lyapunov = Lyapunov::new(a, time.is_discrete()).ok()?;
        let gramian = lyapunov.controllability(&mul_nt(b, b)).ok()?;
        let square = mul(c, &gramian).dot(c) + if time.is_discrete() { d.norm_squared() } else { 0.0 };
        // What rounding leaves of the sum's terms is added, so that cancellation never looks like progress.
        let sizes = gramian.diagonal().map(|v| v.abs().sqrt());
        self.square = square.abs() + 1e-15 * (c.abs() * sizes).norm_squared() + 1e-300;
        self.last = Some((lyapunov, gramian));
        Some(0.5 * self.square.ln())
    }

    fn active(&mut self, closed: &mut TunedLoop, _: usize) -> Vec<Block> {
        let block = |gradient: Mat| Block::scalar(C64::ZERO, 0.5 * self.square.ln(), gradient.as_slice());
        self.gradient(closed).map(block).into_iter().collect()
    }
}

/// The logarithm of a weighted norm by quadrature, which serves true delays and improper weights alike.
struct Quadrature {
    response: ChannelResponse,
    /// Frequencies and their weights.
    nodes: Vec<(f64, f64)>,
    square: f64,
    /// The factor by which a finer rule raised the square, when it was last asked.
    correction: f64,
}

fn accurate_square(response: &mut ChannelResponse) -> Result<f64> {
    Ok(response.features()?.energy(&mut |w| response.at(w, Visit::Once).norm_squared()))
}

impl Quadrature {
    fn log_norm(&self) -> Option<f64> {
        logarithm((self.square * self.correction).sqrt())
    }
}

impl LoopFunction for Quadrature {
    fn value(&mut self, _: &mut TunedLoop, gain: &Mat, _: f64) -> Option<f64> {
        self.response.load(gain);
        self.nodes = self.response.rough_features().ok()?.quadrature(COARSE);
        let terms = self
            .nodes
            .iter()
            .map(|&(w, weight)| weight * self.response.at(w, Visit::Repeated).norm_squared());
        self.square = terms.sum();
        self.log_norm()
    }

    fn active(&mut self, _: &mut TunedLoop, _: usize) -> Vec<Block> {
        let terms = self.nodes.iter().map(|&(w, weight)| {
            let Linearized { left, response, right } = self.response.linearized(w, Visit::Repeated);
            (left.ad_mul(&response) * right.adjoint())
                .map(|entry| entry.re * weight / self.square.max(1e-300))
        });
        let gradient: Mat = terms.sum();
        self.log_norm()
            .map(|value| Block::scalar(C64::ZERO, value, gradient.as_slice()))
            .into_iter()
            .collect()
    }

    fn confirm(&mut self, _: &mut TunedLoop, _thorough: bool) -> bool {
        let ratio = accurate_square(&mut self.response).map_or(0.0, |square| square / self.square);
        let is_higher = ratio > self.correction * (1.0 + CONFIRMED);
        self.correction = if is_higher { ratio } else { self.correction };
        !is_higher
    }
}
