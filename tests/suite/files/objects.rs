//! Saved `ss`, `tf`, `zpk` and `frd` objects. The scripts in `tests/data/objects` wrote them, with Octave and mat-io.

use std::path::Path;

use eigenloop::formats::{Content, Input, ReadOptions, read_input};
use eigenloop::lti::{Measurement, Model, TimeUnit};
use eigenloop::nalgebra::{Complex, DMatrix, dmatrix};
use eigenloop::{Plant, Result};

use super::{assert_refused, plant, via};
use crate::support::{Scratch, assert_close, assert_ends, data, repository};

type C64 = Complex<f64>;

const CLEAN: &str = "A: [-1 2; -3 -4.5]\nB: [0; 1]\nC: [1 -2]\nD: 0.25";
const LOOP: &str = "inputs: [r]\nplant: {equations: {y: G*u}}\ncontroller: {equations: {u: k*(r - y)}}\n\
                    tune: {k: [0, 1]}\nminimize: {hinf: r -> y}";
const OCTAVE: [&str; 3] = ["octave-7.mat", "octave-6.mat", "octave.txt"];

fn sample(name: &str) -> String {
    repository(&format!("tests/data/objects/{name}"))
}

pub(super) fn picked(path: impl AsRef<Path>, variable: &str) -> Result<Input> {
    let mut options = ReadOptions::default();
    options.variable = Some(variable.into()).filter(|name: &String| !name.is_empty());
    read_input(path, &options)
}

#[track_caller]
fn model(file: &str, variable: &str) -> Plant {
    let Content::Plant(plant) = picked(sample(file), variable).unwrap().content else { panic!("no plant") };
    plant
}

#[track_caller]
fn measurement(input: Result<Input>) -> Measurement {
    let Content::Measurement(measurement) = input.unwrap().content else { panic!("no response") };
    measurement
}

/// The plant must have this function of s or of z as its response, with its true delays.
#[track_caller]
pub(super) fn assert_response(plant: &Plant, expected: impl Fn(C64) -> DMatrix<C64>) {
    let model = Model::open(plant).unwrap();
    for w in [0.03, 0.7, 2.0, 11.0] {
        let expected = expected(plant.time().dt().map_or(C64::new(0.0, w), |dt| C64::cis(w * dt)));
        assert!((model.at(w).unwrap() - &expected).norm() <= 1e-10 * expected.norm(), "at {w}");
    }
}

/// The states of [`CLEAN`] under its input.
fn states(s: C64) -> [C64; 2] {
    [C64::from(2.0), s + 1.0].map(|numerator| numerator / (s * s + 5.5 * s + 10.5))
}

/// A folder with copies of these samples.
fn beside(names: &[&str]) -> Scratch {
    let scratch = Scratch::new();
    names.iter().for_each(|name| drop(scratch.write(name, std::fs::read(sample(name)).unwrap())));
    scratch
}

#[test]
fn state_space_objects_keep_their_matrices_names_and_e() {
    for file in OCTAVE.into_iter().chain(["matlab.mat"]) {
        let named = model(file, "named");
        assert_eq!(named.blocks(), plant(CLEAN).blocks(), "{file}");
        assert_eq!([named.labels.states, named.labels.inputs].concat(), ["p", "q", "volts"]);
        assert_eq!(named.labels.outputs, [if file == "matlab.mat" { "ω" } else { "speed" }]);
        assert_eq!(model(file, "c{2}").blocks(), plant(CLEAN).blocks());
        assert_eq!(model(file, "c").blocks(), plant(CLEAN).blocks());
        assert_eq!(model(file, "implicit").blocks().a.to_dense(), dmatrix![1.0, 3.25; -3.0, -4.5]);
        assert_response(&model(file, "factors"), |s| dmatrix![4.0 * (s + 1.0) / (s * s + 4.0 * s + 5.0)]);
    }
    assert_eq!(model("matlab.mat", "s.plant").blocks(), plant(CLEAN).blocks());
}

#[test]
fn octaves_transfer_functions() {
    for file in OCTAVE {
        assert_eq!(model(file, "row").time().dt(), Some(0.1));
        assert_response(&model(file, "row"), |z| {
            dmatrix![(z + 2.0) / (z * z + 0.5 * z + 0.06), 3.0 / (z - 0.5)]
        });
        assert_response(&model(file, "inverse"), |z| {
            dmatrix![(1.0 + 2.0 / z) / (1.0 + 0.5 / z + 0.2 / (z * z))]
        });
        assert_response(&model(file, "gain"), |_| dmatrix![C64::from(3.0)]);
        assert_eq!(model(file, "s(2).plant").blocks(), model(file, "implicit").blocks());
    }
}

