//! Controllers of full order, against closed forms and against bounds that come by another route.

use std::f64::consts::SQRT_2;

use eigenloop::eigopt::Status;
use eigenloop::formats::parse_job;
use eigenloop::lti::{Blocks, Time};
use eigenloop::nalgebra::{Complex, DMatrix};
use eigenloop::synthesis::{Evidence, Form, Job, Solver, Structure, verify};
use eigenloop::{Design, Objective, Plant, Synthesis};

use crate::support::{Draws, assert_close, assert_ends, designed, number_at, synth};

const FULL: &str = "controller: {order: full}";

/// ẋ = a x + w₁ + u, z = (x, u), y = x + w₂.
fn first_order(a: f64) -> String {
    format!(
        "{{A: [[{a}]], B1: [[1, 0]], B2: [[1]], C1: [[1], [0]], C2: [[1]], D12: [[0], [1]], D21: [[0, 1]]}}"
    )
}

fn states(design: &serde_json::Value) -> usize {
    design["controller"]["A"].as_array().unwrap().len()
}

#[track_caller]
fn assert_optimal(design: &serde_json::Value, least: f64, share: f64) {
    let (value, bound) = (number_at(design, "/value"), number_at(design, "/lower_bound"));
    assert!(least * (1.0 - 1e-9) <= value && value <= least * (1.0 + share), "{value} against {least}");
    assert!(least * (1.0 - 1e-3) <= bound && bound <= least * (1.0 + 1e-9), "{bound} against {least}");
    assert_eq!([&design["evidence"], &design["status"]], ["proved", "converged"]);
}

#[test]
fn a_first_order_plant_gets_its_closed_form_optima() {
    for a in [-3.0, 0.0, 2.0] {
        // Both Riccati equations have the solution γ at the optimum.
        let design = designed(&first_order(a), "--order full");
        assert_optimal(&design, a + f64::hypot(a, SQRT_2), 3e-3);
        assert_eq!(design["solver"], "riccati");
        // The central controller's pole runs to infinity there, and the optimal one is a gain.
        assert!(states(&design) == 0 || number_at(&design, "/controller/A/0/0").abs() <= 10.0 * a.abs());

        let x = a + f64::hypot(a, 1.0);
        assert_optimal(
            &designed(&first_order(a), "--order full --objective h2"),
            (x + x.powi(3)).sqrt(),
            1e-9,
        );
    }
}

#[test]
fn singular_jobs_reach_the_limits_that_their_poles_and_zeros_set() {
    for (job, least) in [
        // S is 1 at a zero of the plant, and 0 at a pole.
        ("plant: (1-s)/(s+2)^2\nminimize: {hinf: {S: (s/2+1)/s}}", 1.5),
        ("plant: (1-s)/(s+2)^2\nminimize: {hinf: {S: (s/1.5+1)^2/s^2}}", 25.0 / 9.0),
        ("plant: (1-s)/(s*(s+2))\nminimize: {hinf: {S: (s/2+1)/(s+0.01)}}", 1.5 / 1.01),
        ("plant: (s-3)/((s-1)*(s+1))\nminimize: {hinf: S}", 2.0),
        ("plant: 1/(s-2)\nminimize: {hinf: {T: s+1}}", 3.0),
        // In discrete time S is 1 at infinity, so its least norms are the product of the unstable poles.
        ("plant: 1/(z-2)\ndt: 0.1\nminimize: {hinf: S}", 2.0),
        ("plant: 1/((z-2)*(z+1))*z\ndt: 0.1\nminimize: {hinf: S}", 2.0),
        ("plant: 1/(z-2)\ndt: 0.1\nminimize: {h2: S}", 2.0),
        // Qiu and Davison: the least integral of the squared error after a step is 2/z.
        ("plant: (4-s)/(s+2)^2\nminimize: {h2: {S: 1/s}}", 0.5f64.sqrt()),
    ] {
        assert_optimal(&designed(&format!("{job}\n{FULL}"), ""), least, 5e-3);
    }
}

