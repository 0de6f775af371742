//! The README and the manual are run as a reader would run them.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use crate::support::{Scratch, repository};

fn pages() -> Vec<PathBuf> {
    let mut pages: Vec<_> =
        fs::read_dir(repository("docs")).unwrap().map(|entry| entry.unwrap().path()).collect();
    pages.retain(|path| path.extension().is_some_and(|extension| extension == "md"));
    pages.push(repository("README.md").into());
    pages.sort();
    pages
}

/// Each fenced block: the words after its opening fence, and its lines.
fn blocks(page: &Path) -> Vec<(String, String)> {
    let text = fs::read_to_string(page).unwrap().replace("\r\n", "\n");
    let fenced = text.split("\n```").skip(1).step_by(2);
    fenced.filter_map(|block| block.split_once('\n')).map(|(kind, body)| (kind.into(), body.into())).collect()
}

fn copy(from: &Path, to: &Path) {
    if from.is_dir() {
        fs::create_dir_all(to).unwrap();
        fs::read_dir(from)
            .unwrap()
            .flatten()
            .for_each(|entry| copy(&entry.path(), &to.join(entry.file_name())));
    } else {
        fs::copy(from, to).unwrap();
    }
}

/// Runs a line in a shell that finds the built program. It must exit with 0, or with N if it ends in `# exits N`.
fn run(folder: &Path, line: &str) -> Result<(), String> {
    let program = Path::new(env!("CARGO_BIN_EXE_eigenloop"));
    let path = format!("{}:{}", program.parent().unwrap().display(), std::env::var("PATH").unwrap());
    let command = line.replace("cargo run --release -- ", "eigenloop ");
    if command.starts_with("cargo ") {
        return Ok(()); // building and testing is what has brought us here
    }
    let output =
        Command::new("sh").args(["-c", &command]).env("PATH", path).current_dir(folder).output().unwrap();
    let expected = line.rsplit_once("# exits ").map_or(0, |(_, code)| code[..1].parse().unwrap());
    let said = String::from_utf8_lossy(&output.stderr);
    if output.status.code() == Some(expected) {
        Ok(())
    } else {
        Err(format!("`{line}`: {}\n{said}", output.status))
    }
}

/// A block marked `yaml NAME` or `c NAME` is saved under that name, and each `$` line of a `console` block is run.
fn follow(page: &Path) -> Result<(), String> {
    let scratch = Scratch::new();
    for folder in ["models", "docs", "examples", "schemas"].map(|name| (repository(name), scratch.path(name)))
    {
        if Path::new(&folder.0).exists() {
            copy(folder.0.as_ref(), &folder.1);
        }
    }
    for (kind, body) in blocks(page) {
        if let Some((_, name)) = kind.split_once(' ') {
            scratch.write(name, format!("{body}\n"));
        } else if kind == "console" {
            let lines = body.replace("\\\n", " ");
            lines
                .lines()
                .filter_map(|line| line.strip_prefix("$ "))
                .try_for_each(|line| run(&scratch.path(""), line))?;
        }
    }
    Ok(())
}

#[test]
#[cfg(unix)]
fn every_command_in_the_docs_works() {
    let failure = |page: &PathBuf| follow(page).err().map(|why| format!("{}: {why}", page.display()));
    let failures: Vec<_> = pages().iter().filter_map(failure).collect();
    assert!(failures.is_empty(), "{}", failures.join("\n"));
}

#[test]
fn every_page_with_rust_in_it_is_a_doctest() {
    let library = fs::read_to_string(repository("src/lib.rs")).unwrap();
    for page in pages().iter().filter(|page| blocks(page).iter().any(|block| block.0.starts_with("rust"))) {
        let name = page.file_name().unwrap().to_string_lossy();
        assert!(
            library.contains(&format!("/{name}\"")),
            "add {name} to the doctests at the end of src/lib.rs"
        );
    }
}

#[test]
fn every_link_leads_to_a_file_and_the_readme_lists_every_page() {
    let readme = fs::read_to_string(repository("README.md")).unwrap();
    for page in pages() {
        let name = page.file_name().unwrap().to_string_lossy();
        assert!(name == "README.md" || readme.contains(&format!("(docs/{name})")), "the README lacks {name}");
        let text = fs::read_to_string(&page).unwrap();
        let prose = text.split('`').step_by(2).collect::<String>();
        for target in prose.split("](").skip(1).filter_map(|rest| rest.split([')', '#']).next()) {
            assert!(
                target.contains("://") || page.with_file_name("").join(target).exists(),
                "{name}: {target}"
            );
        }
    }
}
