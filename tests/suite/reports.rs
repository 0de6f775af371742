//! What the report of a job says, and where.

use crate::support::{Run, Scratch, assert_ends};

const GOAL: &str = "minimize: {hinf: S}";

fn analyzed(job: &str, controller: &str) -> Run {
    let scratch = Scratch::new();
    scratch.write("job.yaml", format!("{job}\n{GOAL}"));
    scratch.write("k.yaml", format!("feedback: negative\n{controller}"));
    scratch.line("analyze job.yaml --controller k.yaml")
}

/// The cells after the name of the only row with this name.
fn row<'a>(run: &'a Run, name: &str) -> Vec<&'a str> {
    let rows: Vec<_> = run.stdout.lines().filter_map(|line| line.trim().strip_prefix(name)).collect();
    assert_eq!(rows.len(), 1, "{}{}", run.stdout, run.stderr);
    rows[0].split("  ").map(str::trim).filter(|cell| !cell.is_empty()).collect()
}

#[test]
fn each_margin_is_the_worst_of_the_stable_plants() {
    // 2/(s − 1) may halve its gain, and has 60° at √3 rad/s. exp(−s)/(2s) may gain π, and has 61.35° at ½ rad/s.
    let plants = "plant: [2/(s-1), 0.5*exp(-s)/s, 0.5/(s-1)]\ncontroller: {order: 0}";
    let run = analyzed(plants, "K: 1");
    let expected = ["-6.02 dB [1]", "9.94 dB [2]", "60° [1]", "0.5 rad/s [2]", "0.6046 s [1]", "0.667 [1]"];
    assert_eq!(row(&run, "input u1"), expected);
    // The first closed loop is 2/(s + 1).
    assert_eq!(row(&run, "y1")[3], "2 [1]");
    assert_ends(&run, 0, &["plant 3, where the loop is UNSTABLE"]);
}

#[test]
fn the_controller_has_its_roots_and_rounded_gains_and_still_reads_as_a_file() {
    let job = "plant: 1/(s+1)\ncontroller: {structure: pi}";
    let run = analyzed(job, "pid: {Kp: 1.23456, Ki: 2.46912}");
    assert_ends(&run, 0, &["Kp: [[1.23456]]   # ≈ 1.235", "poles  0\n", "zeros  -2\n"]);
    let block =
        run.stdout.lines().skip_while(|line| !line.contains("pid:")).take_while(|line| !line.is_empty());
    let pasted: Vec<_> = block.map(|line| &line[2..]).collect();
    assert_eq!(analyzed(job, &pasted.join("\n")).stdout, run.stdout);

    let pair = "plant: {tf: [[1/(s+1), 0], [0, 1/(s+1)]]}\ncontroller: {structure: pi}";
    let run = analyzed(pair, "pid: {Kp: [[1, 0], [0, 1]], Ki: [[2, 0], [0, 3]]}");
    assert_eq!(row(&run, "invariant zeros"), ["-2; -3"]);
}

#[test]
fn figures_with_limits_follow_the_goals() {
    let scratch = Scratch::new();
    let goals = "require: [{hinf: S, max: 1.5}, {poles: damping, min: 0.3}]";
    scratch.write("job.yaml", format!("plant: 1/(s+1)^3\ncontroller: {{order: 0}}\n{goals}"));
    assert_ends(&scratch.line("synth job.yaml --hz --report page.html"), 0, &[]);
    let page = scratch.read("page.html");
    let order = ["<h2>Goals", "damping ≥ 0.3", "sensitivities", "<h2>The loop", "<h2>Plots", "Bode plot"];
    assert!(order.map(|words| page.find(words).expect(words)).is_sorted());
    assert!(page.matches("<svg").count() == 7 && page.contains("(Hz)") && !page.contains("frequency (rad"));
}
