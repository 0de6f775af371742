//! Neither the units of u and y nor the order of the plants changes a design; and bounds on the gain.

use eigenloop::lti::{Blocks, Time};
use eigenloop::nalgebra::{DMatrix, DVector};
use eigenloop::synthesis::Evidence;
use eigenloop::{Objective, Plant, Synthesis};

use crate::support::{Draws, assert_close, assert_ends, designed, number_at, synth};

/// A stable plant with D22, whose u and y are in these units.
fn plant(seed: u64, u: &DMatrix<f64>, y: &DMatrix<f64>) -> Plant {
    let mut draws = Draws::new(seed);
    let (turn, last) = (draws.matrix(3, 3), DMatrix::from_fn(4, 2, |i, j| f64::from(i == j + 2)));
    let a = &turn - turn.transpose() - DMatrix::<f64>::identity(3, 3) * 0.3;
    let (b1, c1) = (
        draws.matrix(3, 2) * DMatrix::<f64>::identity(2, 4),
        DMatrix::<f64>::identity(4, 2) * draws.matrix(2, 3),
    );
    let mut blocks = Blocks::new(a, b1, draws.matrix(3, 2) * u, c1, y * draws.matrix(2, 3));
    (blocks.d12, blocks.d21) = ((&last * u).into(), (y * last.transpose()).into());
    blocks.d22 = (y * draws.matrix(2, 2) * u * 0.2).into();
    Plant::new(blocks, Time::Continuous).unwrap()
}

#[test]
fn a_plant_in_other_units_has_the_same_value_and_its_proof() {
    let mut draws = Draws::new(4);
    for seed in 0..6 {
        let (objective, order) =
            [(Objective::Hinf, 0), (Objective::H2, 1), (Objective::Hinf, 1)][seed as usize % 3];
        let value = |u: &DMatrix<f64>, y: &DMatrix<f64>| {
            let design = Synthesis::new(&plant(seed, u, y)).minimize(objective).order(order).run().unwrap();
            assert_eq!(design.evidence, Evidence::Proved, "seed {seed} in the units {u} and {y}");
            design.value()
        };
        let [u, y] =
            [(); 2].map(|()| DMatrix::from_diagonal(&DVector::from_fn(2, |_, _| draws.decades(-9.0, 9.0))));
        let (one, extreme) =
            (DMatrix::identity(2, 2), DMatrix::identity(2, 2) * [1e-9, 1e9][seed as usize % 2]);
        let expected = value(&one, &one);
        assert_close(value(&u, &y), expected, 0.01);
        assert_close(value(&extreme, &extreme), expected, 0.01);
    }
}

#[test]
fn a_job_in_other_units_has_the_same_value() {
    let jobs = [
        ("exp(-0.3*s)/(s*(s+1))", "structure: pid", "measured"),
        ("1/(s+1)^3", "order: 1, integral: true", "proved"),
    ];
    for (plant, controller, evidence) in jobs {
        let value = |gain: f64| {
            let job = format!(
                "plant: {gain:e}*{plant}\ncontroller: {{{controller}}}\nminimize: {{hinf: {{GS: {:e}/s}}}}\n\
                 require: [{{hinf: S, max: 1.6}}, {{hinf: KS, max: {:e}}}]",
                1.0 / gain,
                20.0 / gain
            );
            let design = designed(&job, "");
            assert_eq!(design["evidence"], evidence, "{job}");
            number_at(&design, "/value")
        };
        let expected = value(1.0);
        [1e-18, 1e18].into_iter().for_each(|gain| assert_close(value(gain), expected, 0.01));
    }
}

#[test]
fn goals_that_ask_for_far_more_gain_than_the_plant_suggests_get_it() {
    // For a mass, a limit on KS that is 1e10 times as high only makes time run 1e5 times as fast.
    let value = |speed: f64| {
        let job = format!(
            "plant: 1/(5*s^2)\ncontroller: {{structure: pid}}\nminimize: {{hinf: {{GS: {:e}/s}}}}\n\
             require: [{{hinf: S, max: 1.6}}, {{hinf: KS, max: {:e}}}]",
            speed.powi(3),
            20.0 * speed.powi(2)
        );
        number_at(&designed(&job, ""), "/value")
    };
    assert_close(value(1e3), value(1.0), 0.01);
}

#[test]
fn a_written_bound_holds_however_wide_and_a_warning_names_its_entry_and_cure() {
    // S(0) = 1/(1 + 1e-3 D), and one frequency counts.
    let job =
        |bounds| format!("plant: 1e-3/(s+1)\ncontroller: {{{bounds}}}\nminimize: {{hinf: S, band: [0, 0]}}");
    let run = synth(&job("bounds: {D: [0, 4e12]}"), "");
    assert_ends(&run, 0, &["D(1, 1) is at its bound of 4e12", "`bounds`"]);
    assert_close(number_at(&run.json(), "/value"), 1.0 / (1.0 + 4e9), 1e-3);
    let run = synth(&job(""), "--max-gain 3000");
    assert_ends(&run, 0, &["D(1, 1) is at its bound of 3000", "--max-gain"]);
    assert_close(number_at(&run.json(), "/value"), 0.25, 1e-3);
}

#[test]
fn the_order_of_the_plants_does_not_change_the_controller() {
    let mut draws = Draws::new(5);
    for _ in 0..3 {
        let mut plants = [0.0, 1.5, 3.0].map(|decade| {
            format!("{}/({}*s+1)^3", draws.decades(-0.3, 0.3), draws.decades(decade - 0.3, decade))
        });
        let design = |plants: &[String; 3], limited: usize| {
            let job = format!(
                "plant: [{}]\ncontroller: {{structure: pi}}\nminimize: {{hinf: {{GS: 1/s}}}}\n\
                 require: [{{hinf: S, max: 1.5}}, {{hinf: T, max: 1.05, plants: [{limited}]}}]",
                plants.join(", ")
            );
            designed(&job, "--starts 4")
        };
        let first = design(&plants, 3);
        plants.rotate_left(1);
        assert_eq!(design(&plants, 2)["pid"], first["pid"]);
    }
}

#[test]
fn an_integrator_is_recognized_in_any_units_of_one_input() {
    let value = |unit: f64| {
        let job = format!(
            "plant: [[{unit:e}/(s+1), 0.5/(2*s+1)], [{unit:e}*0.2/(s+3), 1/(s+0.5)]]\ncontroller: {{integral: true}}\n\
             minimize: {{hinf: {{S: {{bandwidth: 1, peak: 2}}, KS: [{unit:e}, 1]}}}}"
        );
        number_at(&designed(&job, ""), "/value")
    };
    let expected = value(1.0);
    [1e-9, 1e9].into_iter().for_each(|unit| assert_close(value(unit), expected, 0.01));
}
