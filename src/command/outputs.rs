//! Refusing an output path before the work starts, rather than after it.

use std::path::{Path, PathBuf};

use super::invalid;
use crate::formats::Argument;
use crate::{Error, Result};

/// The files that a command has read or will write.
pub struct Outputs {
    inputs: Vec<PathBuf>,
    claimed: Vec<PathBuf>,
}

impl Outputs {
    pub fn new(inputs: &[PathBuf]) -> Self {
        Self { inputs: inputs.iter().map(|path| source(path)).collect(), claimed: Vec::new() }
    }

    /// Counts a further argument among the inputs, if it is a file.
    pub fn sparing(mut self, argument: Option<&Argument>) -> Self {
        self.inputs.extend(argument.and_then(Argument::path).map(source));
        self
    }

    /// Checks that `path` can be written, and is neither an input nor another output.
    pub fn claim(&mut self, path: &Path) -> Result<()> {
        let target = resolved(path);
        let refuse = |problem| Err(invalid(path.display(), problem));
        if self.inputs.contains(&target) && target.is_file() {
            return refuse("this is an input, which output never overwrites; choose another name");
        }
        if self.claimed.contains(&target) {
            return refuse("two outputs have this name; choose another for one of them");
        }
        if target.is_dir() {
            return refuse("this is a folder; name a file");
        }
        if target.metadata().is_ok_and(|older| older.permissions().readonly()) {
            return refuse("this file is read-only; choose another name");
        }
        let Some(folder) = target.parent().filter(|folder| folder.is_dir()) else {
            return refuse("its folder does not exist; create it first");
        };
        if target.is_file() || !target.exists() {
            tempfile::tempfile_in(folder).map_err(|source| Error::Write { path: path.into(), source })?;
        }
        self.claimed.push(target);
        Ok(())
    }

    /// Creates a folder if need be.
    pub fn folder(path: &Path) -> Result<()> {
        if path.exists() && !path.is_dir() {
            return Err(invalid(path.display(), "this is a file; name a folder"));
        }
        std::fs::create_dir_all(path).map_err(|source| Error::Write { path: path.into(), source })
    }
}

/// Standard input may be redirected from a file.
fn source(input: &Path) -> PathBuf {
    resolved(if input == Path::new("-") { Path::new("/dev/stdin") } else { input })
}

/// The path without links or `..`, whether or not the file exists yet.
fn resolved(path: &Path) -> PathBuf {
    let in_its_folder =
        || Some(Path::new(".").join(path.parent()?).canonicalize().ok()?.join(path.file_name()?));
    path.canonicalize().ok().or_else(in_its_folder).unwrap_or_else(|| path.into())
}

/// A file's extension, in lower case.
pub fn extension(path: &Path) -> String {
    path.extension().unwrap_or_default().to_string_lossy().to_lowercase()
}

/// Refuses a name that promises another format than the YAML or JSON that would be written.
pub fn refuse_export(path: &Path) -> Result<()> {
    if ["c", "h", "m", "py", "mat", "npz", "csv", "html", "svg", "png"].contains(&extension(path).as_str()) {
        let problem =
            "this would hold YAML; end its name in .yaml or .json (`convert` exports a saved design)";
        return Err(invalid(path.display(), problem));
    }
    Ok(())
}
