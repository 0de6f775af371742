//! The program as a user meets it: exit codes, messages, files and signals.

use std::fs;
use std::process::{Command, Stdio};

use crate::support::{Scratch, assert_close, assert_ends, repository};

/// `dx/dt = −x + w + u` with `z = (x, u)` and `y = x`. The best gain is −1, and its norm is 1/√2.
const FIRST_ORDER: &str = "A: [[-1]]\nB1: [[1]]\nB2: [[1]]\nC1: [[1], [0]]\nC2: [[1]]\nD12: [[0], [1]]\n";
const JOB: &str = "plant: 1/(s+1)^3\ncontroller: {structure: pi}\nminimize: {hinf: {GS: 1/s}}\nrequire: [{hinf: S, max: 1.5}]";

fn scratch() -> Scratch {
    let scratch = Scratch::new();
    scratch.write("plant.yaml", FIRST_ORDER);
    scratch.write("job.yaml", JOB);
    scratch
}

fn program(scratch: &Scratch, line: &str) -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_eigenloop"));
    command.args(line.split_whitespace()).current_dir(scratch.path(""));
    command
}

#[test]
fn the_main_job_writes_a_design_its_plots_and_a_page() {
    let scratch = scratch();
    let done = scratch.line("synth plant.yaml --json --out design.json --plot figures --report page.html");
    assert_eq!((done.code, done.stderr.as_str()), (0, ""));
    assert_close(done.json()["value"].as_f64().unwrap(), 0.5f64.sqrt(), 2e-3);
    assert_eq!(done.stdout, scratch.read("design.json"));
    for name in ["poles", "bode", "sigma", "step", "nyquist", "sensitivity", "convergence"] {
        assert!(scratch.read(&format!("figures/{name}.svg")).starts_with("<svg"));
    }
    let page = scratch.read("page.html");
    assert_eq!(page.matches("<svg").count(), 7);
    assert!(["src=", "href=", "<script", "url("].iter().all(|outside| !page.contains(outside)));
    assert_ends(&scratch.line("verify plant.yaml design.json"), 0, &["verified"]);

    let mut design = done.json();
    design["certificate"]["bound"] = 0.7.into();
    scratch.write("design.json", design.to_string());
    assert_ends(&scratch.line("verify plant.yaml design.json"), 1, &["FAILS"]);
}

#[test]
fn the_printed_controller_keeps_its_value_when_typed_back_in() {
    let scratch = scratch();
    scratch.write("maglev.yaml", fs::read(repository("models/maglev.yaml")).unwrap());
    for (file, flags, key) in [("plant", "", "hinf"), ("maglev", "--order 1", "hinf"), ("job", "", "value")] {
        let report = scratch.line(&format!("synth {file}.yaml {flags} --out design.json")).stdout;
        let section = report.split("\n\n").find(|section| section.starts_with("Controller")).unwrap();
        assert!(section.contains("u = K"));
        scratch.write("typed.yaml", section.split_once('\n').unwrap().1);
        let again = scratch.line(&format!("analyze {file}.yaml --controller typed.yaml --json")).json();
        let design: serde_json::Value = serde_json::from_str(&scratch.read("design.json")).unwrap();
        assert_close(again[key].as_f64().unwrap(), design["value"].as_f64().unwrap(), 1e-8);
    }
}

#[test]
fn a_pole_that_no_input_reaches_is_named_and_an_older_design_is_kept() {
    let scratch = scratch();
    scratch.write("stuck.yaml", "A: [[3.25, 0], [0, -1]]\nB: [[0], [1]]\nC: [[1, 1]]\nD: 0");
    scratch.write("design.yaml", "older");
    assert_ends(&scratch.line("synth stuck.yaml --out design.yaml --report page.html"), 1, &["3.25"]);
    assert_eq!(scratch.read("design.yaml"), "older");
    assert!(scratch.line("synth stuck.yaml --json").json()["controller"].is_null());
}

#[test]
fn a_missed_requirement_is_named_and_the_nearest_design_is_saved() {
    let scratch = scratch();
    // S is 1 at infinite frequency, whatever the controller.
    scratch.write("hard.yaml", "plant: 1/(s+1)\nrequire: [{name: calm, hinf: S, max: 0.75}]");
    assert_ends(&scratch.line("synth hard.yaml --out design.yaml"), 1, &["calm", "FAILS by 0.25"]);
    assert!(scratch.read("design.yaml").contains("met: false"));
    assert_ends(&scratch.line("convert design.yaml --out k.m"), 0, &["does not meet"]);
}

