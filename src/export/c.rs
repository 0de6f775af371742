//! A sampled controller as a C99 step function.

use super::{ORIGIN, law, rows, windup};
use crate::linalg::Mat;
use crate::lti::{Controller, Feedback, StateSpace, TimeUnit};
use crate::{Error, Result};

/// The C type of the coefficients, the states and the signals.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Precision {
    /// `double`
    #[default]
    Double,
    /// `float`
    Single,
}

impl Precision {
    fn c_type(self) -> &'static str {
        ["double", "float"][self as usize]
    }

    pub(super) fn round(self, value: f64) -> f64 {
        if self == Self::Single { f64::from(value as f32) } else { value }
    }

    pub(super) fn literal(self, value: f64) -> String {
        if self == Self::Single { format!("{:?}f", value as f32) } else { format!("{value:?}") }
    }
}

/// How the C is written. A diagram's MATLAB and Python take the name, the limits and the anti-windup too.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct CSettings {
    /// The prefix of every name: a letter, then letters, digits and underscores. Default: `controller`.
    pub name: String,
    /// Default: double.
    pub precision: Precision,
    /// The least and greatest u: one pair for all, or one for each. An infinite one is no limit. Default: none.
    pub limits: Vec<(f64, f64)>,
    /// Whether the states follow the limited u, rather than winding up. Default: true.
    pub anti_windup: bool,
}

impl Default for CSettings {
    fn default() -> Self {
        Self {
            name: "controller".into(),
            precision: Precision::Double,
            limits: Vec::new(),
            anti_windup: true,
        }
    }
}

/// The controller whose coefficients are those that [`c`] writes.
///
/// The C holds `A − I`, not A. Fast sampling puts the poles near 1, and this keeps their distance from it.
pub fn rounded(controller: &Controller, precision: Precision) -> Result<Controller> {
    let [change, b, c, d] = coefficients(controller.system()).map(|m| m.map(|v| precision.round(v)));
    if [&change, &b, &c, &d].iter().any(|m| m.iter().any(|v| !v.is_finite())) {
        return Err(Error::invalid("precision", "a coefficient is too large for a float; use double"));
    }
    let a = Mat::identity(b.nrows(), b.nrows()) + change;
    Ok(Controller::new(StateSpace::new(a, b, c, d, controller.system().time())?, controller.feedback()))
}

fn coefficients(system: &StateSpace) -> [Mat; 4] {
    let StateSpace { a, b, c, d, .. } = system.clone();
    [a - Mat::identity(b.nrows(), b.nrows()), b, c, d]
}

/// One C99 file with a state type, a reset function and a step function. It allocates nothing and calls nothing.
///
/// `unit` is that of the controller's sample time.
///
/// # Errors
/// If the controller has states but no sample time, or a setting cannot be used.
pub fn c(controller: &Controller, unit: TimeUnit, settings: &CSettings) -> Result<String> {
    let system = controller.system();
    if system.order() > 0 && system.time().dt().is_none() {
        return Err(Error::invalid(
            "dt",
            "C needs a sampled controller; sample it first with `StateSpace::sample`",
        ));
    }
    if system.d().is_empty() {
        return Err(Error::invalid(
            "the controller",
            "it has no input or no output, so there is nothing to export",
        ));
    }
    check_name(&settings.name)?;
    rounded(controller, settings.precision)?;
    let limits = limits(settings, system.outputs())?;
    let observer = if limits.is_some() && settings.anti_windup && system.order() > 0 {
        let problem =
            "no gain was found that keeps the states bounded; pass the option `anti_windup = false`";
        Some(windup::observer_gain(system).ok_or_else(|| Error::invalid("anti-windup", problem))?)
    } else {
        None
    };
    let source = Source { controller, unit, settings, limits, observer };
    let text = [source.interface(), source.tables(), source.functions()].concat();
    Ok(expanded(&text, &settings.name, settings.precision))
}

