//! The plot of a sweep's values.

use super::{Axis, Chart, Figure, Marker, Series};
use crate::synthesis::{Design, Setting, Sweep};

/// Values that span more than this factor are drawn on a logarithmic axis.
const WIDE: f64 = 20.0;

/// The value against the order or the limit. Full order stands at its number of states.
pub fn sweep(sweep: &Sweep) -> Figure {
    let has_value = sweep.points.iter().any(|(_, design)| design.value.is_some());
    let chart = if has_value { values(sweep) } else { verdicts(sweep) };
    let figure = Figure::new(format!("{}: the value against {}", sweep.name(), sweep.varied()), [chart]);
    let lacking = sweep.points.iter().filter(|(_, design)| !design.met);
    match Vec::from_iter(lacking.map(|(setting, _)| setting.to_string())).join(", ") {
        list if list.is_empty() => figure,
        list => figure
            .note(&format!("No stabilizing controller that meets every requirement was found at {list}.")),
    }
}

fn across(sweep: &Sweep) -> Axis {
    if sweep.requirement.is_some() { Axis::linear(sweep.varied()) } else { Axis::count("order") }
}

/// For a job with nothing to minimize.
fn verdicts(sweep: &Sweep) -> Chart {
    let point = |(setting, design): &(Setting, Design)| {
        Some((place(sweep, *setting, design)?, f64::from(design.met)))
    };
    let mut chart = Chart::new(across(sweep), Axis::count("1 if every requirement is met").range(-0.2, 1.2));
    chart.add(Series::scatter("", sweep.points.iter().filter_map(point), Marker::Dot).color(0));
    chart
}

fn values(sweep: &Sweep) -> Chart {
    let points = |is_full: bool| -> Vec<(f64, f64)> {
        let drawn = sweep
            .points
            .iter()
            .filter(|(setting, design)| design.met && (*setting == Setting::Full) == is_full);
        drawn.filter_map(|(setting, design)| Some((place(sweep, *setting, design)?, design.value?))).collect()
    };
    let (met, full) = (points(false), points(true));
    let all = || met.iter().chain(&full);
    let span = |pick: fn(&(f64, f64)) -> f64| {
        all()
            .map(pick)
            .fold((f64::INFINITY, f64::NEG_INFINITY), |(low, high), own| (own.min(low), own.max(high)))
    };
    let ((left, right), (low, high)) = (span(|point| point.0), span(|point| point.1));

    let mut chart = Chart::new(
        across(sweep),
        if low > 0.0 && high > WIDE * low { Axis::log("value") } else { Axis::linear("value") },
    );
    chart.add(Series::line("best found", met.clone()).marker(Marker::Dot).color(0));
    if !full.is_empty() {
        chart.add(Series::scatter("full order", full.clone(), Marker::Square).color(2));
    }
    if let Some(least) = sweep.lower_bound().filter(|_| left <= right) {
        chart.add(Series::line("lower bound, any order", [(left, least), (right, least)]).dashed().color(3));
    }
    chart
}

/// An order does not count the integrators of `integral: true`, so full order is counted without them too.
fn place(sweep: &Sweep, setting: Setting, design: &Design) -> Option<f64> {
    let beside = sweep.points.iter().find_map(|point| match point {
        (Setting::Order(order), design) => design.states()?.checked_sub(*order),
        _ => None,
    });
    match setting {
        Setting::Order(order) => Some(order as f64),
        Setting::Full => Some(design.states()?.saturating_sub(beside.unwrap_or(0)) as f64),
        Setting::Limit(limit) => Some(limit),
    }
}
