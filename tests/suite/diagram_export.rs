//! A diagram's exported code, run in each language against plants that are stepped here.

use std::io::{BufRead, BufReader, Write};
use std::process::{Child, ChildStdout, Command, Stdio};

use crate::simulate::{Table, simulated};
use crate::support::{Scratch, assert_close, assert_ends, has_c_compiler, number_at, octave, python};

const STRICT: [&str; 5] = ["-std=c99", "-Wall", "-Wextra", "-pedantic", "-Werror"];
const GOAL: &str = "require: {poles: abscissa, max: 1}\n";

/// A motor and a load on a soft shaft, under position, speed and current loops.
const SERVO: &str = "
inputs: [r]
plant:
  equations:
    current: 1/(0.002*s+1) * (volts - 0.5*speed)
    speed: 1/(0.0004*s) * (0.5*current - shaft)
    shaft: 300/s * (speed - load_speed) + 0.03*(speed - load_speed)
    load_speed: 1/(0.0005*s) * shaft
    angle: 1/s * speed
controller:
  dt: 0.0001
  delay: 1
  limits: {current_demand: [-8, 8], volts: [-40, 40]}
  equations:
    speed_demand: kp * (1/(0.005*s+1)*r - angle)
    current_demand: (s^2+0.6*w*s+w^2)/(s^2+1.4*w*s+w^2) * Speed * (speed_demand - speed)
    volts: Current * (current_demand - current)
tune: {kp: [5, 500], w: [600, 6000], Speed: {structure: pi}, Current: {structure: pi}}
";
const SERVO_TUNED: &str =
    "{kp: 40, w: 1200, Speed: {pid: {Kp: 0.3, Ki: 12}}, Current: {pid: {Kp: 6, Ki: 3000}}}";

const SCHEDULED: &str = "
time_unit: min
inputs: [r]
parameters: {flow: [1, 2, 4]}
plant: {equations: {y: flow*exp(-0.25*s)/(s+1) * u}}
controller:
  dt: 0.1
  limits: {u: [0, 0.7]}
  equations: {u: (kp + 0.8/sqrt(flow)/s) * (r - y)}
tune: {kp: {table: {flow: [1, 3]}}}
";

/// A folder with `job.yaml` and the `design.json` that these values make of it.
fn designed(job: &str, tuned: &str) -> Scratch {
    let scratch = Scratch::new();
    scratch.write("job.yaml", format!("{job}\n{}", if job.contains("minimize") { "" } else { GOAL }));
    scratch.write("tuned.yaml", format!("tuned: {tuned}"));
    let run = scratch.line("analyze job.yaml --controller tuned.yaml --json");
    assert_ends(&run, 0, &[]);
    scratch.write("design.json", run.stdout);
    scratch
}

/// Each reads a line of arguments, steps, and writes a line of outputs.
const C_DRIVER: &str = r#"#include <math.h>
#include <stdio.h>
#include <string.h>
#include "k.c"
int main(void)
{
    k_state state;
    k_inputs in;
    k_outputs out;
    REAL given[COUNT], got[sizeof out / sizeof(REAL)];
    for (k_reset(&state);; fflush(stdout)) {
        double number;
        for (int i = 0; i < COUNT; given[i++] = (REAL)number) if (scanf("%lf", &number) != 1) return 0;
        memcpy(&in, given, sizeof in);
        k_step(&state, &in, SCHEDULE &out);
        memcpy(got, &out, sizeof out);
        for (size_t i = 0; i < sizeof got / sizeof *got; i++) printf("%.17g ", (double)got[i]);
        puts("");
    }
}
"#;
const PYTHON_DRIVER: &str = "import sys, k
state = k.reset()
for line in sys.stdin: print(*k.step(state, *map(float, line.split())), flush=True)";
const OCTAVE_DRIVER: &str = "c = k(); state = c.reset();
while true, given = num2cell(sscanf(input('', 's'), '%f')); [out, state] = c.step(state, given{:});
printf('%.17g ', cell2mat(struct2cell(out))); printf('\\n'); fflush(stdout); end";

/// An exported controller in a process of its own.
struct Running(Child, BufReader<ChildStdout>);

