//! Verdicts about loops with delays, against computations that know nothing of Padé models.

use std::f64::consts::{PI, TAU};

use eigenloop::export::recheck;
use eigenloop::lti::{Feedback, Map, Model, Rational, Sampling, Time};
use eigenloop::nalgebra::{Complex, DMatrix, dmatrix};
use eigenloop::synthesis::{Goal, Measure, Role, Structure, score};
use eigenloop::{Controller, Job, Plant};

use crate::support::{Draws, Scratch, assert_close, assert_ends, designed, number_at};

type C64 = Complex<f64>;

fn delayed(numerator: &[f64], denominator: &[f64], delay: f64) -> (Rational, f64) {
    (Rational::from_coefficients(numerator, denominator).unwrap(), delay)
}

fn plant(rows: &[Vec<(Rational, f64)>]) -> Plant {
    Plant::from_transfer(rows, Time::Continuous, None).unwrap()
}

fn pi(kp: f64, ki: f64) -> Controller {
    Controller::from_pid(
        dmatrix![kp],
        dmatrix![ki],
        dmatrix![0.0],
        None,
        Time::Continuous,
        Feedback::Negative,
    )
    .unwrap()
}

fn job(plant: Plant) -> Job {
    Job::new(vec![plant], Structure::default(), vec![Goal::new(Measure::Abscissa, Role::Minimize)])
}

fn abscissa(plant: Plant, controller: &Controller) -> f64 {
    score(&job(plant), controller).unwrap().value()
}

/// How often `f` turns about 0 along a closed path that is sampled at `points` parameters from 0 to 1.
fn turns(points: usize, f: impl Fn(f64) -> C64) -> i64 {
    /// The angle between two parameters, each given with its value.
    fn angle(f: &impl Fn(f64) -> C64, from: (f64, C64), to: (f64, C64)) -> f64 {
        let (whole, middle) = ((to.1 / from.1).arg(), 0.5 * (from.0 + to.0));
        if whole.abs() < 0.5 {
            return whole;
        }
        let middle = (middle, f(middle));
        angle(f, from, middle) + angle(f, middle, to)
    }
    let samples: Vec<_> = (0..=points).map(|k| k as f64 / points as f64).map(|t| (t, f(t))).collect();
    let total: f64 = samples.windows(2).map(|pair| angle(&f, pair[0], pair[1])).sum();
    (total / TAU).round() as i64
}

/// `ω² exp(−delay·s) / ((s + 1)(s² + 2ζω s + ω²))` under a PI.
#[derive(Debug)]
struct Resonant {
    frequency: f64,
    damping: f64,
    delay: f64,
    kp: f64,
    ki: f64,
}

impl Resonant {
    fn random(draws: &mut Draws) -> Self {
        let (frequency, damping, delay) =
            (draws.decades(0.5, 1.5), draws.decades(-2.5, -1.3), draws.between(0.1, 3.0));
        let kp = draws.decades(-1.0, 0.3);
        Self { frequency, damping, delay, kp, ki: kp * draws.between(0.05, 0.5) }
    }

    fn plant(&self) -> Plant {
        let (square, friction) = (self.frequency.powi(2), 2.0 * self.damping * self.frequency);
        plant(&[vec![delayed(&[square], &[1.0, 1.0 + friction, square + friction, square], self.delay)]])
    }

    fn poles(&self) -> [C64; 3] {
        let mode = C64::new(-self.damping, (1.0 - self.damping.powi(2)).sqrt()) * self.frequency;
        [(-1.0).into(), mode, mode.conj()]
    }

    /// The roots right of a line, by the argument principle on a half disk that holds them all.
    fn roots_right_of(&self, line: f64) -> i64 {
        let radius = 4.0 * self.frequency + 10.0;
        turns(20_000, |t| {
            let s = line
                + if t < 0.5 {
                    C64::from_polar(radius, PI * (2.0 * t - 0.5))
                } else {
                    C64::new(0.0, radius * (3.0 - 4.0 * t))
                };
            let open: C64 = self.poles().iter().map(|pole| s - pole).product();
            s * open + self.frequency.powi(2) * (self.kp * s + self.ki) * (-self.delay * s).exp()
        })
    }

    /// Whether the loop is stable with the PI sampled by Tustin's rule. The plant is a sum of modes `r/(s − p)`, each
    /// of which has a modified z-transform in closed form.
    fn is_stable_sampled(&self, dt: f64) -> bool {
        let (samples, poles) = ((self.delay / dt).floor(), self.poles());
        let rest = (samples + 1.0) * dt - self.delay;
        let modes = [0, 1, 2].map(|k| {
            let (pole, others) = (poles[k], [1, 2].map(|step| poles[(k + step) % 3]));
            let residue = self.frequency.powi(2) / ((pole - others[0]) * (pole - others[1]));
            (residue / pole, (pole * rest).exp(), (pole * dt).exp())
        });
        let outside = turns(60_000, |t| {
            let z = C64::from_polar(1.0, TAU * t);
            let mode = |&(gain, part, whole): &(C64, C64, C64)| {
                gain * ((part - 1.0) * z + whole - part) / (z - whole)
            };
            let response = modes.iter().map(mode).sum::<C64>() * z.powi(-(samples as i32) - 1);
            // The factor (z − 1)/z clears the integrator, and leaves as many turns as there are roots outside.
            (z - 1.0 + response * (self.kp * (z - 1.0) + 0.5 * self.ki * dt * (z + 1.0))) / z
        });
        outside == 0
    }
}

