//! One listed plant under tuned values, measured anywhere in its ranges. It is the true loop, compiled afresh.

use crate::Result;
use crate::diagram::{Binding, Instance, OperatingPoint, Tuned, View, Window};
use crate::lti::Model;
use crate::synthesis::diagram_job::DiagramJob;
use crate::synthesis::goals::Measure;
use crate::synthesis::trial::{Reading, Trial};

/// The least order of the Padé models, whose poles must follow the true ones well beyond the nominal plant.
const LEAST_PADE: usize = 8;

/// What is climbed. More is worse.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Aim {
    /// How far the least stable pole lies beyond the boundary. It is positive just if the loop is unstable.
    Growth,
    /// μ's upper bound for the uncertain blocks.
    Blocks,
    /// A goal's value, negated if more of it is better.
    Goal { row: usize, is_raised: bool },
    /// A settling time jumps when a later swing leaves its band, so this is the largest swing after a deadline.
    Swing { row: usize, deadline: f64 },
}

#[derive(Clone)]
pub(super) struct Terrain {
    /// It has no scenarios, and its goals meet the uncertain blocks.
    pub job: DiagramJob,
    pub tuned: Tuned,
    pub plant: usize,
    point: OperatingPoint,
    references: Vec<String>,
    pade: usize,
}

impl Terrain {
    /// One for each listed plant.
    pub fn all(job: &DiagramJob, tuned: &Tuned) -> Result<Vec<Self>> {
        let job = job.at_scenarios(&[])?;
        let each = job.diagram.listed_points()?.into_iter().zip(job.instances(tuned, &[])?).enumerate();
        let own = |(plant, (point, instance)): (usize, (_, Instance))| {
            let pade = job.diagram.pade.unwrap_or(instance.order.max(LEAST_PADE));
            Self { job: job.clone(), tuned: tuned.clone(), plant, point, references: job.references(), pade }
        };
        Ok(each.map(own).collect())
    }

    /// The parameters that vary, where the ranges have these values.
    pub fn parameters(&self, values: &[f64]) -> Vec<(String, f64)> {
        self.job.diagram.varying(&self.point.with_ranges_at(values))
    }

    pub fn instance(&self, values: &[f64]) -> Result<Instance> {
        let point = self.point.with_ranges_at(values);
        let netlist = self.job.diagram.netlist_for(&point, Binding::Fixed(&self.tuned), &self.references)?;
        Ok(Instance { netlist, order: self.pade })
    }

    fn whole(&self, values: &[f64]) -> Result<Model> {
        self.instance(values)?.model("the loop", &View::whole())
    }

    /// How far each pole lies beyond the boundary, from the slowest on. With a delay they are the Padé model's.
    /// Data have no poles, so how near the loop gain comes to −1 stands for them.
    pub fn growths(&self, values: &[f64]) -> Result<Vec<f64>> {
        let model = self.whole(values)?;
        if let Some(map) = &model.data {
            return Ok(vec![if map.is_stable()? {
                -(1.0 + map.count().sensitivity).recip()
            } else {
                f64::MIN_POSITIVE
            }]);
        }
        let (mut poles, time) = (model.poles().to_vec(), model.time());
        poles.sort_by(|p, q| (p - time.boundary()).norm().total_cmp(&(q - time.boundary()).norm()));
        Ok(poles.into_iter().map(|pole| time.abscissa(&[pole]) - time.boundary()).collect())
    }

    pub fn reading(&self, measure: &Measure, values: &[f64]) -> Result<Reading> {
        measure.metric().measure(&mut Trial::of_diagram(self.instance(values)?)?)
    }

    pub fn height(&self, aim: Aim, values: &[f64]) -> Result<f64> {
        Ok(self.heights(&[aim], values)?[0])
    }

    pub fn heights(&self, aims: &[Aim], values: &[f64]) -> Result<Vec<f64>> {
        let mut trial = Trial::of_diagram(self.instance(values)?)?;
        // What has no value is the worst of all.
        aims.iter()
            .map(|aim| {
                self.measure(*aim, &mut trial).map(|own| if own.is_nan() { f64::INFINITY } else { own })
            })
            .collect()
    }

    fn measure(&self, aim: Aim, trial: &mut Trial<'_>) -> Result<f64> {
        let growth = trial.summary.abscissa - self.job.diagram.time().boundary();
        Ok(match aim {
            Aim::Growth if trial.summary.stable => growth.min(0.0),
            Aim::Growth => growth.max(f64::MIN_POSITIVE),
            Aim::Blocks => Measure::of_blocks().metric().measure(trial)?.value,
            Aim::Goal { row, is_raised } => {
                let value = self.job.goals[row].measure.metric().measure(trial)?.value;
                if is_raised { -value } else { value }
            }
            Aim::Swing { .. } if !trial.summary.stable => f64::INFINITY,
            Aim::Swing { row, deadline } => {
                let (metric, instance) = (self.job.goals[row].measure.metric(), trial.instance(None)?);
                let mut swing = metric.map_function(&instance.netlist, Window::default(), false)?;
                swing.deadline().into_iter().for_each(|own| *own = deadline);
                swing.true_value(0.0, &|| instance.model("", &metric.view(&instance.netlist)?))?
            }
        })
    }
}
