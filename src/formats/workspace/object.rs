//! What the properties of a saved model mean.

use std::f64::consts::TAU;

use super::model::{Form, Model};
use super::names::{MODELS, SCRIPT_FUNCTION, UNREAD_MODEL};
use super::properties::{Properties, real_numbers, unknown_layout, unwrapped};
use super::tensor::Tensor;
use super::variable::{Item, Variable, shown};
use crate::formats::fault::{Fault, Parsed};
use crate::formats::limits::REALIZED;
use crate::formats::reader::Reader;
use crate::linalg::{CMat, Mat};
use crate::lti::{Labels, Rational, Time, TimeUnit};
use crate::text::quote;

/// The sample times that stand for an unknown one, and in Octave for a gain that fits any.
const UNKNOWN_PERIOD: f64 = -1.0;
const STATIC_GAIN: f64 = -2.0;

/// The model in the variable at `path`, which is an object or could not be decoded.
pub(super) fn model(reader: &mut Reader, path: &str, variable: &Variable) -> Parsed<Model> {
    let (class, fault) = match &variable.item {
        Item::Object { class, fields: Some(fields) } if MODELS.contains(&class.as_str()) => {
            match Properties::new(fields).and_then(|own| Saved { reader, path, own }.model(class)) {
                Ok(model) => return Ok(model),
                Err(fault) => (class.as_str(), fault),
            }
        }
        Item::Object { class, fields: Some(why) } if class == UNREAD_MODEL && why.len() == 1 => {
            return model(reader, path, &why[0]);
        }
        Item::Object { class, .. } if MODELS.contains(&class.as_str()) => {
            (class.as_str(), unknown_layout("it is an array of models, or its properties are missing"))
        }
        Item::Object { class, .. } => {
            (class.as_str(), Fault::new(format!("its class {} is not read", quote(class))))
        }
        Item::Broken(fault) => ("", fault.copy()),
        _ => (
            "",
            Fault::new("it is no model; name a struct with its matrices, or an ss, tf, zpk or frd object"),
        ),
    };
    Err(with_cure(fault, class, path).within(&format!("`{path}`")))
}

/// Gives a fault that has no cure yet the commands that save the model's numbers.
fn with_cure(fault: Fault, class: &str, path: &str) -> Fault {
    let commands = match class {
        "frd" | "idfrd" | "ufrd" | "genfrd" => {
            format!("[H, w] = frdata({path}); save('response.mat', 'H', 'w', '-v7')")
        }
        "sparss" | "mechss" => format!(
            "[A, B, C, D, E, Ts] = sparssdata({path}); save('plant.mat', 'A', 'B', 'C', 'D', 'E', 'Ts', '-v7')"
        ),
        _ => format!("[A, B, C, D, Ts] = ssdata({path}); save('plant.mat', 'A', 'B', 'C', 'D', 'Ts', '-v7')"),
    };
    match fault {
        Fault::Here { line, problem } if !problem.contains(';') => Fault::Here {
            line,
            problem: format!(
                "{problem}; in MATLAB or Octave, save one model's numbers, which leave out any delay and the time unit: {commands}"
            ),
        },
        other => other,
    }
}

struct Saved<'r, 'v> {
    reader: &'r mut Reader,
    path: &'r str,
    own: Properties<'v>,
}

impl Saved<'_, '_> {
    fn model(mut self, class: &str) -> Parsed<Model> {
        let (time, unit) = (self.time()?, self.time_unit()?);
        let form = match class {
            "ss" => self.state_space(time.unwrap_or_default())?,
            "tf" => self.coefficients(time.unwrap_or_default())?,
            "zpk" | SCRIPT_FUNCTION => self.roots()?,
            _ => self.response()?,
        };
        let (outputs, inputs) = form.shape();
        let declared = self.own.numbers(&["iosize"])?;
        if !declared.is_empty() && declared.as_slice() != [outputs as f64, inputs as f64] {
            return Err(unknown_layout("its data do not have its numbers of inputs and outputs"));
        }
        // A sampled model counts its delays in samples.
        let delays =
            self.delays(outputs, inputs)?.map(|delays| delays * time.and_then(Time::dt).unwrap_or(1.0));
        let labels = Labels {
            states: self.own.names(&["statename", "stname"]),
            inputs: self.own.names(&["inputname", "inname"]),
            outputs: self.own.names(&["outputname", "outname"]),
            ..Labels::default()
        };
        self.own.finish()?;
        Ok(Model { path: self.path.into(), form, time, unit, delays, labels })
    }