#[test]
fn the_abscissa_of_a_resonant_loop_agrees_with_the_argument_principle() {
    let (mut draws, mut stable) = (Draws::new(1), 0);
    for _ in 0..40 {
        let case = Resonant::random(&mut draws);
        let controller = pi(case.kp, case.ki);
        let found = Model::map(&case.plant(), &controller, Map::S).unwrap().is_stable().unwrap();
        assert_eq!(found, case.roots_right_of(0.0) == 0, "{case:?}");
        stable += usize::from(found);
        let found = abscissa(case.plant().with_pade(20).unwrap(), &controller);
        let gap = 1e-6 * found.abs();
        assert!(
            case.roots_right_of(found + gap) == 0 && case.roots_right_of(found - gap) > 0,
            "{case:?}: {found}"
        );
    }
    assert!((8..=32).contains(&stable), "the cases must try both verdicts, and {stable} are stable");
}

#[test]
fn an_exports_verdict_is_that_of_the_exact_sampled_loop_at_the_edge() {
    let mut draws = Draws::new(2);
    for trial in 0..8 {
        let mut case = Resonant::random(&mut draws);
        // Few samples and hundreds of them, each with a whole number of samples and without.
        let dt = case.delay / ([12.0, 400.0][trial % 2] + [0.0, 0.37][trial / 2 % 2]);
        let (mut low, mut high, ratio) = (1e-3_f64, 100.0, case.ki / case.kp);
        for _ in 0..14 {
            case.kp = (low * high).sqrt();
            case.ki = ratio * case.kp;
            *(if case.is_stable_sampled(dt) { &mut low } else { &mut high }) = case.kp;
        }
        for (kp, is_stable) in [(low, true), (high, false)] {
            let designed = pi(kp, ratio * kp);
            let exported =
                Controller::new(designed.system().sample(dt, Sampling::Tustin).unwrap(), Feedback::Negative);
            assert_eq!(
                recheck(&job(case.plant()), &designed, &exported).unwrap().stable,
                is_stable,
                "{case:?} at {dt}"
            );
        }
    }
}

#[test]
fn a_sampled_delay_has_the_true_step_response_at_the_samples() {
    // (s + 3)/(s + 1) jumps to 1 and goes on to 3. The second output has the same integrator under another delay.
    let integrator = |delay| vec![delayed(&[1.0], &[1.0, 0.0], delay)];
    let true_plant =
        plant(&[vec![delayed(&[1.0, 3.0], &[1.0, 1.0], 0.25)], integrator(0.3), integrator(0.04)]);
    let sampled = true_plant.sample(0.1).unwrap();
    assert_eq!(sampled.order(), 2 + 3, "one lag, one integrator and three past inputs");
    let response = Model::open(&sampled).unwrap().system().simulate(&DMatrix::repeat(1, 20, 1.0)).unwrap();
    for (k, outputs) in response.column_iter().enumerate() {
        let t = 0.1 * k as f64;
        let lead = if t < 0.25 { 0.0 } else { 3.0 - 2.0 * (0.25 - t).exp() };
        assert!((outputs - dmatrix![lead; (t - 0.3).max(0.0); (t - 0.04).max(0.0)]).amax() < 1e-12, "at {t}");
    }
    assert_eq!(plant(&[integrator(2.0)]).sample(1e-4).unwrap().order(), 20_001);
}

#[test]
fn an_unstable_export_is_not_written() {
    // With one sample of delay, the loop is z² − a z + 3 (1 − a) for a = exp(−1/2), whose radius is 1.086.
    let scratch = Scratch::new();
    scratch.write("plant.yaml", "tf: exp(-s)/(2*s+1)");
    scratch.write("k.yaml", "feedback: negative\nK: 3");
    assert_ends(&scratch.line("convert k.yaml --dt 1 --plant plant.yaml --out k.c"), 1, &["UNSTABLE"]);
    assert!(!scratch.path("k.c").exists());
}

