//! The frequency response of a dense system in Hessenberg form: O(n²) for each frequency and direction.

use super::{StateSpace, Time};
use crate::Breakdown;
use crate::linalg::{self, Bands, C64, CMat, Mat, Quad, Resolvent, TopEigen};
use crate::linalg::{generic_vector, inner, normalize, widest};

/// Up to this many inputs or outputs, forming the response costs less than iterating with it.
const FORMED: usize = 12;

/// A system that is ready to be evaluated. Loading another of the same size reuses its memory.
///
/// Its *control ports* are the inputs u and outputs y of the same states. Derivatives with respect to a feedback
/// gain are read through them.
#[derive(Clone, Default)]
pub(crate) struct Response {
    operator: Operator,
    h: Mat,
    stacked: Mat,
    work: Vec<f64>,
    lanczos: TopEigen,
    gram: Vec<C64>,
    columns: Vec<C64>,
    /// The last singular vector on the side with fewer signals, and its image on the other.
    narrow: Vec<C64>,
    wide: Vec<C64>,
    frequency: f64,
}

#[derive(Clone, Default)]
struct Operator {
    resolvent: Resolvent,
    /// A column for each input, output, control input and measurement, in Hessenberg coordinates.
    ports: Mat,
    control_inputs: usize,
    d: Mat,
    /// B, C and D, and then Cᵀ, Bᵀ and Dᵀ.
    bands: [[Bands; 3]; 2],
    quads: Vec<Quad>,
    time: Time,
    at_infinity: bool,
    /// The last states of the system and of its adjoint.
    states: [Vec<C64>; 2],
}

/// A singular triplet `T v = gain · u`, with the states that it excites as the control ports see them.
pub(crate) struct Direction {
    pub gain: f64,
    pub u: Vec<C64>,
    pub v: Vec<C64>,
    pub coupling: Coupling,
}

/// How a state x and an adjoint state y couple to the control ports: `B2ᵀ y` and `C2 x`.
pub(crate) struct Coupling {
    pub inputs: Vec<C64>,
    pub outputs: Vec<C64>,
}

fn port(ports: &Mat, index: usize) -> &[f64] {
    &ports.as_slice()[index * ports.nrows()..(index + 1) * ports.nrows()]
}

fn read(port: &[f64], state: &[C64]) -> C64 {
    port.iter().zip(state).map(|(p, x)| x * p).sum()
}

impl Operator {
    fn move_to(&mut self, w: f64) {
        self.at_infinity = w == f64::INFINITY;
        if !self.at_infinity {
            self.resolvent.factor(self.time.point(w));
        }
    }

    /// `out = T input`, or `Tᴴ input`.
    fn apply(&mut self, adjoint: bool, input: &[C64], out: &mut [C64]) {
        let (state, [enter, leave, through]) =
            (&mut self.states[adjoint as usize], &self.bands[adjoint as usize]);
        state.fill(C64::ZERO);
        out.fill(C64::ZERO);
        widest(
            #[inline(always)]
            || {
                through.add_product(out, input);
                if !self.at_infinity {
                    enter.add_product(state, input);
                    self.resolvent.solve(adjoint, state);
                    leave.add_product(out, state);
                }
            },
        );
    }

    /// The columns of T, or of Tᴴ if it is turned, four at a time.
    #[inline(always)]
    fn form(&mut self, columns: &mut [C64]) {
        let ((outputs, inputs), turned) = (self.d.shape(), self.is_turned());
        let (from, to, length) = if turned { (inputs, 0, inputs) } else { (0, inputs, outputs) };
        for (group, columns) in columns.chunks_mut(4 * length).enumerate() {
            let (first, count) = (4 * group, columns.len() / length);
            self.quads.clear();
            if !self.at_infinity {
                self.quads.resize(self.ports.nrows(), Quad::default());
                for lane in 0..count {
                    let entries = port(&self.ports, from + first + lane);
                    self.quads.iter_mut().zip(entries).for_each(|(x, b)| x.re[lane] = *b);
                }
                self.resolvent.solve(turned, &mut self.quads);
            }
            for i in 0..length {
                let mut sum = Quad::default();
                for (c, x) in port(&self.ports, to + i).iter().zip(&self.quads) {
                    sum.add_scaled(*c, x);
                }
                for lane in 0..count {
                    let d = self.d[if turned { (first + lane, i) } else { (i, first + lane) }];
                    columns[lane * length + i] = sum.get(lane) + d;
                }
            }
        }
    }

    /// Whether the outputs are the side with fewer signals.
    fn is_turned(&self) -> bool {
        self.d.nrows() < self.d.ncols()
    }

