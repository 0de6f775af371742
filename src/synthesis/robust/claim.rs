//! What a proof over the ranges says, in the form that `certify` checks. The search for a proof and `verify` both
//! start here, from the job's own numbers.

use super::family::{transfer, weights};
use crate::certify::ranges::{Cone, Domain, Edge, Fraction, Obstacle, Patch};
use crate::diagram::{Binding, GainKind, Netlist, Tuned, View};
use crate::lti::Band;
use crate::synthesis::diagram_job::DiagramJob;
use crate::synthesis::goals::{Goal, Measure};
use crate::synthesis::robustness::RangeProof;

/// The bits of the arithmetic, in turn. A sampled plant's series grow with them, so it begins with the fewest.
const BITS: [i64; 6] = [80, 128, 192, 320, 768, 2048];
const FIRST_WITHOUT_SERIES: usize = 3;
/// The most pieces that the tables' breakpoints may cut the box into.
const MOST_PIECES: usize = 1000;

/// A bound on one measure, for every value of the ranges.
pub(in crate::synthesis) struct Claim<'a> {
    /// It has no scenarios, and its goals meet the uncertain blocks.
    job: &'a DiagramJob,
    tuned: &'a Tuned,
    goal: Goal,
    /// Whether it says that the loop is stable, whatever its bound.
    is_stability: bool,
    /// The order of Padé models that may stand for the delays, where it is only to guide a search.
    pub(super) pade: Option<usize>,
}

/// The claim on one listed plant, between the breakpoints of its tables.
pub(super) struct Piece {
    pub plant: usize,
    pub ranges: Vec<(f64, f64)>,
    pub patch: Patch,
    kind: Option<GainKind>,
    blocks: Vec<(usize, usize)>,
    counted: usize,
}

impl Piece {
    /// The cone for a bound on the claim's measure.
    pub fn cone(&self, bound: f64) -> Cone {
        let bound = if self.kind == Some(GainKind::Disk) { bound.recip() } else { bound };
        Cone { blocks: self.blocks.clone(), counted: self.counted, bound }
    }
}

impl<'a> Claim<'a> {
    /// That the loop is stable, also under the uncertain blocks.
    pub fn stability(job: &'a DiagramJob, tuned: &'a Tuned) -> Self {
        let measure = if job.diagram.uncertain.is_empty() { Measure::Abscissa } else { Measure::of_blocks() };
        Self { job, tuned, goal: Goal::minimize(measure), is_stability: true, pade: None }
    }

    /// That one listed plant's loop is stable with the uncertain blocks at zero.
    pub(super) fn of_poles(job: &'a DiagramJob, tuned: &'a Tuned, plant: usize) -> Self {
        Self { goal: Goal::minimize(Measure::Abscissa).on_plants([plant]), ..Self::stability(job, tuned) }
    }

    /// The bound that makes it a claim of stability.
    pub fn edge(&self) -> f64 {
        if self.is_of_poles() { self.job.diagram.time().boundary() } else { 1.0 }
    }

    /// `None` for a goal that no such proof can bound.
    pub fn of_goal(job: &'a DiagramJob, tuned: &'a Tuned, row: usize) -> Option<Self> {
        let goal = job.goals[row].clone();
        let (metric, is_hybrid) = (goal.measure.metric(), job.diagram.time() != job.diagram.plant_time());
        let arguments = metric.arguments();
        let has_mixed_times =
            is_hybrid && arguments.channel.is_some_and(|own| own.weights().any(|own| !own.is_constant()));
        // Inside a band, nothing would show that a loop with something open is stable.
        let is_covered =
            metric.gain_kind().is_some() && (arguments.band.is_none() || arguments.open().is_empty());
        let is_provable = is_covered && !has_mixed_times || goal.measure == Measure::Abscissa;
        drop(metric);
        is_provable.then_some(Self { job, tuned, goal, is_stability: false, pade: None })
    }

    pub(super) fn is_of_poles(&self) -> bool {
        self.goal.measure == Measure::Abscissa
    }

    /// Whether it can have this bound at all.
    fn admits(&self, bound: f64) -> bool {
        let is_signed = self.is_of_poles() && !self.job.diagram.time().is_discrete();
        bound.is_finite() && (is_signed || bound > 0.0) && (!self.is_stability || bound == self.edge())
    }

    /// The name and the ends of each range that it is about.
    pub(super) fn ranges(&self) -> Vec<(String, (f64, f64))> {
        let counted = self.job.diagram.ranges.iter().filter(|_| !self.goal.nominal);
        counted.map(|(name, range)| (name.clone(), (range.low, range.high))).collect()
    }

    /// The box, cut at the breakpoints.
    fn boxes(&self) -> Result<Vec<Vec<(f64, f64)>>, Obstacle> {
        let diagram = &self.job.diagram;
        diagram.ranges.iter().filter(|_| !self.goal.nominal).try_fold(
            vec![Vec::new()],
            |heads, (name, range)| {
                let knots = diagram.knots(name, *range);
                let all = heads.iter().flat_map(|head| {
                    knots.windows(2).map(move |ends| [&head[..], &[(ends[0], ends[1])]].concat())
                });
                Some(Vec::from_iter(all)).filter(|all| all.len() <= MOST_PIECES).ok_or(Obstacle::TooLarge)
            },
        )
    }

