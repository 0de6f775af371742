//! Ranges in files: jobs with no equations, mistakes, stored designs, plots and simulations.

use eigenloop::Synthesis;
use eigenloop::diagram::{Diagram, Range, Tunable};
use eigenloop::formats::{Document, parse_design, parse_diagram};
use eigenloop::synthesis::{Channel, DiagramJob, Goal, Measure};

use super::{analysis, under_gain, verified};
use crate::support::{Scratch, assert_close, assert_ends, designed, number_at};

/// The peak of T under `g k/(s (s + 2))` is 1/(2ζ√(1 − ζ²)), with ζ = 1/√(g k). At ζ = ½ that is 2/√3.
#[test]
fn a_job_with_no_equations_takes_ranges_in_any_form_of_plant() {
    let plants = [
        "g/(s*(s + 2))",
        "{num: [g], den: [1, 2, 0]}",
        "{A: [[0, 1], [0, -2]], B: [[0], [g]], C: [[1, 0]], outputs: [a b]}",
    ];
    for plant in plants {
        let goals = format!(
            "minimize: {{hinf: {{S: 1/(s + 0.01)}}}}\nrequire: {{hinf: T, max: {}}}",
            2.0 / 3f64.sqrt()
        );
        let job = format!("parameters: {{g: {{range: [1, 2]}}}}\nplant: {plant}\n{goals}");
        let design = designed(&job, "");
        assert_close(number_at(&design, "/controller/D/0/0"), 2.0, 2e-3);
        assert!(design["feedback"] == "negative" && design["evidence"] == "proved");
        assert!(number_at(&design, "/goals/1/bound") <= 2.0 / 3f64.sqrt());
        assert_ends(&verified(&job, &design), 0, &[]);

        let scratch = Scratch::new();
        scratch.write("job.yaml", &job);
        scratch.write("gain.yaml", "K: -2\nfeedback: positive");
        let scored = scratch.line("analyze job.yaml --controller gain.yaml --json").json();
        assert_close(number_at(&scored, "/goals/1/value"), 2.0 / 3f64.sqrt(), 1e-8);
    }
}

#[test]
fn a_discrete_pid_and_a_plant_with_w_and_z_are_stored_verified_and_exported() {
    let jobs = [
        "plant: {tf: 0.1/(z - a), dt: 0.1}\ncontroller: {structure: pi}\nminimize: {hinf: {S: 0.1/(z - 1)}}\nrequire: {disk: inputs, min: 1}",
        "dt: 0.1\nplant: {A: a, B1: 1, B2: 1, C1: [[1], [0]], D12: [[0], [1]], C2: 1}\nminimize: {hinf: zw}",
    ];
    for job in jobs.map(|job| format!("parameters: {{a: {{range: [0.7, 0.95]}}}}\n{job}")) {
        let scratch = Scratch::new();
        scratch.write("job.yaml", &job);
        let design = scratch.line("synth job.yaml --out design.yaml --json").json();
        assert_eq!(
            (design["pid"].is_object(), &design["evidence"]),
            (job.contains("structure"), &"proved".into())
        );
        assert_ends(&scratch.line("verify job.yaml design.yaml"), 0, &[]);
        assert_ends(
            &scratch.line("convert design.yaml --out law.c --plant job.yaml"),
            0,
            &["searched, not proved"],
        );
        assert_ends(&scratch.line("synth job.yaml --start design.yaml --starts 1"), 0, &[]);
    }
}

#[test]
fn a_job_and_its_design_read_back_as_they_were() {
    let diagram = Diagram::new(["r"])
        .parameter("c", [1.0, 2.0])
        .range("m", Range::between(1.0, 2.0).around(1.2))
        .uncertain("D", 1, 1)
        .plant("y", "1/(m*s + c) * (u + 0.2*D*u)")
        .controller("u", "k/s * (r - y)")
        .tune("k", Tunable::between(0.1, 10.0));
    let peak = || Measure::hinf(Channel::between("r", "y"));
    let goals = vec![Goal::at_most(peak(), 1.5).on_plants([1]), Goal::at_most(peak(), 1.1).only_nominal()];
    let job = DiagramJob::new(diagram, goals);
    assert_eq!(parse_diagram(&Document::try_from(&job).unwrap().to_yaml()).unwrap(), job);
    let design = Synthesis::for_diagram(job.clone()).run().unwrap();
    let copy = parse_design(&Document::from(&design).to_yaml()).unwrap();
    assert_eq!((&copy.robustness, &copy.goals), (&design.robustness, &design.goals));
    assert!(design.met && job.verify(&copy).unwrap().verified);
}