    fn time(&mut self) -> Parsed<Option<Time>> {
        match *real_numbers(self.own.required(&["ts", "tsam"])?)?.as_slice() {
            [0.0] => Ok(Some(Time::Continuous)),
            [dt] if dt > 0.0 => Ok(Some(Time::Discrete { dt })),
            [STATIC_GAIN] => Ok(None),
            [UNKNOWN_PERIOD] => Err(Fault::new(format!(
                "its sample time is not known; give it one, or 1 to count in samples, as in {}.Ts = 0.01",
                self.path
            ))),
            _ => Err(unknown_layout("its sample time is neither positive nor 0")),
        }
    }

    fn time_unit(&mut self) -> Parsed<Option<TimeUnit>> {
        Ok(Some(match self.own.text(&["timeunit"])? {
            None => return Ok(None),
            Some("milliseconds") => TimeUnit::Milliseconds,
            Some("seconds") => TimeUnit::Seconds,
            Some("minutes") => TimeUnit::Minutes,
            Some("hours") => TimeUnit::Hours,
            Some(other) => {
                let (unit, path) = (quote(other), self.path);
                return Err(Fault::new(format!(
                    "its time unit is {unit}; save chgTimeUnit({path}, 'seconds')"
                )));
            }
        }))
    }

    /// The whole delay from each input to each output, if any is not zero.
    fn delays(&mut self, outputs: usize, inputs: usize) -> Parsed<Option<Mat>> {
        let mut part = |key, count: usize| match self.own.numbers(key)? {
            values if values.iter().any(|delay| *delay < 0.0) => {
                Err(Fault::new("a delay is negative; correct it"))
            }
            values if values.len() <= 1 || values.len() == count => Ok(values),
            _ => Err(unknown_layout("its delays do not fit its inputs and outputs")),
        };
        let parts = [
            part(&["input", "inputdelay"], inputs)?,
            part(&["output", "outputdelay"], outputs)?,
            part(&["io", "iodelay", "iodelaymatrix"], outputs * inputs)?,
        ];
        if parts.iter().flatten().all(|delay| *delay == 0.0) {
            return Ok(None);
        }
        self.reader.spend(outputs * inputs)?;
        let at = |part: usize, k: usize| {
            if parts[part].is_empty() { 0.0 } else { parts[part][k % parts[part].len()] }
        };
        Ok(Some(Mat::from_fn(outputs, inputs, |i, j| at(0, j) + at(1, i) + at(2, i + j * outputs))))
    }

    fn state_space(&mut self, time: Time) -> Parsed<Form> {
        if self.own.take(&["internal", "internaldelay"]).is_some() {
            let path = self.path;
            return Err(Fault::new(match time {
                Time::Discrete { .. } => format!("it has internal delays; save absorbDelay({path})"),
                Time::Continuous => format!(
                    "it has internal delays; save its parts and join them in a block diagram, or save pade({path}, 4)"
                ),
            }));
        }
        let mut matrix = |key| self.own.required(key).and_then(|own| unwrapped(own).matrix().cloned());
        let [a, b, c, d] = [matrix(&["a"])?, matrix(&["b"])?, matrix(&["c"])?, matrix(&["d"])?];
        let e = self.own.take(&["e"]).map(unwrapped).filter(|e| !e.item.is_empty());
        Ok(Form::StateSpace { matrices: [a, b, c, d], e: e.map(|e| e.matrix().cloned()).transpose()? })
    }

