//! The search for the worst points: samples, and then climbs from the best of those that lie on different hills.

use rayon::prelude::*;

use super::climb::{Height, Spot};
use super::cube::{Cube, distance};
use super::terrain::{Aim, Terrain};
use crate::Result;
use crate::diagram::{Scenario, Tuned};
use crate::synthesis::diagram_job::DiagramJob;

/// The most climbs for a goal, and for one pole.
const CLIMBS: usize = 6;
const POLE_CLIMBS: usize = 2;
/// A sample is on another's hill if that is higher and within so many usual spacings of the samples.
const HILL: f64 = 1.2;
/// Tops this near to each other are the same.
const SAME_TOP: f64 = 2e-3;
/// The highest top is compared with so many steps along each axis, until none is higher or so many times.
const STEPS_ALONG: usize = 6;
const SWEEPS: usize = 3;
/// A pole is climbed if it would be the least stable after rising so many times as far as it varies in the samples.
const POLE_REACH: f64 = 2.0;
/// Swings count from this share after the longest settling time.
const LATER: f64 = 1e-3;

/// A local maximum of one aim.
#[derive(Clone)]
pub(super) struct Finding {
    pub aim: Aim,
    pub scenario: Scenario,
    pub height: f64,
}

/// What a search of all the listed plants found, the worst of each aim first. Where it found an unstable point, it
/// looked no further on that plant.
pub(super) struct Survey(pub Vec<Finding>);

impl Survey {
    /// `known` are points that it must not miss.
    pub fn new(job: &DiagramJob, tuned: &Tuned, known: &[Scenario]) -> Result<Self> {
        let each = Terrain::all(job, tuned)?
            .into_par_iter()
            .map(|terrain| Explorer::new(&terrain, known).findings());
        let mut all = each.collect::<Result<Vec<_>>>()?.concat();
        all.sort_by(|a, b| b.height.total_cmp(&a.height));
        Ok(Self(all))
    }

    pub fn worst(&self, aim: Aim) -> Option<&Finding> {
        self.0.iter().find(|finding| finding.aim == aim)
    }

    /// The worst finding of each aim.
    pub fn leading(&self) -> impl Iterator<Item = &Finding> {
        self.0
            .iter()
            .filter(|finding| self.worst(finding.aim).is_some_and(|worst| std::ptr::eq(worst, *finding)))
    }

    pub fn scenarios(&self) -> Vec<Scenario> {
        self.0.iter().map(|finding| finding.scenario.clone()).collect()
    }
}

/// The search of one listed plant.
pub(super) struct Explorer<'a> {
    terrain: &'a Terrain,
    cube: Cube,
    samples: Vec<Vec<f64>>,
    /// Points that are climbed from, however low they are.
    suspects: Vec<Vec<f64>>,
    /// Whether a point with no loop is passed over, as it is outside the user's own ranges, or is an error.
    pub is_lenient: bool,
}

impl<'a> Explorer<'a> {
    pub fn new(terrain: &'a Terrain, known: &[Scenario]) -> Self {
        let cube = Cube::new(&terrain.job.diagram);
        let own = known.iter().filter(|scenario| scenario.plant == terrain.plant);
        let known: Vec<_> = own.map(|scenario| cube.point(&scenario.values)).collect();
        let suspects = Vec::from_iter(known.last().cloned());
        Self { terrain, samples: [cube.samples(), known].concat(), cube, suspects, is_lenient: false }
    }

    fn allowing<T>(&self, found: Result<T>, nothing: T) -> Result<T> {
        found.or_else(|error| if self.is_lenient { Ok(nothing) } else { Err(error) })
    }

    fn height(&self, aim: Aim, point: &[f64]) -> Result<f64> {
        self.allowing(self.terrain.height(aim, &self.cube.values(point)), f64::NEG_INFINITY)
    }

    fn finding(&self, aim: Aim, Spot { point, height }: Spot) -> Finding {
        Finding {
            aim,
            scenario: Scenario { plant: self.terrain.plant, values: self.cube.values(&point) },
            height,
        }
    }

