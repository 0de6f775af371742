//! The least peak gain over a band of frequencies, as problem (1) of Polak (2000): Q(x, ω) = G*G on a grid.
//!
//! A machine of unit mass moves in a plane. G takes the force on it to the force in its mounts, and x holds the
//! stiffness and damping matrices of a vibration absorber. Along one axis no absorber of mass μ can bring the peak
//! below √(1 + 2/μ), the height of two points that no damping moves, and the best one comes very near that.

use eigenloop::Result;
use eigenloop::eigopt::{Algorithm, SmoothMatrix, SmoothProgram, Stop};
use eigenloop::nalgebra::{Complex, DMatrix, Matrix2, Matrix4};
use eigenloop::plot::{Axis, Chart, Figure, Series};

const MASS: f64 = 0.2;
const MOUNTS: Matrix2<f64> = Matrix2::new(1.2, 0.2, 0.2, 1.0);
const START: [f64; 6] = [1.0, 0.0, 1.0, 0.2, 0.0, 0.2];
type Block = Matrix2<Complex<f64>>;

/// G*G at one frequency.
struct Gain(f64);

impl Gain {
    /// The absorber's stiffness plus jω times its damping, per unit of its mass. It is linear in x.
    fn link(&self, x: &[f64]) -> Block {
        Block::from_fn(|i, j| Complex::new(x[i + j], self.0 * x[3 + i + j]))
    }

    /// G, and its derivative along `d`.
    fn response(&self, x: &[f64], d: &[f64]) -> (Block, Block) {
        let inverse = |m: Block| m.try_inverse().unwrap_or(Block::repeat(f64::NAN.into()));
        let (inertia, mounts) = (Block::identity().scale(self.0 * self.0), MOUNTS.map(Complex::from));
        let swing = inertia * inverse(self.link(x) - inertia);
        let motion = inverse(mounts - inertia - (self.link(x) * swing).scale(MASS));
        (mounts * motion, -(mounts * motion * swing * self.link(d) * swing * motion).scale(MASS))
    }
}

/// The product with the real symmetric form of a Hermitian matrix, which has each eigenvalue twice.
fn real_product(q: Block, v: &DMatrix<f64>) -> DMatrix<f64> {
    let real = Matrix4::from_fn(|i, j| {
        (q[(i % 2, j % 2)] * Complex::<f64>::i().powi(j as i32 / 2 - i as i32 / 2)).re
    });
    DMatrix::from_column_slice(4, 4, real.as_slice()) * v
}

impl SmoothMatrix for Gain {
    fn size(&self) -> usize {
        4
    }

    fn product(&self, x: &[f64], v: &DMatrix<f64>) -> DMatrix<f64> {
        let g = self.response(x, x).0;
        real_product(g.adjoint() * g, v)
    }

    fn derivative(&self, x: &[f64], d: &[f64], v: &DMatrix<f64>) -> DMatrix<f64> {
        let (g, change) = self.response(x, d);
        real_product(g.adjoint() * change + change.adjoint() * g, v)
    }
}

fn band() -> impl Iterator<Item = f64> {
    (0..=100).map(|k| 0.5 + 0.01 * f64::from(k))
}

/// Its value is the square of the peak on the grid.
pub fn program() -> SmoothProgram<'static> {
    band().map(Gain).fold(SmoothProgram::new(START.into()), SmoothProgram::max_eigenvalue)
}

pub fn reference() -> f64 {
    (1.0 + 2.0 / MASS).sqrt()
}

fn main() -> Result<()> {
    let found = program().solve(Some(Algorithm::Polak), &Stop::default(), &mut ())?;
    let peak = found.value.unwrap_or(f64::NAN).sqrt();
    println!("peak gain {peak:.4}, {}; the bound for one axis is {:.4}", found.status.name(), reference());
    println!(
        "stiffness {:.4?} and damping {:.4?}, per unit mass. Drawing peak_gain.svg",
        &found.x[..3],
        &found.x[3..]
    );
    let gain = |x: &[f64], omega| {
        Gain(omega).product(x, &DMatrix::identity(4, 4)).symmetric_eigenvalues().max().sqrt()
    };
    let chart = Chart::new(Axis::linear("Frequency (rad/s)"), Axis::linear("Largest singular value"))
        .with(Series::line("start", band().map(|omega| (omega, gain(&START, omega)))))
        .with(Series::line("optimized", band().map(|omega| (omega, gain(&found.x, omega)))))
        .with(Series::line("bound for one axis", band().map(|omega| (omega, reference()))).dashed());
    Figure::new("A vibration absorber in two axes", [chart]).save("peak_gain.svg")
}
