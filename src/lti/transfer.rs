//! Rational transfer functions.

/// `gain · Π (s − zero) / Π (s − pole)`, with complex roots in conjugate pairs. It may be improper.
#[derive(Clone, Debug, PartialEq)]
pub struct Rational {
    pub(crate) zeros: Vec<crate::linalg::C64>,
    pub(crate) poles: Vec<crate::linalg::C64>,
    pub(crate) gain: f64,
}
