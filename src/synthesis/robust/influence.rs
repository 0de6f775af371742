//! A design's goals along its ranges: which parameter hurts most, and the slices that are plotted.

use super::terrain::Terrain;
use crate::Result;
use crate::diagram::Scenario;
use crate::synthesis::design::Design;

/// The goals of one design, anywhere in its ranges.
pub(crate) struct Slices<'a> {
    design: &'a Design,
    terrains: Vec<Terrain>,
}

impl<'a> Slices<'a> {
    /// `None` for a design with no ranges.
    pub fn new(design: &'a Design) -> Result<Option<Self>> {
        let parts = design.diagram_job().zip(design.tuning.as_ref());
        let Some((job, tuning)) = parts.filter(|(job, _)| !job.diagram.ranges.is_empty()) else {
            return Ok(None);
        };
        Ok(Some(Self { design, terrains: Terrain::all(&job, &tuning.tuned)? }))
    }

    /// Where a goal is worst.
    pub fn worst(&self, row: usize) -> Scenario {
        let (plant, listed) = (self.design.goals[row].plant, self.terrains.len());
        let inside = plant.checked_sub(listed).zip(self.design.robustness.as_ref());
        let found = inside.and_then(|(place, robustness)| robustness.scenarios.get(place).cloned());
        found.unwrap_or_else(|| self.nominal(plant.min(listed - 1)))
    }

    pub fn nominal(&self, plant: usize) -> Scenario {
        self.terrains[plant].job.diagram.nominal_scenario(plant)
    }

    /// A goal's value at a point; NaN where it cannot be measured.
    pub fn value(&self, row: usize, Scenario { plant, values }: &Scenario) -> f64 {
        let terrain = &self.terrains[*plant];
        terrain.reading(&terrain.job.goals[row].measure, values).map_or(f64::NAN, |reading| reading.value)
    }

    /// Each range's number, with the goal's value at its worst point when only that parameter is back at its nominal
    /// value. The one that gains most by that, and so hurts most, is first.
    pub fn influences(&self, row: usize) -> Vec<(usize, f64)> {
        let (worst, role) = (self.worst(row), self.design.goals[row].goal.role);
        let restored = |(axis, nominal): (usize, f64)| (axis, self.value(row, &worst.with(axis, nominal)));
        let mut all: Vec<_> =
            self.nominal(worst.plant).values.into_iter().enumerate().map(restored).collect();
        let badness = |value: f64| if value.is_nan() { f64::INFINITY } else { role.badness(value) };
        all.sort_by(|a, b| badness(a.1).total_cmp(&badness(b.1)));
        all
    }
}

#[cfg(feature = "plot")]
impl Slices<'_> {
    /// The values of one parameter at so many steps along its range, and at its knots.
    pub fn along(&self, axis: usize, steps: usize) -> Vec<f64> {
        let cube = super::cube::Cube::new(&self.terrains[0].job.diagram);
        let value = |share: f64| cube.values(&vec![share; cube.dimension()])[axis];
        cube.along(axis, steps).into_iter().map(value).collect()
    }
}
