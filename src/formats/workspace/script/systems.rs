//! The models that a script makes with `ss`, `dss`, `tf` and `zpk`, and arithmetic on transfer functions.

use std::rc::Rc;

use super::value::{Function, System, Value, filled, not_read};
use crate::formats::fault::{Fault, Parsed};
use crate::formats::limits::REALIZED;
use crate::formats::reader::Reader;
use crate::formats::workspace::names::SCRIPT_FUNCTION;
use crate::linalg::{C64, CMat};
use crate::lti::formula::degree;
use crate::lti::{Rational, Time};

pub(super) const CONSTRUCTORS: [&str; 4] = ["ss", "dss", "tf", "zpk"];
/// The most properties of one model.
const MOST_PROPERTIES: usize = 40;

/// The model that one of [`CONSTRUCTORS`] makes: of its data, a sample time, and names with values.
pub(super) fn construct(reader: &mut Reader, name: &str, arguments: &[Value]) -> Parsed<Value> {
    match arguments {
        [model] if model.is_model() => return Ok(model.clone()),
        [Value::Text(letter), period @ ..] if ["tf", "zpk"].contains(&name) => {
            return variable(letter, period);
        }
        _ => {}
    }
    let (class, keys): (_, &[&str]) = match name {
        "ss" => ("ss", &["a", "b", "c", "d", "Ts"]),
        "dss" => ("ss", &["a", "b", "c", "d", "e", "Ts"]),
        "tf" => ("tf", &["num", "den", "Ts"]),
        _ => ("zpk", &["z", "p", "k", "Ts"]),
    };
    let (data, options) =
        arguments.split_at(arguments.iter().take_while(|own| !matches!(own, Value::Text(_))).count());
    if !(keys.len() - 1..=keys.len()).contains(&data.len()) || options.len() % 2 == 1 {
        return Err(not_read(&format!("this call of `{name}`")));
    }
    if class != "ss" && options.is_empty() && data.iter().all(|own| own.numbers().is_ok()) {
        return function(reader, class, data.split_at(keys.len() - 1));
    }
    let mut system = System { class, properties: vec![("Ts".into(), 0.0.into())] };
    keys.iter().zip(data).try_for_each(|(key, value)| system.set(key, value.clone()))?;
    if class == "ss" && data[3].numbers()?.iter().all(|d| *d == C64::ZERO) && data[3].numbers()?.len() <= 1 {
        let shape = (data[2].numbers()?.nrows(), data[1].numbers()?.ncols());
        system.set("d", filled(reader, shape, |_, _| C64::ZERO)?)?;
    }
    for pair in options.chunks(2) {
        let [Value::Text(key), value] = pair else { return Err(not_read(&format!("this call of `{name}`"))) };
        system.set(key, value.clone())?;
    }
    Ok(Value::System(system.into()))
}

fn time(period: &[Value]) -> Parsed<Time> {
    match period.iter().map(Value::scalar).collect::<Parsed<Vec<_>>>()?[..] {
        [] | [0.0] => Ok(Time::Continuous),
        [dt] if dt > 0.0 && dt.is_finite() => Ok(Time::Discrete { dt }),
        _ => Err(Fault::new("a sample time is not a positive number")),
    }
}

fn of(rational: Rational, delay: f64, time: Option<Time>) -> Value {
    Value::Function(Function { rational, delay, time }.into())
}

fn variable(letter: &str, period: &[Value]) -> Parsed<Value> {
    match (letter, time(period)?) {
        ("s", time @ Time::Continuous) | ("z", time @ Time::Discrete { .. }) => {
            Ok(of(Rational::variable(), 0.0, Some(time)))
        }
        _ => Err(not_read("a variable other than s, or z with a sample time,")),
    }
}

fn function(reader: &mut Reader, class: &str, (data, period): (&[Value], &[Value])) -> Parsed<Value> {
    let time = time(period)?;
    let is_list = |own: &Value| {
        own.numbers()
            .is_ok_and(|m| m.nrows() == 1 && !m.is_empty() || class == "zpk" && m.nrows().min(m.ncols()) <= 1)
    };
    if !data.iter().all(is_list) {
        return Err(Fault::new("a polynomial is not one row of numbers"));
    }
    let rational = match data {
        [zeros, poles, gain] => {
            let [zeros, poles] = [zeros.numbers()?, poles.numbers()?].map(|roots| roots.as_slice().to_vec());
            reader.work((zeros.len() + poles.len()).saturating_pow(2))?;
            Rational::from_roots(zeros, poles, gain.scalar()?)?
        }
        _ => {
            let (numerator, denominator) = (data[0].real(reader)?, data[1].real(reader)?);
            reader.rational(numerator.as_slice(), denominator.as_slice(), time)?
        }
    };
    Ok(of(rational, 0.0, Some(time)))
}

impl System {
    /// MATLAB takes a property's name in any letter case.
    pub fn set(&mut self, key: &str, value: Value) -> Parsed<()> {
        if value.is_model() || self.properties.len() > MOST_PROPERTIES {
            return Err(not_read("such a property"));
        }
        // One polynomial, one list of roots or one name stands for a cell array of one.
        let lower = key.to_ascii_lowercase();
        let is_list =
            ["num", "den", "z", "p", "inputname", "outputname", "statename"].contains(&lower.as_str());
        let value =
            if is_list && !matches!(value, Value::Cell(..)) { Value::Cell(1, [value].into()) } else { value };
        self.properties.retain(|own| !own.0.eq_ignore_ascii_case(key));
        self.properties.push((key.into(), value));
        Ok(())
    }
}

