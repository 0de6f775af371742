//! The modelling layer: each constraint form against a closed form, and each mistake against its message.

use eigenloop::eigopt::{Expression, Model, Stop, solve};
use eigenloop::nalgebra::{Complex, DMatrix, dmatrix};

use crate::convex::assert_solves;

#[track_caller]
fn minimizer(model: &Model, optimum: f64) -> Vec<f64> {
    let program = model.program().unwrap();
    let solution = solve(&program, None, &Stop::default(), &mut ()).unwrap();
    assert_solves(&program, &solution, optimum, 1e-7);
    solution.x
}

#[test]
fn the_riccati_inequality_is_tight_at_the_equation() {
    // −6p + p²/2 + 10 = 0 has the roots 2 and 10.
    for (sign, optimum) in [(1.0, 2.0), (-1.0, -10.0)] {
        let mut model = Model::new();
        let p = model.symmetric(1);
        model.riccati(&p, -3.0, 1.0, 10.0, 2.0);
        model.minimize(sign * p);
        minimizer(&model, optimum);
    }
}

#[test]
fn norms_quadratics_and_linear_inequalities() {
    let mut model = Model::new();
    let (x, distance) = (model.matrix(2, 1), model.scalar());
    model.at_most(&x, dmatrix![0.0; 1.0]);
    let mut squared = model.clone();
    model.norm_at_most(&x - dmatrix![3.0; 5.0], &distance);
    squared.quadratic(&x - dmatrix![3.0; 5.0], &distance);
    for (mut model, optimum) in [(model, 5.0), (squared, 25.0)] {
        model.minimize(&distance);
        assert!((x.at(&minimizer(&model, optimum)) - dmatrix![0.0; 1.0]).norm() < 1e-6);
    }
}

#[test]
fn a_free_corner_completes_to_parrotts_bound() {
    let mut model = Model::new();
    let (x, norm) = (model.scalar(), model.scalar());
    model.norm_at_most(dmatrix![3.0, 4.0; 1.0, 0.0] + dmatrix![0.0, 0.0; 0.0, 1.0] * x, &norm);
    model.minimize(norm);
    minimizer(&model, 5.0);
}

#[test]
fn hermitian_data_and_variables() {
    // The least Tr HX over density matrices X is H's least eigenvalue, 2 − |3 + 4i|.
    let h = dmatrix![Complex::new(2.0, 0.0), Complex::new(3.0, 4.0); Complex::new(3.0, -4.0), Complex::new(2.0, 0.0)];
    let mut model = Model::new();
    let x = model.hermitian(2);
    model.positive(&x);
    model.equal(x.trace(), 1.0);
    model.minimize((&h * &x).trace());
    let density = x.complex_at(&minimizer(&model, -3.0));
    assert!((&h * &density + density.scale(3.0)).norm() < 1e-3);

    let mut model = Model::new();
    let d = model.diagonal(2);
    model.equal(d.trace(), 2.0);
    model.minimize_generalized_eigenvalue([(&h + d, 2.0 * Expression::identity(2))]);
    minimizer(&model, 4.0);
}

#[test]
fn a_product_of_variables_is_bilinear() {
    let (a, b) = (dmatrix![1.0, 2.0; 3.0, 4.0], dmatrix![1.0; -2.0]);
    let (p0, k0) = (dmatrix![2.0, 0.5; 0.5, 1.0], dmatrix![0.25, -3.0]);
    let mut model = Model::new();
    let (p, k) = (model.symmetric(2), model.matrix(1, 2));
    model.positive((&p * (&a + &b * &k)).plus_transpose());
    model.start(&p, &p0);
    model.start(&k, &k0);
    let (program, half) = (model.program().unwrap(), p0 * (a + b * k0));
    assert!(!program.is_affine());
    assert_eq!(program.positive[0].at(program.start.as_ref().unwrap()), &half + half.transpose());
}

#[test]
fn mistakes_are_named() {
    let says = |words: &str, build: &dyn Fn(&mut Model, &Expression)| {
        let mut model = Model::new();
        let p = model.symmetric(2);
        build(&mut model, &p);
        let message = model.program().unwrap_err().to_string();
        assert!(message.contains(words), "{message}");
    };
    says("constraint 1: a 2 × 2 matrix cannot multiply a 3 × 3", &|m, p| {
        m.positive((p * Expression::identity(3)).trace())
    });
    says("1 × 1 matrix cannot be added", &|m, p| m.positive(p + 1.0));
    says("not symmetric", &|m, p| m.negative(p * dmatrix![0.0, 1.0; 0.0, 0.0]));
    says("must be square", &|m, p| m.positive(p.part((0, 0), (2, 1))));
    says("block row 1", &|m, p| m.schur_complement(p, 1.0, p));
    says("three variables", &|m, p| m.positive(p * p * p));
    says("must be a scalar", &|m, p| m.minimize(p));
    says("must be affine", &|m, p| m.equal(p * p, p));
    says("not to a formula", &|m, p| m.bound(&p.trace(), 0.0, 1.0));
    says("not a finite number", &|m, p| m.positive(p + DMatrix::from_element(2, 2, f64::NAN)));
}
