//! Exported controllers, run by a C compiler and by python-control.

use std::process::Command;

use eigenloop::export::{self, CSettings, Precision};
use eigenloop::lti::{Feedback, Time, TimeUnit};
use eigenloop::nalgebra::{DMatrix, dmatrix};
use eigenloop::{Controller, StateSpace};

use crate::support::{Scratch, assert_close, has_c_compiler, python, repository};

const SAMPLES: usize = 200;

fn output_of(command: &mut Command) -> String {
    let output = command.output().unwrap();
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    String::from_utf8(output.stdout).unwrap()
}

/// The outputs of the compiled controller, whose input e has a column for each sample.
fn run_in_c(controller: &Controller, settings: &CSettings, e: &DMatrix<f64>) -> DMatrix<f64> {
    let scratch = Scratch::new();
    let real = if settings.precision == Precision::Single { "float" } else { "double" };
    // With r = 2 e and y = e, a wrong sign of either shows.
    let inputs = if controller.feedback() == Feedback::Negative { "r, y" } else { "y" };
    let main = format!(
        "#include <stdio.h>
        #define CONTROLLER_DECLARATIONS_ONLY
        #include \"controller.c\"
        static const double e[] = {{{}}};
        int main(void) {{
            controller_state state;
            {real} r[CONTROLLER_NY], y[CONTROLLER_NY], u[CONTROLLER_NU];
            controller_reset(&state);
            for (int k = 0; k < {}; k++) {{
                for (int j = 0; j < CONTROLLER_NY; j++) r[j] = 2 * (y[j] = ({real})e[k * CONTROLLER_NY + j]);
                (void)r;
                controller_step(&state, {inputs}, u);
                for (int i = 0; i < CONTROLLER_NU; i++) printf(\"%.17g \", (double)u[i]);
            }}
        }}\n",
        e.iter().map(|v| format!("{v:?}")).collect::<Vec<_>>().join(", "),
        e.ncols()
    );
    let source = export::c(controller, TimeUnit::Seconds, settings).unwrap();
    let files = [scratch.write("main.c", main), scratch.write("controller.c", source)];
    let strict =
        ["-std=c99", "-pedantic", "-Wall", "-Wextra", "-Wconversion", "-Wdouble-promotion", "-Werror"];
    output_of(Command::new("cc").args(strict).args(files).arg("-o").arg(scratch.path("run")));
    let printed = output_of(&mut Command::new(scratch.path("run")));
    let values = printed.split_whitespace().map(|word| word.parse().unwrap());
    DMatrix::from_iterator(controller.system().outputs(), e.ncols(), values)
}

fn three_states() -> StateSpace {
    let a = dmatrix![1.0, 0.0, 0.0; 0.0, 0.9, 0.3; 0.0, -0.3, 0.9];
    let (b, c) = (dmatrix![0.01, 0.0; 1.0, -2.0; 0.3, 0.7], dmatrix![3.0, 0.1, -0.2]);
    StateSpace::new(a, b, c, dmatrix![0.5, -1.0 / 3.0], Time::Discrete { dt: 0.01 }).unwrap()
}

#[test]
fn the_c_equals_the_simulation() {
    if !has_c_compiler() {
        return;
    }
    let e = DMatrix::from_fn(2, SAMPLES, |i, k| (0.37 * (k * (i + 1)) as f64).cos());
    let gain = StateSpace::gain(dmatrix![1.0, 2.0; 0.1, 1e-7; -3.0, 0.0], Time::Continuous).unwrap();
    let cases = [
        (three_states(), Feedback::Positive, Precision::Double, 1e-12),
        (three_states(), Feedback::Negative, Precision::Double, 1e-12),
        (three_states(), Feedback::Negative, Precision::Single, 1e-5),
        (gain, Feedback::Positive, Precision::Double, 1e-12),
    ];
    for (system, feedback, precision, tolerance) in cases {
        let mut settings = CSettings::default();
        settings.precision = precision;
        let expected = system.simulate(&e).unwrap();
        let error = (run_in_c(&Controller::new(system, feedback), &settings, &e) - &expected).amax();
        assert!(error <= tolerance, "{feedback:?}, {precision:?}: {error}");
    }
}

#[test]
fn anti_windup_leaves_the_limit_as_soon_as_the_error_turns() {
    if !has_c_compiler() {
        return;
    }
    let time = Time::Discrete { dt: 0.1 };
    let pi =
        Controller::from_pid(dmatrix![1.0], dmatrix![1.0], dmatrix![0.0], None, time, Feedback::Negative)
            .unwrap();
    let e = DMatrix::from_fn(1, SAMPLES, |_, k| if k < 100 { 2.0 } else { -0.5 });
    let mut settings = CSettings::default();
    settings.limits = vec![(f64::NEG_INFINITY, 1.0)];
    // The integral has settled at the limit, so u = 1 + Kp e.
    let guarded = run_in_c(&pi, &settings, &e);
    assert_eq!(guarded.max(), 1.0);
    assert_close(guarded[100], 0.5, 0.03);
    // Otherwise it has grown to 20, and needs 380 samples to come back.
    settings.anti_windup = false;
    assert_eq!(run_in_c(&pi, &settings, &e).min(), 1.0);
}

#[test]
fn the_python_gives_the_same_poles_in_python_control() {
    let Some(mut python) = python() else { return };
    let lead = "feedback: positive\ncontroller: {A: [[-3]], B: [[1, 0.5]], C: [[0.7]], D: [[-0.4, -1.1]]}";
    let two_mass = "P = control.ss(p['A'], np.hstack([p['B1'], p['B2']]), np.vstack([p['C1'], p['C2']]),
    np.block([[np.zeros((2, 2)), np.array(p['D12'])], [np.array(p['D21']), np.zeros((2, 1))]]))
loop = P.lft(K, K.noutputs, K.ninputs)";
    let motor = "loop = control.feedback(control.ss(p['A'], p['B'], p['C'], 0) * K, np.eye(K.ninputs))";
    let cases = [
        ("two_mass", lead, two_mass),
        ("two_mass", "K: [[-0.4, -1.1]]", two_mass),
        ("dc_motor", "feedback: negative\npid: {Kp: 0.2, Ki: 4, Kd: 0.001, Tf: 0.002}", motor),
    ];
    // One script serves every case, since importing python-control takes seconds.
    let (scratch, mut script, mut analyses) = (Scratch::new(), String::new(), Vec::new());
    for (case, (model, controller, closing)) in cases.into_iter().enumerate() {
        let plant = repository(&format!("models/{model}.yaml"));
        scratch.write("k.yaml", controller);
        assert_eq!(scratch.line(&format!("convert k.yaml --out exported{case}.py")).code, 0);
        let matrices: serde_json::Value =
            serde_yaml::from_str(&std::fs::read_to_string(&plant).unwrap()).unwrap();
        scratch.write(
            &format!("check{case}.py"),
            format!(
                "from exported{case} import *\np = {matrices}\n{closing}\nprint([[float(z.real), float(z.imag)] for z in loop.poles()])"
            ),
        );
        script += &format!("import check{case}\n");
        analyses.push((model, scratch.run(&["analyze", &plant, "--controller", "k.yaml", "--json"]).json()));
    }
    let printed = output_of(python.arg(scratch.write("all.py", script)));
    assert_eq!(printed.lines().count(), cases.len(), "{printed}");
    for ((model, ours), theirs) in analyses.into_iter().zip(printed.lines()) {
        let theirs: Vec<[f64; 2]> = serde_json::from_str(theirs).unwrap();
        let ours: Vec<[f64; 2]> = serde_json::from_value(ours["poles"].clone()).unwrap();
        assert_eq!(ours.len(), theirs.len());
        for [re, im] in theirs {
            assert!(
                ours.iter().any(|p| (p[0] - re).hypot(p[1] - im) < 1e-9 * re.hypot(im)),
                "{model}: {re} {im}"
            );
        }
    }
}

