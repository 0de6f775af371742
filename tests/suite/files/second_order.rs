//! Models of masses, dampers and springs.

use eigenloop::nalgebra::{Complex, DMatrix};

use super::objects::assert_response;
use super::{assert_refused, plant, try_plant};
use crate::support::Draws;

fn rows(matrix: &DMatrix<f64>) -> String {
    format!("{:?}", matrix.row_iter().map(|row| row.iter().copied().collect::<Vec<_>>()).collect::<Vec<_>>())
}

#[test]
fn the_response_is_that_of_the_second_order_equation() {
    let mut draws = Draws::new(1);
    for n in 1..=8 {
        let [mass, damping, stiffness] =
            [(); 3].map(|()| draws.matrix(n, n) + DMatrix::identity(n, n) * n as f64);
        let (b, c, d) = (draws.matrix(n, 2), draws.matrix(3, n), draws.matrix(3, 2));
        let all = [
            ("mass", &mass),
            ("damping", &damping),
            ("stiffness", &stiffness),
            ("B", &b),
            ("C", &c),
            ("D", &d),
        ];
        let yaml: String = all.iter().map(|(key, m)| format!("{key}: {}\n", rows(m))).collect();
        let script: String =
            all.iter().map(|(key, m)| format!("{key} = {};\n", rows(m).replace("], ", "]; "))).collect();
        let [mass, damping, stiffness, b, c, d] = all.map(|(_, m)| m.map(Complex::from));
        for text in [yaml, script] {
            assert_response(&plant(&text), |s| {
                &c * (&mass * s * s + &damping * s + &stiffness).try_inverse().unwrap() * &b + &d
            });
        }
    }
}

#[test]
fn mistakes_are_named() {
    let model = |more: &str| try_plant(format!("stiffness: [2 -1; -1 1]\nB: [0, 1]\nC: [1, 0]\n{more}"));
    assert_eq!(model("mass: [1 0; 0 2]\ndamping: 0").unwrap().order(), 4);
    assert_refused(model("mass: [1 0; 0 2]"), "`damping` is missing");
    assert_refused(model("mass: [1 0; 0 0]\ndamping: 0"), "mass: it is singular");
    assert_refused(model("mass: 2\ndamping: 0"), "mass is 1 × 1, but it must be 2 × 2");
    assert_refused(model("mass: [1 0; 0 2]\ndamping: 0\ndt: 0.1"), "is continuous");
    assert_refused(model("mass: [1 0; 0 2]\ndamping: 0\nA: 1"), "`A` cannot stand");
}
