//! Two masses on springs whose stiffness switches between 1 and 2: how fast can the energy grow?
//!
//! The best bound from a quadratic Lyapunov function is a generalized eigenvalue program (Boyd and El Ghaoui,
//! 1993, §7), with the optimum 0.66055960981957. This solves it by three methods and plots their errors.
//!
//! `cargo run --example switching_springs [FIGURE.svg]`

use std::ops::ControlFlow;

use eigenloop::eigopt::{Algorithm, Expression, Model, Progress, Stop, solve};
use eigenloop::nalgebra::dmatrix;
use eigenloop::plot::{Axis, Chart, Figure, Marker, Series};

fn main() -> eigenloop::Result<()> {
    let mut model = Model::new();
    let p = model.symmetric(4);
    let extremes = [(1.0, 1.0), (1.0, 2.0), (2.0, 1.0), (2.0, 2.0)].map(|(k1, k2)| {
        dmatrix![0.0, 0.0, 1.0, 0.0; 0.0, 0.0, 0.0, 1.0; -k1 - k2, k2, 0.0, 0.0; k2, -k2, 0.0, 0.0]
    });
    model.minimize_generalized_eigenvalue(extremes.map(|g| (g.transpose() * &p + &p * g, p.clone())));
    model.equal(p.trace(), 4.0);
    model.positive(&p - 0.01 * Expression::identity(4));
    model.start(&p, Expression::identity(4));
    let program = model.program()?;

    let mut chart = Chart::new(Axis::log("iteration"), Axis::log("λmax above the optimum"));
    for method in [Algorithm::Hybrid, Algorithm::Centers, Algorithm::Ellipsoid] {
        let mut errors = Vec::new();
        let mut record = |now: &Progress| {
            // The optimum is published to 14 decimals, so smaller errors cannot be told apart.
            errors.push((now.iteration as f64, (now.value - 0.66055960981957).max(1e-14)));
            ControlFlow::Continue(())
        };
        let solution = solve(&program, Some(method), &Stop::default(), &mut record)?;
        let (value, bound) = (solution.value.unwrap_or(f64::NAN), solution.lower_bound.unwrap_or(f64::NAN));
        println!(
            "{:9}  {value:.14}  at least {bound:.14}  {} iterations, {} Newton steps",
            method.name(),
            solution.iterations,
            solution.newton_steps
        );
        let series = Series::line(method.name(), errors);
        chart = chart.with(if method == Algorithm::Ellipsoid { series } else { series.marker(Marker::Dot) });
    }
    let path = std::env::args().nth(1).unwrap_or_else(|| "switching_springs.svg".into());
    Figure::new("Growth rate of two masses on switching springs", [chart]).save(&path)?;
    println!("wrote {path}");
    Ok(())
}
