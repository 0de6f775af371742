//! The report on a diagram's design, the figure of each goal, and the drawing.

use std::f64::consts::{PI, TAU};

use eigenloop::diagram::{Diagram, Tuned};
use eigenloop::report::Report;
use eigenloop::synthesis::{Channel, DiagramJob, Goal, Measure, StepFigure, Trade};

use crate::support::{Scratch, assert_close, assert_ends, files_under};

/// The closed loop is 4/(s² + 1.2 s + 4): its frequency is 2, and its damping 0.3.
const SECOND_ORDER: &str = "
inputs: [r]
plant: {equations: {y: 1/(s*(s+1.2)) * u}}
controller: {equations: {e: r - y, u: 4*e}}
";
/// The loop gain is k/s, so the error after a step is exp(−k t).
const INTEGRATOR: &str = "
inputs: [r]
parameters: {k: [1, 2]}
plant: {equations: {y: k/s * u}}
controller: {equations: {e: r - y, u: e}}
";

fn with_job(diagram: &str, goals: &str) -> Scratch {
    let scratch = Scratch::new();
    scratch.write("job.yaml", format!("{diagram}{goals}\n"));
    scratch
}

/// The series and the point of each row of a plot's CSV.
struct Rows(Vec<(String, (f64, f64))>);

impl Rows {
    #[track_caller]
    fn of(scratch: &Scratch, arguments: &str) -> Self {
        assert_ends(&scratch.line(&format!("plot {arguments} --out plot.csv")), 0, &[]);
        let mut reader = csv::Reader::from_path(scratch.path("plot.csv")).unwrap();
        let row =
            |row: csv::StringRecord| (row[1].into(), (row[3].parse().unwrap(), row[5].parse().unwrap()));
        Self(reader.records().map(Result::unwrap).map(row).collect())
    }

    fn of_goal(diagram: &str, goal: &str) -> Self {
        Self::of(&with_job(diagram, &format!("require: [{goal}]")), "goal job.yaml")
    }

    /// The points of the series whose label begins so. There must be some.
    #[track_caller]
    fn series(&self, label: &str) -> Vec<(f64, f64)> {
        let points: Vec<_> = self.0.iter().filter(|row| row.0.starts_with(label)).map(|row| row.1).collect();
        assert!(!points.is_empty(), "no series {label}");
        points
    }
}

/// The report of `analyze`, with its lines joined.
#[track_caller]
fn report(scratch: &Scratch, flags: &str) -> String {
    let run = scratch.line(&format!("analyze job.yaml {flags}"));
    assert_ends(&run, 0, &[]);
    run.stdout.split_whitespace().collect::<Vec<_>>().join(" ")
}

#[track_caller]
fn assert_says(text: &str, phrases: &[&str]) {
    phrases.iter().for_each(|phrase| assert!(text.contains(phrase), "`{phrase}` is not in:\n{text}"));
}

#[test]
fn an_overshoot_is_marked_at_its_peak_under_its_limit() {
    let rows = Rows::of_goal(SECOND_ORDER, "{overshoot: r -> y, max: 50}");
    let ringing = 2.0 * 0.91f64.sqrt();
    for (t, y) in rows.series("response") {
        let expected = 1.0 - (-0.6 * t).exp() * ((ringing * t).cos() + 0.6 / ringing * (ringing * t).sin());
        assert!((y - expected).abs() < 1e-5, "{y} at {t}");
    }
    let (time, peak) = rows.series("37.23%")[0];
    assert_close(time, PI / ringing, 1e-3);
    assert_close(peak, 1.0 + (-0.6 * PI / ringing).exp(), 1e-6);
    assert_close(rows.series("limit 50%")[0].1, 1.5, 1e-9);
}

