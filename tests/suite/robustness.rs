//! Switching plants and the structured singular value, against closed forms and a paper.

use eigenloop::eigopt::{Status, Stop};
use eigenloop::lti::{Feedback, Model, MuBlock, Rational, Time};
use eigenloop::nalgebra::{Complex, DMatrix, DVector, dmatrix};
use eigenloop::synthesis::{Confirmation, Mu, Switching, mixed_mu, mu, switching};
use eigenloop::{Controller, Plant, StateSpace, read_plant};

use crate::files::schemas::Schemas;
use crate::support::{Draws, Scratch, assert_close, assert_ends, number_at, repository};

const SAMPLED: Time = Time::Discrete { dt: 0.5 };

fn system(a: DMatrix<f64>, time: Time) -> StateSpace {
    let n = a.nrows();
    StateSpace::new(a, DMatrix::identity(n, n), DMatrix::identity(n, n), DMatrix::zeros(n, n), time).unwrap()
}

fn switched<const N: usize>(dynamics: [DMatrix<f64>; N], time: Time) -> Switching {
    switching(&dynamics.map(|a| Plant::plain(&system(a, time))), None, &Stop::default(), &mut ()).unwrap()
}

#[track_caller]
fn assert_rate(found: &Switching, best: f64, relative: f64) {
    assert!(found.rate() >= best, "{found:?}");
    assert_close(found.rate(), best, relative);
}

/// Haeberly and Overton give 0.66055960981957 for the growth of xᵀPx, which is twice the rate.
#[test]
fn two_masses_grow_at_the_papers_rate_in_any_units() {
    for units in [[1.0; 4], [1e4, 1.0, 1e-3, 7.0]] {
        let dynamics = [(1.0, 1.0), (1.0, 2.0), (2.0, 1.0), (2.0, 2.0)].map(|(k1, k2)| {
            dmatrix![0.0, 0.0, 1.0, 0.0; 0.0, 0.0, 0.0, 1.0; -k1 - k2, k2, 0.0, 0.0; k2, -k2, 0.0, 0.0]
                .map_with_location(|i, j, a| a * units[i] / units[j])
        });
        let found = switched(dynamics, Time::Continuous);
        assert_rate(&found, 0.66055960981957 / 2.0, 1e-8);
        assert!(found.status == Status::Converged && !found.is_proved_stable());
    }
}

/// The mean of the two shears has the eigenvalue `diagonal + shear/2`, and P = I proves that much.
#[test]
fn stable_shears_switch_safely_only_while_they_are_weak() {
    for shear in [1.0, 1.999, 2.001, 10.0] {
        let a = dmatrix![-1.0, shear; 0.0, -1.0];
        let found = switched([a.transpose(), a], Time::Continuous);
        assert_rate(&found, shear / 2.0 - 1.0, 1e-7);
        assert_eq!((found.is_proved_stable(), found.abscissa), (shear < 2.0, -1.0));
    }
}

/// Taking turns, these grow by the golden ratio at each step, which is also their norm.
#[test]
fn sampled_shears_grow_by_the_golden_ratio() {
    for gain in [0.6, 0.62] {
        let a = dmatrix![gain, gain; 0.0, gain];
        let found = switched([a.transpose(), a], SAMPLED);
        assert_rate(&found, gain * (1.0 + 5f64.sqrt()) / 2.0, 1e-8);
        assert_eq!(found.is_proved_stable(), gain < 0.618);
    }
}

/// Triangular matrices switch at their slowest pole, by a P that may be very ill conditioned.
#[test]
fn triangular_plants_decay_at_their_slowest_pole() {
    for coupling in [1.0, 1e6] {
        let dynamics = [dmatrix![-1.0, coupling; 0.0, -2.0], dmatrix![-3.0, -coupling; 0.0, -1.5]];
        assert_rate(&switched(dynamics, Time::Continuous), -1.0, 1e-5);
    }
    assert_rate(&switched([dmatrix![-2.0], dmatrix![-0.25]], Time::Continuous), -0.25, 1e-8);
    let still = switched([DMatrix::zeros(2, 2)], Time::Continuous);
    assert!(!still.is_proved_stable() && still.rate() < 1e-9, "{still:?}");
}

