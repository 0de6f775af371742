//! What to tell the user when nothing was found.

use super::Method;
use super::score::short;
use super::task::Task;
use crate::formulation::Cancellation;
use crate::linalg::{self, C64, CMat, Mat};
use crate::lti::FixedMode;

/// How near a mode is to being out of reach of `b`: the least singular value of `[pole·I − a, b]`, as a share
/// of the size of `a`, after balancing and with each column of `b` scaled to that size.
fn distance_to_unreachable(a: &Mat, b: &Mat, pole: C64) -> Option<f64> {
    let (mut a, mut b, n) = (a.clone(), b.clone(), a.nrows());
    let mut size = 1.0;
    for _ in 0..3 {
        // A state that only the input reaches has no column in `a`, and a unit output lets balancing scale it.
        linalg::balance_system(&mut a, &mut b, &mut Mat::zeros(0, n));
        size = linalg::norm_max(&a).max(1e-100);
        b.column_iter_mut()
            .filter(|column| column.norm() > 0.0)
            .for_each(|mut column| column *= size / column.norm());
    }
    let entry =
        |i: usize, j: usize| if j < n { pole * f64::from(i == j) - a[(i, j)] } else { b[(i, j - n)].into() };
    let mut pencil = CMat::from_fn(n, n + b.ncols(), entry);
    // Scaling a row changes no rank, and a row that is small only through its units then does not trip the test.
    for (i, mut row) in pencil.row_iter_mut().enumerate() {
        let coupling = (0..n + b.ncols()).filter(|j| *j != i).map(|j| row[j].norm()).fold(0.0, f64::max);
        row.unscale_mut(if coupling > 0.0 { coupling.max(row[i].norm()) } else { size });
    }
    linalg::complex_singular_values(&pencil).ok()?.last().copied()
}

/// A pole that is not stable and fails the Popov-Belevitch-Hautus test, described.
pub(super) fn fixed_mode(task: &Task<'_>) -> Option<String> {
    task.job.plants.iter().find_map(|plant| {
        let (dense, time) = (plant.dense(), plant.time());
        let mut poles = linalg::eigenvalues(&dense.a).ok()?;
        poles.retain(|pole| pole.im >= 0.0 && time.growth(*pole) > time.boundary() - task.margin);
        poles.sort_by(|p, q| time.growth(*q).total_cmp(&time.growth(*p)));
        let sides = [(&dense.a, &dense.b2, true), (&dense.a.transpose(), &dense.c2.transpose(), false)];
        poles.iter().take(40).find_map(|&pole| {
            sides.iter().find_map(|&(a, b, is_unreached)| {
                let distance = distance_to_unreachable(a, b, pole).filter(|distance| *distance < 1e-11)?;
                Some(describe(&FixedMode { pole, is_unreached, distance }, &plant.labels.name))
            })
        })
    })
}

/// Why no controller can stabilize the plant called `name`.
pub(super) fn describe(&FixedMode { pole, is_unreached, distance }: &FixedMode, name: &str) -> String {
    let fault = if is_unreached { "no input u reaches" } else { "no output y sees" };
    let place =
        if pole.im == 0.0 { short(pole.re) } else { format!("{} ± {}j", short(pole.re), short(pole.im)) };
    format!(
        "{fault} the pole at {place} of {name}, which is not stable; a relative change of {distance:.0e} in the plant makes that exact, and then no controller of any order can move it"
    )
}

/// Why no controller is reported. `abscissa` is the least distance beyond the boundary that any start reached.
pub(super) fn why_none(task: &Task<'_>, abscissa: f64) -> String {
    match task.cancellation {
        Cancellation::Impossible => {
            return "the H2 norm is infinite: no controller of this structure makes the loop's feedthrough D11 + D12 (I − K D22)⁻¹ K D21 zero".into();
        }
        Cancellation::NoneFound => {
            return "no controller with a finite H2 norm was found: with D22, not every way to make the loop's feedthrough zero is tried under a structure; free every entry".into();
        }
        _ => {}
    }
    if let Some(mode) = fixed_mode(task) {
        return format!("no stabilizing controller was found: {mode}");
    }
    if task.settings.method != Method::Auto && task.job.plants.iter().any(|plant| plant.pade().is_some()) {
        return "no stabilizing controller was found: this method sees only a Padé model of the delay; use --method auto".into();
    }
    if abscissa < -task.margin {
        return "stabilizing controllers were found, but none on which every goal is finite".into();
    }
    let (parameters, time) = (&task.parameters, task.parameters.time);
    if parameters.free.is_empty() {
        return "no stabilizing controller was found: no entry is left free by the pattern, the fixed values and the \
                zero feedthrough that an H2 norm needs; free one, or raise the order"
            .into();
    }
    if parameters.order > parameters.general_order && abscissa.abs() <= task.margin {
        return "no stabilizing controller was found: a pole stayed on the edge of stability, as an integrator's does \
                when the plant has a zero at zero frequency; try a controller without integral action"
            .into();
    }
    let name = time.abscissa_name();
    let best = if abscissa.is_finite() {
        format!("the least {name} was {}; ", short(abscissa + time.boundary()))
    } else {
        String::new()
    };
    format!("no stabilizing controller was found: {best}one may exist, so try a higher order or more starts")
}