#[test]
fn the_slowest_plant_is_marked_in_each_figure_of_a_step() {
    let rows = Rows::of_goal(INTEGRATOR, "{settling: r -> y, within: 5, max: 4}");
    assert_close(rows.series("worst: 2.996 s, plant 1")[0].0, 20f64.ln(), 1e-5);
    assert_eq!(rows.series("limit 4 s")[0].0, 4.0);
    assert_close(rows.series("±5% band")[0].1, 1.05, 1e-9);

    let rows = Rows::of_goal(INTEGRATOR, "{rise: r -> y, max: 3}");
    assert_close(rows.series("worst")[0].0, 10f64.ln(), 1e-5);
    assert_close(rows.series("limit 3 s")[0].0, 3.0 - 0.9f64.ln(), 1e-5);

    let rows = Rows::of_goal(INTEGRATOR, "{iae: r -> e, max: 2}");
    let (end, area) = *rows.series("2: k = 2").last().unwrap();
    assert_close(area, 0.5 * (1.0 - (-2.0 * end).exp()), 1e-4);

    // exp(−t) − exp(−2t) is largest at ln 2.
    let rows = Rows::of_goal(INTEGRATOR, "{follow: r -> y, like: 2/(s+2), max: 0.3}");
    assert_close(rows.series("worst: 0.25, plant 1")[0].0, 2f64.ln(), 1e-3);
    assert_close(rows.series("limit 0.3")[0].1, 0.3, 1e-9);
}

#[test]
fn figures_over_frequency_have_their_closed_forms() {
    // |S − ½| is ½ at every frequency.
    let rows = Rows::of_goal(INTEGRATOR, "{disk: u, min: 1}");
    rows.series("1: k = 1").iter().for_each(|point| assert_close(point.1, 2.0, 1e-9));

    let rows = Rows::of_goal(INTEGRATOR, "{phase_margin: u, min: 60}");
    assert_eq!(rows.series("limit 60°")[0].1, -120.0);

    // The square of the norm of k/(s + k) up to w is (k/π) atan(w/k).
    let rows = Rows::of_goal(INTEGRATOR, "{h2: r -> y, max: 2}");
    let (w, norm) = *rows.series("2: k = 2").last().unwrap();
    assert_close(norm, (2.0 / PI * (0.5 * w).atan()).sqrt(), 1e-2);

    let scratch = with_job(SECOND_ORDER, "require: [{hinf: r -> y, max: 2, name: resonance}]");
    let rows = Rows::of(&scratch, "goal job.yaml --goal resonance --hz");
    let (frequency, level) = rows.series("1.747")[0];
    assert_close(frequency, 2.0 * 0.82f64.sqrt() / TAU, 1e-4);
    assert_close(level, -20.0 * (0.6 * 0.91f64.sqrt()).log10(), 1e-6);
}

#[test]
fn only_the_poles_that_count_are_drawn() {
    // s + exp(−π s/2) has the roots ±j, and no others below 3.
    let diagram =
        "inputs: [r]\nplant: {equations: {y: exp(-pi/2*s)/s * u}}\ncontroller: {equations: {u: r - y}}\n";
    let poles = Rows::of_goal(diagram, "{poles: damping, below: 3, min: 0.1}").series("closed loop");
    assert_eq!(poles.len(), 2);
    assert!(poles.iter().all(|(re, im)| re.abs() < 1e-8 && (im.abs() - 1.0).abs() < 1e-8), "{poles:?}");
}

#[test]
fn any_map_or_loop_is_drawn_by_its_signals() {
    let scratch = with_job(INTEGRATOR, "minimize: {iae: r -> e}");
    for (t, e) in Rows::of(&scratch, "step job.yaml --to e --plant 2 --time 0:3").series("2: k = 2") {
        assert_close(e, (-2.0 * t).exp(), 1e-8);
    }
    for (t, y) in Rows::of(&scratch, "step job.yaml --from u --to y --open e --time 0:3").series("2:") {
        assert!((y - 2.0 * t).abs() < 1e-9);
    }
    assert_close(Rows::of(&scratch, "bode job.yaml --at e --plant 2").series("phase margin")[0].0, 2.0, 1e-9);
    assert_close(Rows::of(&scratch, "poles job.yaml").series("2:")[0].0, -2.0, 1e-12);
    for kind in ["sigma", "nyquist", "sensitivity"] {
        Rows::of(&scratch, &format!("{kind} job.yaml")).series("1: k = 1");
    }
}

