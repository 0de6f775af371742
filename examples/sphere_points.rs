//! Points on the sphere for polynomial interpolation: problem (7) of Polak (2000).
//!
//! The (p + 1)² points maximize the least eigenvalue of their Gram matrix for the polynomials of degree p. Scaled to
//! a unit diagonal, that eigenvalue is at most 1. The regular tetrahedron reaches it for p = 1.

use std::f64::consts::{PI, TAU};

use eigenloop::Result;
use eigenloop::eigopt::{Algorithm, SmoothMatrix, SmoothProgram, Stop};
use eigenloop::nalgebra::{DMatrix, Vector3};
use eigenloop::plot::{Axis, Chart, Figure, Marker, Series};

/// Minus the Gram matrix for this degree. Each point has two variables: its longitude and latitude.
struct Gram(usize);

/// Each point, and its velocity when the angles change by `d`.
fn points(x: &[f64], d: &[f64]) -> Vec<(Vector3<f64>, Vector3<f64>)> {
    let point = |(x, d): (&[f64], &[f64])| {
        let ((s, c), (up, out)) = (x[0].sin_cos(), x[1].sin_cos());
        let (east, north) = (Vector3::new(-s * out, c * out, 0.0), Vector3::new(-c * up, -s * up, out));
        (Vector3::new(c * out, s * out, up), east * d[0] + north * d[1])
    };
    x.chunks(2).zip(d.chunks(2)).map(point).collect()
}

impl Gram {
    /// −Σ (2l + 1) Pₗ(t) / (p + 1)² over the Legendre polynomials up to degree p, and its derivative.
    fn kernel(&self, t: f64) -> (f64, f64) {
        let (mut before, mut now, mut slope, mut sums) = (0.0, 1.0, 0.0, (0.0, 0.0));
        for l in (0..=self.0).map(|l| l as f64) {
            sums = (sums.0 - (2.0 * l + 1.0) * now, sums.1 - (2.0 * l + 1.0) * slope);
            (before, now, slope) =
                (now, ((2.0 * l + 1.0) * t * now - l * before) / (l + 1.0), (l + 1.0) * now + t * slope);
        }
        (sums.0 / self.size() as f64, sums.1 / self.size() as f64)
    }
}

impl SmoothMatrix for Gram {
    fn size(&self) -> usize {
        (self.0 + 1).pow(2)
    }

    fn product(&self, x: &[f64], v: &DMatrix<f64>) -> DMatrix<f64> {
        let p = points(x, x);
        DMatrix::from_fn(p.len(), p.len(), |i, j| self.kernel(p[i].0.dot(&p[j].0)).0) * v
    }

    fn derivative(&self, x: &[f64], d: &[f64], v: &DMatrix<f64>) -> DMatrix<f64> {
        let p = points(x, d);
        let entry = |i: usize, j: usize| {
            self.kernel(p[i].0.dot(&p[j].0)).1 * (p[i].1.dot(&p[j].0) + p[i].0.dot(&p[j].1))
        };
        DMatrix::from_fn(p.len(), p.len(), entry) * v
    }
}

/// Its value is minus the least eigenvalue. It starts from a spiral with the golden angle.
pub fn program(degree: usize) -> SmoothProgram<'static> {
    let count = Gram(degree).size();
    let angles = |i: f64| [i * PI * (3.0 - 5f64.sqrt()), ((2.0 * i + 0.7) / count as f64 - 1.0).asin()];
    SmoothProgram::new((0..count).flat_map(|i| angles(i as f64)).collect()).max_eigenvalue(Gram(degree))
}

fn main() -> Result<()> {
    let mut charts = Vec::new();
    for degree in 1..=4 {
        let found = program(degree).solve(Some(Algorithm::Splp), &Stop::default(), &mut ())?;
        let (least, t) = (-found.value.unwrap_or(f64::NAN), found.multiplicity[0]);
        println!(
            "degree {degree}: least eigenvalue {least:.6} (at most 1), multiplicity {t}, {}",
            found.status.name()
        );
        let map = points(&found.x, &found.x).into_iter().map(|(p, _)| (p.y.atan2(p.x) * 360.0 / TAU, p.z));
        let chart = Chart::new(
            Axis::linear("Longitude (°)").range(-180.0, 180.0),
            Axis::linear("Height").range(-1.0, 1.0),
        );
        charts.push(chart.title(format!("Degree {degree}")).with(Series::scatter("", map, Marker::Dot)));
    }
    println!("These are local maxima. Drawing sphere_points.svg");
    Figure::new("Interpolation points on the sphere, in an equal-area map", charts)
        .columns(2)
        .save("sphere_points.svg")
}
