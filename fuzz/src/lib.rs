//! What the fuzz targets share. They go through the public readers, so each input becomes a file.

use std::path::{Path, PathBuf};
use std::sync::LazyLock;

use eigenloop::Plant;
use eigenloop::formats::{Content, Document, ReadOptions, read_controller, read_design, read_input, read_plant};

static FOLDER: LazyLock<tempfile::TempDir> = LazyLock::new(|| tempfile::tempdir().unwrap());

/// Saves a file in this process's scratch folder.
pub fn save(name: &str, content: impl AsRef<[u8]>) -> PathBuf {
    let path = FOLDER.path().join(name);
    std::fs::write(&path, content).unwrap();
    path
}

/// Reads a file. A plant or a design in it must survive being written and read again.
pub fn read_and_copy(path: &Path) {
    match read_input(path, &ReadOptions::default()).map(|input| input.content) {
        Ok(Content::Plant(plant)) if plant.pade().is_none() && plant.order() < 50 => {
            let copy = save("copy.yaml", Document::from(&plant).to_yaml());
            assert_eq!(read_plant(copy).unwrap(), plant);
        }
        Ok(Content::Design(design)) => {
            let text = Document::from(&design).to_json();
            assert_eq!(Document::from(&read_design(save("copy.json", &text)).unwrap()).to_json(), text);
        }
        _ => {}
    }
}

/// Reads a file as the controller of a first-order lag.
pub fn read_as_controller(path: &Path) {
    static LAG: LazyLock<Plant> = LazyLock::new(|| read_plant(save("lag.yaml", "tf: 1/(s+1)")).unwrap());
    let _ = read_controller(path, &LAG, false);
}
