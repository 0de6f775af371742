//! `eigenloop::plot`, as released.

use std::fmt::Debug;
use std::path::Path;

use eigenloop::Result;
use eigenloop::lti::{Controller, Plant};
use eigenloop::plot::{Axis, Chart, Figure, Format, LoopPlots, Marker, Series, convergence};
use eigenloop::synthesis::{Design, Outcome};

use super::{Auto, Data};

const _: fn(&Design) -> Figure = convergence;

implements!(Axis: Data);
generic!([A: Into<String>] fn(A) -> Axis = Axis::linear);
generic!([A: Into<String>] fn(A) -> Axis = Axis::count);
generic!([A: Into<String>] fn(A) -> Axis = Axis::log);
const _: fn(Axis, f64, f64) -> Axis = Axis::range;

implements!(Chart: Data);
const _: fn(Axis, Axis) -> Chart = Chart::new;
generic!([A: Into<String>] fn(Chart, A) -> Chart = Chart::title);
const _: fn(Chart, Series) -> Chart = Chart::with;
const _: fn(Chart) -> Chart = Chart::equal_units;

implements!(Figure: Data);
generic!([A: Into<String>, B: IntoIterator<Item = Chart>] fn(A, B) -> Figure = Figure::new);
const _: fn(Figure, usize) -> Figure = Figure::columns;
const _: fn(Figure, &str) -> Figure = Figure::note;
const _: fn(&Figure) -> Result<String> = Figure::svg;
const _: fn(&Figure, Format) -> Result<Vec<u8>> = Figure::render;
generic!([A: AsRef<Path>] fn(&Figure, A) -> Result<()> = Figure::save);

implements!(Format: Data + Copy + Eq);
variants!(Format { Svg, Png, Csv });
const _: fn(&Path) -> Result<Format> = Format::of;

implements!(LoopPlots: Auto + Clone + Debug);
const _: fn(&LoopPlots) -> Result<Figure> = LoopPlots::bode;
const _: fn(&LoopPlots) -> Result<Figure> = LoopPlots::sigma;
const _: fn(&LoopPlots) -> Result<Figure> = LoopPlots::sensitivity;
const _: fn(&LoopPlots, &[(usize, usize)]) -> Result<Figure> = LoopPlots::mu;
const _: fn(&LoopPlots) -> Result<Figure> = LoopPlots::poles;
const _: fn(&LoopPlots, &[f64]) -> Result<Figure> = LoopPlots::pseudospectra;
const _: fn(&LoopPlots) -> Result<Figure> = LoopPlots::nyquist;
const _: fn(&[Plant], Option<&Controller>) -> Result<LoopPlots> = LoopPlots::new;
const _: fn(LoopPlots, &str) -> LoopPlots = LoopPlots::name;
const _: fn(LoopPlots, &[Outcome]) -> LoopPlots = LoopPlots::goals;
const _: fn(LoopPlots, &[String], &[String]) -> LoopPlots = LoopPlots::signals;
const _: fn(LoopPlots, usize) -> LoopPlots = LoopPlots::only;
const _: fn(&LoopPlots) -> Result<Figure> = LoopPlots::step;

implements!(Marker: Data + Copy + Eq);
variants!(Marker { Circle, Dot, Cross, Plus, Square, Triangle });

implements!(Series: Data);
generic!([A: Into<String>, B: IntoIterator<Item = (f64, f64)>] fn(A, B) -> Series = Series::line);
generic!([A: Into<String>, B: IntoIterator<Item = (f64, f64)>] fn(A, B, Marker) -> Series = Series::scatter);
const _: fn(Series) -> Series = Series::dashed;
const _: fn(Series, Marker) -> Series = Series::marker;
const _: fn(Series, usize) -> Series = Series::color;
