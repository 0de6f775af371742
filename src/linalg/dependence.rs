//! Which states read which, from the entries of a state matrix that are not zero.

use std::collections::BTreeSet;

use super::Mat;

pub struct Dependence {
    /// For each state, those that it reads directly.
    reads: Vec<Vec<usize>>,
}

impl Dependence {
    pub fn of(a: &Mat) -> Self {
        let reads = a.row_iter().map(|row| (0..row.len()).filter(|j| row[*j] != 0.0).collect());
        Self { reads: reads.collect() }
    }

    /// For each state, whether it is one of the `readers`, or they read it, directly or not.
    pub fn upstream(&self, readers: impl IntoIterator<Item = usize>) -> Vec<bool> {
        let (mut pending, mut is_read) = (Vec::from_iter(readers), vec![false; self.reads.len()]);
        pending.iter().for_each(|reader| is_read[*reader] = true);
        while let Some(reader) = pending.pop() {
            let read = self.reads[reader].iter();
            pending.extend(read.filter(|state| !std::mem::replace(&mut is_read[**state], true)));
        }
        is_read
    }

    /// The states that this one depends on, and itself.
    pub fn ancestors(&self, state: usize) -> BTreeSet<usize> {
        let is_read = self.upstream([state]);
        (0..is_read.len()).filter(|k| is_read[*k]).collect()
    }
}
