//! The best quadratic Lyapunov function for plants that switch arbitrarily (Boyd and El Ghaoui, 1993, §7).

use crate::certify::{Certificate, Enclosure, Lemma};
use crate::eigopt::{Expression, Model, Observer, Status, Stop, solve};
use crate::linalg::{Mat, Vector, balance, cholesky, inverse, symmetric_eigenvalues, symmetric_part};
use crate::lti::{Controller, Plant, StateSpace, Time, TimeUnit};
use crate::{Breakdown, Error, Result};

/// P has 820 entries at this size, and the work grows as their cube.
const MOST_STATES: usize = 40;
/// The least eigenvalue of P, whose mean is 1, in the coordinates of one round.
const FLOOR: f64 = 1e-7;

/// How fast the state can grow, or how slowly it can decay, when plants take turns in any order and at any speed.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Switching {
    /// The number of plants.
    pub plants: usize,
    /// Continuous or discrete time.
    pub time: Time,
    /// The unit of time.
    pub time_unit: TimeUnit,
    /// The largest real part of any plant's pole, or the largest modulus in discrete time. No rate is below it.
    pub abscissa: f64,
    /// One P that passed the rigorous check of [`Lemma::Lyapunov`] for every plant. Its bound is the rate α:
    /// `√(xᵀPx)` grows no faster than `exp(αt)`, or than `αᵏ` in discrete time. `None` if no P passed.
    pub certificate: Option<Certificate>,
    /// [`Status::Converged`] if the solver's optimality test passed. The rate is proved whatever the status.
    pub status: Status,
}

impl Switching {
    /// The proved rate; infinite without a certificate.
    pub fn rate(&self) -> f64 {
        self.certificate.as_ref().map_or(f64::INFINITY, |certificate| certificate.bound)
    }

    /// Whether the rate proves stability. If it does not, a Lyapunov function that is not quadratic still may.
    pub fn is_proved_stable(&self) -> bool {
        self.rate() < self.time.boundary()
    }
}

/// The least rate that one quadratic Lyapunov function proves for all the plants, or for their closed loops.
///
/// It also holds for every time-varying convex combination of their (closed-loop) matrices A. The plants must
/// mean the same by each state, since the state carries over at a switch.
///
/// ```
/// use eigenloop::eigopt::Stop;
/// use eigenloop::lti::{Plant, StateSpace, Time};
/// use eigenloop::nalgebra::dmatrix;
///
/// let plant = |a| StateSpace::new(a, dmatrix![0.0; 1.0], dmatrix![1.0, 0.0], dmatrix![0.0], Time::Continuous);
/// let plants = [plant(dmatrix![-1.0, 1.0; 0.0, -1.0])?, plant(dmatrix![-1.0, 0.0; 1.0, -1.0])?];
/// let found = eigenloop::synthesis::switching(&plants.each_ref().map(Plant::plain), None, &Stop::default(), &mut ())?;
/// assert!(found.is_proved_stable() && (found.rate() + 0.5).abs() < 1e-7);
/// # Ok::<(), eigenloop::Error>(())
/// ```
///
/// # Errors
/// If the plants differ in their numbers of states or their sample times, if one has a delay, if the controller
/// does not fit, or if a loop has no state or more than 40.
pub fn switching(
    plants: &[Plant],
    controller: Option<&Controller>,
    stop: &Stop,
    observer: &mut dyn Observer,
) -> Result<Switching> {
    let first = check(plants, controller)?;
    let loops = plants.iter().map(|plant| closed(plant, controller)).collect::<Result<Vec<_>>>()?;
    let (time, mut poles) = (first.time(), Vec::new());
    for (system, _) in &loops {
        poles.extend(system.poles()?);
    }
    let mut found = Switching {
        plants: plants.len(),
        time,
        time_unit: first.labels.time_unit,
        abscissa: time.abscissa(&poles),
        certificate: None,
        status: Status::NotFound,
    };
    let mut sizes = loops[1..].iter().fold(loops[0].0.a.abs(), |sum, (system, _)| sum + system.a.abs());
    // The states of a round are `basis · x`.
    let mut basis = Mat::from_diagonal(&Vector::from_vec(balance(&mut sizes)).map(f64::recip));
    for _ in 0..4 {
        let Some(back) = inverse(&basis) else { break };
        let dynamics: Vec<_> = loops.iter().map(|(system, _)| &basis * &system.a * &back).collect();
        let Some((p, rate, status)) = best_function(&dynamics, time, stop, observer)? else { break };
        let scale = rate.abs().max(1e-6 * sizes.amax()).max(1e-100);
        let whole = symmetric_part(&(basis.transpose() * &p * &basis));
        let proved = [1e-10, 1e-8, 1e-6, 1e-4, 1e-2].into_iter().find_map(|share| {
            let certificate =
                Certificate { lemma: Lemma::Lyapunov, bound: rate + share * scale, p: whole.clone().into() };
            let holds = loops.iter().all(|(_, enclosure)| enclosure.is_proved_by(&certificate));
            holds.then_some((certificate, share))
        });
        let Some((certificate, share)) = proved.filter(|proved| proved.0.bound < found.rate()) else { break };
        // If the floor holds P back, the next round takes the coordinates in which this P is the identity.
        let is_held = symmetric_eigenvalues(&p)?[0] < 10.0 * FLOOR && found.rate() - rate > 1e-6 * scale;
        let is_done = matches!(status, Status::Limit | Status::Interrupted);
        found.status = if !is_done && share > 1e-6 { Status::Stalled } else { status };
        found.certificate = Some(certificate);
        let Some(root) = cholesky(&p).filter(|_| !is_done && (is_held || status == Status::Stalled)) else {
            break;
        };
        basis = root.tr_mul(&basis);
    }
    Ok(found)
}

