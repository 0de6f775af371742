use eigenloop::formats::read_job;
use eigenloop::lti::{Band, Feedback, Rational, Time, TimeUnit};
use eigenloop::nalgebra::{Complex, dmatrix};
use eigenloop::synthesis::{Channel, Form, Gain, Map, Measure, Pattern, Role, Side, Structure, Weight};
use eigenloop::{Job, Result};

use super::{assert_refused, plant, via};
use crate::support::Scratch;

const SQUARE: &str =
    "plant: {tf: [[1/(s+1), 0], [1/(s+2), 2/(s+3)]], inputs: [steam, reflux], outputs: [top, y]}";
const GOAL: &str = "minimize: {hinf: S}";
const INF: f64 = f64::INFINITY;

fn try_job(lines: &[&str]) -> Result<Job> {
    via(lines.join("\n"), read_job)
}

#[track_caller]
fn job(lines: &[&str]) -> Job {
    try_job(lines).unwrap()
}

fn structure(keys: &str) -> Structure {
    job(&[SQUARE, GOAL, &format!("controller: {{{keys}}}")]).structure
}

fn channel(plant: &str, keys: &str) -> Channel {
    match job(&[plant, &format!("minimize: {{{keys}}}")]).goals.remove(0).measure {
        Measure::Hinf(channel, _) | Measure::H2(channel) => channel,
        other => panic!("{other:?} is not a norm"),
    }
}

fn diagonal(weight: &Weight) -> &[Rational] {
    let Weight::Diagonal(entries) = weight else { panic!("{weight:?} is not diagonal") };
    entries
}

#[test]
fn a_plant_is_a_file_keys_or_formulas() {
    let scratch = Scratch::new();
    std::fs::create_dir(scratch.path("models")).unwrap();
    scratch.write("models/light.yaml", "A: A.csv\nB: 1\nC: 1");
    scratch.write("models/A.csv", "-7");
    let text = format!(
        "plant: [models/light.yaml, {{num: 1, den: [1, 2]}}, 1/(s+3), [[1/(s+4)]]]\ntime_unit: h\n{GOAL}"
    );
    let several = read_job(scratch.write("family.yaml", text)).unwrap();
    let summary: Vec<_> =
        several.plants.iter().map(|p| (p.labels.name.as_str(), p.blocks().a.to_dense()[0])).collect();
    assert_eq!(summary, [("light", -7.0), ("plant 2", -2.0), ("plant 3", -3.0), ("plant 4", -4.0)]);
    assert!(several.plants.iter().all(|plant| plant.labels.time_unit == TimeUnit::Hours));
    assert_eq!((several.name.as_str(), several.feedback()), ("family", Feedback::Negative));
    let one = job(&["plant: [[1/s], [2/(s+1)]]", GOAL]).plants;
    assert_eq!((one.len(), one[0].outputs(), one[0].inputs()), (1, 2, 1));
    assert_eq!(job(&["plant: exp(-s)/s", "pade: 7", GOAL]).plants[0].pade(), Some(7));
    assert_eq!(job(&["plant: 1/z", "dt: 2", GOAL]).plants[0].time(), Time::Discrete { dt: 2.0 });
    let sampled = scratch.write("sampled.yaml", format!("plant: models/light.yaml\ndt: 1\n{GOAL}"));
    assert_refused(read_job(sampled), "another `dt`");
}

#[test]
fn each_combination_of_parameters_is_a_plant() {
    let plants = job(&["plant: k/(s+a)", "parameters: {k: [1, 2], a: [3, 4, 5]}", GOAL]).plants;
    assert_eq!(plants.len(), 6);
    assert_eq!(plants[4].labels.parameters, [("k".into(), 2.0), ("a".into(), 4.0)]);
    assert_eq!(plants[4].blocks(), plant("tf: 2/(s+4)").blocks());
    let keys = "plant: {A: [[0, 1], [-k / m, -1]], B: [0, 1/m], C: [1, 0]}";
    let masses = job(&[keys, "parameters: {k: 8, m: [2, 4]}", GOAL]).plants;
    assert_eq!(masses[1].blocks(), plant("A: [0 1; -2 -1]\nB: [0; 0.25]\nC: [1 0]").blocks());
}