#[test]
fn mistakes_are_named_with_their_line_and_their_cure() {
    let goal = "minimize: {hinf: r -> y}";
    let cases = [
        ("k: {range: [2, 1]}", "k/(s + 1)", "LOW < HIGH"),
        ("k: {range: [1, inf]}", "k/(s + 1)", "finite"),
        ("k: {range: [1, 2], nominal: 3}", "k/(s + 1)", "outside its range"),
        ("k: {percent: 10}", "k/(s + 1)", "nominal"),
        ("k: {nominal: 0, percent: 10}", "k/(s + 1)", "write `range"),
        ("k: {nominal: 1, percent: -10}", "k/(s + 1)", "must not be negative"),
        ("k: {range: [1, 2], percent: 10}", "k/(s + 1)", "percent"),
        ("k: {range: [1, 2]}", "1/(s + 1)", "no equation uses it"),
        ("k: {range: [0, 2]}", "1/(k*s)", "where k = 0"),
        ("k: {range: [-1, 2]}", "exp(-k*s)/(s + 1)", "where k = -1"),
    ];
    for (parameters, plant, words) in cases {
        assert_ends(
            &analysis(&under_gain(parameters, plant, "1", goal), ""),
            2,
            &["job.yaml", "line", words],
        );
    }
    let with_block = |plant: &str, gain: &str| {
        under_gain("", plant, gain, &format!("blocks: {{D: {{uncertain: [1, 1]}}}}\n{goal}"))
    };
    for (plant, gain, words) in [
        ("1/s*D*D", "1", "mentioned twice"),
        ("1/s", "D", "move it to an equation of the plant"),
        ("1/s", "1", "no equation uses it"),
    ] {
        assert_ends(&analysis(&with_block(plant, gain), ""), 2, &["line", words]);
    }
    let listed = under_gain("k: [1, 2]", "k/(s + 1)", "1", goal);
    assert_ends(&analysis(&listed, ""), 0, &["only the 2 listed plants were tried", "{range: [LOW, HIGH]}"]);
    assert_ends(
        &analysis(&listed.replace("r -> y}", "r -> y, nominal: true}"), ""),
        2,
        &["`nominal` needs a range"],
    );
}

/// The loop of `k/(s + 1)` ends at `k/(1 + k)`.
#[test]
fn plots_and_simulations_reach_every_point_of_a_range() {
    let scratch = Scratch::new();
    scratch
        .write("job.yaml", under_gain("k: {range: [1, 3]}", "k/(s + 1)", "1", "minimize: {final: r -> y}"));
    assert_ends(&scratch.line("plot ranges job.yaml --out curve.csv"), 0, &[]);
    let table = scratch.read("curve.csv");
    let rows: Vec<Vec<f64>> =
        table.lines().map(|line| line.split(',').filter_map(|cell| cell.parse().ok()).collect()).collect();
    let points: Vec<_> = rows.iter().filter(|row| row.len() == 2).collect();
    assert!(
        points.len() > 90 && points.iter().all(|row| (row[1] - row[0] / (1.0 + row[0])).abs() < 1e-6),
        "{table}"
    );

    assert_ends(&scratch.line("analyze job.yaml --plot figures"), 0, &[]);
    let figure = scratch.read("figures/goal-1.svg");
    assert!(["nominal", "worst: k = 3", "over the ranges"].iter().all(|label| figure.contains(label)));
    assert!(scratch.read("figures/ranges-1.svg").contains("worst"));

    let run = scratch.line("simulate job.yaml --step r=1 --until 20 --at k=3 --signals y --out y.csv");
    assert_ends(&run, 0, &[]);
    assert_close(scratch.read("y.csv").trim_end().rsplit(',').next().unwrap().parse().unwrap(), 0.75, 1e-6);
    assert_ends(
        &scratch.line("simulate job.yaml --step r=1 --at j=3 --out y.csv"),
        2,
        &["--at", "no range is called `j`"],
    );
}
