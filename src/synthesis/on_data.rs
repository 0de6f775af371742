//! What a measured plant can say of a goal, and what it may hide.

use super::column::Column;
use super::goals::{Goal, Measure, Metric};
use super::trial::Reading;
use crate::diagram::{GainKind, Instance, MapGain, Netlist, View};
use crate::digits::{short, significant};
use crate::lti::{Band, DataMap, Dataset, Model, Peak, Unseen};
use crate::{Error, Result};

/// A value that may be higher by this factor where nothing was measured gets a warning, and an H2 norm by the second.
const HIDDEN_PEAK: f64 = 1.05;
const HIDDEN_ENERGY: f64 = 1.02;
/// A gain that passes the value by this factor far from the data is taken to grow without bound.
const UNBOUNDED: f64 = 100.0;
/// A resonance above the data gets a warning if it could destabilize the loop with a peak under this factor.
const LIKELY_RESONANCE: f64 = 10.0;
const EVERYWHERE: &[Unseen] = &[Unseen::Below, Unseen::Between, Unseen::Aliased, Unseen::Above];
const INSIDE: &[Unseen] = &[Unseen::Between, Unseen::Aliased];

/// Refuses a goal that a measured plant cannot give a value.
pub(super) fn check_on_data(metric: &dyn Metric, netlist: &Netlist) -> Result<()> {
    if !metric.suits_data() {
        return netlist.refuse_data("poles and no step response");
    }
    let Some((band, data)) = metric.arguments().band.zip(netlist.network.data()?) else { return Ok(()) };
    if !data.inside(band).is_empty() {
        return Ok(());
    }
    let [low, high] = [data.band().low, data.band().high].map(|w| data.written(w));
    Err(Error::invalid(
        "its band",
        format!("{} has no frequency in it; its points run from {low} to {high}", data.name),
    ))
}

impl Column<'_> {
    /// The warnings for a stable loop around a measured plant.
    pub(super) fn unseen(&self, goals: &[Goal]) -> Result<Vec<String>> {
        let is_wanted = self.trial.is_on_data() && self.trial.summary.stable;
        let Some(instance) = self.trial.diagram.as_ref().filter(|_| is_wanted) else { return Ok(Vec::new()) };
        let mut warnings =
            Vec::from_iter(instance.model("", &View::whole())?.data.as_ref().and_then(resonance_above));
        for (goal, reading) in
            goals.iter().zip(&self.readings).filter_map(|(goal, own)| Some((goal, own.as_ref()?)))
        {
            let model = instance.model("", &goal.measure.metric().view(&instance.netlist)?)?;
            let Some(map) = model.data.as_ref().filter(|_| reading.value.is_normal()) else { continue };
            warnings.extend(match (&goal.measure, goal.measure.metric().gain(&instance.netlist)?) {
                (_, Some(gain)) => hidden_peaks(&goal.name, &gain, map, reading.value, EVERYWHERE),
                (Measure::H2(_), _) => hidden_energy(goal, instance, &model, map, reading.value)?,
                _ => {
                    let near_edge = hidden_sensitivity(goal, instance, &model, map)?;
                    let estimate =
                        extrapolated(goal, reading, map.data()).or_else(|| loose(goal, reading, map));
                    near_edge.into_iter().chain(estimate).collect()
                }
            });
        }
        Ok(warnings)
    }
}

fn resonance_above(map: &DataMap) -> Option<String> {
    let (gain, data) = (map.count().gain_above, map.data());
    (gain * LIKELY_RESONANCE > 1.0).then(|| {
        format!(
            "the loop gain may still be {} above {}, where {} ends: a resonance there with a peak of {} times could \
             make the loop unstable; measure up to a higher frequency",
            short(gain),
            data.written(data.band().high),
            data.name,
            short(gain.recip())
        )
    })
}

/// A margin has no peak, but its loop's S has one wherever the loop gain comes near to −1.
fn hidden_sensitivity(goal: &Goal, instance: &Instance, model: &Model, map: &DataMap) -> Result<Vec<String>> {
    let Some(cut) = goal.measure.metric().arguments().cut.cloned() else { return Ok(Vec::new()) };
    let gain = MapGain::new(&instance.netlist, &cut, Band::ALL, GainKind::Norm)?;
    let name = format!("S in the loop of {}", goal.name);
    Ok(hidden_peaks(&name, &gain, map, gain.peak(model).gain, INSIDE))
}

/// The highest gain that the map could have at each of these places.
fn unseen_peaks(gain: &MapGain, map: &DataMap, places: &[Unseen]) -> Vec<(Unseen, Peak)> {
    let mut peaks = Vec::from_iter(places.iter().map(|place| (*place, Peak { gain: 0.0, frequency: 0.0 })));
    map.visit_unseen(&mut |place, frequency, response| {
        let Some((_, peak)) = peaks.iter_mut().find(|own| own.0 == place && gain.band.contains(frequency))
        else {
            return;
        };
        let own = gain.of(frequency, response);
        if own > peak.gain {
            *peak = Peak { gain: own, frequency };
        }
    });
    peaks
}