    fn findings(mut self) -> Result<Vec<Finding>> {
        let least_stable = self.least_stable()?;
        if least_stable.height > 0.0 {
            return Ok(vec![least_stable]);
        }
        self.samples.push(self.cube.point(&least_stable.scenario.values));
        let job = &self.terrain.job;
        let goals = job
            .goals
            .iter()
            .enumerate()
            .filter(|(_, goal)| !goal.nominal && goal.applies_to(self.terrain.plant));
        let sides = goals.flat_map(|(row, goal)| {
            goal.role.sides().into_iter().map(move |side| Aim::Goal { row, is_raised: side.0 })
        });
        let mut all = self.tops_of(&Vec::from_iter(
            sides.chain((!job.diagram.uncertain.is_empty()).then_some(Aim::Blocks)),
        ))?;
        for (row, _) in job.goals.iter().enumerate().filter(|(_, goal)| goal.measure.metric().has_deadline())
        {
            all.extend(self.later_settling(row, &all)?);
        }
        all.push(least_stable);
        Ok(all)
    }

    /// The tops of several aims, which share their samples.
    pub fn tops_of(&self, aims: &[Aim]) -> Result<Vec<Finding>> {
        let heights = |point: &Vec<f64>| {
            self.allowing(
                self.terrain.heights(aims, &self.cube.values(point)),
                vec![f64::NEG_INFINITY; aims.len()],
            )
        };
        let table = self.samples.par_iter().map(heights).collect::<Result<Vec<_>>>()?;
        let tops = aims.par_iter().enumerate().map(|(column, aim)| {
            let height = |point: &[f64]| self.height(*aim, point);
            let mut tops =
                self.tops(&Vec::from_iter(table.iter().map(|row| row[column])), CLIMBS, &height)?;
            tops[0] = self.swept(tops[0].clone(), &height)?;
            Ok(Vec::from_iter(tops.into_iter().map(|top| self.finding(*aim, top))))
        });
        Ok(tops.collect::<Result<Vec<_>>>()?.concat())
    }

    /// The tops above the suspects and the highest samples, which have these `heights`. The highest is first.
    fn tops(&self, heights: &[f64], most: usize, height: Height<'_>) -> Result<Vec<Spot>> {
        let mut spots: Vec<_> = self
            .samples
            .iter()
            .zip(heights)
            .map(|(point, height)| Spot { point: point.clone(), height: *height })
            .collect();
        spots.sort_by(|a, b| b.height.total_cmp(&a.height));
        let radius = (HILL * (spots.len() as f64).powf(-1.0 / self.cube.dimension().max(1) as f64)).min(0.5);
        let mut starts: Vec<_> = apart(&spots, radius).take(most).cloned().collect();
        starts.extend(spots.iter().filter(|spot| self.suspects.contains(&spot.point)).take(1).cloned());
        let mut tops =
            starts.into_par_iter().map(|start| start.climbed(height)).collect::<Result<Vec<_>>>()?;
        tops.sort_by(|a, b| b.height.total_cmp(&a.height));
        Ok(apart(&tops, SAME_TOP).cloned().collect())
    }

    /// A higher top, if there is one along an axis. That also crosses the plateaus of a figure that is counted in samples.
    fn swept(&self, mut top: Spot, height: Height<'_>) -> Result<Spot> {
        for _ in 0..SWEEPS {
            let moved =
                |axis: usize, share: f64| [&top.point[..axis], &[share], &top.point[axis + 1..]].concat();
            let lines = (0..top.point.len()).flat_map(|axis| {
                self.cube.along(axis, STEPS_ALONG).into_iter().map(move |share| (axis, share))
            });
            let points: Vec<_> = lines.map(|(axis, share)| moved(axis, share)).collect();
            let spots =
                points.into_par_iter().map(|point| Spot::at(point, height)).collect::<Result<Vec<_>>>()?;
            let Some(higher) = spots.into_iter().reduce(Spot::higher).filter(|spot| spot.height > top.height)
            else {
                break;
            };
            top = higher.climbed(height)?;
        }
        Ok(top)
    }

