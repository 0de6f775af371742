//! What the reading of one input shares with the files that it names.

use std::collections::HashSet;
use std::path::{Path, PathBuf};

use super::fault::{Fault, Parsed};
use super::limits::{BYTES, ENTRIES, FILES, MEMBERS};
use super::options::ReadOptions;
use super::{disk, foreign, signature};
use crate::Result;
use crate::linalg::Matrix;
use crate::lti::Time;
use crate::lti::formula::{Entry, Formula, Operations};

/// How the tables read so far were written. Those of one input usually share their writer.
#[derive(Clone, Copy, Default)]
pub(super) struct Habits {
    pub bare: bool,
    pub numbered: bool,
}

#[derive(Default)]
pub(super) struct Reader {
    pub options: ReadOptions,
    /// What the user should know about how the input was taken.
    pub notes: Vec<String>,
    /// Every file opened so far.
    pub files: Vec<PathBuf>,
    /// The file being read; empty for a string, and their name for values.
    pub path: PathBuf,
    /// The parameters that some formula has used.
    pub used_parameters: HashSet<String>,
    pub habits: Habits,
    bytes: usize,
    variables: usize,
    operations: Operations,
    entries: usize,
}

impl Reader {
    pub fn new(options: &ReadOptions) -> Self {
        Self { options: options.clone(), ..Self::default() }
    }

    /// Hands the content of a file to `read`. A fault names that file.
    pub fn open<T>(&mut self, path: &Path, read: impl FnOnce(&mut Self, &[u8]) -> Parsed<T>) -> Result<T> {
        let outer = std::mem::replace(&mut self.path, path.into());
        let result = self.load(path).and_then(|bytes| {
            read(self, &bytes).map_err(|fault| match fault {
                Fault::Here { .. } => foreign::describe(path, &bytes).map_or(fault, Fault::new),
                elsewhere => elsewhere,
            })
        });
        self.path = outer;
        result.map_err(|fault| fault.in_file(path))
    }

    /// Hands a string to `read`, in place of the content of a file in the current directory.
    pub fn open_text<T>(
        &mut self,
        text: &str,
        read: impl FnOnce(&mut Self, &[u8]) -> Parsed<T>,
    ) -> Result<T> {
        let result = self.unpack(text.len()).and_then(|()| read(self, text.as_bytes()));
        result.map_err(|fault| fault.in_file(Path::new("the text")))
    }

    fn load(&mut self, path: &Path) -> Parsed<Vec<u8>> {
        if !self.files.iter().any(|file| file == path) {
            self.files.push(path.into());
        }
        FILES.check(self.files.len())?;
        let bytes = disk::load(path)?;
        // Most of a workspace may be skipped, so only the variables that are decoded count.
        if !signature::is_binary(&bytes) {
            self.unpack(bytes.len())?;
        }
        Ok(bytes)
    }

    /// The file that the present one calls `name`.
    pub fn beside(&self, name: &str) -> PathBuf {
        let folder = self.path.parent().unwrap_or(Path::new(""));
        let path = folder.join(name.trim());
        if path.exists() { path } else { folder.join(name.trim().replace('\\', "/")) }
    }

    /// Opens a file that the present one names. A device or a pipe is refused, since it could block.
    pub fn follow<T>(&mut self, name: &str, read: impl FnOnce(&mut Self, &[u8]) -> Parsed<T>) -> Parsed<T> {
        let path = self.beside(name);
        if !path.is_file() {
            let shown = path.display().to_string().replace(char::is_control, " ");
            let is_file = self.files.contains(&self.path);
            let base = if is_file { "this file's folder" } else { "the current directory" };
            return Err(Fault::new(format!("there is no file {shown}; names are relative to {base}")));
        }
        Ok(self.open(&path, read)?)
    }

    /// The name of the present file, without its folder and extension.
    pub fn stem(&self) -> String {
        match self.path.file_stem() {
            Some(stem) if stem != "-" => stem.to_string_lossy().into(),
            _ => "plant".into(),
        }
    }

    /// Counts bytes that are read or unpacked.
    pub fn unpack(&mut self, bytes: usize) -> Parsed<()> {
        self.bytes = BYTES.check(self.bytes.saturating_add(bytes))?;
        Ok(())
    }

    pub fn count_variable(&mut self) -> Parsed<()> {
        self.variables = MEMBERS.check(self.variables + 1)?;
        Ok(())
    }

    /// Counts the operations that formulas need, roughly.
    pub fn work(&mut self, operations: usize) -> Parsed<()> {
        Ok(self.operations.spend(operations)?)
    }

    /// A formula's value. Its work, its note and the parameters that it uses count for the whole input.
    pub fn evaluate(&mut self, text: &str, time: Time, parameters: &[(String, f64)]) -> Parsed<Entry> {
        let Formula { entry, used, note } = Formula::evaluate(text, time, parameters, &mut self.operations)?;
        self.used_parameters.extend(used);
        note.iter().for_each(|note| self.note(note));
        Ok(entry)
    }

    /// Tells the user something about the present file.
    pub fn note(&mut self, note: &str) {
        self.note_on(&self.path.clone(), note);
    }

    pub fn note_on(&mut self, path: &Path, note: &str) {
        let note = format!("{}: {note}", path.display());
        if !self.notes.contains(&note) {
            self.notes.push(note);
        }
    }

    /// Counts entries against the limit for the whole input, which aliases and file names cannot multiply.
    pub fn spend(&mut self, entries: usize) -> Parsed<()> {
        self.entries = ENTRIES.check(self.entries.saturating_add(entries))?;
        Ok(())
    }

    /// Runs `work` on a count of entries of its own, for matrices that are dropped again. They count as operations.
    pub fn apart<T>(&mut self, work: impl FnOnce(&mut Self) -> Parsed<T>) -> Parsed<T> {
        let outer = std::mem::take(&mut self.entries);
        let result = work(self);
        let own = std::mem::replace(&mut self.entries, outer);
        result.and_then(|value| self.work(own).map(|()| value))
    }

    pub fn spend_on(&mut self, matrix: &Matrix) -> Parsed<()> {
        let (rows, cols) = matrix.shape();
        self.spend(if matrix.is_sparse() { matrix.entries().count() + cols / 4 } else { rows * cols })
    }
}
