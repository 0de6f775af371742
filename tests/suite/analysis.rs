//! Analysis through the library, against closed forms.

use std::f64::consts::{FRAC_PI_2, PI};

use eigenloop::lti::{Analysis, Feedback, LoopReport, Map, Model, Rational, Sampling, Time, analyze};
use eigenloop::nalgebra::{Complex, DMatrix, dmatrix};
use eigenloop::{Controller, Plant, StateSpace};

use crate::support::assert_close;

const CONTINUOUS: Time = Time::Continuous;

fn ratio(numerator: &[f64], denominator: &[f64]) -> Rational {
    Rational::from_coefficients(numerator, denominator).unwrap()
}

fn system(numerator: &[f64], denominator: &[f64]) -> StateSpace {
    ratio(numerator, denominator).realize(CONTINUOUS).unwrap()
}

fn delayed(numerator: &[f64], denominator: &[f64], delay: f64) -> Plant {
    Plant::from_transfer(&[vec![(ratio(numerator, denominator), delay)]], CONTINUOUS, None).unwrap()
}

fn gain(k: DMatrix<f64>) -> Controller {
    Controller::new(StateSpace::gain(k, CONTINUOUS).unwrap(), Feedback::Negative)
}

fn study(system: &StateSpace, frequencies: &[f64]) -> Analysis {
    analyze(&Plant::plain(system), None, frequencies).unwrap()
}

/// The same system in dense coordinates, with scales over `decades`.
fn disguised(system: &StateSpace, decades: f64) -> StateSpace {
    let n = system.order();
    let rotation = DMatrix::from_fn(n, n, |i, j| ((3 * i * i + 7 * j + i * j + 1) as f64).sin()).qr().q();
    let scales =
        DMatrix::from_fn(n, n, |i, j| f64::from(i == j) * 10f64.powf(decades * (i as f64 / n as f64 - 0.5)));
    let (to, from) = (&scales * &rotation, rotation.transpose() * scales.try_inverse().unwrap());
    StateSpace::new(
        &to * system.a() * &from,
        to * system.b(),
        system.c() * from,
        system.d().clone(),
        system.time(),
    )
    .unwrap()
}

#[test]
fn norms_of_a_resonance() {
    for zeta in [0.3, 1e-6] {
        let analysis = study(&disguised(&system(&[4.0], &[1.0, 4.0 * zeta, 4.0]), 12.0), &[]);
        let peak = analysis.hinf.unwrap();
        assert_close(peak.gain, 0.5 / (zeta * (1.0 - zeta * zeta).sqrt()), 1e-8);
        assert_close(peak.frequency, 2.0 * (1.0 - 2.0 * zeta * zeta).sqrt(), 1e-4);
        assert_close(analysis.h2.unwrap(), (0.5 / zeta).sqrt(), 1e-8);
        assert_close(analysis.modes[0].damping, zeta, 1e-8);
    }
}

#[test]
fn peaks_at_the_ends_and_poles_on_the_axis() {
    assert_eq!(study(&system(&[1.0], &[1.0, 1.0]), &[]).hinf.unwrap().frequency, 0.0);
    let lead = study(&system(&[2.0, 1.0], &[1.0, 1.0]), &[]);
    assert_eq!((lead.hinf.unwrap().frequency, lead.h2.unwrap()), (f64::INFINITY, f64::INFINITY));
    let undamped = study(&disguised(&system(&[1.0], &[1.0, 1.0, 4.0, 4.0]), 0.0), &[3.0]);
    assert!(!undamped.stable && undamped.hinf.is_none() && undamped.margins.unwrap().gain.is_empty());
    assert_close(undamped.bode[0].phase_degrees, -180.0 - 3f64.atan().to_degrees(), 1e-12);

    let alternating = study(&ratio(&[1.0], &[1.0, 0.5]).realize(Time::Discrete { dt: 0.1 }).unwrap(), &[]);
    assert_close(alternating.hinf.unwrap().frequency, 10.0 * PI, 1e-9);
    assert_close(alternating.h2.unwrap(), (4.0f64 / 3.0).sqrt(), 1e-12);
    let margin = alternating.margins.unwrap().gain[0];
    assert_close(margin.frequency * margin.factor, 5.0 * PI, 1e-12);
}

