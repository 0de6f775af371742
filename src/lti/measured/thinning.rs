//! Fewer points with nearly the same curve, on which a search races its starts.

use std::collections::BTreeSet;

use super::Dataset;
use super::deviations::Deviations;
use crate::linalg::CMat;

/// So many points are spread evenly over `ln ω`, and up to so many more go where the curve strays most from them.
const EVEN_POINTS: f64 = 80.0;
const ADDED_POINTS: usize = 60;
/// A curve that strays by a smaller share needs no further point.
const FAITHFUL: f64 = 0.03;

/// Two neighbours among the points that are kept, and the point between them that is furthest from their line.
struct Gap {
    ends: (usize, usize),
    worst: usize,
    error: CMat,
    share: f64,
}

impl Dataset {
    fn gap(&self, low: usize, high: usize) -> Gap {
        let at = |worst: usize| {
            let error = &self.values[worst] - self.interpolated(low, high, self.points[worst]);
            let size = self.values[low].norm().max(self.values[high].norm());
            Gap { ends: (low, high), worst, share: (error.norm() / size).max(0.0), error }
        };
        (low + 1..high).map(at).fold(at(low), |worst, own| if own.share > worst.share { own } else { worst })
    }

    fn gaps(&self) -> Vec<Gap> {
        let (band, last) = (self.band(), self.points.len() - 1);
        let even = (0..EVEN_POINTS as usize)
            .map(|k| self.interval(band.low * (band.high / band.low).powf(k as f64 / EVEN_POINTS)));
        let kept = Vec::from_iter((0..=self.below).chain(even).chain([last]).collect::<BTreeSet<_>>());
        let mut gaps: Vec<_> = kept.windows(2).map(|pair| self.gap(pair[0], pair[1])).collect();
        for _ in 0..ADDED_POINTS {
            let widest = (0..gaps.len()).max_by(|i, j| gaps[*i].share.total_cmp(&gaps[*j].share));
            let Some(k) = widest.filter(|k| gaps[*k].share > FAITHFUL) else { break };
            let Gap { ends: (low, high), worst, .. } = gaps[k];
            gaps.splice(k..=k, [self.gap(low, worst), self.gap(worst, high)]);
        }
        gaps
    }

    /// What is left out counts as a deviation, so a loop that is stable on it is likely to be so on all the data.
    pub fn thinned(&self) -> Self {
        let gaps = self.gaps();
        let kept = || gaps.iter().map(|gap| gap.ends.0).chain([self.points.len() - 1]);
        let deviations = |Gap { ends: (low, high), error, .. }: &Gap| {
            let own = Deviations { bend: error.clone(), ..self.deviations[*low].clone() };
            self.deviations[*low..*high].iter().fold(own, Deviations::or)
        };
        let mut thinned = self.clone();
        thinned.points = kept().map(|k| self.points[k]).collect();
        thinned.values = kept().map(|k| self.values[k].clone()).collect();
        thinned.deviations = gaps.iter().map(deviations).collect();
        thinned
    }
}