impl Running {
    /// `None` if the language's tool is missing. The last of the `arguments` may be a scheduling variable.
    fn start(
        scratch: &Scratch,
        kind: &str,
        flags: &str,
        arguments: usize,
        is_scheduled: bool,
    ) -> Option<Self> {
        assert_ends(&scratch.line(&format!("convert design.json --out k.{kind} {flags}")), 0, &[]);
        let mut command = match kind {
            "c" => {
                has_c_compiler().then_some(())?;
                let driver = C_DRIVER
                    .replace("REAL", if flags.contains("single") { "float" } else { "double" })
                    .replace("SCHEDULE", if is_scheduled { "given[COUNT - 1]," } else { "" })
                    .replace("COUNT", &arguments.to_string());
                let mut compiler = Command::new("cc");
                compiler
                    .args(STRICT)
                    .arg(scratch.write("main.c", driver))
                    .arg("-o")
                    .arg(scratch.path("main"));
                let said = compiler.arg("-lm").output().unwrap();
                assert!(said.status.success(), "{}", String::from_utf8_lossy(&said.stderr));
                Command::new(scratch.path("main"))
            }
            "py" => python()?,
            _ => octave()?,
        };
        command.args(if kind == "py" { ["-c", PYTHON_DRIVER] } else { ["--eval", OCTAVE_DRIVER] });
        command.current_dir(scratch.path("")).stdin(Stdio::piped()).stdout(Stdio::piped());
        let mut child = command.spawn().unwrap();
        let replies = BufReader::new(child.stdout.take().unwrap());
        Some(Self(child, replies))
    }

    fn each(scratch: &Scratch, flags: &str, arguments: usize, is_scheduled: bool) -> Vec<Self> {
        ["c", "py", "m"]
            .iter()
            .filter_map(|kind| Self::start(scratch, kind, flags, arguments, is_scheduled))
            .collect()
    }

    fn step(&mut self, arguments: &[f64]) -> Vec<f64> {
        let mut line = arguments.iter().map(|value| format!("{value:?} ")).collect::<String>() + "\n";
        self.0.stdin.as_mut().unwrap().write_all(line.as_bytes()).unwrap();
        line.clear();
        assert!(self.1.read_line(&mut line).unwrap() > 0, "the controller has stopped");
        line.split_whitespace().map(|word| word.parse().unwrap()).collect()
    }
}

impl Drop for Running {
    fn drop(&mut self) {
        let _ = (self.0.kill(), self.0.wait());
    }
}

#[track_caller]
fn assert_matches(table: &Table, row: usize, signals: &[(&str, f64)]) {
    for (name, value) in signals {
        let (expected, size) = (table.column(name)[row], table.peak(name));
        assert!((value - expected).abs() <= 1e-9 * size, "{name} at {row}: {value}, not {expected}");
    }
}

/// The servo's plant one sample later, by the Taylor series of its solution.
fn servo_after(x: [f64; 5], volts: f64) -> [f64; 5] {
    let rates = |[current, speed, spring, load_speed, _]: [f64; 5], volts: f64| {
        let shaft = spring + 0.03 * (speed - load_speed);
        let torque = 0.5 * current - shaft;
        [
            (volts - 0.5 * speed - current) / 0.002,
            torque / 0.0004,
            300.0 * (speed - load_speed),
            shaft / 0.0005,
            speed,
        ]
    };
    let (mut sum, mut term) = (x, x);
    for power in 1..20 {
        term = rates(term, if power == 1 { volts } else { 0.0 }).map(|rate| rate * 1e-4 / f64::from(power));
        sum = std::array::from_fn(|k| sum[k] + term[k]);
    }
    sum
}

#[test]
fn the_servo_matches_its_simulation_through_saturation() {
    let scratch = designed(SERVO, SERVO_TUNED);
    let table = simulated(&scratch, "--controller design.json --step r=3 --until 0.1");
    assert_eq!((table.peak("current_demand"), table.peak("volts")), (8.0, 40.0));
    for mut controller in Running::each(&scratch, "", 4, false) {
        let (mut x, mut waiting) = ([0.0; 5], 0.0);
        for row in 0..=1000 {
            let out = controller.step(&[3.0, x[0], x[1], x[4]]);
            let signals =
                [("volts", out[0]), ("speed_demand", out[1]), ("current_demand", out[2]), ("angle", x[4])];
            assert_matches(&table, row, &signals);
            x = servo_after(x, std::mem::replace(&mut waiting, out[0]));
        }
    }
}

#[test]
fn a_scheduled_controller_matches_its_simulation() {
    let scratch = designed(SCHEDULED, "{kp: [1.0, 0.4]}");
    for (plant, flow) in [(1, 1.0), (2, 2.0), (3, 4.0)] {
        let flags =
            format!("--controller design.json --step r=1.2 --step r=-0.7@3 --until 6 --plant {plant}");
        let table = simulated(&scratch, &flags);
        for mut controller in Running::each(&scratch, "", 3, true) {
            let (mut y, mut past) = (0.0, vec![0.0; 3]);
            for row in 0..=60 {
                past.insert(0, controller.step(&[if row < 30 { 1.2 } else { 0.5 }, y, flow])[0]);
                assert_matches(&table, row, &[("u", past[0]), ("y", y)]);
                // The delay is two samples and a half.
                y = [past[3], past[2]].iter().fold(y, |y, u| flow * u + (y - flow * u) * (-0.05f64).exp());
            }
        }
    }
    assert!(scratch.read("k.py").contains("DT: float = 6.0"));
}