#[test]
fn decoupled_poles_are_exact() {
    let of = |a: DMatrix<f64>, time| {
        let n = a.nrows();
        study(
            &StateSpace::new(a, DMatrix::identity(n, 1), DMatrix::repeat(1, n, 1.0), dmatrix![0.0], time)
                .unwrap(),
            &[],
        )
    };
    let integrators =
        dmatrix![0.0, 0.0, 0.0, 0.0; 1.0, 0.0, 0.0, 0.0; 1.0, 0.7, 0.0, 0.0; 0.2, 0.7, 0.4, -9.0];
    assert_eq!(of(integrators, CONTINUOUS).abscissa, 0.0);
    let mut accumulator = DMatrix::from_fn(6, 6, |i, j| f64::from(i == j + 1));
    (accumulator[(0, 0)], accumulator[(1, 0)]) = (1.0, 0.35);
    let analysis = of(accumulator, Time::Discrete { dt: 1.0 });
    assert!(!analysis.stable && analysis.abscissa == 1.0 && analysis.hinf.is_none());
}

#[test]
fn flat_and_nearly_flat_gains() {
    let constant = study(&StateSpace::gain(dmatrix![3.0, 0.0; 4.0, 0.0], CONTINUOUS).unwrap(), &[]);
    assert_close(constant.hinf.unwrap().gain, 5.0, 1e-14);
    assert_close(study(&system(&[1.0, -1.0, 7.0], &[1.0, 1.0, 7.0]), &[]).hinf.unwrap().gain, 1.0, 1e-9);
    // This rises above its feedthrough by a hundred-thousandth, at √7.
    let bump = study(&system(&[1.0, 1.00001, 7.0], &[1.0, 1.0, 7.0]), &[]);
    assert_close(bump.hinf.unwrap().gain, 1.00001, 1e-9);
    // The impulse response of 2 + 1/(z − ½) is 2, 1, ½, ¼, ...
    let sampled = ratio(&[2.0, 0.0], &[1.0, -0.5]).realize(Time::Discrete { dt: 0.1 }).unwrap();
    assert_close(study(&sampled, &[]).h2.unwrap(), (16.0f64 / 3.0).sqrt(), 1e-12);
}

#[test]
fn fast_sampling_keeps_the_margins() {
    // The loop gain k/(z − 1) crosses over where sin(ω dt/2) = k/2, and reaches −k/2 at the Nyquist frequency.
    let (k, dt) = (1e-6, 1e-6);
    let margins =
        study(&ratio(&[k], &[1.0, -1.0]).realize(Time::Discrete { dt }).unwrap(), &[]).margins.unwrap();
    assert_close(margins.phase[0].frequency, 2.0 * (0.5 * k).asin() / dt, 1e-8);
    assert_close(margins.phase[0].degrees, (0.5 * k).acos().to_degrees(), 1e-8);
    assert_close(margins.gain[0].factor, 2.0 / k, 1e-10);
}

#[test]
fn a_high_relative_degree_adds_no_zeros_and_no_crossings() {
    for degree in 3..=9 {
        let poles = (1..=degree).map(|k| Complex::from(-0.7 * k as f64)).collect();
        let exact = Rational::from_roots(vec![(-2.5).into()], poles, 3.0).unwrap();
        let analysis = study(&disguised(&exact.realize(CONTINUOUS).unwrap(), 6.0), &[1e5]);
        assert_eq!(analysis.zeros.len(), 1, "degree {degree}: {:?}", analysis.zeros);
        assert_close(analysis.zeros[0].re, -2.5, 1e-7);
        assert_close(analysis.bode[0].magnitude, exact.at(Complex::new(0.0, 1e5)).norm(), 1e-6);
        assert_eq!(analysis.margins.unwrap().gain.len(), degree / 4, "degree {degree}");
    }
}

#[test]
fn zeros_of_tall_and_wide_systems() {
    let entry = |numerator: &[f64]| (ratio(numerator, &[1.0, 6.0, 11.0, 6.0]), 0.0);
    let zeros = |rows: &[Vec<(Rational, f64)>]| {
        analyze(&Plant::from_transfer(rows, CONTINUOUS, None).unwrap(), None, &[]).unwrap().zeros
    };
    let shared = zeros(&[vec![entry(&[1.0, 2.0, -8.0])], vec![entry(&[1.0, 3.0, -10.0])]]);
    assert!(shared.len() == 1 && (shared[0] - 2.0).norm() < 1e-10, "{shared:?}");
    assert!(zeros(&[vec![entry(&[1.0, 4.0]), entry(&[1.0, 4.001])]]).is_empty());
}

