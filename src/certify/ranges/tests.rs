//! The polynomials and their patches, against exact rational arithmetic.

use nalgebra::DMatrix;
use num_rational::BigRational;
use num_traits::{One, Signed};

use super::{Cone, Cover, Domain, Edge, Fraction, Obstacle, Patch, Polynomial};
use crate::linalg::Random;
use crate::lti::{Band, Time};

const AXIS: Edge = Edge { time: Time::Continuous, level: 0.0 };

fn exact(value: f64) -> BigRational {
    BigRational::from_float(value).unwrap()
}

/// The patch's ratio of its second polynomial to its first, at the upper corner, holds `truth`.
fn holds_at_corner(patch: &Patch, truth: &BigRational) -> bool {
    let [(bottom, bottom_error), (top, top_error)] =
        [0, 1].map(|polynomial| patch.at(patch.count() - 1, polynomial));
    let allowed = exact(top_error) + truth.abs() * exact(bottom_error);
    (exact(top.re) - truth * exact(bottom.re)).abs() <= allowed
        && top_error + bottom_error < 1e-6 * (top.norm() + bottom.norm())
}

#[test]
fn a_rational_function_is_enclosed_after_any_halvings_even_with_few_bits() {
    let mut random = Random::new(15, 0);
    for bits in [48, 64, 200].repeat(30) {
        let ranges = [
            (random.uniform(0.1, 1.0), random.uniform(1.5, 9.0)),
            (-random.uniform(0.1, 2.0), random.uniform(0.1, 2.0)),
        ];
        let (a, b, mut domain) =
            (random.normal(), random.uniform(0.5, 2.0), Domain::new(&ranges, bits).unwrap());
        // (a y³ − 1/x) / (b + x)
        let (x, y, over_x) = (domain.parameter(0), domain.parameter(1), domain.over_parameter(0).unwrap());
        let reciprocal = domain.reciprocal(&domain.arithmetic.plus(&x, b, &Polynomial::number(1.0))).unwrap();
        let arithmetic = &domain.arithmetic;
        let top = arithmetic.plus(
            &arithmetic.times(&over_x, &Polynomial::number(-1.0)),
            a,
            &arithmetic.times(&y, &arithmetic.times(&y, &y)),
        );
        let mut patch = domain
            .patch(vec![Polynomial::number(1.0), arithmetic.times(&top, &reciprocal)], 0, (0.0, 0.0))
            .unwrap();
        let mut ends = ranges.map(|(low, high)| [exact(low), exact(high)]);
        for _ in 0..12 {
            let (axis, half) = (random.uniform(0.0, 2.0) as usize, random.uniform(0.0, 2.0) as usize);
            ends[axis][1 - half] = (&ends[axis][0] + &ends[axis][1]) / exact(2.0);
            patch = patch.halves(axis + 1)[half].clone();
            let (x, y) = (&ends[0][1], &ends[1][1]);
            assert!(holds_at_corner(
                &patch,
                &((exact(a) * y * y * y - BigRational::one() / x) / (exact(b) + x))
            ));
        }
    }
}

#[test]
fn a_divisor_that_reaches_zero_is_refused() {
    let mut domain = Domain::new(&[(-1.0, 2.0)], 128).unwrap();
    let shifted =
        |domain: &Domain, by: f64| domain.arithmetic.plus(&domain.parameter(0), by, &Polynomial::number(1.0));
    assert_eq!(domain.over_parameter(0), Err(Obstacle::Divisor));
    assert_eq!(domain.reciprocal(&shifted(&domain, 1.0)), Err(Obstacle::Divisor));
    assert!(domain.reciprocal(&shifted(&domain, 1.0 + 1e-9)).is_ok());
}

/// `exp(−p) − 1` at p = 30 takes terms of 1e12 that cancel.
#[test]
fn a_hold_encloses_the_exponential() {
    for high in [0.01, 1.0, 30.0] {
        let mut domain = Domain::new(&[(0.5 * high, high)], 200).unwrap();
        let rate = domain.arithmetic.times(&Polynomial::number(-high), &Polynomial::number(1.0));
        let held = domain.hold(&DMatrix::from_row_slice(1, 2, &[rate, domain.parameter(0)])).unwrap();
        for (entry, sign) in held.iter().zip([1.0, -1.0]) {
            let patch = domain.patch(vec![Polynomial::number(1.0), entry.clone()], 0, (0.0, 0.0)).unwrap();
            assert!(holds_at_corner(&patch, &exact(sign * (-high).exp_m1())), "{high}");
        }
    }
}

fn companion(coefficients: &[f64], domain: &Domain) -> Fraction {
    let n = coefficients.len();
    let entry = |i: usize, j: usize| {
        if i == 0 && j < n { -coefficients[j] } else { f64::from(i == j + 1 || (i, j) == (0, n)) }
    };
    Fraction::of_system(&DMatrix::from_fn(n + 1, n + 1, |i, j| Polynomial::number(entry(i, j))), n, domain)
        .unwrap()
}

/// `s³ + s² + s + c` is stable for 0 < c < 1.
#[test]
fn routh_s_test_is_sharp_to_the_last_bit() {
    let domain = Domain::new(&[], 320).unwrap();
    let verdict = |c: f64| companion(&[1.0, 1.0, c], &domain).check_corner(AXIS, &domain);
    assert_eq!([1f64.next_down(), 1e-30].map(verdict), [Ok(()); 2]);
    assert_eq!([1f64.next_up(), -1e-30].map(verdict), [Err(Obstacle::Unstable); 2]);
    assert_eq!([1.0, 0.0].map(verdict), [Err(Obstacle::Blurred); 2]);
}

/// `1/(s² + s + 1)` peaks at 2/√3, and has the gain 1 at 0.
#[test]
fn no_cover_passes_under_the_peak_and_a_fine_one_passes_just_over_it() {
    let domain = Domain::new(&[], 320).unwrap();
    let patch = companion(&[1.0, 1.0], &domain).patch(AXIS, Band::ALL, &domain).unwrap();
    let even = |depth: usize| Cover {
        splits: (0..depth).fold(".".into(), |half: String, _| format!("w{half}{half}")),
        scales: Vec::new(),
    };
    let cone = |share: f64| Cone { blocks: vec![(1, 1)], counted: 1, bound: share * 2.0 / 3f64.sqrt() };
    assert_eq!(even(13).breach(&patch, &cone(1.0 + 1e-6)), None);
    for depth in 0..14 {
        assert!(
            [1.0, 1.0 - 1e-9, f64::NAN, -2.0, 1e300]
                .iter()
                .all(|share| even(depth).breach(&patch, &cone(*share)).is_some())
        );
    }
}