#[test]
fn a_weights_integrator_is_exact_and_costs_no_further_state() {
    let job = "plant: 1/((s+1)*(s+3))\nminimize: {h2: {S: 1/s, KS: 0.1}}";
    let design = designed(&format!("{job}\n{FULL}"), "");
    assert_eq!(states(&design), 3);
    assert_eq!(design["controller"]["A"][2], serde_json::json!([0.0, 0.0, 0.0]));
}

#[test]
fn integral_action_and_coprime_factors_work_at_full_order() {
    let design =
        designed("plant: 1/(s+2)\ncontroller: {order: full}\nminimize: {coprime: {W1: 3*(s+2)/s}}", "");
    assert_optimal(&design, SQRT_2, 3e-3);
    // An integrator makes T(0) = 1, whatever its gain.
    let design =
        designed("plant: 1/(s+1)\ncontroller: {order: full, integral: true}\nminimize: {hinf: T}", "");
    assert_close(number_at(&design, "/value"), 1.0, 5e-3);
}

/// Every fourth is singular, and every fourth is in units that span sixteen decades.
fn random_plant(seed: u64, objective: Objective) -> Plant {
    let mut draws = Draws::new(seed);
    let [n, u, y, more_z, more_w] = [9.0, 3.0, 3.0, 2.0, 2.0].map(|most| draws.between(1.0, most) as usize);
    let (z, w, is_discrete) = (u + more_z, y + more_w, seed % 5 == 4);
    let mut a = draws.matrix(n + z + y, n + w + u);
    let shift = if is_discrete { 0.0 } else { draws.between(0.0, 1.0) };
    (0..n).for_each(|k| a[(k, k)] -= shift);
    let mut clear = |corner, shape| a.view_mut(corner, shape).fill(0.0);
    if objective == Objective::H2 && !is_discrete {
        clear((n, n), (z, w));
    }
    match seed % 16 {
        1 => clear((n, n + w), (z, u)),
        5 => clear((n + z, n), (y, w)),
        9 => [((n, n + w), (z, 1)), ((n + z, n), (1, w))]
            .into_iter()
            .for_each(|(corner, shape)| clear(corner, shape)),
        13 => clear((0, 0), (1, n + w)),
        _ => {}
    }
    if seed % 4 == 3 {
        for k in 0..n {
            let unit = draws.decades(-4.0, 4.0);
            a.row_mut(k).scale_mut(unit);
            a.column_mut(k).unscale_mut(unit);
        }
        (0..u).for_each(|j| a.column_mut(n + w + j).scale_mut(draws.decades(-4.0, 4.0)));
        (0..y).for_each(|i| a.row_mut(n + z + i).scale_mut(draws.decades(-4.0, 4.0)));
        a.rows_mut(0, n).scale_mut(if is_discrete { 1.0 } else { draws.decades(-3.0, 3.0) });
    }
    let ([x, outputs, measured], [own, inputs, driven]) =
        ([(0, n), (n, z), (n + z, y)], [(0, n), (n, w), (n + w, u)]);
    let part = |(top, rows), (left, columns)| a.view((top, left), (rows, columns)).into_owned();
    let mut blocks =
        Blocks::new(part(x, own), part(x, inputs), part(x, driven), part(outputs, own), part(measured, own));
    [blocks.d11, blocks.d12, blocks.d21, blocks.d22] =
        [(outputs, inputs), (outputs, driven), (measured, inputs), (measured, driven)]
            .map(|(i, j)| part(i, j).into());
    Plant::new(blocks, if is_discrete { Time::Discrete { dt: 0.1 } } else { Time::Continuous }).unwrap()
}

fn at_full_order(plant: &Plant, objective: Objective) -> Design {
    Synthesis::new(plant).minimize(objective).structure(Structure::new(Form::Full)).threads(1).run().unwrap()
}

/// The largest gain on a grid, by the SVD of the loop's response.
fn sampled_peak(plant: &Plant, design: &Design) -> f64 {
    let closed = plant.close(design.controller().unwrap()).unwrap();
    let gain = |k: i32| {
        let s = Complex::new(0.0, 10f64.powf(f64::from(k) / 4.0));
        let response: DMatrix<_> = closed.at(plant.time().dt().map_or(s, |dt| (s * dt).exp())).unwrap();
        response.singular_values().max()
    };
    (-20..=20).map(gain).fold(0.0, f64::max)
}