/// Under `u = K (r − y)` and a hold, the integrator `1/s` has its pole at `1 − K dt`.
#[test]
fn an_export_is_measured_again() {
    let scratch = Scratch::new();
    scratch.write("job.yaml", "plant: 1/s\nminimize: {poles: abscissa}\nrequire: [{hinf: S, max: 1.01}]");
    scratch.write("k.yaml", "feedback: negative\nK: [[10]]");
    let convert =
        |dt| scratch.run(&["convert", "k.yaml", "--out", "k.c", "--plant", "job.yaml", "--dt", dt, "--json"]);

    let unstable = convert("0.21");
    assert!(unstable.code == 1 && unstable.stderr.contains("unstable") && !scratch.path("k.c").exists());
    assert_eq!(convert("0.19").code, 0);

    let coarse = convert("0.01");
    assert!(coarse.code == 0 && coarse.stderr.contains("hinf S"), "{}", coarse.stderr);
    assert_close(coarse.json()["goals"][0]["after"].as_f64().unwrap(), 0.9f64.ln() / 0.01, 1e-9);
    // The discrete S peaks at 2/(2 − K dt), at the Nyquist frequency, where the continuous model is weakest.
    assert_close(coarse.json()["goals"][1]["after"].as_f64().unwrap(), 2.0 / 1.9, 0.02);
    assert_eq!(convert("0.0001").stderr, "");
}

#[test]
fn the_sample_time_is_in_seconds_whatever_the_design_uses() {
    let scratch = Scratch::new();
    scratch.write("k.yaml", "feedback: negative\ntime_unit: min\npid: {Kp: 0, Ki: 1}");
    for out in ["k.c", "k.m"] {
        assert_eq!(
            scratch.run(&["convert", "k.yaml", "--out", out, "--dt", "6", "--sampling", "zoh"]).code,
            0
        );
    }
    let read = |name| scratch.read(name);
    assert!(read("k.c").starts_with("/* Negative feedback") && read("k.c").contains("K_DT 6.0 "));
    assert!(read("k.m").contains("Bk = [0.1];") && read("k.m").contains("ss(Ak, Bk, Ck, Dk, 0.1)"));
}
