//! Models fitted to responses. The data come from closed forms, and each model is evaluated here by a plain solve.

use eigenloop::formats::{Document, read_measurement};
use eigenloop::lti::{Fit, FitDelay, FitSettings, FitWeighting, Measurement, Time, fit};
use eigenloop::nalgebra::{Complex, DMatrix};

use crate::files::schemas::Schemas;
use crate::support::{Draws, Scratch, assert_close, assert_ends, data, number_at, repository};

type C64 = Complex<f64>;

/// So many frequencies between these powers of ten.
fn grid(low: f64, high: f64, count: usize) -> Vec<f64> {
    (0..count).map(|k| 10_f64.powf(low + (high - low) * k as f64 / (count - 1) as f64)).collect()
}

fn measured(frequencies: Vec<f64>, mut at: impl FnMut(C64) -> C64) -> Measurement {
    let values = frequencies.iter().map(|w| DMatrix::from_element(1, 1, at(C64::new(0.0, *w)))).collect();
    Measurement::new(frequencies, values).unwrap()
}

/// A factor whose distance from 1 has this root mean square.
fn noise(draws: &mut Draws, size: f64) -> C64 {
    1.0 + size * 1.5_f64.sqrt() * C64::new(draws.between(-1.0, 1.0), draws.between(-1.0, 1.0))
}

fn settings(order: Option<usize>, delay: FitDelay) -> FitSettings {
    let mut settings = FitSettings::default();
    (settings.order, settings.delay) = (order, delay);
    settings
}

fn chosen(measurement: &Measurement) -> Fit {
    fit(measurement, &FitSettings::default()).unwrap()
}

fn value(model: &Fit, w: f64) -> DMatrix<C64> {
    let system = &model.system;
    let [a, b, c, d] = [system.a(), system.b(), system.c(), system.d()].map(|own| own.map(C64::from));
    let point = system.time().dt().map_or(C64::new(0.0, w), |dt| C64::cis(w * dt));
    let states = (DMatrix::identity(a.nrows(), a.nrows()) * point - a).lu().solve(&b).unwrap();
    (c * states + d) * C64::cis(-w * model.delay)
}

/// The root of the summed squares of the misfit, over that of the data.
fn error(model: &Fit, data: &Measurement) -> f64 {
    let misfits =
        data.frequencies().iter().zip(data.values()).map(|(w, own)| (value(model, *w) - own).norm_squared());
    (misfits.sum::<f64>() / data.values().iter().map(DMatrix::norm_squared).sum::<f64>()).sqrt()
}

#[track_caller]
fn assert_warns(model: &Fit, words: &str) {
    assert!(model.warnings.iter().any(|warning| warning.contains(words)), "{:?}", model.warnings);
}

/// A sum of eight resonances and four lags, each of rank one, at these frequencies.
fn of_order_20(seed: u64, (outputs, inputs): (usize, usize), frequencies: Vec<f64>) -> Measurement {
    let mut draws = Draws::new(seed);
    let mut values = vec![DMatrix::zeros(outputs, inputs); frequencies.len()];
    for mode in 0..12 {
        let (speed, damping) = (draws.decades(-1.0, 2.0), draws.decades(-2.0, -0.3));
        let shape = (draws.matrix(outputs, 1) * draws.matrix(1, inputs)).map(C64::from);
        for (w, value) in frequencies.iter().zip(&mut values) {
            let s = C64::new(0.0, w / speed);
            *value += &shape / if mode < 8 { s * s + 2.0 * damping * s + 1.0 } else { s + 1.0 };
        }
    }
    Measurement::new(frequencies, values).unwrap()
}

#[test]
fn a_noise_free_model_of_order_20_is_recovered_between_its_frequencies_too() {
    for (seed, shape) in (0..).zip([(1, 1), (1, 1), (2, 2), (3, 2), (1, 3), (2, 1)]) {
        let data = of_order_20(seed, shape, grid(-2.0, 3.0, 300));
        let model = fit(&data, &settings((seed % 2 == 0).then_some(20), FitDelay::None)).unwrap();
        assert_eq!(model.system.order(), 20, "seed {seed}");
        assert!(error(&model, &of_order_20(seed, shape, grid(-2.0, 3.0, 1001))) < 1e-6, "seed {seed}");
        assert!(model.error < 1e-6 && model.warnings.is_empty(), "seed {seed}: {:?}", model.warnings);
    }
}