    /// A function of each pair of cells of two arrays.
    fn entries(
        [first, second]: [&Variable; 2],
        mut entry: impl FnMut(usize, &Variable, &Variable) -> Parsed<Rational>,
    ) -> Parsed<Form> {
        let (Item::Cell { rows, items }, Item::Cell { rows: other_rows, items: others }) =
            (&first.item, &second.item)
        else {
            return Err(unknown_layout(&format!("`{}` is no cell array", shown(&first.name))));
        };
        if items.is_empty()
            || (rows, items.len()) != (other_rows, others.len())
            || items.len() % rows.max(&1) != 0
        {
            return Err(unknown_layout("its numerators and denominators do not pair up"));
        }
        let row = |i: usize| {
            let places = (i..items.len()).step_by(*rows);
            places.map(|k| entry(k, unwrapped(&items[k]), unwrapped(&others[k]))).collect()
        };
        REALIZED.check(items.len())?;
        (0..*rows).map(row).collect::<Parsed<_>>().map(Form::Transfer)
    }

    fn coefficients(&mut self, time: Time) -> Parsed<Form> {
        // Powers of 1/z are stored padded to one length, and so are those of z as well.
        let is_inverse =
            self.own.text(&["variable"])?.is_some_and(|name| name.ends_with("-1") || name == "q");
        Self::entries([self.own.required(&["num"])?, self.own.required(&["den"])?], |_, num, den| {
            let (num, den) = (real_numbers(num)?, real_numbers(den)?);
            if num.is_empty() || den.is_empty() || is_inverse && num.len() != den.len() {
                return Err(unknown_layout("a numerator or a denominator has too few coefficients"));
            }
            self.reader.rational(num.as_slice(), den.as_slice(), time)
        })
    }

    fn roots(&mut self) -> Parsed<Form> {
        let (gains, _) = (self.own.numbers(&["k"])?, self.own.take(&["variable"]));
        let parts = [self.own.required(&["z"])?, self.own.required(&["p"])?];
        if gains.len() != parts[0].item.members().len() {
            return Err(unknown_layout("it does not have one gain for each list of zeros"));
        }
        Self::entries(parts, |k, zeros, poles| {
            Ok(Rational::from_roots(
                zeros.tensor()?.values.clone(),
                poles.tensor()?.values.clone(),
                gains[k],
            )?)
        })
    }

    fn response(&mut self) -> Parsed<Form> {
        let frequencies = real_numbers(self.own.required(&["frequency", "w"])?)? * self.frequency_unit()?;
        let tensor = self.own.required(&["response", "responsedata", "h"])?.tensor()?;
        let Tensor { sizes, values } = &*tensor;
        let (outputs, inputs) = match sizes[..] {
            [outputs, inputs, count] if count == frequencies.len() && !values.is_empty() => (outputs, inputs),
            _ => {
                return Err(unknown_layout(
                    "it does not have one matrix for each of two frequencies or more",
                ));
            }
        };
        let values =
            values.chunks(outputs * inputs).map(|slice| CMat::from_column_slice(outputs, inputs, slice));
        Ok(Form::Response { frequencies: frequencies.as_slice().into(), values: values.collect() })
    }

    /// What one of the stored frequencies is in radians per time unit. Since MATLAB has time units it stores just
    /// those, and `FrequencyUnit` says only how they are shown.
    fn frequency_unit(&mut self) -> Parsed<f64> {
        let is_shown_apart = self.own.take_any(&["frequencyunit"]).is_some();
        match self.own.text(&["frequnits", "units"])? {
            None | Some("rad/s" | "rad/TimeUnit") => Ok(1.0),
            Some("Hz") if !is_shown_apart => Ok(TAU),
            Some(other) => {
                Err(unknown_layout(&format!("its frequencies may or may not be stored in {}", quote(other))))
            }
        }
    }
}
