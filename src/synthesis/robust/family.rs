//! A view of a diagram over a box of its parameters, as the fraction of polynomials that `certify` checks.

use std::collections::HashMap;

use nalgebra::DMatrix;

use crate::certify::ranges::{Domain, Fraction, Obstacle, Polynomial};
use crate::diagram::{Network, Node, Op, Table, Tape};
use crate::lti::channel::Weight;
use crate::lti::{StateSpace, Time};

/// The highest power of a parameter that is multiplied out.
const MOST_POWER: f64 = 32.0;

/// The nodes of a tape as polynomials.
struct Translation<'a> {
    tape: &'a Tape,
    /// The ends of each variable. No breakpoint lies between them.
    ranges: &'a [(f64, f64)],
    domain: &'a mut Domain,
    values: HashMap<Node, Polynomial>,
    reciprocals: HashMap<Node, Polynomial>,
    held: HashMap<usize, DMatrix<Polynomial>>,
}

/// The transfer matrix of a network with no wires, whose tape has a variable for each of the domain's `ranges`.
pub(super) fn transfer(
    network: &Network,
    tape: &Tape,
    ranges: &[(f64, f64)],
    domain: &mut Domain,
) -> Result<Fraction, Obstacle> {
    let (joined, (values, reciprocals, held)) = (network.matrices(), Default::default());
    let mut own = Translation { tape, ranges, domain, values, reciprocals, held };
    for node in tape.needed_for(joined.iter().copied().chain(tape.divisors())) {
        let value = own.value(node)?;
        own.values.insert(node, value);
    }
    // An algebraic loop with no solution leaves the whole loop without meaning, even where no state depends on it.
    tape.divisors().try_for_each(|divisor| own.reciprocal(divisor).map(drop))?;
    Fraction::of_system(&joined.map(|node| own.values[&node].clone()), network.states.len(), own.domain)
}