#[test]
fn every_key_of_the_controller_is_read() {
    assert_eq!(job(&[SQUARE, GOAL]).structure, Structure::new(Form::Order(0)));
    let general = structure("order: 2, integral: true, pattern: diagonal");
    assert_eq!(
        (general.form, general.integral, general.pattern),
        (Form::Order(2), true, Some(Pattern::Diagonal))
    );
    assert!(structure("order: 1, stable: yes").stable);
    let pi = structure("structure: PI, pattern: [[0, 1], [1, 0]]");
    assert_eq!((pi.form, pi.pattern), (Form::Pi, Some(Pattern::Entries(dmatrix![false, true; true, false]))));
    let pid = structure("structure: pid, pattern: full, fixed: {Tf: 0.1, Kd: [[null, 0], [2, null]]}");
    assert_eq!(
        pid.fixed,
        [(Gain::Tf, dmatrix![Some(0.1)]), (Gain::Kd, dmatrix![None, Some(0.0); Some(2.0), None])]
    );
    assert_eq!(
        structure("fixed: {D: [1 2; 3 4]}").fixed,
        [(Gain::D, dmatrix![1.0, 2.0; 3.0, 4.0].map(Some))]
    );
}

#[test]
fn bounds_are_numbers_or_matrices() {
    let bounds = |text: &str| structure(&format!("structure: pi, bounds: {{Ki: {text}}}")).bounds.remove(0);
    assert_eq!(bounds("[0, 5]"), (Gain::Ki, dmatrix![(0.0, 5.0)]));
    assert_eq!(bounds("[null, 5]").1, dmatrix![(-INF, 5.0)]);
    assert_eq!(bounds("{min: 1}").1, dmatrix![(1.0, INF)]);
    assert_eq!(
        bounds("[0, [[1, null], [3, inf]]]").1,
        dmatrix![(0.0, 1.0), (0.0, INF); (0.0, 3.0), (0.0, INF)]
    );
    assert_eq!(
        bounds("[[[0, 1], null], [null, [2, 3]]]").1,
        dmatrix![(0.0, 1.0), (-INF, INF); (-INF, INF), (2.0, 3.0)]
    );
    assert_eq!(
        bounds("[[[0, 0], [0, 0]], [[5, 5], [5, 5]]]"),
        bounds("[[[0, 5], [0, 5]], [[0, 5], [0, 5]]]")
    );
}

#[test]
fn goals_keep_their_order_names_and_limits() {
    let goals = job(&[
        "plant: [1/s, 2/s, 3/s]",
        "require:",
        "- {poles: abscissa, max: -0.1}",
        "- {poles: damping, min: 0.3, name: calm}",
        "- {poles: frequency, max: 20, plants: [1, 3]}",
        "- {disk: inputs, min: 0.5, plants: 2}",
        "- {disk: outputs, min: 0.6}",
        "minimize: [{hinf: T, band: [1, inf]}, {h2: GS}]",
    ])
    .goals;
    let found: Vec<_> =
        goals.iter().map(|g| (g.name.as_str(), g.measure.clone(), g.role, g.plants.clone())).collect();
    let expected = [
        ("hinf T", Measure::Hinf(Channel::new(Map::T), Band { low: 1.0, high: INF }), Role::Minimize, None),
        ("h2 GS", Measure::H2(Channel::new(Map::GS)), Role::Minimize, None),
        ("poles abscissa", Measure::Abscissa, Role::AtMost(-0.1), None),
        ("calm", Measure::Damping, Role::AtLeast(0.3), None),
        ("poles frequency", Measure::Frequency, Role::AtMost(20.0), Some(vec![0, 2])),
        ("disk inputs", Measure::Disk(Side::Inputs), Role::AtLeast(0.5), Some(vec![1])),
        ("disk outputs", Measure::Disk(Side::Outputs), Role::AtLeast(0.6), None),
    ];
    assert_eq!(found, expected);
    assert_eq!(job(&[SQUARE, "minimize: {poles: abscissa}"]).goals[0].role, Role::Minimize);
    assert_eq!(job(&[SQUARE, "require: [{hinf: S, max: 2}]"]).goals[0].role, Role::AtMost(2.0));
}

#[test]
fn maps_are_stacked_and_their_signals_picked() {
    let stack = channel(SQUARE, "hinf: {Si: 1, Ti: 1, GS: 1}");
    assert_eq!(stack, Channel::weighted([Map::Si, Map::Ti, Map::GS].map(|map| (map, Weight::One))));
    let picked = channel(SQUARE, "hinf: KS, from: y, to: [reflux, 1]");
    assert_eq!((picked.columns, &picked.terms[0].rows), (Some(vec![1]), &Some(vec![1, 0])));
    let generalized = "plant: {A: -1, B1: [1, 2], B2: 1, C1: 1, C2: 1, disturbances: [wind, noise]}";
    assert_eq!(channel(generalized, "h2: zw, from: noise").columns, Some(vec![1]));
    assert_eq!(job(&[generalized, "minimize: {hinf: zw}"]).feedback(), Feedback::Positive);
}