#[test]
fn random_plants_end_within_a_percent_of_their_lower_bound() {
    for (objective, count, misses) in [(Objective::Hinf, 200, 5), (Objective::H2, 80, 2)] {
        let is_optimal = |seed: &u64| {
            let plant = random_plant(*seed, objective);
            let design = at_full_order(&plant, objective);
            assert!(design.met && design.solver == Solver::Riccati, "{seed}: {:?}", design.reason);
            assert!(!design.warnings.iter().any(|warning| warning.contains("dropped")), "{seed}");
            assert!(
                objective == Objective::H2 || sampled_peak(&plant, &design) <= design.value() * (1.0 + 1e-6),
                "{seed}"
            );
            let is_near = design.value() <= 1.01 * design.lower_bound.unwrap_or(0.0);
            assert!(is_near || design.value() < 1e-4 || design.status != Status::Converged, "{seed}");
            if seed.is_multiple_of(7) {
                let verdict =
                    verify(&Job::new(vec![plant], Structure::new(Form::Full), Vec::new()), &design).unwrap();
                assert!(verdict.verified, "{seed}: {:?}", verdict.checks);
            }
            is_near || design.value() < 1e-4
        };
        let missed: Vec<_> = (0..count).filter(|seed| !is_optimal(seed)).collect();
        assert!(missed.len() <= misses, "{objective:?}: {missed:?}");
    }
}

/// A plant of up to five poles, some unstable or at the origin, under the usual three weights.
fn mixed_sensitivity(seed: u64, controller: &str) -> Job {
    let mut draws = Draws::new(seed);
    let mut plant = format!("{}", draws.decades(-0.5, 2.0));
    for k in 0..=seed % 5 {
        let (pole, zero) = (draws.decades(-1.0, 1.5), draws.decades(0.0, 2.0));
        plant += &match (k, seed % 7) {
            (0, 0) => "/s".into(),
            (0, 1) => format!("/(s*{pole}*10-1)"),
            (1, 2 | 3) => format!("*(1-s/{})/(s/{pole}+1)", 5.0 * zero),
            (2, _) => format!("*(s/{zero}+1)/((s/{pole})^2+0.2*s/{pole}+1)"),
            _ => format!("/(s/{pole}+1)"),
        };
    }
    let (band, floor, effort) =
        (draws.decades(-1.0, 0.5), [1e-2, 1e-4, 0.0][seed as usize % 3], draws.decades(-2.0, 0.0));
    let weights = format!(
        "S: {{bandwidth: {band}, peak: 2, floor: {floor}}}, KS: {effort}, T: (s+5*{band})/(s/100+10*{band})"
    );
    parse_job(&format!("plant: {plant}\ncontroller: {controller}\nminimize: {{hinf: {{{weights}}}}}"))
        .unwrap()
}

#[test]
fn random_mixed_sensitivity_jobs_are_proved() {
    let is_proved = |seed: &u64| {
        let job = mixed_sensitivity(*seed, "{order: full}");
        let design = Synthesis::for_job(job.clone()).threads(1).run().unwrap();
        assert!(verify(&job, &design).unwrap().verified, "{seed}");
        design.evidence == Evidence::Proved && design.value() <= 1.01 * design.lower_bound.unwrap_or(0.0)
    };
    let missed: Vec<_> = (0..50).filter(|seed| !is_proved(seed)).collect();
    assert!(missed.len() <= 2, "{missed:?}");
}

#[test]
fn no_search_gets_below_the_lower_bound_of_a_weighted_job() {
    for seed in 0..8 {
        let search = Synthesis::for_job(mixed_sensitivity(seed, "{structure: pid}")).starts(4);
        let design = search.tight_lower_bound(true).run().unwrap();
        // A bound above the value would have been dropped.
        assert!(
            !design.met || design.lower_bound.is_some_and(|bound| bound > 0.5),
            "{seed}: {:?}",
            design.warnings
        );
    }
    let design = designed(
        "plant: (1-s)/(s+2)^2\ncontroller: {structure: pi}\nminimize: {hinf: {S: (s/2+1)/s}}",
        "--lower-bound",
    );
    assert_close(number_at(&design, "/lower_bound"), 1.5, 1e-4);
}