    /// Each piece in turn. Only a bound on the poles changes their polynomials.
    pub(super) fn pieces(
        &self,
        bound: f64,
    ) -> Result<impl Iterator<Item = Result<Piece, Obstacle>>, Obstacle> {
        let (points, boxes) =
            (self.job.diagram.listed_points().map_err(|_| Obstacle::TooLarge)?, self.boxes()?);
        let binding =
            if self.goal.nominal { Binding::Fixed(self.tuned) } else { Binding::Ranged(self.tuned) };
        let plants = (0..points.len()).filter(|plant| self.goal.applies_to(*plant));
        let all: Vec<_> =
            plants.flat_map(|plant| boxes.iter().map(move |ranges| (plant, ranges.clone()))).collect();
        Ok(all.into_iter().map(move |(plant, ranges)| {
            let netlist = self.job.diagram.netlist_for(&points[plant], binding, &[]);
            self.piece(netlist.map_err(|_| Obstacle::NotRational)?, plant, ranges, bound)
        }))
    }

    fn piece(
        &self,
        mut netlist: Netlist,
        plant: usize,
        ranges: Vec<(f64, f64)>,
        bound: f64,
    ) -> Result<Piece, Obstacle> {
        if netlist.is_measured() {
            return Err(Obstacle::Data);
        }
        let pade = self.pade.or(netlist.network.delays.is_empty().then_some(1)).ok_or(Obstacle::Delay)?;
        let metric = self.goal.measure.metric();
        if netlist.is_hybrid() && metric.arguments().map().is_some_and(|map| map.meets_blocks) {
            return Err(Obstacle::SampledBlock);
        }
        let parts = metric.view(&netlist).and_then(|view| Ok((metric.gain(&netlist)?, view)));
        let (gain, view) = parts.map_err(|_| Obstacle::TooLarge)?;
        let view = View { is_whole: view.is_whole || self.is_stability, ..view };
        let network = netlist.close_exactly(&view, pade).map_err(|_| Obstacle::TooLarge)?;
        let edge = Edge {
            time: netlist.time,
            level: if self.is_of_poles() { bound } else { netlist.time.boundary() },
        };
        let attempt = |bits: &i64| {
            let mut domain = Domain::new(&ranges, *bits)?;
            let map = transfer(&network, &netlist.tape, &ranges, &mut domain)?;
            map.check_corner(edge, &domain)?;
            self.weighted(map, &netlist, &domain)?.patch(
                edge,
                metric.arguments().band.unwrap_or(Band::ALL),
                &domain,
            )
        };
        let mut attempts =
            BITS[if netlist.is_hybrid() { 0 } else { FIRST_WITHOUT_SERIES }..].iter().map(attempt);
        let patch =
            attempts.find(|found| !matches!(found, Err(Obstacle::Blurred))).ok_or(Obstacle::Blurred)??;
        let (blocks, counted) =
            gain.as_ref().map_or_else(Default::default, |gain| (gain.shapes.clone(), gain.counted));
        Ok(Piece { plant, ranges, patch, kind: gain.map(|gain| gain.kind), blocks, counted })
    }

    /// The map under its weights, or `S − ½`.
    fn weighted(&self, map: Fraction, netlist: &Netlist, domain: &Domain) -> Result<Fraction, Obstacle> {
        let metric = self.goal.measure.metric();
        let Some(channel) = metric.arguments().map() else { return Ok(map) };
        let heights = netlist.view(&channel).map_err(|_| Obstacle::TooLarge)?.1;
        if metric.gain_kind() == Some(GainKind::Disk) {
            return Ok(map.less_identity(0.5, heights[0], domain));
        }
        let more = netlist.blocks_met_by(&channel).iter().map(|block| block.inputs.len()).sum();
        let left =
            weights(channel.terms.iter().map(|term| &term.weight).zip(&heights), more, netlist.time, domain)?;
        let right = channel
            .is_two_sided()
            .then(|| weights(channel.input_weights.iter().zip(&heights), 0, netlist.time, domain));
        let rows = left.times(&map, domain);
        Ok(right.transpose()?.map_or(rows.clone(), |right| rows.times(&right, domain)))
    }

    /// The first thing that keeps `proof` from proving it.
    pub fn breach(&self, proof: &RangeProof) -> Option<String> {
        let ranges = self.ranges();
        if ranges.len() != proof.ranges.len() || ranges.iter().any(|own| !proof.ranges.contains(own)) {
            return Some("it is about other ranges than the job's".into());
        } else if !self.admits(proof.bound) {
            return Some("its bound is not one that this claim can have".into());
        }
        let mut covers = proof.covers.iter();
        let judge = |piece: Result<Piece, Obstacle>| match (piece, covers.next()) {
            (Err(obstacle), _) => Some(obstacle.reason()),
            (_, None) => Some("a listed plant, or a piece between two breakpoints, has no parts"),
            (Ok(piece), Some(cover)) => cover.breach(&piece.patch, &piece.cone(proof.bound)),
        };
        let breach = self
            .pieces(proof.bound)
            .map_or_else(|obstacle| Some(obstacle.reason()), |mut all| all.find_map(judge));
        breach
            .or(covers.next().map(|_| "it has parts for more plants or pieces than the job has"))
            .map(String::from)
    }
}
