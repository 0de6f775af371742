//! The words for a count that does not stand, each with its cure.

use super::Dataset;
use super::count::Count;
use super::doubt::{Cause, Doubt, MOST_GAIN_ABOVE};
use crate::Error;
use crate::digits::{short, significant};

impl Count {
    /// The refusal of a count that does not stand.
    pub fn refusal(&self, data: &Dataset) -> Option<Error> {
        self.refusal_above(1.0, data)
    }

    /// The same for a count whose doubt must stay under `most`.
    pub fn refusal_above(&self, most: f64, data: &Dataset) -> Option<Error> {
        let (Doubt { size, frequency, cause }, band) = (self.doubt, data.band());
        let problem = match cause {
            _ if size < most => return None,
            Cause::Between => {
                let k = data.interval(frequency);
                format!(
                    "it is too coarse or too noisy near {} to count on: its points there are {}% apart, and the response \
                     between them could put a pole of the loop on either side; measure more frequencies there, or use \
                     less gain",
                    data.written(frequency),
                    significant(100.0 * (data.points[k + 1] / data.points[k] - 1.0), 2)
                )
            }
            Cause::Below => format!(
                "it is too narrow to count on: stability depends on the response below its lowest frequency, {}, where \
                 it has not settled on an asymptote; measure down to a lower frequency, or leave out poor points there",
                data.written(band.low)
            ),
            Cause::Above => format!(
                "it is too narrow to count on: above its highest frequency, {}, the loop gain may reach {}, and it \
                 must stay under {MOST_GAIN_ABOVE}; measure up to a higher frequency, or use less gain there",
                data.written(band.high),
                short(self.gain_above)
            ),
            Cause::Aliased => format!(
                "it is too narrow to count on: near {}, the aliases from frequencies that were not measured \
                 could put a pole of the loop on either side; measure up to several times the sampling frequency, sample \
                 faster, or use less gain",
                data.written(frequency)
            ),
            Cause::Boundary if frequency <= data.points[self.first] => format!(
                "the loop has a pole at the origin, or one too slow to tell from it: under the frequency {}; give each \
                 integrator a loop with some gain",
                data.written(2.0 * frequency)
            ),
            Cause::Boundary => format!(
                "the loop has a pole too near to the stability boundary to count, at the frequency {}; give it some damping",
                data.written(frequency)
            ),
            Cause::TooFewPoles => format!(
                "the Nyquist count is negative, which cannot be with {} unstable pole(s) in the plant; raise \
                 `unstable_poles`, or check the sign of the phase",
                data.unstable_poles
            ),
        };
        Some(Error::invalid(&data.name, problem))
    }
}
