//! Tables 2 and 3 of Thevenet, Noll and Apkarian, with the paper's figures beside those of its own algorithm,
//! of the default `descent` and of `auto`.
//!
//! `cargo bench --bench bmi_tables -- FOLDER [PLANT...]`, where the folder holds the plants of COMPleib
//! (F. Leibfritz) as `NAME.yaml`. Each run has the default settings and one thread, and its time includes the proof.

use std::path::Path;

use eigenloop::eigopt::bmi::{Direction, Settings};
use eigenloop::{Method, Objective, Result, Synthesis, read_plant};

/// Each plant, with the paper's abscissa and H∞ norm where it found one.
const PAPER: [(&str, [Option<f64>; 2]); 9] = [
    ("CM1_IS", [Some(-0.004), Some(1.33)]),
    ("AC10", [Some(-0.02), None]),
    ("CM2_IS", [None, Some(3.60)]),
    ("CM3_IS", [Some(-0.01), None]),
    ("HF2D_CD1_M256", [Some(-0.54), Some(12.8)]),
    ("HF2D_CD2_M256", [Some(-0.46), Some(19.5)]),
    ("HF2D_IS3_M256", [Some(-0.07), Some(11.2)]),
    ("HF2D_IS4_M256", [Some(-0.04), Some(14.8)]),
    ("HF2D_CD3_M324", [Some(-0.60), Some(23.7)]),
];
const TABLES: [(&str, Objective); 2] =
    [("Table 2: the spectral abscissa", Objective::Abscissa), ("Table 3: the H∞ norm", Objective::Hinf)];

/// The cells for a method's value, to four digits, and its seconds.
fn cells(synthesis: Synthesis) -> Result<String> {
    let design = synthesis.threads(1).run()?;
    let decimals = |value: f64| (3.0 - value.abs().log10().floor()).clamp(0.0, 9.0) as usize;
    let value = design.value.map_or("none".into(), |value| format!("{value:.*}", decimals(value)));
    Ok(format!("{value} | {:.2}", design.seconds))
}

fn main() -> Result<()> {
    let arguments: Vec<_> = std::env::args().skip(1).filter(|argument| !argument.starts_with('-')).collect();
    let Some((folder, chosen)) = arguments.split_first() else {
        eprintln!("skipped: name the folder of plants, as in `cargo bench --bench bmi_tables -- FOLDER`");
        return Ok(());
    };
    let mut printed = Settings::default();
    printed.direction = Direction::Steepest;
    for (column, (title, objective)) in TABLES.into_iter().enumerate() {
        println!(
            "{title}\n\n| Plant | States | BMI variables | Paper | `--steepest` | Seconds | `descent` | Seconds | `auto` | Seconds |"
        );
        println!("|---|--:|--:|--:|--:|--:|--:|--:|--:|--:|");
        for (name, figures) in PAPER.iter().filter(|row| chosen.is_empty() || chosen.contains(&row.0.into()))
        {
            let plant = read_plant(Path::new(folder).join(format!("{name}.yaml")))?;
            let states = plant.order();
            let variables = plant.inputs() * plant.outputs() + states * (states + 1) / 2 + 1;
            let paper = figures[column].map_or("none".into(), |figure| figure.to_string());
            let auto = Synthesis::new(&plant).minimize(objective);
            let descent = auto.clone().method(Method::Descent);
            let steepest = descent.clone().descent_settings(printed);
            let results = [cells(steepest)?, cells(descent)?, cells(auto)?].join(" | ");
            println!("| {name} | {states} | {variables} | {paper} | {results} |");
        }
        println!();
    }
    Ok(())
}
