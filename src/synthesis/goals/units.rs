//! The unit of each measure.

use super::{Margin, Measure, PoleFigure, StepFigure};
use crate::lti::TimeUnit;

impl Measure {
    /// What follows its value in a report; nothing for a ratio, or for a number in a signal's own unit.
    pub(crate) fn suffix(&self, unit: TimeUnit) -> String {
        match self {
            Self::Step(StepFigure::Overshoot, _) => "%".into(),
            Self::Step(StepFigure::Settling(_) | StepFigure::Rise, _) => format!(" {}", unit.symbol()),
            Self::Margin(Margin::Phase, _) => "°".into(),
            _ if self.is_frequency() => format!(" rad/{}", unit.symbol()),
            _ => String::new(),
        }
    }

    pub(crate) fn is_frequency(&self) -> bool {
        matches!(
            self,
            Self::Margin(Margin::Crossover, _) | Self::Frequency | Self::Poles(PoleFigure::Frequency, _)
        )
    }
}