impl Translation<'_> {
    /// Its operands have their values already.
    fn value(&mut self, node: Node) -> Result<Polynomial, Obstacle> {
        let (arithmetic, values) = (&self.domain.arithmetic, &self.values);
        Ok(match self.tape.op(node) {
            Op::Number(bits) => Some(f64::from_bits(bits))
                .filter(|own| own.is_finite())
                .map(Polynomial::number)
                .ok_or(Obstacle::Divisor)?,
            Op::Variable(range) => self.domain.parameter(range),
            Op::Add(a, b) => arithmetic.plus(&values[&a], 1.0, &values[&b]),
            Op::Mul(a, b) => arithmetic.times(&values[&a], &values[&b]),
            Op::Neg(a) => arithmetic.times(&values[&a], &Polynomial::number(-1.0)),
            Op::Div(a, b) => self.quotient(a, b)?,
            Op::Pow(base, power) => self.power(base, self.tape.constant(power))?,
            Op::Exp(_) => return Err(Obstacle::NotRational),
            Op::Table(number) => self.interpolated(&self.tape.tables[number])?,
            Op::Held(number, entry) => {
                if !self.held.contains_key(&number) {
                    let scaled = self.tape.behind_hold(number).map(|node| values[&node].clone());
                    self.held.insert(number, self.domain.hold(&scaled)?);
                }
                self.held[&number][entry].clone()
            }
        })
    }

    fn quotient(&mut self, top: Node, bottom: Node) -> Result<Polynomial, Obstacle> {
        let reciprocal = self.reciprocal(bottom)?;
        Ok(self.domain.arithmetic.times(&self.values[&top], &reciprocal))
    }

    fn power(&mut self, base: Node, power: Option<f64>) -> Result<Polynomial, Obstacle> {
        let power = power
            .filter(|power| power.fract() == 0.0 && power.abs() <= MOST_POWER)
            .ok_or(Obstacle::NotRational)?;
        let factor = if power < 0.0 { self.reciprocal(base)? } else { self.values[&base].clone() };
        Ok((0..power.abs() as usize)
            .fold(Polynomial::number(1.0), |product, _| self.domain.arithmetic.times(&product, &factor)))
    }

    /// A product is inverted factor by factor, which keeps the degrees low.
    fn reciprocal(&mut self, node: Node) -> Result<Polynomial, Obstacle> {
        if let Some(known) = self.reciprocals.get(&node) {
            return Ok(known.clone());
        }
        let found = match self.tape.op(node) {
            Op::Variable(range) => self.domain.over_parameter(range)?,
            Op::Mul(a, b) => {
                let (a, b) = (self.reciprocal(a)?, self.reciprocal(b)?);
                self.domain.arithmetic.times(&a, &b)
            }
            Op::Neg(a) => {
                let reciprocal = self.reciprocal(a)?;
                self.domain.arithmetic.times(&reciprocal, &Polynomial::number(-1.0))
            }
            Op::Div(a, b) => self.quotient(b, a)?,
            Op::Pow(base, power) => self.power(base, self.tape.constant(power).map(|power| -power))?,
            _ => self.domain.reciprocal(&self.values[&node])?,
        };
        self.reciprocals.insert(node, found.clone());
        Ok(found)
    }

    /// A table's line between the two breakpoints around its parameter's range.
    fn interpolated(
        &mut self,
        Table { argument, breakpoints, values }: &Table,
    ) -> Result<Polynomial, Obstacle> {
        let Op::Variable(range) = self.tape.op(*argument) else { return Err(Obstacle::NotRational) };
        let upper = breakpoints.partition_point(|point| *point <= self.ranges[range].0);
        let [left, right] = [upper.saturating_sub(1), upper.min(breakpoints.len() - 1)];
        let [start, end] = [left, right].map(|k| &self.values[&values[k]]);
        if left == right {
            return Ok(start.clone());
        }
        let [from, to] = [left, right].map(|k| Polynomial::number(breakpoints[k]));
        let per_width = self.domain.reciprocal(&self.domain.arithmetic.plus(&to, -1.0, &from))?;
        let arithmetic = &self.domain.arithmetic;
        let share = arithmetic.times(&arithmetic.plus(&self.values[argument], -1.0, &from), &per_width);
        Ok(arithmetic.plus(start, 1.0, &arithmetic.times(&share, &arithmetic.plus(end, -1.0, start))))
    }
}

/// Weights along a diagonal, each on so many signals, and then 1 on each of `more`.
pub(super) fn weights<'a>(
    each: impl Iterator<Item = (&'a Weight, &'a usize)>,
    more: usize,
    time: Time,
    domain: &Domain,
) -> Result<Fraction, Obstacle> {
    let mut parts = Vec::new();
    for (weight, &signals) in each {
        match weight {
            Weight::One => parts.push(Fraction::identity(signals)),
            Weight::Diagonal(list) => {
                parts.extend(
                    list.iter()
                        .map(|own| Fraction::of_function(own, time, domain).repeated(signals / list.len())),
                );
            }
            Weight::System(system) if system.d().len() == 1 => {
                parts.push(of_system(system, domain)?.repeated(signals))
            }
            Weight::System(system) => parts.push(of_system(system, domain)?),
        }
    }
    Ok(parts.iter().rev().fold(Fraction::identity(more), |rest, part| part.beside(&rest, domain)))
}

fn of_system(StateSpace { a, b, c, d, time }: &StateSpace, domain: &Domain) -> Result<Fraction, Obstacle> {
    let mut joined = crate::linalg::blocks(&[&[a, b], &[c, d]]).map(Polynomial::number);
    for k in 0..a.nrows() {
        joined[(k, k)] = match a[(k, k)] == time.boundary() {
            true => Polynomial::default(),
            false => domain.arithmetic.plus(&joined[(k, k)], -time.boundary(), &Polynomial::number(1.0)),
        };
    }
    Fraction::of_system(&joined, a.nrows(), domain)
}
