//! `eigenloop::formats`, as released.

use std::path::{Path, PathBuf};

use eigenloop::eigopt::Program;
use eigenloop::formats::{
    Content, Document, Input, ReadOptions, read_controller, read_design, read_input, read_job, read_plant,
    read_program, write_design, write_plant,
};
use eigenloop::lti::{Analysis, Controller, LoopReport, Margins, Pid, Plant, StateSpace, TimeUnit};
use eigenloop::nalgebra::{Complex, DMatrix};
use eigenloop::synthesis::{Design, Job, Mu, Switching, Verdict};
use eigenloop::{Matrix, Result};

use super::Data;

generic!([A: AsRef<Path>] fn(A, &Plant, bool) -> Result<(Controller, Vec<String>)> = read_controller);
generic!([A: AsRef<Path>] fn(A) -> Result<Design> = read_design);
generic!([A: AsRef<Path>] fn(A, &ReadOptions) -> Result<Input> = read_input);
generic!([A: AsRef<Path>] fn(A) -> Result<Job> = read_job);
generic!([A: AsRef<Path>] fn(A) -> Result<Plant> = read_plant);
generic!([A: AsRef<Path>] fn(A) -> Result<Program> = read_program);
generic!([A: AsRef<Path>] fn(A, &Design) -> Result<()> = write_design);
generic!([A: AsRef<Path>] fn(A, &Plant) -> Result<()> = write_plant);

implements!(Content: Data);
variants!(Content { Plant(Plant), Job(Job), Design(Design), Controller(Controller, TimeUnit) });

implements!(Document: Data + From<&'a Analysis> + From<&'a DMatrix<f64>> + From<&'a Design>);
implements!(Document: From<&'a LoopReport> + From<&'a Margins> + From<&'a Matrix> + From<&'a Mu>);
implements!(Document: From<&'a Pid> + From<&'a Plant> + From<&'a StateSpace> + From<&'a String>);
implements!(Document: From<&'a Switching> + From<&'a Verdict> + From<&'a [Complex<f64>]> + From<&'a [f64]>);
implements!(Document: From<&'a str> + From<Complex<f64>> + From<String> + From<bool> + From<f64> + From<u64>);
implements!(Document: From<usize>);
generic!([T: Into<Document>] fn(Option<T>) -> Document = From::from);
const _: fn(&Document) -> String = Document::to_json;
const _: fn(&Document) -> String = Document::to_yaml;
generic!([A: AsRef<Path>] fn(&Document, A) -> Result<()> = Document::save);

implements!(Input: Data);
fields!(Input { content: Content, notes: Vec<String>, files: Vec<PathBuf> });

implements!(ReadOptions: Data + Default + Eq);
fields!(ReadOptions { descriptor: bool, ignore: Vec<String> });
const _: fn(bool, Vec<String>) -> ReadOptions = ReadOptions::new;
