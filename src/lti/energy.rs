//! The H2 norm of a response with delays, by quadrature that controls its error.
//!
//! The delays' ripple may be a comb of sharp peaks, so each panel is halved until it agrees with its halves. Far
//! out there are too many periods for that, and the mean over a few of them stands for the response.

use std::f64::consts::{PI, TAU};

use super::sweep::gauss_panel;
use super::{Features, Resolution};

/// The ripple is followed up to this phase lag, and further for a resonance, but not past the second.
const FOLLOWED_LAG: f64 = 2000.0;
const MOST_LAG: f64 = 2e5;
/// The periods of the longest delay in a mean, where several delays beat against each other.
const BEATING_PERIODS: f64 = 32.0;
/// The error that a panel may keep, as a share of the whole integral; and the halvings that it may take.
const TOLERANCE: f64 = 1e-9;
const HALVINGS: usize = 24;

type Integrand<'a> = &'a mut dyn FnMut(f64) -> f64;

impl Features {
    /// The square of the H2 norm of a response whose squared Frobenius norm is `square`.
    pub fn energy(&self, square: Integrand<'_>) -> f64 {
        if self.delay == 0.0 || self.time.is_discrete() {
            return self
                .quadrature(Resolution::INTEGRAL)
                .into_iter()
                .map(|(w, weight)| weight * square(w))
                .sum();
        }
        let window = TAU / self.delay * if self.has_beats { BEATING_PERIODS } else { 1.0 };
        let ringing =
            self.roots.iter().filter(|root| root.re.abs() < 10.0 * window).map(|root| 2.0 * root.im);
        let border = ringing.fold(FOLLOWED_LAG / self.delay, f64::max).min(MOST_LAG / self.delay);
        let ripple = Resolution { reach: f64::INFINITY, ..Resolution::INTEGRAL };

        // The means from `border` on reach half a window back. This ramp is exactly what they leave.
        let mut edges = self.grid((self.span.0.min(border) / 8.0, border - 0.5 * window), ripple);
        edges.insert(0, 0.0);
        edges.extend(self.window_edges(border, window).into_iter().skip(1));
        let near = integral(&edges, &mut |w| square(w) * (0.5 + (border - w) / window).min(1.0));

        let smooth = Resolution { reach: 0.0, ..Resolution::INTEGRAL };
        let top = border.max(4.0 * self.span.1);
        let edges = self.grid((border, top), smooth);
        let middle = edges.windows(2).flat_map(|ends| gauss_panel(ends[0], ends[1]));
        let tail = gauss_panel(0.0, 1.0).map(|(t, weight)| (top / t, weight * top / (t * t)));
        let mut mean = |w: f64| {
            let edges = self.window_edges(w, window);
            let width = edges[edges.len() - 1] - edges[0];
            // So far out that rounding hides a period, one sample must do.
            if width > 0.5 * window { integral(&edges, square) / width } else { square(w) }
        };
        (near + middle.chain(tail).map(|(w, weight)| weight * mean(w)).sum::<f64>()) / PI
    }

    /// Panels that cover a window around `w`.
    fn window_edges(&self, w: f64, window: f64) -> Vec<f64> {
        let count = (window * self.delay / Resolution::INTEGRAL.turn).ceil();
        (0..=count as usize).map(|k| w + window * (k as f64 / count - 0.5)).collect()
    }
}

fn integral(edges: &[f64], f: Integrand<'_>) -> f64 {
    let rough: Vec<_> = edges.windows(2).map(|ends| rule(ends[0], ends[1], f)).collect();
    let allowed = TOLERANCE * rough.iter().sum::<f64>();
    edges
        .windows(2)
        .zip(rough)
        .map(|(ends, whole)| refined(ends[0], ends[1], whole, allowed, HALVINGS, f))
        .sum()
}

fn rule(left: f64, right: f64, f: Integrand<'_>) -> f64 {
    gauss_panel(left, right).map(|(w, weight)| weight * f(w)).sum()
}

/// The integral over a panel on which the rule gives `whole`.
fn refined(left: f64, right: f64, whole: f64, allowed: f64, halvings: usize, f: Integrand<'_>) -> f64 {
    let middle = 0.5 * (left + right);
    let (first, second) = (rule(left, middle, f), rule(middle, right, f));
    if halvings > 0 && (first + second - whole).abs() > allowed {
        return refined(left, middle, first, allowed, halvings - 1, f)
            + refined(middle, right, second, allowed, halvings - 1, f);
    }
    first + second
}
