//! Replaces a file whole or not at all.

use std::fs::{self, File};
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use tempfile::NamedTempFile;
use ubta_core::{Error, Result};

use super::envelope::{self, Kind};

/// Writes any file so that a failure leaves the earlier one as it was.
///
/// # Errors
///
/// If it cannot be written.
pub fn write_whole(path: &Path, bytes: &[u8]) -> io::Result<()> {
    // A pipe, a device and a link that leads nowhere hold nothing to keep, and must not be replaced.
    if path.symlink_metadata().is_ok() && !path.is_file() {
        return fs::write(path, bytes);
    }
    // A rename would pass over the file's own permissions.
    if path.is_file() {
        File::options().write(true).open(path)?;
    }
    match Target::new(path).rename_in(bytes, |draft, path| draft.persist(path)) {
        // The file may be written, though no other may be made beside it or put in its place.
        Err(error)
            if matches!(
                error.kind(),
                io::ErrorKind::PermissionDenied | io::ErrorKind::ResourceBusy
            ) =>
        {
            fs::write(path, bytes)
        }
        result => result,
    }
}

/// A place to save to.
#[derive(Debug)]
pub(crate) struct Target {
    /// As the user gave it, for messages.
    name: PathBuf,
    /// Absolute, and with links followed, so that a save replaces the file and not a link to it.
    path: PathBuf,
}

impl Target {
    pub(crate) fn new(path: &Path) -> Self {
        let fixed = fs::canonicalize(path).or_else(|_| std::path::absolute(path));
        Self { name: path.to_owned(), path: fixed.unwrap_or(path.to_owned()) }
    }

    /// A target that can be written, and that holds nothing but an earlier file of this kind.
    pub(crate) fn for_output(path: &Path, kind: Kind) -> Result<Self> {
        let target = Self::new(path);
        if target.exists() && !envelope::is_replaceable(path, kind) {
            let reason = format_args!("exists and is not a {kind}, so it is not overwritten");
            return Err(Error::file(path.display(), reason));
        }
        target.probe().map(|()| target)
    }

    pub(crate) fn name(&self) -> &Path {
        &self.name
    }

    pub(crate) fn exists(&self) -> bool {
        self.path.symlink_metadata().is_ok()
    }

    /// Finds a missing or read-only folder, or a full disk, before any work is done.
    pub(crate) fn probe(&self) -> Result<()> {
        self.draft(&[0; 4096]).map(drop).map_err(|error| self.unwritable(&error))
    }

    /// Writes a new file beside the target, and renames it once it is on the disk. A power cut may
    /// still undo the rename, which leaves the old file.
    pub(crate) fn replace(&self, bytes: &[u8]) -> Result<()> {
        self.commit(bytes, |draft, path| draft.persist(path))
    }

    /// The same, for a result that must not be undone, where the system can sync a folder.
    pub(crate) fn publish(&self, bytes: &[u8]) -> Result<()> {
        self.replace(bytes)?;
        let _ = File::open(self.folder()).and_then(|folder| folder.sync_all());
        Ok(())
    }

    /// Like [`replace`](Self::replace), unless another process has made the file first.
    pub(crate) fn create(&self, bytes: &[u8]) -> Result<()> {
        self.commit(bytes, |draft, path| match draft.persist_noclobber(path) {
            // Some cluster file systems have neither an exclusive rename nor hard links.
            Err(refusal) if !path.exists() => refusal.file.persist(path),
            result => result,
        })
    }

    fn commit(
        &self,
        bytes: &[u8],
        rename: impl FnOnce(NamedTempFile, &Path) -> Result<File, tempfile::PersistError>,
    ) -> Result<()> {
        self.rename_in(bytes, rename).map_err(|error| self.unwritable(&error))
    }

    fn rename_in(
        &self,
        bytes: &[u8],
        rename: impl FnOnce(NamedTempFile, &Path) -> Result<File, tempfile::PersistError>,
    ) -> io::Result<()> {
        let draft = self.draft(bytes)?;
        draft.as_file().sync_all()?;
        Ok(rename(draft, &self.path).map(drop)?)
    }

    pub(crate) fn remove(&self) -> Result<()> {
        fs::remove_file(&self.path).map_err(|error| self.unwritable(&error))
    }

    fn draft(&self, bytes: &[u8]) -> io::Result<NamedTempFile> {
        let last = self.path.as_os_str().as_encoded_bytes().last();
        if self.path.file_name().is_none()
            || last.is_some_and(|&last| std::path::is_separator(last.into()))
        {
            return Err(io::Error::other("it names no file"));
        }
        // The leading dot keeps a draft that a kill left behind out of `ubta merge *`.
        let mut draft = tempfile::Builder::new()
            .prefix(".ubta-")
            .suffix(".tmp")
            .make_in(self.folder(), |path| File::create_new(path))?;
        if let Ok(old) = self.path.metadata() {
            // A rename would not keep a private file private. Some file systems have no permissions.
            let _ = draft.as_file().set_permissions(old.permissions());
        }
        draft.as_file_mut().write_all(bytes).map(|()| draft)
    }

    fn folder(&self) -> &Path {
        self.path.parent().filter(|folder| *folder != Path::new("")).unwrap_or(Path::new("."))
    }

    fn unwritable(&self, error: &io::Error) -> Error {
        let reason = match error.kind() {
            io::ErrorKind::NotFound => format!("there is no folder {}", self.folder().display()),
            io::ErrorKind::AlreadyExists => "another run has just made it".to_owned(),
            _ => error.to_string(),
        };
        Error::file(self.name.display(), format_args!("cannot be written: {reason}"))
    }
}
