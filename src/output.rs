//! Writing a file whole or not at all. Like the error type, it lies below every layer.

use std::io::Write;
use std::path::Path;

use crate::{Error, Result};

/// Writes beside `path` and then renames, so that a full disk or a kill leaves an older file as it was.
pub(crate) fn write_file(path: &Path, content: &[u8]) -> Result<()> {
    replace(path, content).map_err(|source| Error::Write { path: path.into(), source })
}

fn replace(path: &Path, content: &[u8]) -> std::io::Result<()> {
    // A link keeps pointing at its file, and a device or a pipe is not replaced by a file.
    let target = path.canonicalize().unwrap_or_else(|_| path.into());
    let old = target.metadata().ok();
    if old.as_ref().is_some_and(|old| !old.is_file()) {
        return std::fs::write(target, content);
    }
    let folder = target.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."));
    let mut file = tempfile::Builder::new().make_in(folder, |name| std::fs::File::create_new(name))?;
    if let Some(old) = old {
        file.as_file().set_permissions(old.permissions())?;
    }
    file.as_file_mut().write_all(content)?;
    file.as_file().sync_all()?;
    file.persist(target).map(drop).map_err(|failure| failure.error)
}
