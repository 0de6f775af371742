//! Switching plants and the structured singular value, against closed forms and a paper.

use eigenloop::eigopt::{Status, Stop};
use eigenloop::lti::{Feedback, Model, Rational, Time};
use eigenloop::nalgebra::{DMatrix, dmatrix};
use eigenloop::synthesis::{Switching, mu, switching};
use eigenloop::{Controller, Plant, StateSpace, read_plant};

use crate::support::{Scratch, assert_close, repository};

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
