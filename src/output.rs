//! Writing a file whole or not at all. Like the error type, it lies below every layer.

use std::fs::{self, File};
use std::io::{self, Write};
use std::path::Path;

use crate::{Error, Result};

/// Writes a file whole or not at all: after an error or a kill, an older file of that name is as it was.
///
/// A symbolic link is followed, and the older file's permissions are kept. A device or a pipe is written in
/// place.
pub fn write_atomically(path: impl AsRef<Path>, bytes: impl AsRef<[u8]>) -> Result<()> {
    let path = path.as_ref();
    replace(path, bytes.as_ref()).map_err(|source| Error::Write { path: path.into(), source })
}

fn replace(path: &Path, bytes: &[u8]) -> io::Result<()> {
    let older = fs::metadata(path).ok();
    match &older {
        Some(older) if !older.is_file() => return fs::write(path, bytes),
        Some(older) if older.permissions().readonly() => return Err(io::ErrorKind::PermissionDenied.into()),
        _ => {}
    }
    let path = fs::canonicalize(path).unwrap_or_else(|_| path.into());
    let folder = path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."));
    // `File::create_new` gives the usual permissions, where a temporary file's would be private.
    let mut draft =
        tempfile::Builder::new().prefix(".eigenloop-").make_in(folder, |p| File::create_new(p))?;
    if let Some(older) = older {
        draft.as_file().set_permissions(older.permissions())?;
    }
    draft.as_file_mut().write_all(bytes)?;
    draft.as_file().sync_all()?;
    draft.persist(path).map(drop).map_err(|failure| failure.error)
}