    /// A climb on the abscissa would see only the slowest pole, so each pole that moves enough is climbed by itself.
    pub fn least_stable(&self) -> Result<Finding> {
        let growths =
            |point: &[f64]| self.allowing(self.terrain.growths(&self.cube.values(point)), Vec::new());
        let table = self.samples.par_iter().map(|point| growths(point)).collect::<Result<Vec<_>>>()?;
        let of_pole = |row: &[f64], pole: usize| row.get(pole).copied().unwrap_or(f64::NEG_INFINITY);
        let poles = 0..table.iter().map(Vec::len).max().unwrap_or(0);
        let mut columns: Vec<(usize, Vec<f64>)> =
            poles.map(|pole| (pole, table.iter().map(|row| of_pole(row, pole)).collect())).collect();
        columns.dedup_by(|a, b| a.1 == b.1);
        let highest = table.iter().flatten().fold(f64::NEG_INFINITY, |top, growth| growth.max(top));
        columns.retain(|(_, heights)| reach(heights) >= highest);
        let growth = |point: &[f64]| self.height(Aim::Growth, point);
        let climbs = columns.into_par_iter().map(|(pole, heights)| {
            let tops = self.tops(&heights, POLE_CLIMBS, &|point| Ok(of_pole(&growths(point)?, pole)))?;
            tops.into_iter().map(|top| Spot::at(top.point, &growth)).collect()
        });
        let tops = climbs.collect::<Result<Vec<Vec<_>>>>()?.concat();
        // A suspect counts as it is, since a pole that only touches the boundary gives a climb nothing to hold on to.
        let suspects = self.suspects.iter().map(|point| Spot::at(point.clone(), &growth));
        let spots = [tops, suspects.collect::<Result<_>>()?].concat();
        let top = spots.into_iter().fold(Spot::at(self.samples[0].clone(), &growth)?, Spot::higher);
        Ok(self.finding(Aim::Growth, top.climbed(&growth)?))
    }

    /// The points at which a swing after the longest settling time so far leaves its band.
    fn later_settling(&self, row: usize, so_far: &[Finding]) -> Result<Vec<Finding>> {
        let (aim, mut found) = (Aim::Goal { row, is_raised: false }, Vec::<Finding>::new());
        for _ in 0..SWEEPS {
            let longest = so_far
                .iter()
                .chain(&found)
                .filter(|own| own.aim == aim)
                .map(|own| own.height)
                .reduce(f64::max);
            let Some(deadline) = longest.filter(|time| time.is_finite()).map(|time| time * (1.0 + LATER))
            else {
                break;
            };
            let Some(top) =
                self.tops_of(&[Aim::Swing { row, deadline }])?.into_iter().find(|top| top.height > 1.0)
            else {
                break;
            };
            let height = |point: &[f64]| self.height(aim, point);
            found.push(
                self.finding(
                    aim,
                    Spot::at(self.cube.point(&top.scenario.values), &height)?.climbed(&height)?,
                ),
            );
        }
        Ok(found)
    }
}

/// Of spots that fall in height, those with no earlier one within `radius`.
fn apart(spots: &[Spot], radius: f64) -> impl Iterator<Item = &Spot> {
    let is_first =
        move |k: &usize| spots[..*k].iter().all(|other| distance(&other.point, &spots[*k].point) > radius);
    (0..spots.len()).filter(is_first).map(|k| &spots[k])
}

/// How high a pole might get between its samples.
fn reach(heights: &[f64]) -> f64 {
    let finite = heights.iter().filter(|height| height.is_finite());
    let (low, high) =
        finite.fold((f64::INFINITY, f64::NEG_INFINITY), |(low, high), own| (own.min(low), own.max(high)));
    high + POLE_REACH * (high - low)
}
