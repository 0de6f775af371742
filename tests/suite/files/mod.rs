//! Files as people have them: each form gives the same values as a clean file, or a message with the cause.

mod controllers;
mod descriptors;
mod diagrams;
mod doubts;
mod foreign;
mod jobs;
mod limits;
mod numbering;
mod objects;
mod plants;
mod programs;
mod responses;
pub mod schemas;
mod scripts;
mod second_order;
mod tables;
mod wide;
mod workspaces;
mod writing;

use std::fmt::Debug;
use std::path::{Path, PathBuf};

use eigenloop::{Plant, Result, read_plant};

use crate::support::{Scratch, repository};

/// Saves `content` and reads it with `read`.
fn via<T>(content: impl AsRef<[u8]>, read: impl FnOnce(PathBuf) -> T) -> T {
    read(Scratch::new().write("input.yaml", content))
}

fn try_plant(content: impl AsRef<[u8]>) -> Result<Plant> {
    via(content, read_plant)
}

#[track_caller]
fn plant(text: &str) -> Plant {
    try_plant(text).unwrap_or_else(|error| panic!("{error}\n{text}"))
}

/// The input must be refused as bad, with a message that holds `words`.
#[track_caller]
pub fn assert_refused<T: Debug>(result: Result<T>, words: &str) {
    let error = result.expect_err(words);
    assert!(error.is_bad_input() && error.to_string().contains(words), "`{words}` is not in: {error}");
}

/// One of the fuzzer's seeds, which between them use nearly every key.
fn seed(name: &str) -> String {
    repository(&format!("fuzz/seeds/{name}"))
}

pub fn files_in(folder: impl AsRef<Path>, extension: &str) -> Vec<PathBuf> {
    let all = std::fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path());
    let mut found: Vec<_> = all.filter(|path| path.extension().is_some_and(|end| end == extension)).collect();
    found.sort();
    assert!(!found.is_empty());
    found
}