/// Where a peak at `w` hides, and what to measure.
fn hiding_place(place: Unseen, w: f64, data: &Dataset) -> (String, &'static str) {
    let [here, low, high] = [w, data.band().low, data.band().high].map(|w| data.written(w));
    match place {
        Unseen::Below => (format!("below the data, which begin at {low}"), "lower frequencies"),
        Unseen::Between => (format!("between two points near {here}"), "more frequencies there"),
        Unseen::Above => (format!("above the data, which end at {high}"), "higher frequencies"),
        Unseen::Aliased => {
            (format!("in the aliases of {here}"), "up to several times the sampling frequency")
        }
    }
}

/// A warning for each of the `places` where the gain called `name` may pass its `value`.
fn hidden_peaks(name: &str, gain: &MapGain, map: &DataMap, value: f64, places: &[Unseen]) -> Vec<String> {
    // A disk margin is the inverse of its gain, and the other way round.
    let meant = |value: f64| if gain.kind == GainKind::Disk { value.recip() } else { value };
    let (known, data) = (meant(value), map.data());
    let warning = |(place, peak): (Unseen, Peak)| {
        let reach = match peak.gain > UNBOUNDED * known && !INSIDE.contains(&place) {
            true => "get worse without bound".into(),
            false => format!("reach about {}", short(meant(peak.gain))),
        };
        let (place, cure) = hiding_place(place, peak.frequency, data);
        format!(
            "a peak may hide {place}: {name} is {} on {}, and may {reach} there; measure {cure}, or require what keeps \
             it down",
            short(value),
            data.name
        )
    };
    let peaks = unseen_peaks(gain, map, places).into_iter();
    peaks.filter(|(_, peak)| peak.gain > HIDDEN_PEAK * known).map(warning).collect()
}

/// An H2 norm misses what lies outside the data, and what a peak between their points adds.
fn hidden_energy(
    goal: &Goal,
    instance: &Instance,
    model: &Model,
    map: &DataMap,
    value: f64,
) -> Result<Vec<String>> {
    let channel = goal.measure.metric().arguments().map().unwrap_or(crate::lti::Map::Zw.into());
    let (gain, data) = (MapGain::new(&instance.netlist, &channel, Band::ALL, GainKind::Norm)?, map.data());
    let (mut outside, mut last) = (0.0, None);
    map.visit_unseen(&mut |place, w, response| {
        let square = (!INSIDE.contains(&place)).then(|| gain.weights.times(w, response).norm_squared());
        if let Some(((before, earlier), square)) = last.zip(square) {
            outside += 0.5 * (square + earlier) * (w - before);
        }
        last = square.map(|square| (w, square));
    });
    let whole = (value * value + outside * data.time.dt().unwrap_or(1.0) / std::f64::consts::PI).sqrt();
    let peak = data.frequencies().iter().map(|w| gain.at(model, *w)).fold(0.0, f64::max);
    let mut warnings = hidden_peaks(&format!("the gain in {}", goal.name), &gain, map, peak, INSIDE);
    if whole > HIDDEN_ENERGY * value {
        warnings.push(format!(
            "{} is {} over the frequencies of {} alone, and at least about {} with those below and above them; measure a \
             wider range",
            goal.name,
            short(value),
            data.name,
            short(whole)
        ));
    }
    Ok(warnings)
}

/// The warning for a margin that is not read at a crossing of the data.
fn extrapolated(goal: &Goal, reading: &Reading, data: &Dataset) -> Option<String> {
    let how = match reading.frequency.filter(|w| *w > 0.0 && !data.band().contains(*w))? {
        f64::INFINITY => {
            format!("above {}, the loop gain may have any phase", data.written(data.band().high))
        }
        _ => format!(
            "it is read below {}, where the plant is taken as its integrators alone",
            data.written(data.band().low)
        ),
    };
    Some(format!("{} is an estimate from beyond {}: {how}; measure a wider range", goal.name, data.name))
}

/// The warning for a margin that is read at a crossing which the data leave loose.
fn loose(goal: &Goal, reading: &Reading, map: &DataMap) -> Option<String> {
    let (data, w) = (map.data(), reading.frequency.filter(|w| *w > 0.0)?);
    let share = map.looseness(w).filter(|share| 1.0 + share > HIDDEN_PEAK)?;
    Some(format!(
        "{} is an estimate: at its crossing, {}, {} leaves the loop gain open by about {}%; measure more frequencies \
         there, with less noise, and in its aliases if it is sampled",
        goal.name,
        data.written(w),
        data.name,
        significant(100.0 * share, 2)
    ))
}
