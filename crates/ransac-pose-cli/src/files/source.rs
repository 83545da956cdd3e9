//! A stream of bytes whose start can be looked at before it is read.

use std::fs::File;
use std::io::{Read, stdin};
use std::path::Path;

use anyhow::{Context, Result, ensure};

/// Enough to tell a format and an encoding.
const START: usize = 4096;

#[derive(Clone, Copy)]
pub struct SizeLimit {
    pub bytes: u64,
    /// The limit in words, and what to do about it.
    pub advice: &'static str,
}

pub struct Source {
    /// What messages call it.
    pub name: String,
    /// What has been looked at and not yet read.
    pub start: Vec<u8>,
    rest: Box<dyn Read>,
    /// The file's size, or for a stream what has come so far.
    least_size: u64,
    position: u64,
}

impl Source {
    /// `-` is standard input.
    pub fn open(path: &Path) -> Result<Self> {
        if path == Path::new("-") {
            return Self::new("standard input", stdin());
        }
        let name = path.display().to_string();
        let file = File::open(path).with_context(|| format!("cannot read {name}"))?;
        let least_size = file.metadata().map_or(0, |metadata| metadata.len());
        Ok(Self { least_size, ..Self::new(&name, file)? })
    }

    pub fn new(name: &str, mut bytes: impl Read + 'static) -> Result<Self> {
        let mut start = Vec::new();
        bytes.by_ref().take(START as u64).read_to_end(&mut start).with_context(|| format!("cannot read {name}"))?;
        // A terminal would wait for a second end of input.
        let rest: Box<dyn Read> = if start.len() < START { Box::new(std::io::empty()) } else { Box::new(bytes) };
        Ok(Self { name: name.to_owned(), start, rest, least_size: 0, position: 0 })
    }

    /// Fewer than `count` only at the end.
    pub fn read(&mut self, count: usize) -> Result<Vec<u8>> {
        let mut bytes: Vec<_> = self.start.drain(..count.min(self.start.len())).collect();
        self.rest.by_ref().take((count - bytes.len()) as u64).read_to_end(&mut bytes)?;
        self.position += bytes.len() as u64;
        self.least_size = self.least_size.max(self.position);
        Ok(bytes)
    }

    pub fn check_size(&self, limit: SizeLimit) -> Result<()> {
        ensure!(self.least_size <= limit.bytes, "it is larger than the limit of {}", limit.advice);
        Ok(())
    }
}