#[test]
fn what_cannot_be_drawn_is_refused_with_the_cure() {
    let scratch = with_job(INTEGRATOR, "require: [{iae: r -> e, max: 2}, {disk: u, min: 1}]");
    for (arguments, cure) in [
        ("mu job.yaml", "plot goal"),
        ("pseudospectra job.yaml", "plot poles"),
        ("nyquist job.yaml --from r", "--at"),
        ("bode job.yaml --at r", "outside"),
        ("step job.yaml --to why", "nothing defines it"),
        ("step job.yaml --plant 3", "the last is 2"),
        ("goal job.yaml --goal 3", "2 (disk u)"),
        ("goal job.yaml --goal 2 --time 0:1", "no time axis"),
        ("diagram job.yaml", ".svg"),
    ] {
        assert_ends(&scratch.line(&format!("plot {arguments} --out plot.csv")), 2, &[cure]);
    }
    assert_ends(&scratch.line("analyze job.yaml --report job.yaml"), 2, &["this is an input"]);
    assert_ends(&scratch.line("analyze job.yaml --plot . --report goal-2.svg"), 2, &["two outputs"]);
}

#[test]
fn the_report_gives_tuned_values_and_the_scope_of_its_claims() {
    let diagram = "
inputs: [r]
parameters: {v: [1, 2]}
plant: {equations: {y: v/(s+1) * u}}
controller: {dt: 0.01, delay: 1, limits: {u: [-5, 5]}, equations: {u: g*C*(r - y)}}
tune: {g: {range: [0.1, 1], table: {v: [1, 2]}}, C: {structure: pi}}
";
    let scratch = with_job(diagram, "require: [{hinf: {r -> y: 1/(s+1)}, max: 9}, {gain_margin: u, min: 2}]");
    scratch.write("tuned.yaml", "tuned: {g: [1, 0.512345678], C: {Kp: 2, Ki: 4}}");
    let text = report(&scratch, "--controller tuned.yaml");
    let phrases = [
        "g at v = 2 0.5123 0.512345678 0.1 to 1",
        "C Ki 4 4",
        "tuning is linear and ignores them",
        "scheduled on v; claims are about each value held constant",
        "at least 2 (6.021 dB)",
        "Margins, each the worst of 2 plants",
        "C poles: 0 zeros: -2",
        // Tustin's rule takes the zero to (1 − 0.01)/(1 + 0.01).
        "zeros: 0.980198",
        "stability: every pole is within the radius",
        "a continuous weight on a sampled loop",
        "as sampled in floating point",
        "only the 2 listed plants were tried (v = 1, 2)",
    ];
    assert_says(&text, &phrases);
    assert!(!["u = K", "static gain", "bounded-real"].iter().any(|words| text.contains(words)), "{text}");
}

#[test]
fn a_pade_model_is_never_passed_off_as_the_loop() {
    let job = |plant: &str, controller: &str| {
        let diagram =
            format!("inputs: [r]\nplant: {{equations: {{y: {plant}}}}}\ncontroller: {controller}\n");
        report(&with_job(&diagram, "require: [{overshoot: r -> y, max: 90}]"), "--report page.html")
    };
    let text = job("1/(s+1)*u", "{equations: {u: exp(-0.1*s)*(r - y)}}");
    assert_says(&text, &["every requirement is met", "What is proved, for the Padé model"]);
    let text = job("1/(s+1)*(u - 0.5*exp(-0.15*s)*y)", "{dt: 0.1, equations: {u: r - y}}");
    assert_says(&text, &["by estimates", "proved nothing", "a loop inside the sampled plant"]);
    assert!(!text.contains("eigensolver") && !text.contains("true delay"), "{text}");
}