#[test]
fn the_phase_starts_from_the_integrators_and_the_sign() {
    let phase = |system: &StateSpace, w: f64| study(&disguised(system, 2.0), &[w]).bode[0].phase_degrees;
    let triple = system(&[1.0, 2.0, 1.0], &[1.0, 0.0, 0.0, 0.0]);
    for w in [1e-7, 0.5, 100.0] {
        assert_close(phase(&triple, w), -270.0 + 2.0 * w.atan().to_degrees(), 1e-8);
    }
    let margins = study(&disguised(&triple, 2.0), &[]).margins.unwrap();
    assert!(margins.gain.len() == 1 && (margins.gain[0].factor - 0.5).abs() < 1e-10, "{margins:?}");
    assert_close(
        phase(&system(&[1.0, -1.0], &[1.0, 1.0]), 10.0),
        -180.0 - 2.0 * 10f64.atan().to_degrees(),
        1e-10,
    );
    let sharp = system(&[1.0], &[1.0, 1e-4, 100.0]).series(&system(&[1.0], &[1.0, 1e-4, 101.0])).unwrap();
    assert_close(phase(&sharp, 12.0), -360.0, 1e-4);
}

#[test]
fn a_delay_winds_the_phase() {
    let open = analyze(&delayed(&[1.0], &[1.0, 1.0], 2.0), None, &[0.3, 50.0, 1e6]).unwrap();
    for point in open.bode {
        assert_close(
            point.phase_degrees,
            -(2.0 * point.frequency + point.frequency.atan()).to_degrees(),
            1e-12,
        );
    }
    assert_close(open.h2.unwrap(), 0.5f64.sqrt(), 1e-8);
    let time = Time::Discrete { dt: 0.1 };
    let sampled = Plant::from_transfer(&[vec![(ratio(&[0.1], &[1.0, -1.0]), 0.5)]], time, None).unwrap();
    let analysis = analyze(&sampled, None, &[30.0]).unwrap();
    assert_close(analysis.bode[0].phase_degrees, -(FRAC_PI_2 + 5.5 * 3.0).to_degrees(), 1e-10);
    assert_eq!(analysis.margins.unwrap().gain.len(), 3);
}

#[test]
fn every_crossing_is_listed() {
    let margins =
        |numerator: &[f64], denominator: &[f64]| study(&system(numerator, denominator), &[]).margins.unwrap();
    let cube = margins(&[2.0], &[1.0, 3.0, 3.0, 1.0]);
    assert_close(cube.gain[0].factor, 4.0, 1e-12);
    assert_close(cube.phase[0].frequency, (2f64.powf(2.0 / 3.0) - 1.0).sqrt(), 1e-12);
    let unstable = margins(&[2.0], &[1.0, -1.0]);
    assert_eq!(unstable.gain[0].frequency, 0.0);
    assert_close(unstable.phase[0].degrees, 60.0, 1e-12);
    // The peak of this resonance is above 1 by a millionth.
    assert_eq!(margins(&[0.96 * 1.000001], &[1.0, 1.2, 1.0]).phase.len(), 2);
    assert_close(margins(&[1e9], &[1.0, 1.0]).phase[0].frequency, 1e9, 1e-12);
    let none = margins(&[0.9], &[1.0, 2.0, 1.0]);
    assert!(none.gain.is_empty() && none.phase.is_empty());
    assert!(margins(&[1.0], &[1.0, 0.0, 0.0]).gain.is_empty());
}

#[test]
fn margins_and_step_of_a_delayed_integrator() {
    let report = LoopReport::new(&delayed(&[1.0], &[1.0, 0.0], 1.0), &gain(dmatrix![0.5])).unwrap();
    let single = &report.inputs.loops[0];
    assert_eq!(single.margins.gain.len(), 1);
    assert_close(single.margins.gain[0].factor, PI, 1e-12);
    assert_close(single.margins.phase[0].degrees, (FRAC_PI_2 - 0.5).to_degrees(), 1e-12);
    assert_close(single.delay, PI - 1.0, 1e-12);
    // By the method of steps, y(t) = −Σ (−(t − k)/2)^k / k! over 1 ≤ k < t.
    let term = |t: f64, k: i32| -(1..=k).map(|j| -0.5 * (t - f64::from(k)) / f64::from(j)).product::<f64>();
    let y = |t: f64| (1..=t as i32).map(|k| term(t, k)).sum::<f64>();
    let peak = (0..8000).map(|k| y(1e-3 * f64::from(k))).fold(0.0, f64::max);
    let step = report.step[0].unwrap();
    assert_close(step.overshoot_percent, 100.0 * (peak - 1.0), 1e-4);
    assert_close(y(1.2 + step.rise), 0.9, 1e-5);
    assert_close(y(step.settling), 1.02, 1e-5);
}