/// The first plant, if they can switch.
fn check<'a>(plants: &'a [Plant], controller: Option<&Controller>) -> Result<&'a Plant> {
    let first = plants.first().ok_or_else(|| Error::invalid("switching", "give at least one plant"))?;
    for (k, plant) in plants.iter().enumerate() {
        let refuse = |problem: String| {
            Err(Error::invalid(format!("plant {} ({})", k + 1, plant.labels.name), problem))
        };
        if plant.pade().is_some() {
            return refuse(
                "it has a delay, for which a quadratic function proves nothing; model it by states".into(),
            );
        }
        if plant.order() != first.order() {
            let (own, others) = (plant.order(), first.order());
            return refuse(format!(
                "its order is {own} and the first plant's is {others}; plants that switch must share their states"
            ));
        }
        if (plant.time(), plant.labels.time_unit) != (first.time(), first.labels.time_unit) {
            return refuse(
                "its sample time or time unit differs from the first plant's; give all the same".into(),
            );
        }
    }
    let states = first.order() + controller.map_or(0, Controller::order);
    if states == 0 {
        return Err(Error::invalid("switching", "the plants have no states; give plants with dynamics"));
    }
    let cure = "use reduced models with common states";
    Error::check_limit("the number of states that switch", states, MOST_STATES, cure)?;
    Ok(first)
}

/// The loop in floating point, and balls that hold the exact one.
fn closed(plant: &Plant, controller: Option<&Controller>) -> Result<(StateSpace, Enclosure)> {
    let Some(controller) = controller else {
        let system = plant.dense().control();
        let enclosure = Enclosure::of(&system);
        return Ok((system, enclosure));
    };
    let system = plant.close(controller)?;
    let enclosure = Enclosure::closed(&plant.dense().augmented(controller.order()), &controller.gain());
    Ok((system, enclosure.ok_or(Breakdown("closing a nearly ill-posed loop"))?))
}

/// The P with the least λ in `AᵀP + PA ⪯ λP`, or in `AᵀPA ⪯ λP`; its rate; and how the solver ended.
fn best_function(
    dynamics: &[Mat],
    time: Time,
    stop: &Stop,
    observer: &mut dyn Observer,
) -> Result<Option<(Mat, f64, Status)>> {
    let (n, mut model) = (dynamics[0].nrows(), Model::new());
    let p = model.symmetric(n);
    let change =
        |a: &Mat| if time.is_discrete() { a.transpose() * (&p * a) } else { (&p * a).plus_transpose() };
    model.minimize_generalized_eigenvalue(dynamics.iter().map(|a| (change(a), p.clone())));
    model.equal(p.trace(), n as f64);
    model.positive(&p - FLOOR * Expression::identity(n));
    model.start(&p, Expression::identity(n));
    let solution = solve(&model.program()?, None, stop, observer)?;
    let rate = |value: f64| if time.is_discrete() { value.max(0.0).sqrt() } else { 0.5 * value };
    Ok(solution.value.map(|value| (p.at(&solution.x), rate(value), solution.status)))
}
