//! Why a loop has no polynomials to check.

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Obstacle {
    TooLarge,
    Divisor,
    /// More digits are needed.
    Blurred,
    Unstable,
    NotRational,
    Delay,
    Data,
    SampledBlock,
}

impl Obstacle {
    pub fn reason(self) -> &'static str {
        match self {
            Self::TooLarge => "its polynomials would be too large; fewer ranges or states may have a proof",
            Self::Divisor => {
                "a divisor may reach zero, or an algebraic loop the gain 1, and the loop has no meaning there; narrow the ranges"
            }
            Self::Blurred => "a pole may lie on the boundary, as far as the arithmetic can tell",
            Self::Unstable => {
                "with each parameter at its least, a pole of its equations is past the boundary"
            }
            Self::NotRational => {
                "a parameter enters by more than +, −, × and ÷, as under a root; give the range to the result instead"
            }
            Self::Delay => "the loop has a delay",
            Self::Data => "the plant is measured; `fit` a model to it for a proof about that",
            Self::SampledBlock => {
                "under a sampled controller, each uncertain block is taken to act on samples, and a continuous one may do worse; \
                 for a proof, design with no `dt`"
            }
        }
    }
}