#[test]
fn the_nyquist_count_overrules_the_pade_model() {
    let is_stable = |plant: &Plant, k: f64| plant.is_stabilized_by(&gain(dmatrix![k])).unwrap();
    // k·exp(−s)/s is stable up to π/2; a first-order Padé model would say up to 2.
    let integrator = delayed(&[1.0], &[1.0, 0.0], 1.0).with_pade(1).unwrap();
    assert!(is_stable(&integrator, FRAC_PI_2 - 1e-6) && !is_stable(&integrator, FRAC_PI_2 + 1e-6));
    let unstable = delayed(&[1.0], &[1.0, -1.0], 0.5);
    assert!(!is_stable(&unstable, 0.9) && is_stable(&unstable, 1.5) && !is_stable(&unstable, 2.6));
    let pure = delayed(&[1.0], &[1.0], 1.0);
    assert!(is_stable(&pure, 0.99) && !is_stable(&pure, 1.01));
    // A sharp resonance at 100 rad/s is damped by the feedback if sin(100·delay) < 0, and only then.
    for k in 0..12 {
        let delay = 1.0 + 0.0057 * f64::from(k);
        assert_eq!(
            is_stable(&delayed(&[1.0], &[1.0, 1e-5, 1e4], delay), 1.0),
            (100.0 * delay).sin() < 0.0,
            "{delay}"
        );
    }
}

#[test]
fn the_pade_order_rises_until_it_agrees() {
    let (plant, controller) = (delayed(&[20.0], &[1.0, 4.0, 100.0], 1.5), gain(dmatrix![1.0]));
    let raised = plant.pade_for(&controller).unwrap();
    let model = Model::map(&raised, &controller, Map::S).unwrap();
    assert!(raised.pade() > plant.pade());
    assert_close(model.system().hinf_norm().unwrap().unwrap().gain, model.peak().unwrap().gain, 1e-3);
}

#[test]
fn two_loops_at_once_are_less_robust_than_each_alone() {
    // The spinning satellite: under K = I, T = [[1, a], [−a, 1]]/(s + 1), and each loop's gain is 1/s.
    let a = 10.0;
    let satellite = StateSpace::new(
        dmatrix![0.0, a; -a, 0.0],
        DMatrix::identity(2, 2),
        dmatrix![1.0, a; -a, 1.0],
        DMatrix::zeros(2, 2),
        CONTINUOUS,
    );
    let report = LoopReport::new(&Plant::plain(&satellite.unwrap()), &gain(DMatrix::identity(2, 2))).unwrap();
    for single in &report.inputs.loops {
        assert_close(single.margins.phase[0].degrees, 90.0, 1e-10);
        assert_close(single.disk, 2.0, 1e-8);
    }
    // S − ½ is normal, so μ is the modulus of its eigenvalue ½ − (1 + ja)/(jω + 1).
    let modulus = |w: f64| (0.5 - Complex::new(1.0, a) / Complex::new(1.0, w)).norm();
    let peak = (-100_000..100_000).map(|k| modulus(1e-5 * f64::from(k))).fold(0.0, f64::max);
    assert_close(report.outputs.disk, 1.0 / peak, 1e-8);
}

#[test]
fn step_figures_of_stiff_and_lightly_damped_loops() {
    let figures = |denominator: &[f64]| {
        LoopReport::new(&delayed(&[1.0], denominator, 0.0), &gain(dmatrix![1.0])).unwrap().step[0].unwrap()
    };
    let stiff = figures(&[1e-9, 1.0, 0.0]);
    assert_close(stiff.rise, 9f64.ln(), 1e-4);
    assert_close(stiff.settling, 50f64.ln(), 1e-4);
    assert_eq!(stiff.overshoot_percent, 0.0);
    let ringing = figures(&[1.0, 2e-3, 0.0]);
    assert_close(ringing.overshoot_percent, 100.0 * (-PI * 1e-3).exp(), 1e-4);
    assert_close(ringing.settling, 1e3 * 50f64.ln(), 3e-3);
    let step = Model::new("lag", system(&[1.0], &[1e-6, 1.0 + 1e-6, 1.0])).unwrap().step(None).unwrap();
    assert!((5.0..8.0).contains(step.times.last().unwrap()) && step.times.len() < 5000);
}

#[test]
fn a_plot_grid_resolves_a_sharp_resonance() {
    let model = Model::new("mode", system(&[7.0], &[1.0, 1e-5, 7.0])).unwrap();
    let values = model.singular_values(&Model::frequencies(&[&model]).unwrap()).unwrap();
    assert_close(values.iter().map(|values| values[0]).fold(0.0, f64::max), 7f64.sqrt() * 1e5, 2e-3);
}

