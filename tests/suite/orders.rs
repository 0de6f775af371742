//! What stands between a static gain and full order: high fixed orders, reduced controllers, and sweeps.

use eigenloop::Synthesis;
use eigenloop::formats::parse_job;
use eigenloop::synthesis::{Form, Varied};

use crate::files::schemas::Schemas;
use crate::support::{Scratch, assert_close, assert_ends, designed, number_at, repository, synth};

/// A zero at 1 keeps the norm at or above the weight's gain there, 1.5, and the plant's order reaches that.
const RESONANT: &str = "plant: (1-s)*(s+3)^3/((s^2+0.1*s+1)*(s^2+0.1*s+4))\nminimize: {hinf: {S: (s/2+1)/s}}";
/// Under a gain k, KS peaks at k and GS at 1/(1 + k).
const LAG: &str = "plant: 1/(s+1)\nminimize: {hinf: GS}\nrequire: [{name: effort, hinf: KS, max: 1}]";

#[test]
fn a_high_order_reaches_the_optimum_over_all_orders() {
    let design = designed(&format!("{RESONANT}\ncontroller: {{order: 6, integral: true}}"), "");
    assert_close(number_at(&design, "/value"), 1.5, 2e-3);
    assert_eq!(design["controller"]["A"].as_array().unwrap().len(), 7);
    assert!(number_at(&design, "/evaluations") < 3000.0);
}

#[test]
fn a_controller_loses_the_states_that_its_loop_does_not_need() {
    // 3 (s + 2)/s is the best for this shaped plant, with γ = √2. Here it is times (s² + s + 9.2)/(s² + s + 9).
    let scratch = Scratch::new();
    scratch
        .write("job.yaml", "plant: 1/(s+2)\ncontroller: {order: full}\nminimize: {coprime: {W1: 3*(s+2)/s}}");
    scratch.write("large.yaml", "{feedback: negative, controller: {A: [[0, 1, 0], [0, 0, 1], [0, -9, -1]], B: [[0], [0], [1]], C: [[55.2, 6.6, 6]], D: [[3]]}}");
    let run = scratch
        .line("reduce job.yaml --controller large.yaml --order 1 --out small.yaml --plot values.csv --json");
    assert_ends(&run, 0, &[]);
    let json = run.json();
    assert_close(number_at(&json, "/value"), 2f64.sqrt(), 2e-4);
    assert_close(number_at(&json, "/untuned/value"), 2f64.sqrt(), 0.05);
    assert_eq!([&json["original"]["states"], &json["untuned"]["states"]], [3, 1]);
    assert!(Schemas::load().accepts("design", &json) && scratch.read("values.csv").contains("discarded"));
    assert_ends(&scratch.line("verify job.yaml small.yaml"), 0, &[]);

    assert_ends(&scratch.line("reduce job.yaml --controller large.yaml --order 0"), 2, &["1 integrator"]);
    assert_ends(
        &scratch.line("reduce job.yaml --controller large.yaml --order 1 --out large.yaml"),
        2,
        &["an input"],
    );
    scratch.write("wrong.yaml", "{feedback: negative, pid: {Kp: -3, Ki: -6}}");
    assert_ends(
        &scratch.line("reduce job.yaml --controller wrong.yaml --order 1"),
        2,
        &["does not stabilize"],
    );
}

#[test]
fn a_reduced_controller_keeps_the_goals_of_its_design() {
    let (scratch, plant) = (Scratch::new(), repository("models/quarter_car.yaml"));
    assert_ends(
        &scratch.line(&format!("synth {plant} --objective h2 --order full --min-decay 0.5 --out full.yaml")),
        0,
        &[],
    );
    let json = scratch.line(&format!("reduce {plant} --controller full.yaml --order 1 --json")).json();
    assert_eq!(json["objective"], "h2");
    assert!(number_at(&json, "/closed_loop/abscissa") <= -0.5);
}

#[test]
fn a_sweep_of_a_limit_follows_the_closed_form() {
    let scratch = Scratch::new();
    scratch.write("job.yaml", LAG);
    let json =
        scratch.line("sweep job.yaml --limits 4,0.5:1.5:3 --json --designs found --plot cost.svg").json();
    assert!(
        Schemas::load().accepts("sweep", &json) && scratch.read("cost.svg").contains("the max of effort")
    );
    for (place, limit) in [0.5, 1.0, 1.5, 4.0].into_iter().enumerate() {
        assert_eq!(json["points"][place]["limit"], limit);
        assert_close(number_at(&json, &format!("/points/{place}/value")), 1.0 / (1.0 + limit), 1e-3);
    }
    assert_ends(&scratch.line("verify job.yaml found/limit-0.5.yaml"), 0, &[]);
}

#[test]
fn more_states_never_do_worse_in_a_sweep() {
    let job = parse_job(&format!("{RESONANT}\ncontroller: {{integral: true}}")).unwrap();
    let orders = Varied::Order(vec![Form::Full, Form::Order(2), Form::Order(0), Form::Order(1)]);
    let sweep = Synthesis::for_job(job).starts(3).sweep(&orders, &mut ()).unwrap();
    let values: Vec<_> = sweep.points.iter().map(|(_, design)| design.value()).collect();
    assert!(values.is_sorted_by(|a, b| a >= b) && values.len() == 4, "{values:?}");
    assert_close(values[3], 1.5, 5e-3);
    assert_close(sweep.lower_bound().unwrap(), 1.5, 1e-4);
}

#[test]
fn a_sweep_refuses_what_it_cannot_vary() {
    let scratch = Scratch::new();
    scratch.write("job.yaml", LAG);
    scratch.write("pi.yaml", format!("{LAG}\ncontroller: {{structure: pi}}"));
    for (line, words) in [
        ("job.yaml", "--orders"),
        ("job.yaml --limits 1 --requirement noise", "1 for `effort`"),
        ("job.yaml --limits -1,1", "the limit must be positive"),
        ("job.yaml --limits 1:2", "LOW:HIGH:COUNT"),
        ("job.yaml --orders 3:1", "LOW:HIGH"),
        ("pi.yaml --orders 0:2", "no order to vary"),
    ] {
        assert_ends(&scratch.line(&format!("sweep {line}")), 2, &[words]);
    }
}

#[test]
fn the_start_from_above_ends_no_search_that_it_does_not_answer() {
    // With a pole between two zeros on the right, no stable controller stabilizes.
    let job = "plant: (s-1)/((s-2)*(s+1))\ncontroller: {order: 2, stable: true}\nminimize: {hinf: S}";
    assert_ends(&synth(job, "--starts 1"), 1, &["no stabilizing controller was found"]);
    // A gain of 2 meets the limit, and moves the pole to −3.
    let job = "plant: 1/(s+1)\nminimize: {poles: abscissa}\nrequire: [{hinf: KS, max: 2}]";
    for order in ["1", "full"] {
        let design = designed(&format!("{job}\ncontroller: {{order: {order}}}"), "");
        assert!(number_at(&design, "/value") <= -2.99, "{order}: {}", design["value"]);
    }
}
