//! Which file a name or a descriptor leads to.

use std::fs::{self, File};
use std::path::{Path, PathBuf};

use anyhow::{Result, bail};

/// As in Linux.
const MOST_LINKS: usize = 40;

/// The same for every name of a file. Terminals and other devices have none, since writing to one loses nothing.
#[derive(Clone, PartialEq)]
pub struct Identity(#[cfg(unix)] (u64, u64), #[cfg(not(unix))] PathBuf);

#[cfg(unix)]
impl Identity {
    pub fn of(path: &Path) -> Option<Self> {
        Self::from_metadata(&fs::metadata(path).ok()?)
    }

    pub fn of_open(file: &File) -> Option<Self> {
        Self::from_metadata(&file.metadata().ok()?)
    }

    fn from_metadata(metadata: &fs::Metadata) -> Option<Self> {
        use std::os::unix::fs::{FileTypeExt, MetadataExt};
        (!metadata.file_type().is_char_device()).then(|| Self((metadata.dev(), metadata.ino())))
    }
}

#[cfg(not(unix))]
impl Identity {
    pub fn of(path: &Path) -> Option<Self> {
        path.canonicalize().ok().map(Self)
    }

    pub fn of_open(_: &File) -> Option<Self> {
        None
    }
}

/// A standard stream as a file, which shares the stream's position.
#[cfg(unix)]
pub fn as_file(stream: impl std::os::fd::AsFd) -> Option<File> {
    stream.as_fd().try_clone_to_owned().ok().map(File::from)
}

#[cfg(not(unix))]
pub fn as_file<T>(_: T) -> Option<File> {
    None
}

/// Follows links, even to a file that is yet to be made. Stops at a descriptor, which is more than its file's name.
pub fn follow_links(path: &Path) -> Result<PathBuf> {
    let mut path = path.to_owned();
    for _ in 0..MOST_LINKS {
        match fs::read_link(&path) {
            Ok(target) if !is_descriptor(&path) => path = folder_of(&path).join(target),
            _ => return Ok(path),
        }
    }
    bail!("its links lead in a circle")
}

pub fn folder_of(path: &Path) -> &Path {
    path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."))
}

pub fn is_descriptor(path: &Path) -> bool {
    folder_of(path)
        .canonicalize()
        .is_ok_and(|folder| folder == Path::new("/dev/fd") || folder.starts_with("/proc") && folder.ends_with("fd"))
}

/// A descriptor's own permissions tell how it was opened.
pub fn is_open_for_writing(descriptor: &Path) -> bool {
    fs::symlink_metadata(descriptor).is_ok_and(|metadata| !metadata.permissions().readonly())
}

/// Whether a redirection has opened this file for writing.
pub fn is_redirected_to(file: &Identity) -> bool {
    let mut descriptors = fs::read_dir("/dev/fd").into_iter().flatten().flatten().map(|entry| entry.path());
    descriptors.any(|descriptor| Identity::of(&descriptor).as_ref() == Some(file) && is_open_for_writing(&descriptor))
}
