//! A job whose operating points are its listed plants and then some scenarios.

use crate::Result;
use crate::diagram::{Diagram, Scenario};
use crate::lti::Band;
use crate::lti::channel::Channel;
use crate::synthesis::diagram_job::DiagramJob;
use crate::synthesis::goals::{Goal, Measure};

impl DiagramJob {
    /// The same with these scenarios, at each of which every goal counts.
    pub(crate) fn at_scenarios(&self, scenarios: &[Scenario]) -> Result<Self> {
        self.at_some_scenarios(scenarios, |_, _| true)
    }

    /// About so many scenarios, spread over the ranges and the listed plants.
    #[cfg(feature = "plot")]
    pub(crate) fn spread(&self, count: usize) -> Result<Vec<Scenario>> {
        let (cube, listed) = (super::cube::Cube::new(&self.diagram), self.diagram.listed_points()?.len());
        let each = if cube.dimension() == 0 { 0 } else { count.div_ceil(2 * listed) };
        let points = [cube.corners(each), cube.scattered(each)].concat();
        let values: Vec<_> = points.iter().map(|point| cube.values(point)).collect();
        Ok((0..listed)
            .flat_map(|plant| values.iter().map(move |values| Scenario { plant, values: values.clone() }))
            .collect())
    }

    /// The same where `counts` says, from the numbers of a goal and of a scenario, whether the goal may count there.
    pub(super) fn at_some_scenarios(
        &self,
        scenarios: &[Scenario],
        counts: impl Fn(usize, usize) -> bool,
    ) -> Result<Self> {
        let listed = self.diagram.listed_points()?.len();
        let goal = |(row, goal): (usize, &Goal)| {
            let mut goal = Goal { points: None, ..goal.clone() };
            let inside = (0..scenarios.len())
                .filter(|k| !goal.nominal && goal.applies_to(scenarios[*k].plant) && counts(row, *k));
            goal.points =
                Some((0..listed).filter(|k| goal.applies_to(*k)).chain(inside.map(|k| listed + k)).collect());
            goal.measure = goal.measure.meeting_blocks(!(goal.nominal || self.diagram.uncertain.is_empty()));
            goal
        };
        let diagram = Diagram { scenarios: scenarios.into(), ..self.diagram.clone() };
        Ok(Self {
            name: self.name.clone(),
            diagram,
            goals: self.goals.iter().enumerate().map(goal).collect(),
        })
    }
}

impl Measure {
    /// The peak of μ's upper bound for the uncertain blocks alone. Under 1, they cannot make a stable loop unstable.
    pub(super) fn of_blocks() -> Self {
        Self::Mu(Channel::weighted([]), Band::ALL).meeting_blocks(true)
    }
}