#[test]
fn noise_earns_no_states_and_the_stated_poles_are_kept() {
    let mut draws = Draws::new(7);
    for case in 0..9 {
        let (integrators, unstable) = (case % 3, case / 3);
        let (slow, fast) = (draws.decades(-0.5, 0.0), draws.decades(1.0, 1.5));
        let truth = |s: C64| {
            let runaway = [C64::ONE, s - slow, s * s - slow * s + slow * slow][unstable];
            (s + 3.0) / (s.powi(integrators as i32) * runaway * (s * s + 0.2 * fast * s + fast * fast))
        };
        let data = measured(grid(-1.2, 2.0, 300), |s| truth(s) * noise(&mut draws, 0.01));
        let model = chosen(&data.clone().with_poles(integrators, unstable).unwrap());
        let poles = model.system.poles().unwrap();
        let count = |side: fn(&&C64) -> bool| poles.iter().filter(side).count();
        let found = (count(|pole| pole.norm() == 0.0), count(|pole| pole.re > 0.0), poles.len());
        assert_eq!(found, (integrators, unstable, integrators + unstable + 2));
        assert_close(model.error, error(&model, &data), 1e-9);
        assert_close(model.relative_error, 0.01, 0.15);
        assert!(error(&model, &measured(grid(-1.2, 2.0, 77), truth)) < 0.005, "case {case}");
    }
}

#[test]
fn integrators_may_stand_in_series_or_side_by_side() {
    let series = |s: C64| [1.0 / (s * s), 1.0 / (s + 1.0)];
    let beside = |s: C64| [1.0 / s, 1.0 / (s * (s + 1.0))];
    for diagonal in [series, beside] {
        let frequencies = grid(-2.0, 2.0, 100);
        let at = |w: &f64| DMatrix::from_partial_diagonal(2, 2, &diagonal(C64::new(0.0, *w)));
        let data = Measurement::new(frequencies.clone(), frequencies.iter().map(at).collect()).unwrap();
        let model = chosen(&data.clone().with_poles(2, 0).unwrap());
        assert!(model.system.order() == 3 && error(&model, &data) < 1e-8);
    }
}

#[test]
fn a_delay_is_found_even_where_the_phase_turns_fully_between_frequencies() {
    let mut draws = Draws::new(3);
    for (top, size) in [(1.5, 0.02), (3.0, 0.0), (2.7, 0.01)] {
        let data = measured(grid(-2.0, top, 300), |s| (-0.8 * s).exp() / (s + 1.0) * noise(&mut draws, size));
        let model = fit(&data, &settings(None, FitDelay::Estimated)).unwrap();
        assert_eq!(model.system.order(), 1);
        assert_close(model.delay, 0.8, 1e-3);
        assert_eq!(fit(&data, &settings(Some(1), FitDelay::Given(0.8))).unwrap().delay, 0.8);
    }
}

#[test]
fn a_plant_with_no_delay_gets_none() {
    let data = measured(grid(-2.0, 3.0, 200), |s| (s + 3.0) / ((s + 1.0) * (s * s + s + 4.0)));
    assert_eq!(fit(&data, &settings(None, FitDelay::Estimated)).unwrap().delay, 0.0);
}

#[test]
fn a_discrete_model_has_a_delay_of_whole_samples() {
    let truth = |z: C64| z.powi(-7) * (z + 0.5) / ((z - 1.0) * (z - 1.2) * (z - 0.6));
    let data = measured(grid(-1.0, 1.49, 200), |s| truth((0.1 * s).exp()));
    let data = data.with_time(Time::Discrete { dt: 0.1 }).unwrap().with_poles(1, 1).unwrap();
    let model = fit(&data, &settings(None, FitDelay::Estimated)).unwrap();
    // One sample of the lag may as well be the delay's.
    assert!([7.0, 8.0, 9.0].iter().any(|samples| (model.delay - 0.1 * samples).abs() < 1e-12));
    assert!(model.system.order() == 3 && error(&model, &data) < 1e-8);
    let refusal = fit(&data, &settings(None, FitDelay::Given(0.25))).unwrap_err().to_string();
    assert!(refusal.contains("whole number of samples"), "{refusal}");
}

#[test]
fn absolute_weights_minimize_the_error_itself() {
    // The best constant is the mean of the real parts.
    let data = measured(grid(-1.0, 1.0, 30), |s| 1.0 / (s + 1.0));
    let mut settings = settings(Some(0), FitDelay::None);
    settings.weighting = FitWeighting::Absolute;
    let mean = data.values().iter().map(|value| value[0].re).sum::<f64>() / 30.0;
    assert_close(fit(&data, &settings).unwrap().system.d()[0], mean, 1e-9);
}

#[test]
fn what_the_data_do_not_bear_out_is_said() {
    let on_grid = |at: fn(C64) -> C64| measured(grid(-2.0, 2.0, 150), at);
    let lag = on_grid(|s| 1.0 / (s + 1.0));
    assert_warns(&chosen(&on_grid(|s| 1.0 / (s - 1.0))), "the fit is poor");
    assert_warns(&chosen(&on_grid(|s| 1.0 / (s * (s + 1.0)))), "far under the data");
    assert_warns(&chosen(&on_grid(|s| s + 1.0)), "above the data");
    assert_warns(&chosen(&lag.clone().with_poles(0, 1).unwrap()), "check `unstable_poles`");
    assert_warns(&chosen(&lag.clone().with_poles(1, 0).unwrap()), "check `integrators`");
    assert_warns(&fit(&lag, &settings(Some(6), FitDelay::None)).unwrap(), "order 1 fits nearly as well");
    let mut draws = Draws::new(4);
    let sharp = measured(grid(-1.0, 1.0, 60), |s| noise(&mut draws, 0.01) / (s * s + 1e-4 * s + 2.0));
    assert_warns(&chosen(&sharp), "too sparse to show its peak");
}