#[test]
fn bad_files_exit_with_2_and_say_what_to_fix() {
    let scratch = scratch();
    assert_ends(&scratch.line("synth absent.yaml"), 2, &["absent.yaml", "no such file"]);
    let faults = [
        ("C1: [[1], [0]]", "C1: [[1], [0, 2]]", ["C1", "line 4", "row 2"]),
        ("A: [[-1]]", "A: [[.nan]]", ["A", "line 1", "not a number"]),
        ("B2: [[1]]", "B2: [[1], [2], [3]]", ["B2", "line 3", "3 × 1"]),
    ];
    for (good, bad, words) in faults {
        scratch.write("bad.yaml", FIRST_ORDER.replace(good, bad));
        let refused = scratch.line("synth bad.yaml --json");
        assert_ends(&refused, 2, &words);
        assert!(refused.stdout.is_empty() && refused.stderr.contains("bad.yaml"));
    }
}

#[test]
fn bad_arguments_exit_with_2_and_say_what_to_fix() {
    let scratch = scratch();
    let cases = [
        ("synth job.yaml --order 1", "controller: {order"),
        ("synth job.yaml --min-damping 0.5", "poles: damping"),
        ("synth job.yaml plant.yaml", "stands alone"),
        ("synth plant.yaml --epsilon 0.1", "pseudo-abscissa"),
        ("synth plant.yaml --band 2:1", "LOW"),
        ("synth plant.yaml --time-limit -1", "at least 0"),
        ("synth plant.yaml --max-gain nan", "not a number"),
        ("synth plant.yaml --starts 0", "at least 1"),
        ("synth plant.yaml --out ./plant.yaml", "never overwrites"),
        ("synth plant.yaml --out absent/design.yaml", "does not exist"),
        ("synth plant.yaml --out .", "folder"),
        ("synth plant.yaml --out same --report same", "two outputs"),
        ("synth plant.yaml --out gain.c", "convert"),
        ("synth plant.yaml --plot job.yaml", "name a folder"),
        ("plot bode plant.yaml --out bode.pdf", ".svg"),
        ("plot step plant.yaml --to 3 --out step.svg", "1 to 2"),
        ("plot sensitivity plant.yaml --out s.svg", "controller"),
        ("convert plant.yaml --out plant.yaml", "never overwrites"),
        ("convert plant.yaml --out plant.c", "no controller"),
    ];
    cases.iter().for_each(|(line, word)| assert_ends(&scratch.line(line), 2, &[word]));
    assert_eq!(scratch.read("plant.yaml"), FIRST_ORDER);

    scratch.write("outer.yaml", "plant: plant.yaml\nminimize: {hinf: zw}");
    assert_ends(&scratch.line("synth outer.yaml --out plant.yaml"), 2, &["never overwrites"]);
}

#[test]
fn every_command_has_an_example_and_completions_know_them() {
    let scratch = Scratch::new();
    let completions = scratch.line("completions bash").stdout;
    for name in ["synth", "analyze", "verify", "plot", "solve", "convert", "bench", "completions"] {
        assert_ends(
            &scratch.line(&format!("{name} --help")),
            0,
            &["Example", &format!("\n  eigenloop {name} ")],
        );
        assert!(completions.contains(name));
    }
}

#[test]
fn a_plot_as_csv_holds_the_response() {
    let scratch = scratch();
    scratch.write("lag.yaml", "tf: 1/(s+1)");
    type Curve = fn(f64) -> f64;
    let curves: [(&str, &str, Curve); 4] = [
        ("step", "y1", |t| 1.0 - (-t).exp()),
        ("bode", "phase (°)", |w| -w.atan().to_degrees()),
        ("bode", "magnitude (dB)", |w| -10.0 * (1.0 + w * w).log10()),
        ("nyquist", "imaginary part", |x| -(x - x * x).sqrt()),
    ];
    for (kind, axis, curve) in curves {
        assert_ends(&scratch.line(&format!("plot {kind} lag.yaml --out data.csv")), 0, &[]);
        let text = scratch.read("data.csv");
        let rows = text.lines().map(|line| line.split(',').collect::<Vec<_>>());
        let rows: Vec<_> =
            rows.filter(|row| row[4] == axis && ["open loop", "plant"].contains(&row[1])).collect();
        assert!(rows.len() > 30, "{kind}");
        for [x, y] in rows.iter().map(|row| [row[3], row[5]].map(|cell| cell.parse().unwrap())) {
            assert!((y - curve(x)).abs() < 1e-9, "{kind} at {x}");
        }
    }
}