#[test]
fn a_table_is_interpolated_and_constant_outside() {
    let scratch = designed(SCHEDULED, "{kp: [1.0, 0.4]}");
    for (flow, kp) in [(0.25, 1.0), (2.5, 0.55), (9.0, 0.4)] {
        for mut controller in Running::each(&scratch, "", 3, true) {
            assert_close(controller.step(&[0.1, 0.0, flow])[0], 0.1 * (kp + 0.04 / f64::sqrt(flow)), 1e-14);
        }
    }
}

#[test]
fn anti_windup_shortens_the_recovery_through_a_notch_and_behind_an_inner_loop() {
    for limits in ["current_demand: [-4, 4]", "volts: [-20, 20]"] {
        let job = SERVO.replace("current_demand: [-8, 8], volts: [-40, 40]", limits);
        let scratch = designed(&job, SERVO_TUNED);
        let [with, without] = ["", "--no-anti-windup"].map(|flag| {
            let table = simulated(&scratch, &format!("--controller design.json --step r=4 --until 1 {flag}"));
            table.column("angle").iter().rposition(|angle| (angle - 4.0).abs() > 0.08).unwrap()
        });
        assert!(3 * with < 2 * without, "{limits}: {with} samples, against {without}");
    }
}

/// A job with a lag from each of `drives`, under these lines of a controller.
fn around(drives: &[&str], controller: &str) -> String {
    let lags = drives.iter().enumerate().map(|(k, name)| format!("y{}: 1/(s+1)*{name}", k + 1));
    let lags = lags.collect::<Vec<_>>().join(", ");
    format!("inputs: [r]\nplant: {{equations: {{{lags}}}}}\ncontroller: {{{controller}}}")
}

#[test]
fn an_outer_integrator_stays_bounded_behind_a_clipped_inner_loop() {
    let law = "dt: 0.01, equations: {demand: (1 + 1/s)*(r - y1), u: (2 + 10/s)*(demand - y1)}";
    let scratch = designed(&around(&["u"], law), "{}");
    for (flags, range) in [("", 0.0..2.0), ("--no-anti-windup", 30.0..32.0)] {
        let flags = format!("--limits -0.1:0.1 {flags}");
        let Some(mut controller) = Running::start(&scratch, "c", &flags, 2, false) else { return };
        let last = (0..3000).map(|_| controller.step(&[1.0, 0.0])).last().unwrap();
        assert!(last[0] == 0.1 && range.contains(&last[1].abs()), "{flags}: {last:?}");
    }
}

#[test]
fn an_algebraic_loop_through_a_limit_is_solved() {
    // Automatic reset. By Tustin's rule, the lag gives (u + its last u + 19 times its last value)/21.
    let law = "dt: 0.1, limits: {u: [-1, 1]}, equations: {u: 0.6*(r - y1) + 1/(s+1)*u}";
    for mut controller in Running::each(&designed(&around(&["u"], law), "{}"), "", 2, false) {
        let (mut before, mut lag) = (0.0, 0.0);
        for sample in 0..60 {
            let error = if sample < 30 { 1.0 } else { -0.5 };
            let u = controller.step(&[error, 0.0])[0];
            lag = (u + before + 19.0 * lag) / 21.0;
            assert_close(u, f64::clamp(0.6 * error + lag, -1.0, 1.0), 1e-13);
            before = u;
        }
    }
}

#[test]
fn limits_that_act_on_each_other_agree() {
    let law = "limits: {a: [-1, 1], b: [-3, 3]}, equations: {a: r - y1 + 0.8*b, b: 0.5*a - y2}";
    for mut controller in Running::each(&designed(&around(&["a", "b"], law), "{}"), "", 3, false) {
        for [r, y2] in [[0.1, 0.1], [2.0, 0.0], [2.0, 5.0], [-4.0, -3.2]] {
            let out = controller.step(&[r, 0.0, y2]);
            assert_close(out[0], f64::clamp(r + 0.8 * out[1], -1.0, 1.0), 1e-13);
            assert_close(out[1], f64::clamp(0.5 * out[0] - y2, -3.0, 3.0), 1e-13);
        }
    }
    let scratch = designed(&around(&["u"], "limits: {u: [-1, 1]}, equations: {u: y1 - r + 2*u}"), "{}");
    assert_ends(&scratch.line("convert design.json --out k.c"), 2, &["the limit on `u`", "algebraic loop"]);
}

