//! An axis fitted to its data: where each value lies, and the ticks.

use super::chart::{Axis, Scale};

/// Values are clamped to this size, so that differences stay finite.
const HUGE: f64 = 1e300;

pub(super) struct Tick {
    /// From 0 at the axis's start to 1 at its end.
    pub at: f64,
    /// `None` for a minor tick.
    pub label: Option<String>,
}

/// An axis's range, in the coordinate in which its scale is linear.
pub(super) struct Ruler {
    scale: Scale,
    low: f64,
    high: f64,
}

/// The coordinate in which `scale` is linear; NaN for a value that it cannot show.
fn stretch(scale: Scale, value: f64) -> f64 {
    if !value.is_finite() {
        return f64::NAN;
    }
    match scale {
        Scale::Log if value == -f64::MAX => -400.0, // the far end of a reference line
        Scale::Log if value <= 0.0 => f64::NAN,
        Scale::Log => value.log10(),
        Scale::SignedLog(knee) if value.abs() <= knee => value / knee,
        Scale::SignedLog(knee) => value.signum() * (1.0 + value.abs().log10() - knee.log10()),
        _ => value.clamp(-HUGE, HUGE),
    }
}

impl Ruler {
    /// The axis's own range, or that of `values` widened by the share `margin` at each end.
    pub fn fit(axis: &Axis, values: impl Iterator<Item = f64>, margin: f64) -> Self {
        let scale = axis.scale;
        let is_wide = |low: f64, high: f64| high - low > (1e-9 * low.abs().max(high.abs())).max(1e-290);
        let given = axis.range.map(|(low, high)| (stretch(scale, low), stretch(scale, high)));
        if let Some((low, high)) = given.filter(|&(low, high)| is_wide(low, high)) {
            return Self { scale, low, high };
        }
        let shown = values.map(|value| stretch(scale, value)).filter(|at| at.is_finite());
        let (low, high) = shown.fold((HUGE, -HUGE), |(low, high), at| (low.min(at), high.max(at)));
        let (low, high) = if low > high { (0.0, 1.0) } else { (low, high) };
        let pad = match scale {
            Scale::Degrees => (margin * (high - low)).max(5.0),
            Scale::Log => (margin * (high - low)).max(0.15 - 0.5 * (high - low)),
            _ if is_wide(low, high) => margin * (high - low),
            Scale::Linear if low.abs() > 1e-280 => 0.1 * low.abs(),
            _ => 1f64.max(0.1 * low.abs()),
        };
        Self { scale, low: low - pad, high: high + pad }
    }

    /// The values at its start and at its end.
    #[cfg(feature = "cli")]
    pub fn ends(&self) -> [f64; 2] {
        [self.low, self.high].map(|at| match self.scale {
            Scale::Log => 10f64.powf(at),
            Scale::SignedLog(knee) if at.abs() <= 1.0 => at * knee,
            Scale::SignedLog(knee) => at.signum() * knee * 10f64.powf(at.abs() - 1.0),
            _ => at,
        })
    }

    pub fn span(&self) -> f64 {
        self.high - self.low
    }

    /// Widens the range about its middle.
    pub fn widen_to(&mut self, span: f64) {
        let extra = 0.5 * (span.min(HUGE) - self.span()).max(0.0);
        (self.low, self.high) = (self.low - extra, self.high + extra);
    }

    /// 0 at the axis's start and 1 at its end; NaN for a value that it cannot show.
    pub fn place(&self, value: f64) -> f64 {
        ((stretch(self.scale, value) - self.low) / self.span()).clamp(-1e9, 1e9)
    }

    /// Ticks at round values, with at most about `most` labels.
    pub fn ticks(&self, most: f64) -> Vec<Tick> {
        let most = most.max(3.0);
        let marks = match self.scale {
            Scale::Log => self.decades(most),
            Scale::SignedLog(knee) => self.signed_decades(knee, most),
            _ => self.multiples(most),
        };
        let ticks = marks.into_iter().map(|(value, label)| Tick { at: self.place(value), label });
        ticks.filter(|tick| (-1e-6..=1.0 + 1e-6).contains(&tick.at)).collect()
    }

