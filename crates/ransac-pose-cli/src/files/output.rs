//! Files that replace the old one only once they are whole.

use std::fs;
use std::io::Write;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use tempfile::{Builder, NamedTempFile};

pub struct Output {
    /// With links followed, so that a link stays one.
    path: PathBuf,
    /// A pipe or a device, which cannot be replaced.
    is_stream: bool,
}

impl Output {
    /// Fails now, rather than after the work, if the file cannot be written or is one of the inputs.
    pub fn new(path: &Path, inputs: impl IntoIterator<Item = PathBuf>) -> Result<Self> {
        ensure!(!path.is_dir(), "{} is a folder; name a file to write", path.display());
        if path.exists() && !path.is_file() {
            return Ok(Self { path: path.to_owned(), is_stream: true });
        }
        let existing = path.canonicalize().ok();
        let is_input = existing.is_some() && inputs.into_iter().any(|input| input.canonicalize().ok() == existing);
        ensure!(!is_input, "{} is part of the input; name another file to write", path.display());
        let output = Self { path: existing.unwrap_or_else(|| path.to_owned()), is_stream: false };
        output.draft().with_context(|| format!("cannot write {}", path.display()))?;
        Ok(output)
    }

    pub fn write(&self, content: &str) -> Result<()> {
        let write = || -> Result<()> {
            if self.is_stream {
                return Ok(fs::write(&self.path, content)?);
            }
            let mut draft = self.draft()?;
            draft.write_all(content.as_bytes())?;
            if let Ok(old) = fs::metadata(&self.path) {
                draft.as_file().set_permissions(old.permissions())?;
            }
            draft.as_file().sync_all()?;
            draft.persist(&self.path)?;
            Ok(())
        };
        write().with_context(|| format!("cannot write {}", self.path.display()))
    }

    fn draft(&self) -> Result<NamedTempFile> {
        let folder = self.path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."));
        ensure!(folder.is_dir(), "there is no folder {}", folder.display());
        // Unlike the default, this gives the permissions of any new file.
        Ok(Builder::new().prefix(".ransac-pose-").make_in(folder, |path| fs::File::create_new(path))?)
    }
}
