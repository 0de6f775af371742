//! The plots of Hankel singular values: a plant's, and a controller's inside its loop.

use super::{Axis, Chart, Figure, Marker, Series};
use crate::lti::HankelValues;
use crate::synthesis::ReducedController;

/// This many values are drawn, or twice as many as are kept.
const SHOWN: usize = 60;

/// Each state's Hankel singular value, and the error bound if it is the last one kept. The states after `order`
/// are drawn as discarded.
pub fn hankel(hankel: &HankelValues, order: Option<usize>) -> Figure {
    let first = hankel.unstable + 1;
    let shown = SHOWN.max(order.unwrap_or(0).saturating_mul(2));
    let states = || (first..).zip(hankel.values.iter().copied()).take(shown);
    // With every state kept the bound is only rounding, which would stretch the axis.
    let cuts = states().take(hankel.values.len().saturating_sub(1));
    let bounds = cuts.filter_map(|(state, _)| Some((state as f64, hankel.bound(state)?)));
    let mut chart = Chart::new(Axis::count("state"), Axis::log("gain"));
    chart.add(Series::line("error bound at this order", bounds).color(2).thin());
    add_values(&mut chart, states().collect(), order);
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

/// How much each state of the given controller matters to its loop. Its integrators come first, and have no value.
pub fn controller_hankel(reduced: &ReducedController) -> Figure {
    let integrators = reduced.original.states().unwrap_or(0).saturating_sub(reduced.hankel.len());
    let mut chart = Chart::new(Axis::count("state"), Axis::log("value inside the loop"));
    let values = (integrators + 1..).zip(reduced.hankel.iter().copied());
    add_values(&mut chart, values.collect(), reduced.untuned.states());
    Figure::new(format!("{}: the controller's Hankel singular values", reduced.design.plant), [chart])
}

fn add_values(chart: &mut Chart, values: Vec<(usize, f64)>, order: Option<usize>) {
    let points = |is_kept: bool| {
        let own =
            values.iter().filter(move |(state, _)| order.is_none_or(|order| *state <= order) == is_kept);
        own.map(|(state, value)| (*state as f64, *value))
    };
    chart.add(
        Series::scatter(if order.is_some() { "kept" } else { "value" }, points(true), Marker::Dot).color(0),
    );
    if order.is_some() {
        chart.add(Series::scatter("discarded", points(false), Marker::Circle).color(1));
    }
}