#[test]
fn a_controller_closes_every_loop() {
    let a = dmatrix![0.0, 4.0; 0.0, 0.0];
    let plants = [a.transpose(), a].map(|a| Plant::plain(&system(a, Time::Continuous)));
    let gain = StateSpace::gain(DMatrix::identity(2, 2) * 3.0, Time::Continuous).unwrap();
    for (feedback, rate) in [(Feedback::Negative, -1.0), (Feedback::Positive, 5.0)] {
        let controller = Controller::new(gain.clone(), feedback);
        assert_rate(&switching(&plants, Some(&controller), &Stop::default(), &mut ()).unwrap(), rate, 1e-8);
    }
}

#[test]
fn plants_that_cannot_switch_are_refused() {
    let plain = |n, time| Plant::plain(&system(DMatrix::identity(n, n), time));
    let lag = Rational::from_coefficients(&[1.0], &[1.0, 1.0]).unwrap();
    for (plants, words) in [
        (vec![], "at least one"),
        (vec![plain(1, SAMPLED), plain(2, SAMPLED)], "plant 2 (plant): its order is 2"),
        (vec![plain(1, SAMPLED), plain(1, Time::Continuous)], "sample time"),
        (vec![plain(41, SAMPLED)], "reduced models"),
        (vec![Plant::from_transfer(&[vec![(lag, 1.0)]], Time::Continuous, None).unwrap()], "delay"),
    ] {
        let message = switching(&plants, None, &Stop::default(), &mut ()).unwrap_err().to_string();
        assert!(message.contains(words), "{message}");
    }
}

/// For M = a bᵀ, μ = Σ |aᵢ bᵢ|.
#[test]
fn mu_of_a_rank_one_system_follows_its_closed_form() {
    let model = Model::open(&read_plant(repository("models/uncertain_spring.yaml")).unwrap()).unwrap();
    let exact = |w: f64| (0.4 + 0.3 * w) / (4.0 - w * w).hypot(w);
    let sweep = mu(&model, &[]).unwrap();
    for point in sweep.points.iter().filter(|point| point.frequency.is_finite()) {
        assert_close(point.upper, exact(point.frequency), 1e-7);
        assert_close(point.lower, exact(point.frequency), 1e-6);
    }
    let peak = (0..100_000).map(|k| exact(1.5 + 1e-5 * f64::from(k))).fold(0.0, f64::max);
    assert_close(sweep.margin(), 1.0 / peak, 1e-7);
    assert_close(mu(&model, &[(2, 2)]).unwrap().peak.upper, model.peak().unwrap().gain, 1e-9);
}

/// M = gain/(z − pole) peaks at the Nyquist frequency for a negative pole.
#[test]
fn mu_sees_cycles_and_ignores_one_way_couplings() {
    let peak = |gain: DMatrix<f64>, blocks: &[(usize, usize)], pole: f64| {
        let (rows, n) = gain.shape();
        let identity = DMatrix::identity(n, n);
        let system =
            StateSpace::new(&identity * pole, identity, gain, DMatrix::zeros(rows, n), SAMPLED).unwrap();
        mu(&Model::new("lag", system).unwrap(), blocks).unwrap()
    };
    let cycle = peak(dmatrix![0.0, 1e3, 0.0; 0.0, 0.0, 8.0; 1e-3, 0.0, 0.0], &[], -0.5);
    assert_close(cycle.peak.upper, 4.0, 1e-7);
    assert_close(cycle.peak.frequency, std::f64::consts::TAU, 1e-3);
    assert_close(peak(dmatrix![1.0, 1e6; 0.0, 3.0], &[], 0.5).peak.upper, 6.0, 1e-7);
    assert_close(
        peak(dmatrix![0.0, 20.0; 3.0, 0.0; 4.0, 0.0], &[(1, 1), (1, 2)], 0.0).peak.upper,
        10.0,
        1e-7,
    );
    assert_eq!(peak(dmatrix![1.0], &[], 1.0).margin(), 0.0);
}

const REAL: MuBlock = MuBlock::Real(1);

fn model(a: DMatrix<f64>, b: DMatrix<f64>, c: DMatrix<f64>, time: Time) -> Model {
    let d = DMatrix::zeros(c.nrows(), b.ncols());
    Model::new("M", StateSpace::new(a, b, c, d, time).unwrap()).unwrap()
}

