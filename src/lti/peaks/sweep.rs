//! The search on a coarse logarithmic grid, for broad peaks that lie at no pole.

use super::finder::{PeakFinder, ROUNDING};
use super::poles::Overhang;
use crate::lti::{Band, Peak, Response};

/// The grid's reach. A wider one costs samples, and a climb from its last sample goes further in any case.
const SWEPT: Overhang = Overhang { below: 0.1, above: 10.0 };
/// The most samples. Poles that span very many decades get a coarser grid instead of a slower one.
const MOST_SAMPLES: f64 = 200.0;
/// The tolerance of [`Response::gain`]. The samples are only compared, so it can be loose.
const SAMPLE_TOLERANCE: f64 = 0.01;
/// A local maximum below this share of the top is not climbed. Less finds narrower peaks, for more climbs.
const WORTH_CLIMBING: f64 = 0.5;
/// Tighter than a scan's, so that no climb is given up beside a known peak.
const CLIMB_TOLERANCE: f64 = 1e-11;

impl PeakFinder {
    /// Samples each decade of the poles' range, and climbs from the local maxima.
    pub fn sweep(&mut self, response: &mut Response, per_decade: f64) {
        let band = self.poles.range().within(self.search_band(), SWEPT);
        let sample = |frequency| Peak { gain: response.gain(frequency, SAMPLE_TOLERANCE), frequency };
        let samples: Vec<_> = logarithmic_grid(band, per_decade).map(sample).collect();
        for index in 0..samples.len() {
            if self.stands_out(&samples, index) {
                self.climb_from(response, samples[index].frequency, CLIMB_TOLERANCE);
            }
        }
        // Of two equal samples on the flanks of a symmetric peak, neither stands out.
        let highest = samples.into_iter().min_by(Peak::highest_first);
        if let Some(sample) = highest.filter(|own| own.gain > self.top().gain * (1.0 + SAMPLE_TOLERANCE)) {
            self.climb_from(response, sample.frequency, CLIMB_TOLERANCE);
        }
    }

    /// Whether a sample is high, and above its neighbours. The band's ends are the outermost neighbours, and a
    /// climb can change them and the top, so the maxima cannot be listed beforehand.
    fn stands_out(&self, samples: &[Peak], index: usize) -> bool {
        let end = |frequency: f64| self.peaks.iter().find(|peak| peak.frequency == frequency);
        let before = samples[..index].last().or_else(|| end(self.band.low));
        let after = samples.get(index + 1).or_else(|| end(self.band.high));
        let [before, after] = [before, after].map(|neighbour| neighbour.map_or(0.0, |peak| peak.gain));
        samples[index].gain > before.max(after).max(WORTH_CLIMBING * self.top().gain) * (1.0 + ROUNDING)
    }
}

/// The middles of equal parts of the band, on a logarithmic scale.
fn logarithmic_grid(Band { low, high }: Band, per_decade: f64) -> impl Iterator<Item = f64> {
    let count = ((high / low).log10() * per_decade).ceil().clamp(1.0, MOST_SAMPLES);
    (0..count as usize).map(move |i| low * (high / low).powf((i as f64 + 0.5) / count))
}