    fn multiples(&self, most: f64) -> Vec<(f64, Option<String>)> {
        let least = self.span() / most;
        let step = match self.scale {
            Scale::Count => round_step(least).max(1.0),
            Scale::Degrees if least > 360.0 => 360.0 * round_step(least / 360.0),
            Scale::Degrees if least > 10.0 => {
                [15.0, 30.0, 45.0, 90.0, 180.0].into_iter().find(|step| *step >= least).unwrap_or(360.0)
            }
            _ => round_step(least),
        };
        let size = self.low.abs().max(self.high.abs());
        let counts = (self.low / step - 1e-6).ceil() as i64..=(self.high / step + 1e-6).floor() as i64;
        counts.map(|k| (k as f64 * step, Some(decimal(k as f64 * step, step, size)))).collect()
    }

    fn decades(&self, most: f64) -> Vec<(f64, Option<String>)> {
        let stride = (self.span() / most).ceil().max(1.0) as i32;
        let mut marks = Vec::new();
        for exponent in self.low.floor() as i32..=self.high.ceil() as i32 {
            let decade = 10f64.powi(exponent);
            for digit in 1..if self.span() <= most && self.span() < 10.0 { 10 } else { 2 } {
                let value = f64::from(digit) * decade;
                let label = if self.span() < 1.7 {
                    (self.span() < 0.7 || [1, 2, 5].contains(&digit)).then(|| decimal(value, decade, value))
                } else {
                    (digit == 1 && exponent % stride == 0).then(|| power(exponent))
                };
                marks.push((value, label));
            }
        }
        marks
    }

    fn signed_decades(&self, knee: f64, most: f64) -> Vec<(f64, Option<String>)> {
        let (first, stride) = (knee.log10().round() as i32, (self.span() / most).ceil().max(1.0) as i32);
        let mut marks = vec![(0.0, Some("0".into()))];
        for count in 1..=self.low.abs().max(self.high.abs()).ceil() as i32 {
            let exponent = first + count - 1;
            for (sign, mark) in [(1.0, ""), (-1.0, "−")] {
                let label = (count % stride == 0).then(|| format!("{mark}{}", power(exponent)));
                marks.push((sign * 10f64.powi(exponent), label));
            }
        }
        marks
    }
}

/// The least of 1, 2 and 5 times a power of ten that is not below `least`.
fn round_step(least: f64) -> f64 {
    let decade = 10f64.powf(least.log10().floor());
    [1.0, 2.0, 5.0]
        .into_iter()
        .map(|digit| digit * decade)
        .find(|step| *step >= least)
        .unwrap_or(10.0 * decade)
}

/// A multiple of `step` on an axis that reaches `size`, with the digits that tell it from its neighbours.
fn decimal(value: f64, step: f64, size: f64) -> String {
    let exponent = |x: f64| (x.abs().log10() + 1e-9).floor() as i32;
    let text = if value == 0.0 {
        "0".into()
    } else if (1e-3..1e6).contains(&size) {
        format!("{value:.*}", (-exponent(step)).max(0) as usize)
    } else {
        let top = exponent(size);
        format!("{:.*}×{}", (top - exponent(step)).max(0) as usize, value / 10f64.powi(top), power(top))
    };
    text.replace('-', "−")
}

/// A power of ten, with its exponent raised.
pub(super) fn power(exponent: i32) -> String {
    const RAISED: [char; 10] = ['⁰', '¹', '²', '³', '⁴', '⁵', '⁶', '⁷', '⁸', '⁹'];
    let raise = |c: char| c.to_digit(10).map_or('⁻', |digit| RAISED[digit as usize]);
    format!("10{}", exponent.to_string().chars().map(raise).collect::<String>())
}

#[cfg(test)]
mod tests {
    use super::*;

    fn labels(scale: Scale, low: f64, high: f64) -> Vec<String> {
        let ruler = Ruler::fit(&Axis::new("", scale), [low, high].into_iter(), 0.0);
        ruler.ticks(6.0).into_iter().filter_map(|tick| tick.label).collect()
    }

    #[test]
    fn ticks_are_round() {
        assert_eq!(labels(Scale::Linear, -0.1, 0.4), ["−0.1", "0", "0.1", "0.2", "0.3", "0.4"]);
        assert_eq!(labels(Scale::Count, 0.0, 2.0), ["0", "1", "2"]);
        assert_eq!(labels(Scale::Degrees, -270.0, 0.0), ["−270", "−180", "−90", "0"]);
        assert_eq!(labels(Scale::Log, 0.01, 10.0), ["10⁻²", "10⁻¹", "10⁰", "10¹"]);
        assert_eq!(labels(Scale::SignedLog(0.1), -10.0, 0.0), ["0", "−10⁻¹", "−10⁰", "−10¹"]);
    }
}
