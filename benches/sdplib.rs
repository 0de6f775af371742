//! Times `eigenloop solve` beside CSDP on a folder of SDPA files, such as SDPLIB (B. Borchers).
//!
//! `cargo bench --bench sdplib -- FOLDER`, with `csdp` on the path (Debian's `coinor-csdp`).
//! Each is a whole process on one thread with its default tolerance, 1e-8, and gets the best of five runs.

use std::error::Error;
use std::path::Path;
use std::process::Command;
use std::time::Instant;

type Result<T> = std::result::Result<T, Box<dyn Error>>;

/// The least time in milliseconds, and the standard output.
fn time(command: &mut Command) -> Result<(f64, String)> {
    command.env("OPENBLAS_NUM_THREADS", "1").env("OMP_NUM_THREADS", "1");
    let mut best = (f64::INFINITY, String::new());
    for _ in 0..5 {
        let began = Instant::now();
        let output =
            command.output().map_err(|error| format!("cannot run {:?}: {error}", command.get_program()))?;
        best = (best.0.min(1e3 * began.elapsed().as_secs_f64()), String::from_utf8(output.stdout)?);
    }
    Ok(best)
}

/// Prints a row of the table, and returns the ratio of the times.
fn compare(file: &Path) -> Result<f64> {
    let (ours, json) =
        time(Command::new(env!("CARGO_BIN_EXE_eigenloop")).arg("solve").arg(file).arg("--json"))?;
    let (theirs, log) = time(Command::new("csdp").arg(file))?;
    let result: serde_json::Value = serde_json::from_str(&json)?;
    let status = result["status"].as_str().unwrap_or("?");
    let value =
        result["value"].as_f64().filter(|_| status != "unbounded").map_or("-".into(), |v| format!("{v:.7e}"));
    let their_value =
        log.lines().find_map(|line| line.strip_prefix("Dual objective value:")).map_or("-", str::trim);
    let name = file.file_stem().unwrap_or_default().display();
    println!(
        "| {name} | {status} | {value} | {their_value} | {ours:.1} | {theirs:.1} | {:.2} |",
        ours / theirs
    );
    Ok(ours / theirs)
}

fn main() -> Result<()> {
    let Some(folder) = std::env::args().skip(1).find(|argument| !argument.starts_with('-')) else {
        eprintln!("skipped: name a folder of .dat-s files, as in `cargo bench --bench sdplib -- FOLDER`");
        return Ok(());
    };
    let mut files: Vec<_> =
        std::fs::read_dir(&folder)?.map(|entry| Ok(entry?.path())).collect::<Result<_>>()?;
    files.retain(|file| file.extension().is_some_and(|extension| extension == "dat-s"));
    files.sort();
    if files.is_empty() {
        return Err(format!("{folder} holds no .dat-s file").into());
    }
    println!(
        "| Problem | Status | Value | CSDP's value | ms | CSDP's ms | Ratio |\n|---|---|--:|--:|--:|--:|--:|"
    );
    let logarithms = files.iter().map(|file| Ok(compare(file)?.ln())).sum::<Result<f64>>()?;
    println!("\nGeometric mean of the ratios: {:.2}", (logarithms / files.len() as f64).exp());
    Ok(())
}
