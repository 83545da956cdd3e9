//! Output that harms no input, adds to what a redirection holds, and replaces an old file only once it is whole.

use std::fs::{self, File};
use std::io::{ErrorKind, Seek, SeekFrom, Write, stderr, stdin, stdout};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use tempfile::{Builder, NamedTempFile};

use crate::identity::{
    Identity, as_file, folder_of, follow_links, is_descriptor, is_open_for_writing, is_redirected_to,
};

pub struct Output {
    /// With links followed, so that a link stays one.
    path: PathBuf,
    way: Way,
}

enum Way {
    Replace,
    /// To a pipe, a device, or a file that a redirection has open.
    Append,
    /// Through standard output or error, so that what is printed next comes after it and not over it.
    Through(File),
}

impl Output {
    /// Fails now, rather than after the work, if the file cannot be written or is one of the inputs.
    pub fn new(name: &Path, inputs: impl IntoIterator<Item = PathBuf>) -> Result<Self> {
        ensure!(!name.is_dir(), "{} is a folder; name a file to write", name.display());
        let identity = Identity::of(name);
        let is_it = |file: &File| identity.is_some() && Identity::of_open(file) == identity;
        let is_input = identity.is_some() && inputs.into_iter().any(|input| identity_of_input(&input) == identity)
            || name.is_file() && as_file(stdin()).as_ref().is_some_and(is_it);
        ensure!(!is_input, "{} is part of the input; name another file to write", name.display());

        let prepare = || {
            let path = follow_links(name)?;
            let way = if let Some(stream) = [as_file(stdout()), as_file(stderr())].into_iter().flatten().find(is_it) {
                Way::Through(stream)
            } else if is_descriptor(&path) {
                ensure!(is_open_for_writing(&path), "it is not open for writing; redirect it with >>, or name a file");
                Way::Append
            } else if path.exists() && !path.is_file() || identity.as_ref().is_some_and(is_redirected_to) {
                Way::Append
            } else {
                draft_beside(&path)?;
                Way::Replace
            };
            anyhow::Ok(Self { path, way })
        };
        prepare().with_context(|| format!("cannot write {}", name.display()))
    }

    /// Whether it was named as a file, and standard output goes to that file too.
    pub fn collides_with_standard_output(&self) -> bool {
        !is_descriptor(&self.path) && standard_output_file().is_some_and(|file| Identity::of(&self.path) == Some(file))
    }

    pub fn write(&self, content: &str) -> Result<()> {
        let write = || match &self.way {
            Way::Replace => self.replace(content),
            Way::Append => append(&File::options().append(true).open(&self.path)?, content),
            Way::Through(stream) => append(stream, content),
        };
        write().with_context(|| format!("cannot write {}", self.path.display()))
    }

    fn replace(&self, content: &str) -> Result<()> {
        let mut draft = draft_beside(&self.path)?;
        draft.write_all(content.as_bytes())?;
        if let Ok(old) = fs::metadata(&self.path) {
            draft.as_file().set_permissions(old.permissions())?;
        }
        draft.as_file().sync_all()?;
        draft.persist(&self.path)?;
        Ok(())
    }
}

/// Refuses to print into an input, and goes past what the file of a redirection holds.
pub fn prepare_standard_output(inputs: &[&Path]) -> Result<()> {
    let Some(file) = standard_output_file() else { return Ok(()) };
    for input in inputs {
        ensure!(
            identity_of_input(input).as_ref() != Some(&file),
            "standard output goes to the input {}; redirect it to another file",
            input.display()
        );
    }
    _ = as_file(stdout()).map(|mut stream| stream.seek(SeekFrom::End(0)));
    Ok(())
}

/// None for a pipe or a terminal.
fn standard_output_file() -> Option<Identity> {
    Identity::of_open(&as_file(stdout()).filter(|file| file.metadata().is_ok_and(|metadata| metadata.is_file()))?)
}

fn identity_of_input(path: &Path) -> Option<Identity> {
    if path == Path::new("-") { Identity::of_open(&as_file(stdin())?) } else { Identity::of(path) }
}

/// A reader that has seen enough, such as `head`, is no error.
fn append(mut file: &File, content: &str) -> Result<()> {
    // A pipe has no end to go to.
    _ = file.seek(SeekFrom::End(0));
    match file.write_all(content.as_bytes()) {
        Err(error) if error.kind() == ErrorKind::BrokenPipe => Ok(()),
        written => Ok(written?),
    }
}

fn draft_beside(path: &Path) -> Result<NamedTempFile> {
    let folder = folder_of(path);
    ensure!(folder.is_dir(), "there is no folder {}", folder.display());
    // Unlike the default, this gives the permissions of any new file.
    Ok(Builder::new().prefix(".ransac-pose-").make_in(folder, |path| File::create_new(path))?)
}
