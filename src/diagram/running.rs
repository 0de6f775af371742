//! The diagrams that are exported and simulated: sampled after the design, or made of a plant and its controller.

use super::around::CONTROLLER;
use super::block::Block;
use super::statement::Diagram;
use crate::lti::{Controller, Feedback, Labels, Plant, TimeUnit};
use crate::{Error, Result};

/// Sample times that differ by this share are the same.
pub(super) const SAME_PERIOD: f64 = 1e-9;

impl Diagram {
    /// The unit of its times and frequencies.
    pub fn unit(&self) -> TimeUnit {
        self.time_unit
    }

    /// The same with a continuous controller run every `dt`, in the diagram's unit of time. Unlike
    /// [`Self::sampled`], it rounds the controller's delays to whole samples.
    ///
    /// # Errors
    /// If the controller has another sample time already.
    pub fn sampled_for_export(self, dt: f64) -> Result<Self> {
        match self.time().dt() {
            None => Ok(Self { rounds_delays: true, ..self.sampled(dt, 0) }),
            Some(own) if (own / dt - 1.0).abs() < SAME_PERIOD => Ok(self),
            Some(own) => {
                let seconds = own * self.time_unit.seconds();
                Err(Error::invalid(
                    "dt",
                    format!("the design is discrete already, at {seconds} s; give no other"),
                ))
            }
        }
    }

    /// A plant under `u = K (r − y)`, or under `u = K (y − r)` if the feedback is positive. Its inputs are the
    /// references and the plant's w. Its signals have the plant's names, if those can stand in equations.
    pub fn of_loop(plant: &Plant, controller: &Controller) -> Self {
        let sign = if controller.feedback() == Feedback::Positive { "-" } else { "" };
        let closed = |labels: Labels| {
            let open = Self::default().system(Block { labels, ..plant.clone().into() });
            Self { plant_dt: plant.time().dt(), controller_dt: controller.system().time().dt(), ..open }
                .time_unit(plant.labels.time_unit)
                .block(CONTROLLER, controller.system())
                .acting_on_error(&format!("{sign}{CONTROLLER}"))
        };
        let unnamed = || closed(Labels { name: plant.labels.name.clone(), ..Labels::default() });
        Some(closed(plant.labels.clone())).filter(|named| named.check().is_ok()).unwrap_or_else(unnamed)
    }
}