#[test]
fn an_unstable_plant_has_no_margins_and_no_curve() {
    let scratch = with_job(&INTEGRATOR.replace("[1, 2]", "[-1, 2]"), "require: [{disk: u, min: 1}]");
    assert_says(&report(&scratch, "--plot ."), &["u at plant 1, where the loop is UNSTABLE"]);
    let figure = scratch.read("goal-1.svg");
    assert!(figure.contains("UNSTABLE with plant 1") && !figure.contains("k = -1"));
}

#[test]
fn a_price_is_called_an_estimate() {
    let diagram = Diagram::new(["r"]).plant("y", "1/s * u").controller("u", "r - y");
    let rise = Goal::at_most(Measure::Step(StepFigure::Rise, Channel::between("r", "y")), 3.0);
    let mut design = DiagramJob::new(diagram, vec![rise]).score(&Tuned::default()).unwrap();
    for (trade, phrases) in [
        (Trade::Price(0.4321), ["that bind", "about 0.43% (an estimate)"]),
        (Trade::Yields(3.5), ["in conflict", "has 3.5 s here"]),
        (Trade::Conflicts, ["in conflict", "even without this one"]),
    ] {
        design.goals[0].trade = Some(trade);
        let text = Report::of_design(&design, &[], None).to_string();
        assert_says(&text.split_whitespace().collect::<Vec<_>>().join(" "), &phrases);
    }
}

#[test]
fn a_job_with_no_equations_has_figures_for_its_steps_and_margins() {
    let goals = "require: [{overshoot: T, max: 50}, {phase_margin: inputs, min: 30}, {hinf: S, max: 9}]";
    let scratch = with_job("plant: 1/(s*(s+1.2))\ncontroller: {order: 0}\n", goals);
    scratch.write("gain.yaml", "{feedback: negative, K: 4}");
    assert_says(
        &report(&scratch, "--controller gain.yaml --plot ."),
        &["stability: every pole", "not proved"],
    );
    assert_says(&scratch.read("goal-1.svg"), &["37.23%", "limit 50%"]);
    assert_says(&scratch.read("goal-2.svg"), &["limit 30°"]);
    assert!(!scratch.path("goal-3.svg").exists() && !scratch.path("convergence.svg").exists());
    assert_eq!(
        Rows::of(&scratch, "goal job.yaml --controller gain.yaml --goal 3").series("limit 9").len(),
        2
    );
}

#[test]
fn names_stay_text_and_out_of_file_names() {
    const NAME: &str = r#"'../<script>&"é☃'"#;
    let plant = |gain: u32| format!("{{name: {NAME}, tf: {gain}/(s+1)}}");
    let diagram = format!("name: {NAME}\ninputs: [r]\nplant: [{}, {}]\n", plant(1), plant(2));
    let rest =
        format!("controller: {{equations: {{u: r - y}}}}\nrequire: [{{peak: r -> y, max: 2, name: {NAME}}}]");
    let scratch = with_job(&diagram, &rest);
    report(&scratch, "--plot figures --report page.html");
    let mut files = files_under(&scratch.path("figures"));
    files.sort();
    assert_eq!(
        files,
        ["diagram", "goal-1", "poles"].map(|name| scratch.path(&format!("figures/{name}.svg")))
    );
    for path in files.iter().chain([&scratch.path("page.html")]) {
        let text = std::fs::read_to_string(path).unwrap();
        assert!(!text.contains("<script") && text.contains("&lt;script&gt;&amp;") && text.contains("é☃"));
    }
    let page = scratch.read("page.html");
    let order =
        ["block diagram", "<h2>Goals", "limit 2", "<h2>Margins"].map(|words| page.find(words).unwrap());
    assert!(order.is_sorted());
    Rows::of(&scratch, "goal job.yaml").series(&format!("2: {}", NAME.trim_matches('\'')));
}