    fn coupling(&self) -> Coupling {
        let first = self.d.nrows() + self.d.ncols();
        let seen =
            |range: std::ops::Range<usize>, state| range.map(|i| read(port(&self.ports, i), state)).collect();
        let inputs = seen(first..first + self.control_inputs, &self.states[1]);
        Coupling { inputs, outputs: seen(first + self.control_inputs..self.ports.ncols(), &self.states[0]) }
    }
}

fn reshape(m: &mut Mat, rows: usize, cols: usize) {
    if m.shape() != (rows, cols) {
        *m = Mat::zeros(rows, cols);
    }
}

impl Response {
    pub fn new(system: &StateSpace) -> Self {
        let (n, mut response) = (system.order(), Self::default());
        response.load(&system.balanced().0, &Mat::zeros(n, 0), &Mat::zeros(0, n));
        response
    }

    /// Takes a balanced system, and the B and C of its control ports.
    pub fn load(&mut self, system: &StateSpace, b2: &Mat, c2: &Mat) {
        let (n, (outputs, inputs)) = (system.order(), system.d.shape());
        let count = inputs + outputs + b2.ncols() + c2.nrows();
        reshape(&mut self.stacked, count, n);
        for (i, column) in self.stacked.as_mut_slice().chunks_exact_mut(count.max(1)).enumerate() {
            let mut rest = column;
            for (b, c) in [(&system.b, &system.c), (b2, c2)] {
                let (of_b, of_c);
                (of_b, rest) = rest.split_at_mut(b.ncols());
                (of_c, rest) = rest.split_at_mut(c.nrows());
                of_b.iter_mut().zip(b.as_slice().chunks_exact(n)).for_each(|(slot, input)| *slot = input[i]);
                of_c.copy_from_slice(&c.as_slice()[i * c.nrows()..][..c.nrows()]);
            }
        }
        reshape(&mut self.h, n, n);
        self.h.as_mut_slice().copy_from_slice(system.a.as_slice());
        linalg::hessenberg(&mut self.h, Some(&mut self.stacked), &mut self.work);

        let operator = &mut self.operator;
        operator.resolvent.load(&self.h);
        reshape(&mut operator.ports, n, count);
        self.stacked.transpose_to(&mut operator.ports);
        reshape(&mut operator.d, outputs, inputs);
        operator.d.copy_from(&system.d);
        let (ports, d) = (operator.ports.as_slice(), system.d.as_slice());
        for (side, [enter, leave, through]) in operator.bands.iter_mut().enumerate() {
            let (from, to) = if side == 0 { (0, inputs) } else { (inputs, 0) };
            let (rows, cols) = if side == 0 { (outputs, inputs) } else { (inputs, outputs) };
            enter.load((n, cols), &ports[from * n..], (1, n));
            leave.load((rows, n), &ports[to * n..], (n, 1));
            through.load((rows, cols), d, if side == 0 { (1, outputs) } else { (outputs, 1) });
        }
        (operator.time, operator.control_inputs) = (system.time, b2.ncols());
        operator.states.iter_mut().for_each(|state| state.resize(n, C64::ZERO));
        self.narrow.resize(inputs.min(outputs), C64::ZERO);
        self.wide.resize(inputs.max(outputs), C64::ZERO);
    }

    /// The poles. Call it at most once for each load.
    pub fn poles(&mut self, poles: &mut Vec<C64>) -> Result<(), Breakdown> {
        linalg::hessenberg_eigenvalues(&mut self.h, poles)
    }

    pub fn is_strictly_proper(&self) -> bool {
        self.operator.d.iter().all(|entry| *entry == 0.0)
    }

    pub fn time(&self) -> Time {
        self.operator.time
    }

    /// The transfer matrix at the frequency `w`, which may be infinite.
    pub fn matrix(&mut self, w: f64) -> CMat {
        self.operator.move_to(w);
        self.formed()
    }

    /// The transfer matrix at any point of the complex plane.
    pub fn matrix_at(&mut self, point: C64) -> CMat {
        self.operator.at_infinity = false;
        self.operator.resolvent.factor(point);
        self.formed()
    }

    /// The logarithm of `det(sI − A)` at the point of the last [`Self::matrix_at`].
    pub fn log_determinant(&self) -> C64 {
        self.operator.resolvent.log_determinant()
    }

    fn formed(&mut self) -> CMat {
        self.form_columns();
        let formed = CMat::from_column_slice(self.wide.len(), self.narrow.len(), &self.columns);
        if self.operator.is_turned() { formed.adjoint() } else { formed }
    }

    fn form_columns(&mut self) {
        let length = self.wide.len();
        self.columns.resize(self.narrow.len() * length, C64::ZERO);
        match self.narrow.len() {
            0 => {}
            1 => {
                self.narrow[0] = C64::ONE;
                self.operator.apply(self.operator.is_turned(), &self.narrow, &mut self.columns);
            }
            _ => widest(
                #[inline(always)]
                || self.operator.form(&mut self.columns),
            ),
        }
    }

