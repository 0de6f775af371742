//! The peaks of a system's gain: found from its poles and from earlier peaks, then confirmed by a level-set test.
//!
//! A [`PeakFinder`] has three searches, each slower and surer than the last: `scan`, `sweep` and `level_set`.
//! All of them only choose frequencies, from which `finder` climbs to a peak.

mod finder;
mod level_set;
mod poles;
mod scan;
mod sweep;
mod tracking;

pub(crate) use finder::PeakFinder;
