//! The slope of a few noisy points on a Bode plot.

/// A slope is believed beyond so many standard errors.
const SURE: f64 = 3.0;

/// A least-squares line through `ln |G|` over `ln ω`.
#[derive(Clone, Copy)]
pub(super) struct Trend {
    pub slope: f64,
    /// How far noise may have moved the slope.
    pub error: f64,
}

impl Trend {
    /// `noise` is the share by which each size is known to scatter. A size of zero gives no slope.
    pub fn new(frequencies: &[f64], sizes: impl Iterator<Item = f64>, noise: f64) -> Self {
        let count = frequencies.len() as f64;
        let centered = |logs: Vec<f64>| {
            let mean = logs.iter().sum::<f64>() / count;
            Vec::from_iter(logs.into_iter().map(|log| log - mean))
        };
        let (x, y) =
            (centered(frequencies.iter().map(|w| w.ln()).collect()), centered(sizes.map(f64::ln).collect()));
        let spread: f64 = x.iter().map(|x| x * x).sum();
        let slope = x.iter().zip(&y).map(|(x, y)| x * y).sum::<f64>() / spread;
        let misfit: f64 = x.iter().zip(&y).map(|(x, y)| (y - slope * x).powi(2)).sum();
        let scatter = (misfit / (count - 2.0).max(1.0)).sqrt().max(noise);
        match slope.is_finite() {
            true => Self { slope, error: SURE * scatter / spread.sqrt() },
            false => Self { slope: 0.0, error: 0.0 },
        }
    }

    /// The number of integrators that the slope surely shows.
    pub fn integrators(self) -> usize {
        if -self.slope - self.error > 0.5 { (-self.slope).round() as usize } else { 0 }
    }
}
