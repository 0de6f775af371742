//! Lovász numbers of circulant graphs (Overton, 1992, §11): the least λmax(M + eeᵀ) over the symmetric M that
//! are zero except on the edges. The graph has αω + 1 vertices on a circle, each joined to those nearer than ω.

use eigenloop::Result;
use eigenloop::eigopt::{Algorithm, Cost, MatrixFunction, Program, SmoothProgram, Stop, Symmetric, solve};

/// α, ω and the Lovász number. The paper's Table 1 has these graphs, with values up to 3e-6 higher.
pub const GRAPHS: [(usize, usize, f64); 13] = [
    (3, 4, 3.106027175),
    (4, 4, 4.132934441),
    (5, 4, 5.151474714),
    (8, 4, 8.183306909),
    (10, 4, 10.195146463),
    (3, 6, 3.055557330),
    (4, 6, 4.073889744),
    (5, 6, 5.087256500),
    (6, 6, 6.097342109),
    (7, 6, 7.105192637),
    (8, 6, 8.111465093),
    (9, 6, 9.116586491),
    (10, 6, 10.120844380),
];

pub fn program(alpha: usize, omega: usize) -> Result<Program> {
    let n = alpha * omega + 1;
    let mut a = MatrixFunction::new(Symmetric::from_entries(
        n,
        (0..n).flat_map(|i| (0..=i).map(move |j| (i, j, 1.0))),
    ));
    let edges: Vec<_> = (0..n).flat_map(|i| (1..omega).map(move |k| (i, (i + k) % n, 1.0))).collect();
    for (variable, edge) in edges.iter().enumerate() {
        a.add_linear(variable, Symmetric::from_entries(n, [*edge]))?;
    }
    let mut program = Program::new(edges.len(), Cost::MaxEigenvalue(vec![a]));
    program.start = Some(vec![-1.0; edges.len()]);
    Ok(program)
}

fn main() -> Result<()> {
    println!(" α  ω  variables         found     reference  multiplicity  least eigenvalue of U");
    for (alpha, omega, reference) in GRAPHS {
        let program = program(alpha, omega)?;
        let found = solve(&program, Some(Algorithm::Splp), &Stop::default(), &mut ())?;
        let dual = &SmoothProgram::try_from(&program)?.sensitivity(&found.x, 1e-6)?.dual[0];
        let (value, least) = (found.value.unwrap_or(f64::NAN), dual.symmetric_eigenvalues().min());
        let (m, t) = (program.variables, found.multiplicity[0]);
        println!("{alpha:2} {omega:2} {m:10} {value:13.9} {reference:13.9} {t:13} {least:22.4}");
    }
    Ok(())
}
