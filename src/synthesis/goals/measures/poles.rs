//! Where the poles lie: the abscissa, the least damping, and the largest modulus.

use crate::Result;
use crate::certify::Lemma;
use crate::eigopt::Block;
use crate::formulation::bmi::Claim;
use crate::formulation::{LoopFunction, PoleMeasure, Role, Scale, TunedLoop};
use crate::linalg::Mat;
use crate::lti::{Plant, Time};
use crate::synthesis::goals::metric::{Kind, Metric, Provable, Quantity};
use crate::synthesis::trial::{Reading, Trial};

const KEY: Option<&str> = Some("poles");
pub(super) const ABSCISSA: Kind = Kind { name: "abscissa", key: KEY, quantity: Quantity::Growth };
pub(super) const DAMPING: Kind =
    Kind { name: "damping", key: KEY, quantity: Quantity::Margin(Scale::Negated) };
pub(super) const FREQUENCY: Kind =
    Kind { name: "frequency", key: KEY, quantity: Quantity::Capped(Scale::Direct) };

pub(super) const TOO_MANY: &str = "a loop with a delay has infinitely many poles, so only `abscissa` is allowed; limit the peak of S or T instead";
/// The most poles that enter the tangent program.
const MOST_POLES: usize = 6;

pub(super) struct Poles(pub PoleMeasure);

impl Poles {
    /// The others need every pole, and a delay or a large plant has too many.
    fn is_abscissa(&self) -> bool {
        self.0 == PoleMeasure::Growth
    }
}

impl Metric for Poles {
    fn kind(&self) -> &'static Kind {
        match self.0 {
            PoleMeasure::Growth => &ABSCISSA,
            PoleMeasure::NegatedDamping => &DAMPING,
            PoleMeasure::Frequency => &FREQUENCY,
        }
    }

    fn symbol(&self, time: Time) -> String {
        match self.0 {
            PoleMeasure::Growth => time.abscissa_name().into(),
            PoleMeasure::NegatedDamping => "least damping".into(),
            PoleMeasure::Frequency => "fastest pole".into(),
        }
    }

    fn refuse_plant(&self, plant: &Plant) -> Option<&'static str> {
        (!self.is_abscissa() && plant.delayed.is_some()).then_some(TOO_MANY)
    }

    fn refuse(&self, role: Role) -> Option<&'static str> {
        matches!(role, Role::AtLeast(limit) if !(0.0..=1.0).contains(&limit))
            .then_some("a damping ratio lies between 0 and 1")
    }

    fn function(&self, _: &Plant, _: usize) -> Result<Box<dyn LoopFunction>> {
        Ok(Box::new(self.0))
    }

    fn inequality(&self) -> Result<Claim, &'static str> {
        self.is_abscissa().then_some(Claim::Abscissa).ok_or("limits on damping or frequency")
    }

    fn measure(&self, trial: &mut Trial<'_>) -> Result<Reading> {
        if self.is_abscissa() {
            return Ok(Reading::of(trial.summary.abscissa));
        }
        trial.refuse_survey("limits on all its poles", |_| true)?;
        Ok(Reading::of(self.0.over(&trial.summary.poles, trial.system.time)))
    }

    fn provable(&self) -> Provable {
        if self.is_abscissa() { Provable::Value(Lemma::Lyapunov) } else { Provable::Nothing }
    }

    fn of_poles(&self) -> Option<PoleMeasure> {
        Some(self.0)
    }

    fn suits_projection(&self) -> bool {
        self.is_abscissa()
    }
}

impl LoopFunction for PoleMeasure {
    fn value(&mut self, closed: &mut TunedLoop, _: &Mat, _: f64) -> Option<f64> {
        Some(closed.worst_pole(*self))
    }

    fn active(&mut self, closed: &mut TunedLoop, cap: usize) -> Vec<Block> {
        closed.pole_blocks(*self, cap.min(MOST_POLES), |_, _| true)
    }

    fn reads_poles(&self) -> bool {
        true
    }
}
