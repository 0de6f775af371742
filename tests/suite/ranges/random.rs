//! Seeded random loops with one to four ranges, against a dense sample that uses only their polynomials.

use eigenloop::diagram::{Diagram, Range, Tuned};
use eigenloop::nalgebra::{Complex, DMatrix};
use eigenloop::synthesis::{Channel, DiagramJob, Goal, Measure};
use rayon::prelude::*;

use crate::support::Draws;

const LOOPS: usize = 100;
/// About so many points of a grid over the ranges, its faces included.
const DENSE: f64 = 700.0;

/// A number times a power of each parameter.
#[derive(Clone)]
struct Term(f64, [i32; 4]);

/// A product of polynomials in s, lowest power first.
#[derive(Clone, Default)]
struct Product(Vec<Vec<Term>>);

impl Product {
    fn text(&self) -> String {
        let term = |(power, Term(number, powers)): (usize, &Term)| {
            let factors = powers
                .iter()
                .enumerate()
                .filter(|own| *own.1 != 0)
                .map(|(k, power)| format!("*p{k}^({power})"));
            format!("({number}){}*s^{power}", factors.collect::<String>())
        };
        Vec::from_iter(
            self.0.iter().map(|factor| {
                format!("({})", Vec::from_iter(factor.iter().enumerate().map(term)).join(" + "))
            }),
        )
        .join("*")
    }

    fn at(&self, point: &[f64]) -> Vec<f64> {
        self.0.iter().fold(vec![1.0], |so_far, factor| {
            let mut product = vec![0.0; so_far.len() + factor.len() - 1];
            for (j, Term(number, powers)) in factor.iter().enumerate() {
                let value =
                    number * point.iter().zip(powers).map(|(own, power)| own.powi(*power)).product::<f64>();
                so_far.iter().enumerate().for_each(|(i, own)| product[i + j] += own * value);
            }
            product
        })
    }
}

/// A loop gain and its ranges.
struct Loop {
    top: Product,
    bottom: Product,
    ranges: Vec<(f64, f64)>,
}

fn value(polynomial: &[f64], w: f64) -> Complex<f64> {
    polynomial.iter().rev().fold(Complex::ZERO, |sum, own| sum * Complex::new(0.0, w) + own)
}

impl Loop {
    /// Lags, modes with any damping, unstable poles and zeros, in which parameters stand alone, repeated and inverted.
    fn random(draws: &mut Draws, count: usize) -> Self {
        let fixed = |number: f64| Term(number, [0; 4]);
        let mut own = Self { top: Product::default(), bottom: Product::default(), ranges: Vec::new() };
        for k in 0..count + 1 {
            let (first, second) = (k % count, draws.between(0.0, count as f64) as usize);
            let with = |number: f64, a: i32, b: i32| {
                Term(number, std::array::from_fn(|j| a * i32::from(j == first) + b * i32::from(j == second)))
            };
            let (w, zeta) = (draws.decades(0.0, 1.5), draws.decades(-2.0, -0.2));
            let (top, bottom) = match draws.between(0.0, 6.0) as usize {
                0 => (vec![with(1.0, 0, 1)], vec![fixed(1.0), with(1.0 / w, 1, 0)]),
                1 => {
                    (vec![with(w * w, 2, 0)], vec![with(w * w, 2, 0), with(2.0 * zeta * w, 1, 1), fixed(1.0)])
                }
                2 => (vec![fixed(w * w)], vec![with(w * w, 0, 1), fixed(2.0 * zeta * w), with(1.0, 1, 0)]),
                3 => (vec![fixed(w), with(-0.3, 1, 0)], vec![with(w, 0, -1), fixed(1.0)]),
                4 => (
                    vec![with(0.8 * w * w, 1, 0), fixed(zeta * w), fixed(1.0)],
                    vec![with(w * w, 1, -1), fixed(2.0 * zeta * w), fixed(1.0)],
                ),
                _ => (vec![fixed(0.05), fixed(1.0)], vec![with(-0.01, 1, 0), fixed(1.0)]),
            };
            own.top.0.push(top);
            own.bottom.0.push(bottom);
        }
        own.top.0.push(vec![fixed(draws.decades(-1.2, 0.0)), fixed(draws.decades(-2.0, -0.5))]);
        own.bottom.0.extend([vec![fixed(0.0), fixed(1.0)], vec![fixed(1.0), fixed(0.02)]]);
        own.ranges =
            (0..count).map(|_| draws.between(0.1, 0.6)).map(|share| (1.0 - share, 1.0 + share)).collect();
        own
    }