#[test]
fn abscissas_with_closed_forms() {
    // s + k exp(−s) has a double root at −1 for k = 1/e, and roots on the axis for k = π/2.
    let integrator = || plant(&[vec![delayed(&[1.0], &[1.0, 0.0], 1.0)]]);
    assert_close(abscissa(integrator(), &pi((-1f64).exp(), 0.0)), -1.0, 1e-6);
    for (share, is_stable) in [(1.0 - 1e-9, true), (1.0 + 1e-9, false)] {
        assert_eq!(integrator().is_stabilized_by(&pi(share * PI / 2.0, 0.0)).unwrap(), is_stable);
    }
    assert!(!integrator().is_stabilized_by(&pi(0.0, 0.0)).unwrap());
    // The roots of 1 + k exp(−2s) all have the real part ln(k)/2, and those of a lead tend to it from the left.
    for numerator in [[1.0, 9.0], [1.0, 8.0]] {
        let biproper = plant(&[vec![delayed(&numerator, &[1.0, 9.0], 2.0)]]);
        assert_close(abscissa(biproper, &pi(0.8, 0.0)), 0.8f64.ln() / 2.0, 1e-7);
    }
    // One integrator is seen through two delays, and only the first closes the loop.
    let tall = plant(&[1.0, 2.0].map(|delay| vec![delayed(&[1.0], &[1.0, 0.0], delay)]));
    let gain = eigenloop::StateSpace::gain(dmatrix![0.5 * (-0.5f64).exp(), 0.0], Time::Continuous).unwrap();
    assert_close(abscissa(tall, &Controller::new(gain, Feedback::Negative)), -0.5, 1e-9);
}

#[test]
fn a_biproper_loop_peaks_at_infinite_frequency() {
    // The loop gain tends to a circle of radius k from inside, so S tends to 1/(1 − k).
    let biproper = |delay| delayed(&[1.0, 0.5], &[1.0, 1.0], delay);
    for k in [0.5, 0.99, 0.9999] {
        let peak = Model::map(&plant(&[vec![biproper(0.37)]]), &pi(k, 0.0), Map::S).unwrap().peak().unwrap();
        assert_close(peak.gain, 1.0 / (1.0 - k), 1e-5);
        assert_eq!(peak.frequency, f64::INFINITY);
    }
    // Two delays that are out of step come into every phase together.
    let gain = eigenloop::StateSpace::gain(dmatrix![0.5; 0.4], Time::Continuous).unwrap();
    let (wide, controller) =
        (plant(&[vec![biproper(1.0), biproper(0.5f64.sqrt())]]), Controller::new(gain, Feedback::Negative));
    assert_close(Model::map(&wide, &controller, Map::S).unwrap().peak().unwrap().gain, 10.0, 1e-3);
}

#[test]
fn a_design_on_a_resonant_plant_meets_its_decay_on_the_true_delay() {
    let mut draws = Draws::new(3);
    for _ in 0..5 {
        let mut case = Resonant::random(&mut draws);
        let (square, friction) = (case.frequency.powi(2), 2.0 * case.damping * case.frequency);
        // A small gain keeps the mode's own decay and moves the integrator's pole, so this limit can be met.
        let limit = -0.02 * friction.min(1.0 / case.delay);
        let job = format!(
            "plant: {square}*exp(-{}*s)/((s+1)*(s^2+{friction}*s+{square}))\ncontroller: {{structure: pi}}\n\
             minimize: {{hinf: {{GS: 1/s}}}}\nrequire: {{poles: abscissa, max: {limit}}}",
            case.delay
        );
        let design = designed(&job, "--starts 4");
        (case.kp, case.ki) = (number_at(&design, "/pid/Kp/0/0"), number_at(&design, "/pid/Ki/0/0"));
        assert_eq!(case.roots_right_of(limit * (1.0 - 1e-9)), 0, "{case:?}");
    }
}

#[test]
fn a_delay_that_is_on_no_cycle_moves_no_pole() {
    let lag = |rate, delay| delayed(&[1.0], &[1.0, rate], delay);
    let triangular =
        plant(&[vec![lag(0.0, 0.1), lag(9.0, 30.0)], vec![delayed(&[0.0], &[1.0], 0.0), lag(4.0, 0.0)]]);
    // The first loop is s + k exp(−s/10), with a root at −2.
    let gain = eigenloop::StateSpace::gain(dmatrix![2.0 * (-0.2f64).exp(), 0.0; 0.0, 1.0], Time::Continuous)
        .unwrap();
    assert_close(abscissa(triangular, &Controller::new(gain, Feedback::Negative)), -2.0, 1e-9);
}

#[test]
fn dense_roots_lie_where_the_loop_gain_peaks() {
    // A damping ratio of 1/2 peaks at 2/√3, a million periods of the ripple out.
    let fast = plant(&[vec![delayed(&[1e10], &[1.0, 1e5, 1e10], 100.0)]]);
    assert_close(abscissa(fast, &pi(0.5, 0.0)), (1.0 / 3f64.sqrt()).ln() / 100.0, 1e-6);
}

#[test]
fn the_h2_norm_counts_a_comb_of_sharp_peaks() {
    // Under a delay this long, the echoes kⁿ/(τs + 1)ⁿ do not overlap, and their energies add up.
    for (k, tau) in [(0.99, 0.05), (0.9, 1e-5)] {
        let (mut echo, mut energy) = (k * k / (2.0 * tau), 0.0);
        for n in 1..5000 {
            energy += echo;
            echo *= k * k * (2.0 * f64::from(n) - 1.0) / (2.0 * f64::from(n));
        }
        let analysis = eigenloop::lti::analyze(
            &plant(&[vec![delayed(&[1.0], &[tau, 1.0], 20.0)]]),
            Some(&pi(k, 0.0)),
            &[],
        );
        assert_close(analysis.unwrap().h2.unwrap(), f64::sqrt(energy), 1e-6);
    }
}