#[test]
fn names_stay_text_in_the_page() {
    let scratch = scratch();
    scratch.write("odd.yaml", format!("name: '<i>&'\ninputs: ['</pre><b>']\n{FIRST_ORDER}"));
    assert_ends(&scratch.line("synth odd.yaml --report page.html"), 0, &["<i>&"]);
    let page = scratch.read("page.html");
    assert!(page.contains("&lt;i&gt;&amp;") && !page.contains("<i>") && !page.contains("<b>"));
}

#[test]
fn bench_goes_on_past_a_bad_plant() {
    let scratch = scratch();
    let done = scratch.line("bench absent.yaml plant.yaml --json");
    assert_ends(&done, 2, &["absent.yaml"]);
    assert_close(done.json()["plants"][1]["value"].as_f64().unwrap(), 0.5f64.sqrt(), 2e-3);
    assert_ends(&scratch.line("bench ."), 0, &["2 of 2 solved"]);
}

#[test]
fn a_dash_reads_standard_input_and_a_closed_pipe_is_no_error() {
    let scratch = scratch();
    let (reader, writer) = std::io::pipe().unwrap();
    drop(reader);
    let mut command = program(&scratch, "synth - --out design.yaml");
    command.stdin(fs::File::open(scratch.path("plant.yaml")).unwrap());
    assert_eq!(command.stdout(writer.try_clone().unwrap()).stderr(writer).status().unwrap().code(), Some(0));
    assert_ends(&scratch.line("verify plant.yaml design.yaml"), 0, &[]);
}

#[test]
#[cfg(target_os = "linux")]
fn a_full_disk_exits_with_3_and_the_other_outputs_are_still_written() {
    let scratch = scratch();
    let full = fs::File::options().write(true).open("/dev/full").unwrap();
    let output = program(&scratch, "synth plant.yaml --out design.yaml").stdout(full).output().unwrap();
    assert_eq!(output.status.code(), Some(3));
    assert!(String::from_utf8_lossy(&output.stderr).contains("cannot write standard output"));
    assert_ends(&scratch.line("verify plant.yaml design.yaml"), 0, &[]);
}

#[test]
#[cfg(target_os = "linux")]
fn ctrl_c_keeps_the_best_controller() {
    let scratch = scratch();
    scratch.write("start.yaml", "K: [[-0.4, -1.1]]");
    scratch.write("plant.yaml", fs::read(repository("models/two_mass.yaml")).unwrap());
    let line = "synth plant.yaml --start start.yaml --starts 100000 --time-limit 60 --json --out design.yaml";
    let mut child = program(&scratch, line).stdout(Stdio::piped()).spawn().unwrap();
    // Wait until the program catches SIGINT, which is bit 1 of this mask.
    let status = format!("/proc/{}/status", child.id());
    let mask = |line: &str| u64::from_str_radix(line.strip_prefix("SigCgt:")?.trim(), 16).ok();
    while fs::read_to_string(&status).unwrap().lines().find_map(mask).unwrap() & 2 == 0 {
        assert!(child.try_wait().unwrap().is_none());
        std::thread::sleep(std::time::Duration::from_millis(5));
    }
    Command::new("sh").args(["-c", &format!("kill -INT {}", child.id())]).status().unwrap();
    let output = child.wait_with_output().unwrap();
    let design: serde_json::Value = serde_json::from_slice(&output.stdout).unwrap();
    assert_eq!((output.status.code(), design["status"].as_str()), (Some(0), Some("interrupted")));
    assert_ends(&scratch.line("verify plant.yaml design.yaml"), 0, &[]);
}

#[test]
fn a_time_limit_leaves_a_verified_controller_of_the_order_asked_for() {
    let scratch = Scratch::new();
    scratch.write("plant.yaml", crate::design::LAG);
    let run = scratch.line("synth plant.yaml --order 30 --time-limit 1e-9 --out design.json --json");
    assert_ends(&run, 0, &["\"limit\""]);
    assert_eq!(run.json()["controller"]["A"].as_array().unwrap().len(), 30);
    assert_ends(&scratch.line("verify plant.yaml design.json"), 0, &["verified"]);
}