fn as_function(value: &Value) -> Parsed<Rc<Function>> {
    match value {
        Value::Function(function) => Ok(function.clone()),
        Value::System(_) => {
            Err(not_read("arithmetic on a model with matrices, several signals or properties"))
        }
        number => {
            let rational = Rational::from_roots(Vec::new(), Vec::new(), number.scalar()?)?;
            Ok(Function { rational, delay: 0.0, time: None }.into())
        }
    }
}

fn common_time<'f>(mut all: impl Iterator<Item = &'f Function>) -> Parsed<Option<Time>> {
    all.try_fold(None, |time, own| match (time, own.time) {
        (Some(first), Some(second)) if first != second => {
            Err(Fault::new("it joins models of different sample times"))
        }
        (first, second) => Ok(first.or(second)),
    })
}

pub(super) fn binary(reader: &mut Reader, sign: &str, left: &Value, right: &Value) -> Parsed<Value> {
    let (x, y) = (as_function(left)?, as_function(right)?);
    let (time, size) = (common_time([&*x, &*y].into_iter())?, degree(&x.rational) + degree(&y.rational) + 4);
    reader.work(size.pow(3))?;
    let sum = |other: &Rational| x.rational.plus_in(other, &[time.unwrap_or_default()]);
    let (rational, delay) = match (sign, y.rational.as_constant().filter(|_| y.time.is_none())) {
        ("+" | "-", _) if x.delay != y.delay => return Err(not_read("a sum of terms with different delays")),
        ("+", _) => (sum(&y.rational)?, x.delay),
        ("-", _) => (sum(&y.rational.negated())?, x.delay),
        ("*", _) => (x.rational.times(&y.rational)?, x.delay + y.delay),
        ("/", _) if y.delay == 0.0 => (x.rational.over(&y.rational)?, x.delay),
        ("^", Some(power)) if power.fract() == 0.0 && power.abs() <= REALIZED.most as f64 => {
            reader.work((size * power.abs() as usize).saturating_pow(2))?;
            (x.rational.pow(power as i32)?, x.delay * power)
        }
        _ => return Err(not_read(&format!("this use of `{sign}` on a model"))),
    };
    Ok(of(rational, delay, time))
}

/// `exp(-T*s)`.
pub(super) fn delay(exponent: &Function) -> Parsed<Value> {
    let Function { rational, delay, time } = exponent;
    let is_linear = rational.zeros() == [C64::ZERO] && rational.poles().is_empty() || rational.gain() == 0.0;
    match is_linear && rational.gain() <= 0.0 && *delay == 0.0 && *time == Some(Time::Continuous) {
        true => Ok(of(Rational::constant(1.0), -rational.gain(), *time)),
        false => Err(not_read("`exp` of anything but -T*s")),
    }
}

/// The transfer matrix with these rows of functions and numbers.
pub(super) fn transfer_matrix(reader: &mut Reader, rows: &[Vec<Value>]) -> Parsed<System> {
    let cols = rows.first().map_or(0, Vec::len);
    if rows.iter().any(|row| row.len() != cols) {
        return Err(Fault::new("its rows have different numbers of entries"));
    }
    REALIZED.check(rows.len() * cols)?;
    let by_columns = (0..cols).flat_map(|j| rows.iter().map(move |row| as_function(&row[j])));
    let entries = by_columns.collect::<Parsed<Vec<_>>>()?;
    let time = common_time(entries.iter().map(|own| &**own))?.unwrap_or_default();
    reader.spend(entries.iter().map(|own| 2 * degree(&own.rational) + 10).sum())?;
    let roots = |pick: fn(&Rational) -> &[C64]| {
        let list = |own: &Rc<Function>| {
            CMat::from_row_slice(1, pick(&own.rational).len(), pick(&own.rational)).into()
        };
        Value::Cell(rows.len(), entries.iter().map(list).collect())
    };
    let numbers = |pick: fn(&Function) -> f64| {
        CMat::from_iterator(rows.len(), cols, entries.iter().map(|own| pick(own).into())).into()
    };
    let mut properties = vec![
        ("z", roots(Rational::zeros)),
        ("p", roots(Rational::poles)),
        ("k", numbers(|own| own.rational.gain())),
        ("Ts", time.dt().unwrap_or(0.0).into()),
    ];
    properties.extend(
        entries.iter().any(|own| own.delay != 0.0).then(|| (INHERITED_DELAY, numbers(|own| own.delay))),
    );
    Ok(System {
        class: SCRIPT_FUNCTION,
        properties: properties.into_iter().map(|(key, value)| (key.into(), value)).collect(),
    })
}

/// The property for the delays that arithmetic gave a model. It is read as `IODelay` is, but has the name of a saved
/// object's inner field, so that [`with_property`] can tell it from a delay that the script has set.
const INHERITED_DELAY: &str = "IO";

/// A model with one more property set.
pub(super) fn with_property(reader: &mut Reader, model: &Value, key: &str, value: Value) -> Parsed<Value> {
    let mut system = match model {
        Value::System(system) => System::clone(system),
        _ => transfer_matrix(reader, &[vec![model.clone()]])?,
    };
    reader.spend(MOST_PROPERTIES)?;
    // MATLAB may have put those delays into any of its three properties, and a new value would replace that.
    let has_delays = system.properties.iter().any(|own| own.0 == INHERITED_DELAY);
    if has_delays && key.to_ascii_lowercase().contains("delay") || key.eq_ignore_ascii_case("Variable") {
        return Err(not_read("this change of a model's delays or variable"));
    }
    system.set(key, value).map(|()| Value::System(system.into()))
}