    /// The peak of S at a point, or infinity if the loop is unstable there.
    fn peak(&self, point: &[f64]) -> f64 {
        let (top, bottom) = (self.top.at(point), self.bottom.at(point));
        let closed =
            Vec::from_iter(bottom.iter().enumerate().map(|(k, own)| own + top.get(k).unwrap_or(&0.0)));
        let n = closed.len() - 1;
        let companion = DMatrix::from_fn(n, n, |i, j| {
            if i == 0 { -closed[n - 1 - j] / closed[n] } else { f64::from(i == j + 1) }
        });
        let poles = companion.complex_eigenvalues();
        if poles.iter().any(|pole| pole.re >= 0.0) {
            return f64::INFINITY;
        }
        let near = poles
            .iter()
            .flat_map(|pole| (-12..=12).map(move |k| (pole.im + 0.25 * f64::from(k) * pole.re).abs()));
        let mut grid = Vec::from_iter(near.chain((0..120).map(|k| 10f64.powf(-3.0 + f64::from(k) / 15.0))));
        let gain = |w: f64| (value(&bottom, w).norm_sqr() / value(&closed, w).norm_sqr()).sqrt();
        grid.sort_by(f64::total_cmp);
        grid.dedup();
        let gains = Vec::from_iter(grid.iter().map(|w| gain(*w)));
        let best = (1..grid.len() - 1).max_by(|i, j| gains[*i].total_cmp(&gains[*j])).unwrap();
        (0..=100)
            .map(|k| gain(grid[best - 1] + (grid[best + 1] - grid[best - 1]) * f64::from(k) / 100.0))
            .fold(gains[best], f64::max)
    }

    fn densely(&self) -> f64 {
        let steps = DENSE.powf(1.0 / self.ranges.len() as f64) as usize;
        let point = |number: usize| {
            let share = |axis: usize| (number / steps.pow(axis as u32) % steps) as f64 / (steps - 1) as f64;
            Vec::from_iter(
                self.ranges.iter().enumerate().map(|(axis, (low, high))| low + share(axis) * (high - low)),
            )
        };
        (0..steps.pow(self.ranges.len() as u32)).map(|number| self.peak(&point(number))).fold(0.0, f64::max)
    }

    fn job(&self) -> DiagramJob {
        let plant = format!("{}/({}) * e", self.top.text(), self.bottom.text());
        let ranged = |diagram: Diagram, (k, (low, high)): (usize, &(f64, f64))| {
            diagram.range(&format!("p{k}"), Range::between(*low, *high))
        };
        let diagram = self
            .ranges
            .iter()
            .enumerate()
            .fold(Diagram::new(["r"]), ranged)
            .plant("y", &plant)
            .controller("e", "r - y");
        DiagramJob::new(diagram, vec![Goal::minimize(Measure::hinf(Channel::between("r", "e")))])
    }
}

/// Whether it is robustly stable, whether that is proved, and whether its peak is.
fn judged(own: &Loop) -> [bool; 3] {
    let (job, dense) = (own.job(), own.densely());
    let design = job.score(&Tuned::default()).unwrap();
    let (robustness, worst) = (design.robustness.as_ref().unwrap(), &design.plants[design.goals[0].plant]);
    let there = own.peak(&Vec::from_iter(worst.parameters.iter().map(|own| own.1)));
    assert!(dense <= 1.001 * design.value(), "{dense} against {} for {job:?}", design.value());
    assert!(there == design.value() || (there / design.value() - 1.0).abs() < 1e-3, "{there} for {job:?}");
    let bound = robustness.bounds.first().and_then(Option::as_ref).map(|proof| proof.bound);
    assert!(
        bound.is_none_or(|bound| dense.max(there) < bound)
            && (robustness.stability.is_none() || dense.is_finite())
    );
    [design.met, robustness.stability.is_some(), bound.is_some_and(|bound| bound <= 1.01 * design.value())]
}

#[test]
fn no_sample_is_worse_than_the_worst_case_and_nine_in_ten_stable_loops_are_proved() {
    let mut draws = Draws::new(15);
    let drawn = (0..).map(|number| Loop::random(&mut draws, 1 + number % 4));
    let loops: Vec<_> = drawn.filter(|own| own.peak(&[1.0; 4]).is_finite()).take(LOOPS).collect();
    let verdicts: Vec<_> = loops.par_iter().map(judged).collect();
    let [stable, proved, bounded] = [0, 1, 2].map(|which| verdicts.iter().filter(|own| own[which]).count());
    println!("{stable} are robustly stable, {proved} are proved so, and {bounded} have a bound within 1%");
    assert!((LOOPS / 2..LOOPS).contains(&stable) && 10 * proved >= 9 * stable && 10 * bounded >= 9 * stable);
}