fn transfer(numerator: &[f64], denominator: &[f64], delay: f64) -> Model {
    let rational = Rational::from_coefficients(numerator, denominator).unwrap();
    Model::open(&Plant::from_transfer(&[vec![(rational, delay)]], Time::Continuous, None).unwrap()).unwrap()
}

/// The level is confirmed just above the true peak, and the least Δ attains it.
#[track_caller]
fn assert_peak(found: &Mu, exact: f64) {
    let level = found.confirmation.level().unwrap();
    assert!((exact..1.002 * exact).contains(&level), "{level} for {exact}");
    assert_close(found.perturbation.as_ref().unwrap().norm, exact.recip(), 1e-6);
}

/// x″ + c (1 + 0.3 δ₂) x′ + 4 (1 + 0.1 δ₁) x = 0 is stable until δ₂ = −1/0.3, however light the damping c.
/// With δ₁ = δ₂ that happens at the one frequency where ω² = 4 (1 − 1/3), far from the resonance.
#[test]
fn a_spring_with_real_errors_is_stable_until_its_damping_vanishes() {
    for c in [1.0, 1e-2, 1e-4] {
        let (a, b) = (dmatrix![0.0, 1.0; -4.0, -c], dmatrix![0.0, 0.0; -0.4, -0.3 * c]);
        let spring = model(a, b, DMatrix::identity(2, 2), Time::Continuous);
        assert_peak(&mixed_mu(&spring, &[REAL, REAL]).unwrap(), 0.3);
        let tied = mixed_mu(&spring, &[MuBlock::Real(2)]).unwrap();
        assert_peak(&tied, 0.3);
        assert_close(tied.peak.frequency, (8.0f64 / 3.0).sqrt(), 1e-6);
        let delta = tied.perturbation.unwrap().delta;
        assert!((delta * Complex::from(0.3) + DMatrix::identity(2, 2)).norm() < 1e-6);
    }
}

/// s/(s + 1)⁴ is real and not zero only at tan(π/8) and at tan(3π/8).
#[test]
fn one_real_parameter_has_a_spike_at_each_phase_crossover() {
    let found = mixed_mu(&transfer(&[1.0, 0.0], &[1.0, 4.0, 6.0, 4.0, 1.0], 0.0), &[REAL]).unwrap();
    let crossovers = [1.0, 3.0].map(|k| (k * std::f64::consts::FRAC_PI_8).tan());
    let gain = |w: f64| w / (1.0 + w * w).powi(2);
    assert_peak(&found, gain(crossovers[0]));
    for w in crossovers {
        let is_spike = |lower: f64| (lower - gain(w)).abs() < 1e-8;
        assert!(found.points.iter().any(|point| (point.frequency - w).abs() < 1e-8 && is_spike(point.lower)));
    }
    let mut between = found.points.iter().filter(|point| (0.5..2.0).contains(&point.frequency));
    assert!(between.all(|point| point.upper == 0.0));
}

/// For Δ = δI, μ is the spectral radius if δ is complex, and the largest real eigenvalue's size if it is real.
#[test]
fn a_repeated_scalar_sees_only_eigenvalues() {
    let basis = dmatrix![1.0, 20.0, 0.0; 0.0, 1.0, 30.0; 0.1, 0.0, 1.0];
    let gain = &basis
        * dmatrix![3.0, 4.0, 0.0; -4.0, 3.0, 0.0; 0.0, 0.0, -2.0]
        * basis.clone().try_inverse().unwrap();
    let constant = Model::new("M", StateSpace::gain(gain, Time::Continuous).unwrap()).unwrap();
    assert_peak(&mixed_mu(&constant, &[MuBlock::Complex(3)]).unwrap(), 5.0);
    assert_peak(&mixed_mu(&constant, &[MuBlock::Real(3)]).unwrap(), 2.0);
}

/// For M = a bᵀ with mᵢ = aᵢ bᵢ, a real δ₁ and a complex δ₂ must make δ₁ m₁ + δ₂ m₂ = 1. So μ is the right end of
/// the real axis within |m₂| of the segment from −m₁ to m₁.
#[test]
fn mixed_mu_of_a_rank_one_system_follows_its_closed_form() {
    let model = Model::open(&read_plant(repository("models/uncertain_spring.yaml")).unwrap()).unwrap();
    let sweep = mixed_mu(&model, &[REAL, MuBlock::Full(1, 1)]).unwrap();
    for point in sweep.points.iter().filter(|point| (0.1..10.0).contains(&point.frequency)) {
        let m = model.at(point.frequency).unwrap();
        let (re, im, radius) = (m[(0, 0)].re.abs(), m[(0, 0)].im.abs(), m[(1, 1)].norm());
        let along = (radius * re / (im * re.hypot(im))).min(1.0);
        let exact = along * re + (radius.powi(2) - (along * im).powi(2)).sqrt();
        assert_close(point.upper, exact, 1e-5);
        assert_close(point.lower, exact, 1e-5);
    }
}

