//! Formulas in s or z whose coefficients are on a tape. They keep the factors that the user wrote, so each factor
//! of a denominator becomes a section of its own, of one size for all values of the tunable numbers.

use super::tape::{Node, Tape};

/// The most poles, and the most zeros, of one formula.
const MOST_DEGREE: usize = 100;
const TOO_HIGH: Refusal = "its degree is past the limit of 100; give the system as matrices, in `blocks`";

/// What is wrong with a formula, and the cure.
pub(super) type Refusal = &'static str;

/// A polynomial of degree 1 or more, lowest power first.
#[derive(Clone, Debug, PartialEq)]
pub(super) struct Factor {
    pub coefficients: Vec<Node>,
    pub is_in_z: bool,
}

impl Factor {
    fn variable(is_in_z: bool) -> Self {
        Self { coefficients: vec![Node::ZERO, Node::ONE], is_in_z }
    }

    pub fn degree(&self) -> usize {
        self.coefficients.len() - 1
    }
}

pub(super) fn degree(factors: &[Factor]) -> usize {
    factors.iter().map(Factor::degree).sum()
}

/// The coefficients of `gain` times these factors.
pub(super) fn expanded(tape: &mut Tape, gain: Node, factors: &[Factor]) -> Vec<Node> {
    factors.iter().fold(vec![gain], |so_far, factor| {
        let mut product = vec![Node::ZERO; so_far.len() + factor.degree()];
        for (i, a) in so_far.iter().enumerate() {
            for (j, b) in factor.coefficients.iter().enumerate() {
                let term = tape.mul(*a, *b);
                product[i + j] = tape.add(product[i + j], term);
            }
        }
        product
    })
}

/// What is left of `factors` when each of `others` is taken out once.
pub(super) fn without(factors: &[Factor], others: &[Factor]) -> Vec<Factor> {
    let mut rest = factors.to_vec();
    for other in others {
        rest.iter().position(|factor| factor == other).map(|at| rest.remove(at));
    }
    rest
}

/// `gain · Π top / Π bottom · exp(−s·delay)`.
#[derive(Clone, Debug, PartialEq)]
pub(super) struct Ratio {
    pub gain: Node,
    pub top: Vec<Factor>,
    pub bottom: Vec<Factor>,
    pub delay: Node,
    /// Whether an integrator has cancelled against a zero on the way to it.
    pub has_cancelled: bool,
}

impl Ratio {
    fn constant(gain: Node) -> Self {
        Self { gain, top: Vec::new(), bottom: Vec::new(), delay: Node::ZERO, has_cancelled: false }
    }

    pub fn has_factors(&self) -> bool {
        !(self.top.is_empty() && self.bottom.is_empty())
    }

    /// An integrator in series with a zero at its pole means their product, so the two cancel.
    fn times(&self, tape: &mut Tape, other: &Self) -> Result<Self, Refusal> {
        let mut product = Self {
            gain: tape.mul(self.gain, other.gain),
            top: [&self.top[..], &other.top].concat(),
            bottom: [&self.bottom[..], &other.bottom].concat(),
            delay: tape.add(self.delay, other.delay),
            has_cancelled: self.has_cancelled || other.has_cancelled,
        };
        let is_origin = |factor: &Factor| factor.coefficients == [Node::ZERO, Node::ONE];
        let origins =
            |factors: &[Factor]| factors.iter().filter(|f| is_origin(f)).cloned().collect::<Vec<_>>();
        let (above, below) = (origins(&product.top), origins(&product.bottom));
        product.has_cancelled |= !(above.is_empty() || below.is_empty());
        (product.top, product.bottom) = (without(&product.top, &below), without(&product.bottom, &above));
        if degree(&product.top).max(degree(&product.bottom)) > MOST_DEGREE {
            return Err(TOO_HIGH);
        }
        Ok(product)
    }
}

/// The least common denominator.
pub(super) fn common_bottom(terms: &[Ratio]) -> Vec<Factor> {
    terms.iter().fold(Vec::new(), |common, term| [without(&term.bottom, &common), common].concat())
}

/// Whether these factors are in z; `None` if there are none.
pub(super) fn are_in_z<'a>(mut factors: impl Iterator<Item = &'a Factor>) -> Result<Option<bool>, Refusal> {
    let first = factors.next().map(|factor| factor.is_in_z);
    match factors.all(|factor| Some(factor.is_in_z) == first) {
        true => Ok(first),
        false => Err("this sum mixes s and z; write the two parts as separate terms, each with its signal"),
    }
}

/// The sum of terms that have one delay, as one ratio.
fn merged(tape: &mut Tape, terms: &[Ratio]) -> Result<Ratio, Refusal> {
    if let [only] = terms {
        return Ok(only.clone());
    }
    let is_in_z =
        are_in_z(terms.iter().flat_map(|term| term.top.iter().chain(&term.bottom)))?.unwrap_or(false);
    let (bottom, mut sum) = (common_bottom(terms), Vec::new());
    let has_cancelled = terms.iter().any(|term| term.has_cancelled);
    let mut ratio = Ratio { bottom, delay: terms[0].delay, has_cancelled, ..Ratio::constant(Node::ONE) }
        .times(tape, &Ratio::constant(Node::ONE))?;
    for term in terms {
        tape.check().map_err(|_| "it takes too much work; use lower degrees")?;
        let own =
            expanded(tape, term.gain, &[term.top.clone(), without(&ratio.bottom, &term.bottom)].concat());
        sum.resize(sum.len().max(own.len()), Node::ZERO);
        sum.iter_mut().zip(own).for_each(|(sum, own)| *sum = tape.add(*sum, own));
    }
    sum.truncate(sum.iter().rposition(|c| *c != Node::ZERO).map_or(0, |last| last + 1));
    let at_origin = sum.iter().take_while(|c| **c == Node::ZERO).count();
    ratio.top = vec![Factor::variable(is_in_z); at_origin];
    match sum[at_origin..] {
        [] => ratio = Ratio::constant(Node::ZERO),
        [gain] => ratio.gain = gain,
        _ => ratio.top.push(Factor { coefficients: sum.split_off(at_origin), is_in_z }),
    }
    ratio.times(tape, &Ratio::constant(Node::ONE))
}

