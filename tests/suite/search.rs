//! Seeded properties of `auto`: units, threads, orders, and plants that are awkward.

use eigenloop::lti::{Blocks, Time, analyze};
use eigenloop::nalgebra::{DMatrix, DVector, dmatrix};
use eigenloop::synthesis::{Structure, verify};
use eigenloop::{Design, Job, Objective, Plant, Synthesis};
use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};

use crate::support::assert_close;

type Mat = DMatrix<f64>;

/// A, B1, B2, C1, C2, D12 and D21.
fn plant([a, b1, b2, c1, c2, d12, d21]: [Mat; 7], time: Time) -> Plant {
    let mut blocks = Blocks::new(a, b1, b2, c1, c2);
    (blocks.d12, blocks.d21) = (d12.into(), d21.into());
    Plant::new(blocks, time).unwrap()
}

/// A regular plant with two u and two y, which some gain of moderate size stabilizes.
fn regular(n: usize, random: &mut Xoshiro256PlusPlus) -> [Mat; 7] {
    let mut matrix = |rows, cols| Mat::from_fn(rows, cols, |_, _| random.random_range(-1.0..1.0));
    let (turn, b2, c2) = (matrix(n, n), matrix(n, 2), matrix(2, n));
    let a = &turn - turn.transpose() - Mat::identity(n, n) * 0.3 - &b2 * matrix(2, 2) * &c2;
    let last = Mat::from_fn(4, 2, |i, j| f64::from(i == j + 2));
    let (b1, c1) = (matrix(n, 2) * Mat::identity(2, 4), Mat::identity(4, 2) * matrix(2, n));
    [a, b1, b2, c1, c2, last.clone(), last.transpose()]
}

#[test]
fn the_value_does_not_depend_on_the_units_of_x_u_and_y() {
    for seed in 0..12 {
        let (n, random) = (3 + seed as usize % 4, &mut Xoshiro256PlusPlus::seed_from_u64(seed));
        let original = regular(n, random);
        let mut units =
            |n| Mat::from_diagonal(&DVector::from_fn(n, |_, _| 10f64.powf(random.random_range(-3.0..3.0))));
        let (x, u, y, [a, b1, b2, c1, c2, d12, d21]) = (units(n), units(2), units(2), &original);
        let back = x.clone().try_inverse().unwrap();
        let scaled = [&back * a * &x, &back * b1, &back * b2 * &u, c1 * &x, &y * c2 * &x, d12 * u, y * d21];
        let value =
            |blocks| Synthesis::new(&plant(blocks, Time::Continuous)).max_gain(1e12).run().unwrap().value();
        let first = value(original);
        assert!(first.is_finite());
        assert_close(value(scaled), first, 0.01);
    }
}

#[test]
fn the_controller_does_not_depend_on_the_threads() {
    let plant = plant(regular(6, &mut Xoshiro256PlusPlus::seed_from_u64(1)), Time::Continuous);
    let with = |threads| Synthesis::new(&plant).order(1).threads(threads).run().unwrap().controller.unwrap();
    assert_eq!(with(1), with(3));
}

#[test]
fn more_states_never_do_worse_and_nothing_beats_the_lower_bound() {
    for seed in 0..4 {
        let plant = plant(regular(4, &mut Xoshiro256PlusPlus::seed_from_u64(seed)), Time::Continuous);
        let designs = [0, 1, 2].map(|order| Synthesis::new(&plant).order(order).run().unwrap());
        assert!(designs.windows(2).all(|pair| pair[1].value() <= 1.001 * pair[0].value()));
        assert!(designs[0].lower_bound.unwrap() <= designs[2].value());
    }
}

#[test]
fn full_order_reaches_the_two_riccati_optimum() {
    // For dx/dt = a x + w1 + u, z = (x, u), y = x + w2, both Riccati equations are 2aX + (γ⁻² − 1)X² + 1 = 0,
    // and the optimum is where X = γ: γ² − 2aγ − 2 = 0.
    for a in [-1.0f64, 0.0, 0.5, 3.0] {
        let (one, first, second) = (dmatrix![1.0], dmatrix![1.0, 0.0], dmatrix![0.0, 1.0]);
        let blocks =
            [dmatrix![a], first.clone(), one.clone(), first.transpose(), one, second.transpose(), second];
        let design = Synthesis::new(&plant(blocks, Time::Continuous)).order(1).run().unwrap();
        assert_close(design.value(), a + (a * a + 2.0).sqrt(), 2e-3);
    }
}

/// Blocks that may be zero, poles that may be repeated, defective or on the boundary, and sizes from 1e-12 to 1e12.
fn awkward(seed: u64) -> Plant {
    let random = &mut Xoshiro256PlusPlus::seed_from_u64(seed);
    let [n, w, u, z, y] =
        [0..5, 1..3, 1..3, 1..3, 1..3].map(|range| random.random_range::<u32, _>(range) as usize);
    let pole = [0.0, -1.0, 1.0, -1e-12][random.random_range(0..4u32) as usize];
    let kind = random.random_range(0..4);
    let mut matrix = |rows, cols| match random.random_range(0..6) {
        0 => Mat::zeros(rows, cols),
        1 => Mat::from_fn(rows, cols, |_, _| {
            random.random_range(-1.0..1.0) * 10f64.powi(random.random_range(-12..=12))
        }),
        2 => Mat::repeat(rows, cols, 10f64.powi(random.random_range(-12..=12))),
        _ => Mat::from_fn(rows, cols, |_, _| random.random_range(-1.0..1.0)),
    };
    let a = match kind {
        0 => Mat::identity(n, n) * pole,
        1 => Mat::from_fn(n, n, |i, j| if i == j { pole } else { f64::from(j == i + 1) }),
        2 => Mat::from_fn(n, n, |i, j| j as f64 - i as f64),
        _ => matrix(n, n),
    };
    let blocks = [a, matrix(n, w), matrix(n, u), matrix(z, n), matrix(y, n), matrix(z, u), matrix(y, w)];
    plant(blocks, if seed.is_multiple_of(4) { Time::Discrete { dt: 0.1 } } else { Time::Continuous })
}

#[test]
fn an_awkward_plant_gets_a_design_that_verifies_or_a_reason() {
    let mut solved = 0;
    for seed in 0..150 {
        let (plant, objective) =
            (awkward(seed), [Objective::Hinf, Objective::H2, Objective::Abscissa][seed as usize % 3]);
        let fail =
            |what: &str, error: &dyn std::fmt::Debug| -> ! { panic!("seed {seed}, {what}: {error:?}") };
        analyze(&plant, None, &[]).unwrap_or_else(|error| fail("analyze", &error));
        let design: Design = Synthesis::new(&plant)
            .minimize(objective)
            .starts(3)
            .run()
            .unwrap_or_else(|error| fail("synth", &error));
        if design.controller().is_none() {
            assert!(design.reason.is_some(), "seed {seed}");
            continue;
        }
        solved += 1;
        let verdict = verify(&Job::new(vec![plant], Structure::default(), Vec::new()), &design).unwrap();
        assert!(verdict.verified, "seed {seed}: {verdict:?}");
    }
    assert!(solved >= 40, "only {solved} were solved");
}