    /// The largest singular value at `w`. Its relative error is usually the square of `tolerance`.
    pub fn gain(&mut self, w: f64, tolerance: f64) -> f64 {
        let (k, length) = (self.narrow.len(), self.wide.len());
        if k == 0 {
            return 0.0;
        }
        self.frequency = w;
        self.operator.move_to(w);
        if k <= FORMED {
            self.form_columns();
            self.gram.resize(k * k, C64::ZERO);
            widest(
                #[inline(always)]
                || {
                    for (j, right) in self.columns.chunks_exact(length).enumerate() {
                        for (i, left) in self.columns.chunks_exact(length).take(j + 1).enumerate() {
                            let product = inner(left, right);
                            (self.gram[j * k + i], self.gram[i * k + j]) = (product, product.conj());
                        }
                    }
                },
            );
        }
        let gain = match k {
            1 => self.gram[0].re.sqrt(),
            2 => {
                let (value, vector) = linalg::top_of_two(self.gram[0].re, self.gram[1], self.gram[3].re);
                self.narrow.copy_from_slice(&vector);
                value.sqrt()
            }
            _ => self.next_gain(&[], tolerance, 0.0),
        };
        if gain.is_nan() { f64::INFINITY } else { gain }
    }

    /// The largest singular value away from the vectors `found`.
    fn next_gain(&mut self, found: &[C64], tolerance: f64, floor: f64) -> f64 {
        let Self { operator, gram, wide, narrow, lanczos, .. } = self;
        let (k, turned) = (narrow.len(), operator.is_turned());
        let apply = |input: &[C64], out: &mut [C64]| {
            if k <= FORMED {
                widest(
                    #[inline(always)]
                    || {
                        for (out, column) in out.iter_mut().zip(gram.chunks_exact(k)) {
                            *out = inner(column, input);
                        }
                    },
                );
            } else {
                operator.apply(turned, input, wide);
                operator.apply(!turned, wide, out);
            }
        };
        lanczos.solve(apply, found, (tolerance, floor * floor), narrow).abs().sqrt()
    }

    /// Completes the last singular vector to a triplet, with the state and the adjoint state.
    fn complete(&mut self) {
        let (turned, k) = (self.operator.is_turned(), self.narrow.len());
        if k != 1 {
            self.operator.apply(turned, &self.narrow, &mut self.wide);
        } else {
            self.wide.copy_from_slice(&self.columns);
        }
        normalize(&mut self.wide);
        self.columns.resize(self.columns.len().max(k), C64::ZERO);
        self.operator.apply(!turned, &self.wide, &mut self.columns[..k]);
    }

    /// The derivative of the last [`Self::gain`] with respect to the frequency.
    pub fn slope(&mut self) -> f64 {
        self.complete();
        let (time, [state, adjoint]) = (self.operator.time, &self.operator.states);
        let speed = time.dt().map_or(C64::I, |dt| C64::I * dt * time.point(self.frequency));
        -(speed * inner(adjoint, state)).re
    }

    /// The singular triplets at `w`: the largest, and up to `cap − 1` more whose gain is above `floor`.
    pub fn directions(&mut self, w: f64, floor: f64, cap: usize) -> Vec<Direction> {
        let (mut directions, mut found) = (Vec::new(), Vec::new());
        let mut gain = self.gain(w, 1e-8);
        for count in 0..cap.min(self.narrow.len()) {
            if count > 0 {
                gain = self.next_gain(&found, 1e-6, floor);
                if gain <= floor {
                    break;
                }
            }
            self.complete();
            found.extend_from_slice(&self.narrow);
            let (narrow, wide) = (self.narrow.clone(), self.wide.clone());
            let (u, v) = if self.operator.is_turned() { (narrow, wide) } else { (wide, narrow) };
            directions.push(Direction { gain, u, v, coupling: self.operator.coupling() });
        }
        directions
    }

    /// The coupling of a pole's eigenvectors, by inverse iteration, scaled so that `yᴴ x = 1`.
    /// Feeding the measurements back through a small gain K then moves the pole by `inputsᴴ K outputs`.
    pub fn mode(&mut self, pole: C64) -> Coupling {
        let Operator { resolvent, states, .. } = &mut self.operator;
        resolvent.factor(pole);
        for (side, state) in states.iter_mut().enumerate() {
            generic_vector(state, 0);
            for _ in 0..2 {
                widest(
                    #[inline(always)]
                    || resolvent.solve(side == 1, state),
                );
                normalize(state);
            }
        }
        // The vectors of a defective pole are orthogonal, and its derivative is infinite: keep it merely huge.
        let overlap = inner(&states[1], &states[0]);
        let scale = if overlap.norm() > 1e-14 { overlap.inv() } else { 1e14.into() };
        states[0].iter_mut().for_each(|x| *x *= scale);
        self.operator.coupling()
    }
}