#[test]
fn a_mode_on_the_axis_that_w_misses_does_not_loosen_the_bound() {
    // T is 1 at an undamped pole, where this weight has the gain 2/√2.
    let design = designed(&format!("plant: (s+1)/(s^2+1)\nminimize: {{hinf: {{T: 2/(s+1)}}}}\n{FULL}"), "");
    assert_optimal(&design, SQRT_2, 5e-3);
}

#[test]
fn a_search_that_takes_over_says_so() {
    let job = format!("plant: 1/(s+1)^2\n{FULL}\nminimize: {{hinf: {{S: (s/2+1)/s, KS: 0.3}}}}");
    let run = synth(&format!("{job}\nrequire: [{{poles: frequency, max: 1.2}}]"), "");
    assert_ends(&run, 0, &["a search of order 2 took over"]);
    assert!(run.json().get("solver").is_none());
    let run = synth(&format!("{job}\nrequire: [{{poles: frequency, max: 100}}]"), "");
    assert_ends(&run, 0, &["\"solver\": \"riccati\""]);
}

#[test]
fn a_limit_is_met_gently_or_shown_to_be_out_of_reach() {
    let job = |limit: f64| {
        format!("plant: (1-s)/(s+2)^3\n{FULL}\nrequire: [{{hinf: {{S: (s/2+1)/s}}, max: {limit}}}]")
    };
    assert_ends(&synth(&job(1.49), ""), 1, &["no controller of any order gets hinf S below 1.499"]);
    let fastest = |limit: f64| {
        let design = Synthesis::for_job(parse_job(&job(limit)).unwrap()).run().unwrap();
        design
            .controller()
            .unwrap()
            .system()
            .poles()
            .unwrap()
            .iter()
            .map(|pole| pole.norm())
            .fold(0.0, f64::max)
    };
    assert!(10.0 * fastest(2.5) < fastest(1.52));
}

#[test]
fn what_has_no_controller_of_full_order_is_told_why() {
    let hidden = "{A: [[1, 0], [0, -1]], B1: [[1], [1]], B2: [[0], [1]], C1: [[1, 1]], C2: [[1, 1]]}";
    assert_ends(&synth(hidden, "--order full"), 1, &["no input u reaches the pole at 1"]);
    let direct = "{A: [[-1]], B1: [[1]], B2: [[1]], C1: [[1]], C2: [[1]], D11: [[1]]}";
    assert_ends(&synth(direct, "--order full --objective h2"), 1, &["the H2 norm is infinite"]);
    assert_ends(&synth(direct, "--order full --objective abscissa"), 2, &["it needs an H∞ or H2 norm"]);
    assert_ends(&synth(direct, "--order full --method centers"), 2, &["--method auto"]);
    assert_ends(&synth(direct, "--order most"), 2, &["a number of states, or full"]);
}

#[test]
fn a_high_gain_does_not_make_a_positive_optimum_count_as_zero() {
    // The shaped plant is 1e8/s, whose least γ is √2 at any gain.
    let design = designed(&format!("plant: 1e8/s\nminimize: {{coprime: {{}}}}\n{FULL}"), "");
    assert_optimal(&design, SQRT_2, 3e-3);
}

#[test]
fn a_required_norm_brings_its_integrator_and_its_bound() {
    let job = |limit: f64| {
        let required = format!("require: [{{hinf: {{S: (s/2+1)/s}}, max: {limit}}}]");
        synth(&format!("plant: (1-s)/(s+2)^2\n{FULL}\nminimize: {{hinf: KS}}\n{required}"), "")
    };
    assert_ends(&job(3.0), 0, &[]);
    assert_ends(&job(1.4), 1, &["no controller of any order gets hinf S below 1.499"]);
}

#[test]
fn a_fixed_pole_on_the_boundary_is_never_called_stable() {
    // Both states integrate the same u, so their difference stays where it is.
    for objective in ["hinf", "h2"] {
        let plant = "{A: [[0.3, -0.3], [0.3, -0.3]], B1: [[1], [1]], B2: [[0.7], [0.7]], C1: [[1, 0]], C2: [[1, 0.1]]}";
        let run = synth(plant, &format!("--order full --objective {objective}"));
        assert_ends(&run, 1, &["no stabilizing controller was found"]);
    }
}