pub(super) fn check_name(name: &str) -> Result<()> {
    let is_word = name.chars().all(|c| c.is_ascii_alphanumeric() || c == '_');
    if is_word && name.starts_with(|c: char| c.is_ascii_alphabetic()) {
        return Ok(());
    }
    Err(Error::invalid("name", "use an ASCII letter, then letters, digits and underscores"))
}

/// A template with the prefix for `@`, the prefix in capitals for `$`, and the number type for `REAL`.
pub(super) fn expanded(template: &str, name: &str, precision: Precision) -> String {
    template.replace("REAL", precision.c_type()).replace('@', name).replace('$', &name.to_uppercase())
}

/// A row of least and greatest values for each u.
pub(super) fn limits(settings: &CSettings, outputs: usize) -> Result<Option<Mat>> {
    let given = &settings.limits;
    if given.is_empty() {
        return Ok(None);
    }
    if given.len() != 1 && given.len() != outputs {
        let problem =
            format!("there are {} pairs; give one, or one for each of the {outputs} u", given.len());
        return Err(Error::invalid("limits", problem));
    }
    if !given.iter().all(|(low, high)| low < high) {
        return Err(Error::invalid("limits", "each lower limit must be below its upper one"));
    }
    let most = if settings.precision == Precision::Single { f32::MAX.into() } else { f64::MAX };
    let limit = |i: usize, j: usize| <[f64; 2]>::from(given[i % given.len()])[j].clamp(-most, most);
    Ok(Some(Mat::from_fn(outputs, 2, limit)))
}

pub(super) const PLAIN_SUM: &str = "    for (int i = 0; i < $_NX; i++) state->x[i] += change[i];";

/// Kahan's summation. Without `volatile`, `-ffast-math` would simplify the carry to zero, and wide registers
/// would hide the rounding from it.
pub(super) const COMPENSATED_SUM: &str = "
    /* A change may be too small for x to hold, so what is rounded off joins the next one.
     * Keep each volatile: it stops the compiler from simplifying that away. */
    for (int i = 0; i < $_NX; i++) {
        volatile REAL due = change[i] + state->carry[i];
        volatile REAL next = state->x[i] + due;
        volatile REAL added = next - state->x[i];
        state->carry[i] = due - added;
        state->x[i] = next;
    }";

/// The parts of the file, with `@` for the prefix, `$` for it in capitals and `REAL` for the number type.
struct Source<'a> {
    controller: &'a Controller,
    unit: TimeUnit,
    settings: &'a CSettings,
    limits: Option<Mat>,
    observer: Option<Mat>,
}

