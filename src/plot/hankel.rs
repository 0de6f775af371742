//! The plot of a plant's Hankel singular values.

use super::{Axis, Chart, Figure, Marker, Series};
use crate::lti::HankelValues;

/// This many values are drawn, or twice as many as are kept.
const SHOWN: usize = 60;

/// Each state's Hankel singular value, and the error bound if it is the last one kept. The states after `order`
/// are drawn as discarded.
pub fn hankel(hankel: &HankelValues, order: Option<usize>) -> Figure {
    let (first, last_kept) = (hankel.unstable + 1, order.unwrap_or(usize::MAX));
    let shown = SHOWN.max(order.unwrap_or(0).saturating_mul(2));
    let states = || (first..).zip(hankel.values.iter().copied()).take(shown);
    let points = |is_kept: bool| {
        states()
            .filter(move |(state, _)| (*state <= last_kept) == is_kept)
            .map(|(k, value)| (k as f64, value))
    };
    // With every state kept the bound is only rounding, which would stretch the axis.
    let cuts = states().take(hankel.values.len().saturating_sub(1));
    let bounds = cuts.filter_map(|(state, _)| Some((state as f64, hankel.bound(state)?)));
    let mut chart = Chart::new(Axis::count("state"), Axis::log("gain"));
    chart.add(Series::line("error bound at this order", bounds).color(2).thin());
    chart.add(
        Series::scatter(if order.is_some() { "kept" } else { "value" }, points(true), Marker::Dot).color(0),
    );
    if order.is_some() {
        chart.add(Series::scatter("discarded", points(false), Marker::Circle).color(1));
    }
    let notes = [
        (hankel.unstable > 0)
            .then(|| format!("Unstable or marginal states, which come first: {}.", hankel.unstable)),
        (hankel.values.len() > shown)
            .then(|| format!("The largest {shown} of {} values.", hankel.values.len())),
        hankel.low_rank.map(|_| "The plant is large: these are estimates.".into()),
    ];
    let figure = Figure::new(format!("{}: Hankel singular values", hankel.name), [chart]);
    notes.iter().flatten().fold(figure, |figure, note| figure.note(note))
}