#[test]
fn transfer_matrices_are_realized_minimally() {
    let order = |rows: &[Vec<(Rational, f64)>]| {
        let plant = Plant::from_transfer(rows, CONTINUOUS, None).unwrap();
        for w in [0.03, 0.7, 40.0] {
            let response = Model::open(&plant).unwrap().at(w).unwrap();
            for (i, j) in (0..rows.len()).flat_map(|i| (0..rows[0].len()).map(move |j| (i, j))) {
                let expected = rows[i][j].0.at(Complex::new(0.0, w)) * Complex::cis(-w * rows[i][j].1);
                assert!((response[(i, j)] - expected).norm() <= 1e-8 * expected.norm(), "{i}, {j} at {w}");
            }
        }
        plant.order()
    };
    for denominator in [
        &[75.0, 1.0][..],
        &[1.0, 0.0, 0.0],
        &[1.0, 0.1, 4.0, 0.0],
        &[1.0, 1000.001, 1.0],
        &[1.0, 0.0, 2.0, 0.0, 1.0],
    ] {
        let (entry, degree) = (|k: f64| (ratio(&[k], denominator), 0.0), denominator.len() - 1);
        assert_eq!(
            order(&[vec![entry(1.0), entry(2e6)], vec![entry(3e-5), entry(61.0)]]),
            2 * degree,
            "{denominator:?}"
        );
        assert_eq!(
            order(&[vec![entry(1.0), entry(2e6)], vec![entry(3e-5), entry(60.0)]]),
            degree,
            "{denominator:?}"
        );
    }
    let mixed = [ratio(&[1.0], &[1.0, 0.0]), ratio(&[1.0, 0.2, 3.0], &[1.0, 3.0, 2.0, 0.0])];
    assert_eq!(order(&[mixed.map(|entry| (entry, 0.0)).to_vec()]), 3);
    // One unstable mode seen through two delays is one state, and can be stabilized.
    let twice = [0.1, 0.2].map(|delay| vec![(ratio(&[1.0], &[1.0, -1.0]), delay)]);
    assert_eq!(order(&twice), 9);
    assert!(
        Plant::from_transfer(&twice, CONTINUOUS, None)
            .unwrap()
            .is_stabilized_by(&gain(dmatrix![1.0, 1.0]))
            .unwrap()
    );
}

#[test]
fn only_a_stable_cancellation_is_allowed() {
    assert_eq!(system(&[1.0, 1.0], &[1.0, 3.0, 2.0]).order(), 1);
    let error = ratio(&[1.0, -1.0], &[1.0, 1.0, -2.0]).realize(CONTINUOUS).unwrap_err();
    assert!(error.to_string().contains("pole at 1 cancels"), "{error}");
    assert!(ratio(&[1.0, 0.0], &[1.0]).realize(CONTINUOUS).unwrap_err().to_string().contains("improper"));
}

#[test]
fn connections_follow_the_algebra() {
    let (g, k, s) = (
        system(&[0.5, 1.0], &[1.0, 3.0]),
        system(&[2.0, 1.0, 4.0], &[1.0, 1.0, 0.0]),
        Complex::new(0.3, 1.1),
    );
    let at = |system: &StateSpace| system.at(s).unwrap()[0];
    let connected = [g.series(&k), g.parallel(&k), g.feedback(&k, Feedback::Negative)];
    for (got, expected) in
        connected.into_iter().zip([at(&g) * at(&k), at(&g) + at(&k), at(&g) / (1.0 + at(&g) * at(&k))])
    {
        assert!((at(&got.unwrap()) - expected).norm() < 1e-13);
    }
    assert!(matches!(g.feedback(&k, Feedback::Positive), Err(eigenloop::Error::IllPosed)));
    assert!(g.series(&k.sample(0.1, Sampling::Tustin).unwrap()).is_err());
}

#[test]
fn sampling_keeps_the_step_response_or_the_frequency_response() {
    let oscillator = system(&[900.0], &[1.0, 0.0, 900.0]);
    let held = oscillator
        .sample(0.7, Sampling::ZeroOrderHold)
        .unwrap()
        .simulate(&DMatrix::repeat(1, 20, 1.0))
        .unwrap();
    assert!(held.iter().enumerate().all(|(k, y)| (y - 1.0 + (21.0 * k as f64).cos()).abs() < 1e-12));
    let (lead, z) = (system(&[2.0, 1.0, 4.0], &[1.0, 1.0, 0.0]), Complex::cis(0.4));
    let mapped = lead.sample(0.1, Sampling::Tustin).unwrap().at(z).unwrap();
    assert!((mapped - lead.at(20.0 * (z - 1.0) / (z + 1.0)).unwrap()).norm() < 1e-13);
}