#[test]
fn delays_are_exact_and_a_sampled_model_counts_them_in_samples() {
    let late = model("matlab.mat", "late");
    assert_eq!(late.labels.time_unit, TimeUnit::Minutes);
    assert_response(&late, |s| dmatrix![(states(s)[0] - 2.0 * states(s)[1] + 0.25) * (-0.75 * s).exp()]);
    assert_response(
        &model("matlab.mat", "staggered"),
        |s| dmatrix![(states(s)[0] + 0.25) * (-0.5 * s).exp(); (states(s)[1] + 0.25) * (-2.0 * s).exp()],
    );
    assert_response(&model("matlab.mat", "column"), |s| {
        dmatrix![12.8 * (-s).exp() / (16.7 * s + 1.0), -18.9 * (-4.0 * s).exp() / (21.0 * s + 1.0)]
    });
    assert_response(&model("matlab.mat", "sampled"), |z| dmatrix![1.0 / (z * z * (z - 0.5))]);
}

#[test]
fn what_is_not_known_is_refused() {
    for (variable, words) in [
        ("", "several models: named (ss), late (ss), "),
        ("inner", "internal delays"),
        ("timeless", "timeless.Ts = 0.01"),
        ("weekly", "chgTimeUnit(weekly, 'seconds')"),
        ("novel", "its layout is not known: it has the property `Twist`"),
        ("uncertain", "ssdata(uncertain)"),
        ("s.gain", "it is no model"),
        ("s.plan", "s holds gain, plant"),
        ("G", "there is no variable `G`"),
    ] {
        assert_refused(picked(sample("matlab.mat"), variable), words);
    }
}

#[test]
fn an_frd_is_a_measured_plant() {
    let check = |measured: Measurement, delay: f64| {
        assert_eq!(measured.frequencies().len(), 3);
        for ((w, value), stored) in measured.frequencies().iter().zip(measured.values()).zip([1.0, 2.0, 3.0])
        {
            assert_close(*w, stored, 1e-15);
            assert!((value[0] - C64::cis(-stored * delay) / C64::new(1.0, stored)).norm() < 1e-15);
        }
    };
    check(measurement(picked(sample("measured.mat"), "")), 0.0);
    OCTAVE.iter().for_each(|file| check(measurement(picked(sample(file), "measured")), 0.0));
    let slow = measurement(picked(sample("matlab.mat"), "measured"));
    assert_eq!(slow.labels.time_unit, TimeUnit::Minutes);
    check(slow, 0.5);
    let in_seconds = via(format!("response: {}", sample("matlab.mat")), |path| measurement(picked(path, "")));
    assert_close(in_seconds.frequencies()[2], 0.05, 1e-15);
}

#[test]
fn an_frd_stands_wherever_a_measured_plant_does() {
    let scratch = beside(&["swept.mat", "both.mat"]);
    assert_close(scratch.line("analyze swept.mat --json").json()["hinf"].as_f64().unwrap(), 2.0, 1e-6);
    assert_ends(&scratch.line("analyze both.mat"), 2, &["swept (frd), named (ss)"]);
    scratch.write("gain", "K: 1\nfeedback: negative");
    scratch.write("tuned", "tuned: {k: 1}");
    let sources = [
        "swept.mat",
        "{response: swept.mat}",
        "{response: both.mat}",
        "{file: both.mat, variable: swept}",
        "{response: both.mat, variable: swept}",
    ];
    for source in sources {
        let job = format!("plant: {source}\nminimize: {{hinf: T}}");
        for (text, controller) in [(job, "gain"), (format!("blocks: {{G: {source}}}\n{LOOP}"), "tuned")] {
            scratch.write("job", &text);
            // The closed loop is 2/(s + 3).
            let json = scratch.line(&format!("analyze job --controller {controller} --json")).json();
            assert_close(json["value"].as_f64().unwrap(), 2.0 / 3.0, 1e-6);
        }
    }
    for (job, words) in [
        ("plant: 1/(s+1)\nminimize: {hinf: {S: swept.mat}}", "a model is needed here"),
        ("plant: {file: swept.mat, integrators: 0}\nminimize: {hinf: T}", "`response` in place of `file`"),
    ] {
        assert_refused(picked(scratch.write("job", job), ""), words);
    }
}

#[test]
fn arrays_of_a_response_need_a_unit_and_keep_their_axes() {
    for file in ["arrays.mat", "arrays.txt", "arrays.npz"] {
        let lines = format!("the two lines `response: {file}` and `frequency: Hz`");
        assert_refused(picked(sample(file), ""), &lines);
        let cured = beside(&[file]);
        let measured =
            measurement(picked(cured.write("cured", format!("response: {file}\nfrequency: Hz")), ""));
        assert_eq!(
            measured.values()[1],
            dmatrix![5.0, 7.0; 6.0, 8.0].map(|k| k * C64::new(1.0, 2.0)),
            "{file}"
        );
    }
}

