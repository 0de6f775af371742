//! The one line search: a weak Wolfe bracketing, which suits nonsmooth functions (Lewis and Overton).

/// What a trial step showed.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Trial {
    /// The value is above the ceiling. It is infinite if it is not known.
    Above(f64),
    /// The value is at or below the ceiling. A slope of zero or more ends the search here.
    Below { value: f64, slope: f64 },
}

/// The share of the promised decrease that a step must achieve.
const SUFFICIENT: f64 = 1e-4;
/// The search ends once the slope has flattened to this share of the first one.
const FLATTENED: f64 = 0.7;

/// Searches from `value` along a direction whose `slope` is negative, beginning with the step 1.
///
/// `trial(step, ceiling)` is called at most `trials` times. The result is the last step that it found
/// `Below`, which is also the lowest, so the caller need keep only that point.
pub(crate) fn line_search(
    value: f64,
    slope: f64,
    trials: usize,
    mut trial: impl FnMut(f64, f64) -> Trial,
) -> Option<f64> {
    let (mut low, mut high, mut lowest, mut step) = (0.0, f64::INFINITY, value, 1.0);
    let mut refinements = 0;
    for _ in 0..trials {
        let mut share = 0.5;
        match trial(step, lowest.min(value + SUFFICIENT * step * slope)) {
            Trial::Below { slope: new, .. } if new >= FLATTENED * slope => {
                return Some(step);
            }
            Trial::Below { value, .. } => (low, lowest) = (step, value),
            Trial::Above(found) => {
                high = step;
                if low == 0.0 {
                    // The least point of the parabola through what is known.
                    let parabola = -0.5 * slope * step / (found - value - slope * step);
                    share = if found.is_finite() { parabola.clamp(0.1, 0.5) } else { 0.3 };
                }
            }
        }
        refinements += usize::from(low > 0.0 && high.is_finite());
        if refinements > 4 || -slope * high <= f64::EPSILON * value.abs() {
            break;
        }
        step = if high.is_finite() { low + share * (high - low) } else { 3.0 * step };
    }
    (low > 0.0).then_some(low)
}