impl Source<'_> {
    fn is_negative(&self) -> bool {
        self.controller.feedback() == Feedback::Negative
    }

    /// A `float` state near 1 loses every change under 6e-8, which an integrator meets at fast sampling.
    fn has_carry(&self) -> bool {
        self.settings.precision == Precision::Single && self.controller.order() > 0
    }

    fn step_signature(&self) -> String {
        let reference = if self.is_negative() { "const REAL r[$_NY], " } else { "" };
        format!("void @_step(@_state *state, {reference}const REAL y[$_NY], REAL u[$_NU])")
    }

    fn interface(&self) -> String {
        let system = self.controller.system();
        let seconds = system.time().dt().map(|dt| dt * self.unit.seconds());
        let (pace, period) = match seconds {
            Some(dt) => ("every $_DT seconds", format!("#define $_DT {dt:?} /* seconds */\n")),
            None => ("as often as you can", String::new()),
        };
        let (x, y, u) = (system.order(), system.inputs(), system.outputs());
        let states = if x == 0 { "char unused; /* a static gain has no states */" } else { "REAL x[$_NX];" };
        let carry = if self.has_carry() {
            "\n    REAL carry[$_NX]; /* what rounding has kept out of x */"
        } else {
            ""
        };
        format!(
            "/* {}
 * {ORIGIN} C99, with no allocation and no library call.
 *
 * Call @_reset once, then @_step {pace}, and apply u at once.
 * Compile this file as it is. For the declarations alone, define $_DECLARATIONS_ONLY and include it.
 */
#ifndef $_DECLARED
#define $_DECLARED

#define $_NX {x} /* states */
#define $_NY {y} /* measurements */
#define $_NU {u} /* controls */
{period}
typedef struct {{
    {states}{carry}
}} @_state;

void @_reset(@_state *state);
{};

#endif

#ifndef $_DECLARATIONS_ONLY
",
            law(self.controller.feedback()),
            self.step_signature()
        )
    }

    fn tables(&self) -> String {
        let [change, b, c, d] = coefficients(self.controller.system());
        let tables = [
            ("F[$_NX][$_NX]", "A - I, which keeps poles near 1 accurate", Some(&change)),
            ("B[$_NX][$_NY]", "from the input to the states", Some(&b)),
            ("C[$_NU][$_NX]", "from the states to u", Some(&c)),
            ("D[$_NU][$_NY]", "from the input to u", Some(&d)),
            ("limits[$_NU][2]", "the least and the greatest u", self.limits.as_ref()),
            ("L[$_NX][$_NU]", "anti-windup: A - L C is stable", self.observer.as_ref()),
        ];
        let table = |(name, meaning, matrix): (&str, &str, Option<&Mat>)| {
            let rows = rows(matrix.filter(|m| !m.is_empty())?, |v| self.settings.precision.literal(v));
            Some(format!(
                "\n/* {meaning} */\nstatic const REAL @_{name} = {{\n    {{{}}},\n}};\n",
                rows.join("},\n    {")
            ))
        };
        tables.into_iter().filter_map(table).collect()
    }

    fn functions(&self) -> String {
        let (has_states, has_observer) = (self.controller.order() > 0, self.observer.is_some());
        let step = self.step_signature();
        let input = if self.is_negative() { "r[j] - y[j]" } else { "y[j]" };
        let input = format!("    for (int j = 0; j < $_NY; j++) e[j] = {input};");
        let lines = [
            (true, "\nvoid @_reset(@_state *state)\n{"),
            (has_states, "    for (int i = 0; i < $_NX; i++) state->x[i] = 0;"),
            (self.has_carry(), "    for (int i = 0; i < $_NX; i++) state->carry[i] = 0;"),
            (!has_states, "    state->unused = 0;"),
            (true, "}\n"),
            (true, &step),
            (true, "{\n    REAL e[$_NY];"),
            (has_states, "    REAL change[$_NX];"),
            (has_observer, "    REAL cut[$_NU];"),
            (!has_states, "    (void)state;"),
            (true, &input),
            (true, "\n    for (int i = 0; i < $_NU; i++) {\n        REAL sum = 0;"),
            (has_states, "        for (int j = 0; j < $_NX; j++) sum += @_C[i][j] * state->x[j];"),
            (true, "        for (int j = 0; j < $_NY; j++) sum += @_D[i][j] * e[j];"),
            (true, "        u[i] = sum;"),
            (self.limits.is_some(), "        if (sum < @_limits[i][0]) u[i] = @_limits[i][0];"),
            (self.limits.is_some(), "        if (sum > @_limits[i][1]) u[i] = @_limits[i][1];"),
            (has_observer, "        cut[i] = u[i] - sum;"),
            (true, "    }"),
            (has_states, "\n    for (int i = 0; i < $_NX; i++) {\n        change[i] = 0;"),
            (has_states, "        for (int j = 0; j < $_NX; j++) change[i] += @_F[i][j] * state->x[j];"),
            (has_states, "        for (int j = 0; j < $_NY; j++) change[i] += @_B[i][j] * e[j];"),
            (has_observer, "        for (int j = 0; j < $_NU; j++) change[i] += @_L[i][j] * cut[j];"),
            (has_states, "    }"),
            (has_states, if self.has_carry() { COMPENSATED_SUM } else { PLAIN_SUM }),
            (true, "}\n\n#endif"),
        ];
        lines.into_iter().filter(|(is_needed, _)| *is_needed).flat_map(|(_, line)| [line, "\n"]).collect()
    }
}