#[test]
fn version_4_and_modelica() {
    assert_eq!(model("version-4.mat", "").blocks(), plant(CLEAN).blocks());
    let Plant { labels, .. } = &model("modelica.mat", "");
    assert_eq!([&labels.states[..], &labels.inputs, &labels.outputs].concat(), ["p", "q", "volts", "speed"]);
    assert_eq!(model("modelica.mat", "").blocks(), plant(CLEAN).blocks());
}

#[test]
fn a_job_picks_with_keys_and_the_program_with_a_flag() {
    let scratch = beside(&["matlab.mat"]);
    scratch.write("descriptor.mat", std::fs::read(repository("tests/data/descriptor.mat")).unwrap());
    let plants = "[{file: matlab.mat, variable: 'c{2}'}, {file: descriptor.mat, descriptor: true}, \
                  {file: descriptor.mat, ignore: E}]";
    let job = format!("plant: {plants}\nminimize: {{hinf: {{S: {{file: matlab.mat, variable: factors}}}}}}");
    let Content::Job(job) = picked(scratch.write("job", job), "").unwrap().content else { panic!("no job") };
    assert_eq!(
        job.plants.iter().map(|own| own.blocks().a.to_dense()[0]).collect::<Vec<_>>(),
        [-1.0, -1.0, -2.0]
    );
    assert_ends(&scratch.line("analyze matlab.mat"), 2, &["pick one, as with --variable named"]);
    assert_ends(&scratch.line("analyze matlab.mat --variable named"), 0, &["stable"]);
    let diagram = format!("blocks: {{G: {{file: matlab.mat, variable: named}}}}\n{LOOP}");
    let found = picked(scratch.write("diagram", diagram), "");
    assert!(matches!(found, Ok(Input { content: Content::Diagram(_), .. })), "{found:?}");
}

#[test]
fn a_saved_controller_needs_its_sign() {
    let scratch = beside(&["controller.mat", "matlab.mat"]);
    scratch.write("gain", "D: 1");
    assert_ends(
        &scratch.line("analyze gain --controller controller.mat"),
        2,
        &["`controller: controller.mat`"],
    );
    assert_ends(
        &scratch.line("analyze gain --controller matlab.mat"),
        2,
        &["{file: FILE, variable: 'named'}"],
    );
    for source in ["controller.mat", "{file: matlab.mat, variable: factors}"] {
        scratch.write("cured", format!("controller: {source}\nfeedback: negative"));
        // The loop's poles are the roots of s² + 8 s + 9.
        let json = scratch.line("analyze gain --controller cured --json").json();
        assert_close(json["abscissa"].as_f64().unwrap(), 7_f64.sqrt() - 4.0, 1e-12);
    }
}

#[test]
fn the_cure_for_a_variable_that_is_no_matrix_works() {
    assert_refused(
        picked(sample("none.npz"), ""),
        "or 0 for continuous time, or pass the option `ignore = dt`",
    );
    assert!(read_input(sample("none.npz"), &ReadOptions::new(false, vec!["dt".into()])).is_ok());
    let complex = picked(repository("tests/data/complex.mat"), "").unwrap_err().to_string();
    assert!(complex.contains("save its real part") && !complex.contains("ignore"), "{complex}");
}

#[test]
fn a_damaged_object_never_panics() {
    for (file, variable) in
        [("matlab.mat", "named"), ("octave-6.mat", "row"), ("octave.txt", "s"), ("modelica.mat", "")]
    {
        let (bytes, scratch) = (std::fs::read(sample(file)).unwrap(), Scratch::new());
        for place in (0..bytes.len()).step_by(bytes.len() / 150) {
            let mut changed = bytes.clone();
            changed[place] ^= 0x11;
            let _ = [&changed, &bytes[..place]].map(|own| picked(scratch.write("damaged", own), variable));
        }
    }
}

#[test]
fn objects_that_matlab_saved() {
    let Some(folder) = data("cases/objects") else { return };
    let read = |name| eigenloop::read_plant(folder.join(name)).unwrap();
    assert_eq!(read("ss-old.mat").blocks(), plant("A: [0 1; 0 -0.025]\nB: [0; 0.1]\nC: [1 0]").blocks());
    assert_eq!(read("ss-sampled.mat").time().dt(), Some(0.01));
    let Plant { labels, .. } = read("ss-named.mat");
    // Four of its states share one name.
    assert_eq!([labels.states.len(), labels.inputs.len(), labels.outputs.len()], [0, 2, 4]);
    let pole = C64::new(-46.56549520766774, 478.70629370629365);
    assert_response(&read("zpk.mat"), |s| dmatrix![970555.96154793 / ((s - pole) * (s - pole.conj()))]);
}
