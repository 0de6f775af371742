//! Changes of the states' coordinates with about 32 digits, which the search for a certificate needs. They prove nothing.

use super::Enclosure;
use super::ball::Balls;
use super::solve::solve;
use crate::linalg::{Mat, symmetric_part};
use crate::lti::{StateSpace, Time};

impl Enclosure {
    /// The loop in the states `change · x`, rounded only at the end.
    pub fn in_coordinates(&self, change: &Mat, time: Time) -> Option<StateSpace> {
        let (change, n) = (Balls::exact(change), change.nrows());
        let read = change.times(&self.a).above(&self.c).transposed();
        let both = solve(&change.transposed(), &read)?.centers().transpose();
        let (a, c) = (both.rows(0, n).into(), both.rows(n, both.nrows() - n).into());
        Some(StateSpace { a, b: change.times(&self.b).centers(), c, d: self.d.centers(), time })
    }
}

/// `changeᵀ · form · change`, rounded only at the end.
pub(crate) fn congruent(form: &Mat, change: &Mat) -> Mat {
    let change = Balls::exact(change);
    symmetric_part(&change.transposed().times(&Balls::exact(form)).times(&change).centers())
}