/// Two lightly damped modes, with two signals that see both.
fn two_modes(draws: &mut Draws, time: Time) -> Model {
    let mut a = DMatrix::zeros(4, 4);
    for k in [0, 2] {
        let (w, damping) = (draws.decades(-0.5, 0.5), draws.decades(-3.0, -0.5));
        let pole = Complex::new(-damping * w, w);
        let pole = time.dt().map_or(pole, |dt| (pole * dt).exp());
        a.view_mut((k, k), (2, 2)).copy_from(&dmatrix![pole.re, pole.im; -pole.im, pole.re]);
    }
    model(a, draws.matrix(4, 2), draws.matrix(2, 4), time)
}

/// How far the least stable pole lies beyond the boundary, under w = diag(δ) z.
fn growth(model: &Model, delta: DVector<f64>) -> f64 {
    let system = model.system();
    let poles = (system.a() + system.b() * DMatrix::from_diagonal(&delta) * system.c()).complex_eigenvalues();
    poles.map(|pole| if model.time() == SAMPLED { pole.norm() - 1.0 } else { pole.re }).max()
}

#[test]
fn no_real_parameters_within_the_confirmed_margin_destabilize_a_random_system() {
    for seed in 0..8 {
        let model = two_modes(&mut Draws::new(seed), if seed % 2 == 0 { Time::Continuous } else { SAMPLED });
        let found = mixed_mu(&model, &[REAL, REAL]).unwrap();
        let (margin, least) = (found.confirmation.level().unwrap().recip(), found.perturbation.unwrap());
        let worst_within = |norm: f64| {
            let grid = (-10..=10).flat_map(|i| (-10..=10).map(move |j| [i, j].map(|k| f64::from(k) / 10.0)));
            grid.map(|share| growth(&model, DVector::from_row_slice(&share) * norm)).fold(f64::MIN, f64::max)
        };
        assert!(worst_within(margin) < 0.0 && worst_within(0.999 * least.norm) < 0.0, "seed {seed}");
        assert!(growth(&model, least.delta.diagonal().map(|z| z.re)).abs() < 1e-8, "seed {seed}");
        assert!(least.delta.iter().all(|z| z.im == 0.0) && least.norm >= margin, "seed {seed}");
    }
}

/// With the cycle (s + 1)/(s + 5) · (s + 5)/(s + 1), μ is 1 everywhere while the best D changes all the time.
#[test]
fn a_flat_mu_is_confirmed_at_a_higher_level() {
    let (a, c) = (dmatrix![-1.0, 0.0; 0.0, -5.0], dmatrix![0.0, -4.0; 4.0, 0.0]);
    let cycle =
        StateSpace::new(a, DMatrix::identity(2, 2), c, dmatrix![0.0, 1.0; 1.0, 0.0], Time::Continuous);
    let found = mu(&Model::new("cycle", cycle.unwrap()).unwrap(), &[]).unwrap();
    assert!((1.0..1.011).contains(&found.confirmation.level().unwrap()), "{:?}", found.confirmation);
}

#[test]
fn no_perturbation_is_claimed_where_mu_is_zero() {
    let identity = DMatrix::identity(2, 2);
    for c in [DMatrix::zeros(2, 2), dmatrix![0.0, 1.0; 0.0, 0.0]] {
        let one_way = model(-&identity, identity.clone(), c, Time::Continuous);
        for blocks in [&[][..], &[REAL, REAL], &[MuBlock::Real(2)], &[MuBlock::Complex(2)]] {
            let found = mixed_mu(&one_way, blocks).unwrap();
            assert!(found.perturbation.is_none() && found.confirmation.level().unwrap() < 1e-4, "{blocks:?}");
        }
    }
}

