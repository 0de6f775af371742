//! Where the descents begin.

use crate::formulation::Variable;
use crate::linalg::Random;
use crate::synthesis::race::spread;
use crate::synthesis::task::Task;

#[derive(Clone)]
pub(super) struct Start {
    pub x: Vec<f64>,
    /// The usual size of each parameter near this start.
    pub sizes: Vec<f64>,
    /// The evaluations for which its poles are pushed inwards before its descent.
    pub push: usize,
}

impl Start {
    pub fn at(task: &Task<'_>, x: Vec<f64>) -> Self {
        Self { x, sizes: task.sizes(), push: 0 }
    }

    /// Start number `index`. The first is the idle controller; the others are random, tuned to frequencies
    /// across the plant's dynamics, with loop gains over several decades.
    pub fn random(task: &Task<'_>, index: usize) -> Self {
        let (parameters, by_frequency) = (&task.parameters, &task.scales.by_frequency);
        let mut random = Random::new(task.settings.seed, index as u64);
        let tuning = &by_frequency[(by_frequency.len() / 2 + 2 * index) % by_frequency.len()];
        let decade = -2.5 + 4.0 * spread(index, random.uniform(0.0, 0.1));
        let strength = if index == 0 { 0.01 } else { 10f64.powf(decade) };
        let (mut x, mut sizes) = (parameters.idle(tuning.frequency), parameters.sizes(tuning));
        for ((x, size), variable) in x.iter_mut().zip(&mut sizes).zip(&parameters.free) {
            let (share, noise) = match variable {
                Variable::A(..) => (1.0, 0.3),
                Variable::B(..) | Variable::C(..) => (strength.sqrt(), 1.0),
                _ if variable.is_time_constant() => (1.0, 0.3),
                _ => (strength, f64::from(index > 0)),
            };
            *size *= share;
            *x += noise * *size * random.normal();
        }
        Self { x, sizes, push: 0 }
    }

    /// A jump from a good controller, large enough to leave its basin.
    pub fn near(task: &Task<'_>, index: usize, from: &[f64], sizes: &[f64]) -> Self {
        let mut random = Random::new(task.settings.seed, index as u64);
        // Where the optimum lies at a high gain, a descent gets there only slowly.
        let (growth, scatter) = match index % 2 {
            1 => (10f64.powf(random.uniform(0.2, 1.0)), 0.01),
            _ => (1.0, 10f64.powf(random.uniform(-1.0, 0.2))),
        };
        let x = from
            .iter()
            .zip(sizes)
            .zip(&task.parameters.free)
            .map(|((x, size), variable)| {
                x * if variable.is_time_constant() { 1.0 } else { growth }
                    + scatter * x.abs().max(0.1 * size) * random.normal()
            })
            .collect();
        Self { x, sizes: sizes.to_vec(), push: 0 }
    }

    /// The controller `from`, whose last state is idle, with that state made to listen at some frequency.
    /// It drives nothing yet, so the loop is unchanged, but the descent can now make use of it.
    pub fn grown(task: &Task<'_>, index: usize, from: &[f64]) -> Self {
        let (parameters, by_frequency) = (&task.parameters, &task.scales.by_frequency);
        let mut random = Random::new(task.settings.seed, index as u64);
        let mut tuning = by_frequency[index % by_frequency.len()].clone();
        tuning.frequency *= 10f64.powf(random.uniform(-0.5, 1.0));
        let (idle, sizes, last) = (
            parameters.idle(tuning.frequency),
            parameters.sizes(&tuning),
            parameters.tunables.structure.general_order() - 1,
        );
        let entry = |(at, variable): (usize, &Variable)| match *variable {
            Variable::A(i, j) if i == last && j == last => idle[at],
            Variable::A(i, _) | Variable::B(i, _) if i == last => sizes[at] * random.normal(),
            _ => from[at],
        };
        Self { x: parameters.free.iter().enumerate().map(entry).collect(), sizes, push: 0 }
    }
}
