//! Goals that no values can give a value, and the reason when nothing stabilizes.

use super::conclusion::FINER_PADE;
use super::program::Program;
use super::stand_in::{Source, StandIn};
use super::starts::{Start, Starts};
use super::waves::{Field, Search};
use crate::diagram::{Evaluation, MapPoles};
use crate::digits::short;
use crate::eigopt::Status;
use crate::lti::describe_root;
use crate::synthesis::diagnose::{INTERRUPTED, OUT_OF_TIME};
use crate::synthesis::goals::Measure;
use crate::{Error, Result};

/// A pole that no coordinate moves by more than this share of the usual distance is fixed.
const FIXED: f64 = 1e-9;

/// Fixes at zero the variables that would pass white noise straight through to a continuous H2 norm.
pub(super) fn pin_feedthroughs(stand_in: &StandIn<'_>, starts: &mut Starts) -> Result<()> {
    let is_energy = |goal: usize| matches!(stand_in.job.goals[goal].measure, Measure::H2(_));
    let mut criteria = stand_in.criteria()?;
    criteria.retain(|criterion| is_energy(criterion.goal) && !stand_in.time().is_discrete());
    for criterion in &mut criteria {
        let (point, view) = (&stand_in.points[criterion.place.0], criterion.place.1);
        let windows = point.places.iter().filter(|place| place.0 == criterion.goal);
        let mut zeroed = point
            .netlist
            .tape
            .variables_of(windows.flat_map(|place| point.templates[view].feedthrough(&place.2)));
        zeroed.retain(|k| (starts.ranges[*k].0..=starts.ranges[*k].1).contains(&0.0));
        let usual = starts.usual();
        let mut is_finite = |zeroed: &std::collections::BTreeSet<usize>| {
            let values: Vec<_> = usual
                .iter()
                .enumerate()
                .map(|(k, value)| if zeroed.contains(&k) { 0.0 } else { *value })
                .collect();
            point
                .at(&values, 0.0)
                .is_some_and(|(_, mut views)| criterion.function.refusal(&mut views[view]).is_none())
        };
        if !is_finite(&zeroed) {
            continue;
        }
        for k in zeroed.clone() {
            zeroed.remove(&k);
            if !is_finite(&zeroed) {
                zeroed.insert(k);
            }
        }
        zeroed.into_iter().for_each(|k| starts.ranges[k] = (0.0, 0.0));
    }
    Ok(())
}

/// Refuses a goal that has no value at a stable point. That point is random, so only special values could give it one.
pub(super) fn check(search: &Search<'_>, field: &Field<'_>) -> Result<()> {
    let Some(start) = field.stable.as_ref().filter(|_| !search.stand_in.variables().is_empty()) else {
        return Ok(());
    };
    let mut program = search.program(start)?;
    if program.close(&start.x).is_none() {
        return Ok(());
    }
    for criterion in &mut program.criteria {
        if let Some(problem) =
            criterion.function.refusal(&mut program.points[criterion.place.0].1[criterion.place.1])
        {
            return Err(Error::invalid(
                format!("goal `{}`", search.stand_in.job.goals[criterion.goal].name),
                problem,
            ));
        }
    }
    Ok(())
}

pub(super) fn why_none(search: &Search<'_>, source: &Source<'_>, field: &Field<'_>) -> String {
    if search.watch.stopped() == Some(Status::Interrupted) {
        return INTERRUPTED.into();
    }
    let detail = match &field.nearest {
        _ if field.stable.is_some() && search.stand_in.is_measured() => {
            Some("each loop that was stable on the search's part of the data is unstable on all of it".into())
        }
        _ if field.stable.is_some() => Some(
            "each loop that was stable on the search's Padé models is unstable with the true delays".into(),
        ),
        Some((start, _)) if search.stand_in.is_measured() => {
            source.stand_in(FINER_PADE[0]).ok().and_then(|on_all_data| nearest_pole(&on_all_data, start))
        }
        Some((start, _)) => nearest_pole(search.stand_in, start),
        None if search.watch.stopped().is_some() => return OUT_OF_TIME.into(),
        None => None,
    };
    let none = "no stabilizing controller was found";
    detail.map_or(none.into(), |detail| format!("{none}: {detail}"))
}

/// The least stable pole at a point, where it is, and whether anything moves it.
fn nearest_pole(stand_in: &StandIn<'_>, start: &Start) -> Option<String> {
    let mut program = Program::for_stability(stand_in, start.coordinates.clone());
    program.close(&start.x)?;
    let places = program.criteria.iter().map(|criterion| criterion.place);
    let growth = |(point, view): &(usize, usize)| program.points[*point].1[*view].growth();
    let (index, view) = places.max_by(|p, q| growth(p).total_cmp(&growth(q)))?;
    let (point, (numbers, views)) = (&stand_in.points[index], &mut program.points[index]);
    match views[view].counted() {
        Some(Ok(count)) => return Some(format!("at best, the Nyquist count shows {count} unstable pole(s)")),
        Some(Err(refusal)) => return Some(format!("at best, {refusal}")),
        None => point.netlist.tape.differentiate(numbers),
    }
    let (poles, at) = (MapPoles::growth(stand_in.time()), Evaluation { tape: &point.netlist.tape, numbers });
    let worst = *poles.worst_first(&views[view]).first()?;
    let (slopes, rates) = (poles.block(&views[view], at, worst)?.slopes, start.coordinates.rates(&start.x));
    let is_fixed =
        slopes.iter().zip(rates).all(|(slope, rate)| (slope * rate).norm() <= FIXED * stand_in.pole_unit());
    let goal = point
        .places
        .iter()
        .find(|place| place.1 == view && view > 0)
        .map(|place| &stand_in.job.goals[place.0].name);
    let whose = goal.map_or("the loop".into(), |goal| format!("the loop of `{goal}`"));
    let plant = if stand_in.points.len() > 1 { format!(" at plant {}", index + 1) } else { String::new() };
    let pole = if worst.1.abs() <= FIXED * stand_in.pole_unit() && worst.0.im == 0.0 {
        short(stand_in.time().boundary())
    } else {
        describe_root(worst.0)
    };
    let cause =
        "; no tunable moves it, as when an integrator is outside every loop, or two of them act side by side";
    Some(format!("at best, {whose} has a pole at {pole}{plant}{}", if is_fixed { cause } else { "" }))
}