#[test]
fn any_names_give_code_that_runs() {
    let names = "int lambda end state REAL ω omega 速度 _x __LINE__ in out change k_step K_NX c1 u_1 u_unclipped int_ \
                 min gains Gains NULL float self sin y0 i zeros c K count";
    let long = ["a", "b"].map(|last| "x".repeat(70) + last);
    let names: Vec<_> = names.split(' ').chain(long.iter().map(String::as_str)).collect();
    let chain = names.windows(2).map(|pair| format!("\"{}\": \"{} +\\n 0*r\"", pair[1], pair[0]));
    let law = format!(
        "dt: 0.5, limits: {{u: [-9, 9]}}, equations: {{int: exp(def)*(r - y1), {}, u: (pow + 1/(table*s))*{}}}",
        chain.collect::<Vec<_>>().join(", "),
        long[1]
    );
    let job = format!(
        "name: \"a */ b\\n??/\"\ntune: {{def: {{}}, pow: {{}}, table: {{}}}}\n{}",
        around(&["u"], &law)
    );
    let scratch = designed(&job, "{def: -1, pow: 2, table: 4}");
    let single = Running::start(&scratch, "c", "--precision single", 2, false);
    for mut controller in Running::each(&scratch, "", 2, false).into_iter().chain(single) {
        let out = controller.step(&[3.0, 1.0]);
        assert_eq!(out.len(), names.len() + 1);
        assert_close(out[0], 2.0625 * out[1], 1e-6);
        out[1..].iter().for_each(|value| assert_close(*value, 2.0 * (-1f64).exp(), 1e-6));
    }
}

#[test]
fn a_continuous_delay_needs_a_sample_time_and_is_rounded() {
    let scratch = designed(&around(&["u"], "equations: {u: 0.5*exp(-0.31*s)*(r - y1)}"), "{}");
    assert_ends(&scratch.line("convert design.json --out k.py"), 2, &["delay", "--dt"]);
    assert_ends(&scratch.line("convert design.json --out k.c --dt 0.1"), 0, &["rounded to 0.3"]);
    for mut controller in Running::each(&scratch, "--dt 0.1", 2, false) {
        assert_eq!(
            [2.0, 0.0, 0.0, 0.0, 0.0].map(|r| controller.step(&[r, 0.0])[0]),
            [0.0, 0.0, 0.0, 1.0, 0.0]
        );
    }
}

#[test]
fn a_sampled_export_is_measured_exactly_and_refused_if_unstable() {
    // The loop's pole goes from −k to 1 − k dt.
    let job = "plant: 1/s\ncontroller: k\ntune: {k: {}}\nminimize: {poles: abscissa}";
    let scratch = designed(job, "{k: 4}");
    let run =
        scratch.line("convert design.json --out k.c --dt 0.1 --plant job.yaml --precision single --json");
    assert_close(number_at(&run.json(), "/goals/0/after"), 0.6f64.ln() / 0.1, 1e-12);
    assert_ends(
        &scratch.line("convert design.json --out slow.c --dt 0.6 --plant job.yaml"),
        1,
        &["unstable"],
    );
    assert!(!scratch.path("slow.c").exists());
    scratch.write("other.yaml", job.replace("controller: k", "controller: 2*k"));
    assert_ends(&scratch.line("convert design.json --out k.c --plant other.yaml"), 2, &["not the design's"]);
}

#[test]
fn a_loop_that_floats_make_unstable_is_not_written() {
    // As a float the gain is 1, which leaves the loop's pole at 1 + 1e-8.
    let job = "plant: {dt: 1, equations: {y: 1/(z - 2.00000001)*u}}\ninputs: [r]
controller: {equations: {u: 1.00000005*(r - y)}}";
    let scratch = designed(job, "{}");
    assert_ends(&scratch.line("convert design.json --out k.c --plant job.yaml"), 0, &[]);
    assert_ends(
        &scratch.line("convert design.json --out k.c --plant job.yaml --precision single"),
        1,
        &["unstable"],
    );
}

#[test]
fn a_continuous_controller_gives_its_rates_and_its_system() {
    let scratch = designed("plant: 1/(s+1)\ncontroller: kp + 3/s\ntune: {kp: {}}", "{kp: 2}");
    assert_ends(&scratch.line("convert design.json --out k.c"), 2, &["--dt"]);
    assert_ends(&scratch.line("convert design.json --out k.py"), 0, &[]);
    let Some(mut python) = python() else { return };
    let script = "import k
out, change = k.rates([0.5], r=3, y=1)
assert (out.u, change) == (4.5, [6.0]), (out, change)
assert k.K.input_labels == ['r', 'y'] and k.K.output_labels == ['u']
assert abs(k.K(1j) - [[2 - 3j, 3j - 2]]).max() < 1e-14";
    let said = python.args(["-c", script]).current_dir(scratch.path("")).output().unwrap();
    assert!(said.status.success(), "{}", String::from_utf8_lossy(&said.stderr));
}