#[test]
fn weights_have_their_closed_forms() {
    let s = Complex::new(0.0, 0.7);
    let weight = |text: &str| channel(SQUARE, &format!("hinf: {{S: {text}}}")).terms.remove(0).weight;
    for (text, values) in [
        ("0.1", vec![0.1.into()]),
        ("s+2", vec![s + 2.0]),
        ("{num: [1, 2], den: 1}", vec![s + 2.0]),
        ("[1/s, 3]", vec![1.0 / s, 3.0.into()]),
        ("{bandwidth: 0.05, peak: 2}", vec![(s / 2.0 + 0.05) / s]),
        ("{bandwidth: 0.05, peak: 2, floor: 0.1}", vec![(s / 2.0 + 0.05) / (s + 0.005)]),
    ] {
        let found: Vec<_> = diagonal(&weight(text)).iter().map(|entry| entry.at(s)).collect();
        assert!(
            found.len() == values.len() && found.iter().zip(values).all(|(a, b)| (a - b).norm() < 1e-14),
            "{text}"
        );
    }
    for text in ["[[1/(s+1), 2/(s+1)]]", "{A: -1, B: [1, 2], C: 1}"] {
        let Weight::System(system) = weight(text) else { panic!("{text} is not a system") };
        assert!((system.at(s).unwrap()[(0, 1)] - 2.0 / (s + 1.0)).norm() < 1e-14);
    }
    let (z, sampled) = (s.exp(), channel("plant: 1/z\ndt: 0.5", "hinf: {Si: {bandwidth: 0.05, peak: 2}}"));
    let tustin = 4.0 * (z - 1.0) / (z + 1.0);
    assert!((diagonal(&sampled.terms[0].weight)[0].at(z) - (tustin / 2.0 + 0.05) / tustin).norm() < 1e-14);
}

#[test]
fn a_wrong_job_is_refused() {
    for (line, words) in [
        (
            "controller: {order: 1, structure: pi}",
            "line 3: controller: `order` cannot stand beside `structure`",
        ),
        ("controller: {integral: true, stable: true}", "not stable"),
        ("controller: {structure: pi, fixed: {Tf: 1}}", "which has Kp, Ki"),
        ("controller: {pattern: [[1, 0]]}", "must be 2 × 2"),
        ("controller: {bounds: {D: [5, 0]}}", "LOW ≤ HIGH"),
        (
            "controller: {bounds: {D: [[[1, 2], [3, 4]], [[5, 6], [7, 8]]]}}",
            "two matrices or a matrix of pairs",
        ),
        ("parameters: {k: [1, 2]}", "no plant uses it"),
        ("parameters: {s: 1}", "reserved"),
        ("requires: []", "did you mean `require`"),
        ("require: {hinf: S}", "`max` is missing"),
        ("require: {hinf: S, min: 1}", "limit it with `max`"),
        ("require: {hinf: S, max: -6}", "not in dB"),
        ("require: {hinf: zw, max: 1}", "needs a plant with w and z"),
        ("require: {hinf: {S: 1, GS: 1}, max: 1}", "do not share their input"),
        ("require: {hinf: {T: {bandwidth: 1, peak: 2}}, max: 1}", "only S or Si"),
        ("require: {hinf: {S: [1, 2, 3]}, max: 1}", "it takes 3 signals"),
        ("require: {hinf: {S: exp(-s)}, max: 1}", "cannot have a delay"),
        ("require: {hinf: S, to: tpo, max: 1}", "did you mean `top`"),
        ("require: {hinf: S, plants: [2], max: 1}", "plant 2 is out of range"),
        ("require: {hinf: S, band: [2, 1], max: 1}", "LOW ≤ HIGH"),
        ("require: {h2: S, band: [0, 1], max: 1}", "only with `hinf`"),
    ] {
        assert_refused(try_job(&[SQUARE, GOAL, line]), words);
    }
    for (lines, words) in [
        ([SQUARE, ""], "needs a goal"),
        ([SQUARE, "minimize: {poles: damping}"], "move it to `maximize` or `require`"),
        ([SQUARE, "maximize: {hinf: S}"], "move it to `minimize` or `require`"),
        ([SQUARE, "minimize: {hinf: S, max: 2}"], "move this goal to `require`"),
        ([SQUARE, "minimize: [{poles: abscissa}, {hinf: S}]"], "only alone"),
        (["plant: exp(-s)/s", "require: {poles: damping, min: 0.5}"], "only `abscissa`"),
        (["plant: [1/s, [[1/s, 1]]]", GOAL], "plant 2 differs"),
        (["plant: absent.yaml", GOAL], "there is no file"),
        (["plant: {A: -1, B: [k -1], C: 1}\nparameters: {k: 2}", GOAL], "with commas"),
    ] {
        assert_refused(try_job(&lines), words);
    }
}