/// s exp(−τs)/(s + 1)² has its largest gain, 1/2, at 1 rad/s, where it is real for τ = π.
#[test]
fn a_delay_or_an_unstable_pole_leaves_the_peak_unconfirmed() {
    let delayed = mixed_mu(&transfer(&[1.0, 0.0], &[1.0, 2.0, 1.0], std::f64::consts::PI), &[REAL]).unwrap();
    assert_eq!(delayed.confirmation, Confirmation::Delay);
    assert_close(delayed.perturbation.unwrap().delta[0].re, -2.0, 1e-8);
    let unstable = mixed_mu(&transfer(&[1.0], &[1.0, -1.0], 0.0), &[REAL]).unwrap();
    assert_eq!((unstable.confirmation, unstable.perturbation), (Confirmation::Unstable, None));
}

#[test]
fn the_command_line_takes_real_and_repeated_blocks() {
    let (scratch, spring) = (Scratch::new(), repository("models/uncertain_spring.yaml"));
    let analyze = |flags: &[&str]| scratch.run(&[&["analyze", &spring, "--mu", "--blocks"], flags].concat());
    let analysis = analyze(&["r2", "--json"]).json();
    assert!(Schemas::load().accepts("analysis", &analysis));
    let found = &analysis["mu"];
    assert!(
        found["kinds"][0] == "real" && found["blocks"][0][1] == 2 && found["confirmation"] == "confirmed"
    );
    assert_close(number_at(found, "/confirmed_level"), 0.3, 2e-4);
    assert_close(number_at(found, "/perturbation/real/1/1"), -1.0 / 0.3, 1e-6);
    let report = analyze(&["r,c"]).stdout;
    assert!(report.contains("real, 1 × 1") && report.contains("confirmed in floating point"), "{report}");
    for text in ["r0", "r2x2", "2r", "real", "é", "r,,r"] {
        assert_ends(&analyze(&[text]), 2, &["r3 for one that is repeated"]);
    }
    assert_ends(&analyze(&["r3"]), 2, &["they make Δ 3 × 3"]);
    assert_eq!(scratch.run(&["plot", "mu", &spring, "--blocks", "r2", "--out", "mu.svg"]).code, 0);
    assert!(scratch.read("mu.svg").contains("Confirmed over all frequencies"));

    let many = Model::new("M", system(-DMatrix::identity(12, 12), Time::Continuous)).unwrap();
    let refusal = mixed_mu(&many, &[MuBlock::Real(12)]).unwrap_err().to_string();
    assert!(refusal.contains("split a repeated scalar"), "{refusal}");
}

#[test]
fn analyze_and_plot_report_both() {
    let [soft, stiff, uncertain] =
        ["soft", "stiff", "uncertain"].map(|kind| repository(&format!("models/{kind}_spring.yaml")));
    let scratch = Scratch::new();
    let found = &scratch.run(&["analyze", &soft, &stiff, "--switching", "--json"]).json()["switching"];
    let p = DMatrix::from_fn(2, 2, |i, j| found["certificate"]["P"][i][j].as_f64().unwrap());
    let rate = found["rate"].as_f64().unwrap();
    // With y = x' + x/2 the springs are undamped, of stiffness k − 1/4, and by symmetry P = diag(p, 1).
    // That proves the growth |p − k + 1/4| / 2√p, whose worst case is least at the mean, p = 7/4.
    assert_close(rate, 0.5 / 1.75f64.sqrt() - 0.5, 1e-7);
    for k in [1.0, 3.0] {
        let half = &p * dmatrix![rate, -1.0; k, 1.0 + rate];
        assert!((half.transpose() + half).cholesky().is_some());
    }
    assert!(
        scratch.run(&["analyze", &soft, &stiff, "--switching"]).stdout.contains("2 plants: stable, proved")
    );

    let sweep = &scratch.run(&["analyze", &uncertain, "--mu", "--json"]).json()["mu"];
    assert_close(sweep["points"][0]["upper"].as_f64().unwrap(), 0.1, 1e-7);
    let misfit = scratch.run(&["analyze", &uncertain, "--mu", "--blocks", "1,2x1"]);
    assert!(misfit.code == 2 && misfit.stderr.contains("they make Δ 3 × 2"), "{}", misfit.stderr);
    assert_eq!(scratch.run(&["plot", "mu", &uncertain, "--out", "mu.svg"]).code, 0);
    assert!(std::fs::read_to_string(scratch.path("mu.svg")).unwrap().contains("upper bound"));
}