/// A sum of ratios. They stay apart until something needs them as one, so the parts of a PID get a section each.
#[derive(Clone, Debug)]
pub(super) struct Formula(pub Vec<Ratio>);

impl Formula {
    pub fn constant(gain: Node) -> Self {
        Self(Vec::from_iter((gain != Node::ZERO).then(|| Ratio::constant(gain))))
    }

    pub fn variable(is_in_z: bool) -> Self {
        Self(vec![Ratio { top: vec![Factor::variable(is_in_z)], ..Ratio::constant(Node::ONE) }])
    }

    /// `exp(−s·delay)`.
    pub fn delay(delay: Node) -> Self {
        Self(vec![Ratio { delay, ..Ratio::constant(Node::ONE) }])
    }

    pub fn negated(mut self, tape: &mut Tape) -> Self {
        self.0.iter_mut().for_each(|term| term.gain = tape.neg(term.gain));
        self
    }

    /// The same with one ratio for each delay.
    pub fn collapsed(&self, tape: &mut Tape) -> Result<Self, Refusal> {
        let (mut rest, mut terms) = (self.0.clone(), Vec::new());
        while let Some(delay) = rest.first().map(|first| first.delay) {
            let alike: Vec<_> = rest.extract_if(.., |term| term.delay == delay).collect();
            terms.extend(Some(merged(tape, &alike)?).filter(|term| term.gain != Node::ZERO));
        }
        Ok(Self(terms))
    }

    /// Its value, if it is a number.
    pub fn as_number(&self, tape: &mut Tape) -> Result<Option<Node>, Refusal> {
        Ok(match &self.collapsed(tape)?.0[..] {
            [] => Some(Node::ZERO),
            [only] if !only.has_factors() && only.delay == Node::ZERO => Some(only.gain),
            _ => None,
        })
    }

    pub fn times(&self, tape: &mut Tape, other: &Self) -> Result<Self, Refusal> {
        let [own, others] = [self.collapsed(tape)?, other.collapsed(tape)?];
        let is_plain = |formula: &Self| matches!(&formula.0[..], [only] if !only.has_factors());
        let (own, others) = match (is_plain(&own), is_plain(&others)) {
            (true, false) => (&own, other),
            (false, true) => (self, &others),
            _ => (&own, &others),
        };
        if own.0.len().min(others.0.len()) > 1 && own.0.len() * others.0.len() > MOST_DEGREE {
            return Err("it has more than 100 delays; split it into several equations");
        }
        let pairs = own.0.iter().flat_map(|first| others.0.iter().map(move |second| (first, second)));
        pairs.map(|(first, second)| first.times(tape, second)).collect::<Result<_, _>>().map(Self)
    }

    pub fn inverse(&self, tape: &mut Tape) -> Result<Self, Refusal> {
        match &self.collapsed(tape)?.0[..] {
            [] => Err("it divides by zero"),
            [Ratio { gain, top, bottom, delay, has_cancelled }] => {
                let (gain, delay) = (tape.div(Node::ONE, *gain), tape.neg(*delay));
                Ok(Self(vec![Ratio {
                    gain,
                    top: bottom.clone(),
                    bottom: top.clone(),
                    delay,
                    has_cancelled: *has_cancelled,
                }]))
            }
            _ => Err("it divides by a sum of delays; write that as a loop, with an equation for its signal"),
        }
    }

    pub fn power(&self, tape: &mut Tape, power: Node) -> Result<Self, Refusal> {
        if let Some(base) = self.as_number(tape)? {
            return Ok(Self::constant(tape.pow(base, power)));
        }
        let power = tape.constant(power).filter(|power| power.fract() == 0.0);
        let power = power.ok_or("only a number can have a power that is not fixed and whole")?;
        if power.abs() > MOST_DEGREE as f64 {
            return Err(TOO_HIGH);
        }
        let base = if power < 0.0 { self.inverse(tape)? } else { self.collapsed(tape)? };
        (0..power.abs() as usize).try_fold(Self::constant(Node::ONE), |product, _| product.times(tape, &base))
    }

    pub fn exponential(&self, tape: &mut Tape) -> Result<Self, Refusal> {
        if let Some(number) = self.as_number(tape)? {
            return Ok(Self::constant(tape.exp(number)));
        }
        match &self.collapsed(tape)?.0[..] {
            [Ratio { gain, top, bottom, delay: Node::ZERO, .. }]
                if *top == [Factor::variable(false)] && bottom.is_empty() =>
            {
                Ok(Self::delay(tape.neg(*gain)))
            }
            _ => Err("exp takes only a number or -T*s"),
        }
    }
}