#[test]
fn tiny_and_senseless_data_end_in_a_model_or_a_reason() {
    let two = measured(vec![0.1, 10.0], |s| 1.0 / (s + 1.0));
    assert!(chosen(&two).error < 1e-12);
    for (data, order, words) in [
        (two.clone(), Some(2), "no order above 1"),
        (two.clone().with_poles(1, 0).unwrap(), Some(0), "need the order 1"),
        (two.with_poles(9, 0).unwrap(), None, "integrators in series"),
        (measured(grid(0.0, 1.0, 9), |_| C64::ZERO), None, "zero at every frequency"),
    ] {
        let refusal = fit(&data, &settings(order, FitDelay::None)).unwrap_err().to_string();
        assert!(refusal.contains(words), "{refusal}");
    }
    let mut draws = Draws::new(5);
    for count in 3..15 {
        let data = measured(grid(-3.0, 3.0, count), |_| noise(&mut draws, 10.0) * draws.decades(-6.0, 6.0));
        let data = data.with_poles(count % 2, count / 5).unwrap();
        let model = fit(&data, &settings(None, FitDelay::Estimated)).unwrap();
        assert!(model.error.is_finite() && model.relative_error.is_finite());
    }
}

#[test]
fn the_saved_model_takes_time_goals_and_proofs() {
    let scratch = Scratch::new();
    let data = measured(grid(-2.0, 2.0, 100), |s| 2.0 / ((s + 1.0) * (0.1 * s + 1.0)));
    scratch.write("data.yaml", Document::from(&data).to_yaml());
    assert_ends(&scratch.line("fit data.yaml --out model.yaml"), 0, &["a model with 2 states"]);
    let goals = "minimize: {iae: GS}\nrequire: [{hinf: S, max: 1.4}, {overshoot: T, max: 10}]";
    scratch.write("job.yaml", format!("plant: model.yaml\ncontroller: {{structure: pi}}\n{goals}"));
    assert_ends(&scratch.line("synth job.yaml --out design.yaml --threads 1"), 0, &["proved"]);
    assert_ends(&scratch.line("verify job.yaml design.yaml"), 0, &[]);
}

#[test]
fn the_command_finds_the_stage_that_its_table_was_made_from() {
    let (scratch, job) = (Scratch::new(), repository("models/stage_measured.yaml"));
    let run =
        scratch.run(&["fit", &job, "--delay", "--json", "--out", "model.json", "--plot", "fit.svg", "--hz"]);
    let json = run.json();
    assert!(Schemas::load().accepts("fit", &json), "{json}");
    assert_eq!(json["order"], 5);
    assert_close(number_at(&json, "/poles/2/1"), 260.0 * std::f64::consts::TAU, 2e-3);
    assert!(number_at(&json, "/error") < 0.01 && scratch.read("fit.svg").contains("misfit"));
    let saved: serde_json::Value = serde_json::from_str(&scratch.read("model.json")).unwrap();
    assert!(Schemas::load().accepts("plant", &saved) && saved["delay"] == json["delay"]);
    assert_ends(&scratch.line("fit model.json"), 2, &["no measured response"]);
    assert_ends(&scratch.run(&["fit", &job, "--out", "model.c"]), 2, &["end its name in .yaml"]);
}

#[test]
fn one_of_several_measurements_is_chosen_by_its_number() {
    let scratch = Scratch::new();
    for (name, pole) in [("a.yaml", 1.0), ("b.yaml", 3.0)] {
        scratch.write(name, Document::from(&measured(grid(-2.0, 2.0, 50), |s| 1.0 / (s + pole))).to_yaml());
    }
    scratch.write("job.yaml", "{plant: [a.yaml, b.yaml], controller: {structure: pi}, minimize: {hinf: S}}");
    assert_ends(&scratch.line("fit job.yaml"), 2, &["choose one with --plant, from 1 to 2"]);
    assert_close(number_at(&scratch.line("fit job.yaml --plant 2 --json").json(), "/poles/0/0"), -3.0, 1e-8);
}

#[test]
fn the_mirror_is_matched_within_7_percent_by_40_states() {
    let Some(path) = data("cases/measured/mirror.npz") else { return };
    let plant = format!("{{response: '{}', frequency: Hz}}", path.display());
    let mirror = read_measurement(Scratch::new().write("mirror.yaml", plant)).unwrap();
    let model = chosen(&mirror);
    assert!(model.system.order() <= 40 && error(&model, &mirror) < 0.07);
    assert!(model.system.poles().unwrap().iter().all(|pole| pole.re < 0.0));
}
