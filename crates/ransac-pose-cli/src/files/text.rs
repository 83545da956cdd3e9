//! From bytes in any usual encoding to text with one kind of line end.

use std::fs::File;
use std::io::{Read, stdin};
use std::path::Path;

use anyhow::{Context, Result, bail, ensure};
use encoding_rs::{Encoding, UTF_16BE, UTF_16LE, WINDOWS_1252};

use crate::terminal::note;

/// Room for the most matches that the library takes, at a hundred bytes each.
const LARGEST_FILE: u64 = 2 << 30;
const LONGEST_LINE: usize = 64 << 10;

pub struct Text {
    /// What messages call it.
    pub name: String,
    /// Every line ends in `\n`, but perhaps the last.
    pub content: String,
    /// Whether the encoding had to be guessed, so that letters beyond ASCII may be wrong.
    is_guessed: bool,
}

impl Text {
    /// `-` is standard input.
    pub fn read(path: &Path) -> Result<Self> {
        let name = if path == Path::new("-") { "standard input".to_owned() } else { path.display().to_string() };
        let open = || -> Result<Vec<u8>> {
            if path == Path::new("-") {
                return read_within_limits(stdin());
            }
            let file = File::open(path)?;
            check_size(file.metadata()?.len())?;
            read_within_limits(file)
        };
        let bytes = open().with_context(|| format!("cannot read {name}"))?;
        Self::decode(name, bytes)
    }

    /// The same for a file whose words matter, and not only its numbers.
    pub fn read_names(path: &Path) -> Result<Self> {
        let text = Self::read(path)?;
        if text.is_guessed {
            note(format_args!(
                "warning: {} is not UTF-8, and is read as Windows-1252; if names come out wrong, save it as UTF-8",
                text.name
            ));
        }
        Ok(text)
    }

    pub fn decode(name: String, bytes: Vec<u8>) -> Result<Self> {
        let mut is_guessed = false;
        let mut content = if let Some(text) = utf_32(&bytes) {
            text
        } else if let Some(encoding) =
            Encoding::for_bom(&bytes).map(|(encoding, _)| encoding).or_else(|| unmarked_utf_16(&bytes))
        {
            encoding.decode(&bytes).0.into_owned()
        } else {
            // Digits and separators are the same in every code page.
            String::from_utf8(bytes).unwrap_or_else(|error| {
                is_guessed = true;
                WINDOWS_1252.decode(error.as_bytes()).0.into_owned()
            })
        };
        content.truncate(content.trim_end_matches(['\0', '\u{1A}']).len());
        if content.contains('\0') {
            bail!("{name} is not text; save a spreadsheet or an array as CSV, and unpack an archive");
        }
        if content.contains('\r') {
            // A program that writes \r\n through Windows's text mode doubles the \r.
            content = content.replace("\r\r\n", "\n").replace("\r\n", "\n").replace('\r', "\n");
        }
        if !content.is_ascii() {
            content = content.replace(['\u{FEFF}', '\u{200B}'], "").replace(['\u{2028}', '\u{2029}'], "\n");
        }
        Ok(Self { name, content, is_guessed })
    }

    /// The lines that are not blank, each with its number and the text from its start on.
    pub fn lines(&self) -> impl Iterator<Item = Line<'_>> {
        let mut rest = self.content.as_str();
        let lines = self.content.split_inclusive('\n').zip(1..).map(move |(text, number)| {
            let line = Line { number, text: text.trim_end_matches('\n'), onward: rest };
            rest = &rest[text.len()..];
            line
        });
        lines.filter(|line| !line.text.chars().all(|c| c.is_whitespace() || matches!(c, ',' | ';' | '|' | '"')))
    }
}

#[derive(Clone, Copy)]
pub struct Line<'a> {
    pub number: usize,
    pub text: &'a str,
    pub onward: &'a str,
}

fn check_size(size: u64) -> Result<()> {
    ensure!(
        size <= LARGEST_FILE,
        "it is larger than the limit of {} GiB; pass a random subset of the matches",
        LARGEST_FILE >> 30
    );
    Ok(())
}

/// Checks both limits as the bytes arrive.
fn read_within_limits(mut source: impl Read) -> Result<Vec<u8>> {
    let (mut bytes, mut line_start) = (Vec::new(), 0);
    loop {
        let done = bytes.len();
        if source.by_ref().take(LONGEST_LINE as u64).read_to_end(&mut bytes)? == 0 {
            return Ok(bytes);
        }
        check_size(bytes.len() as u64)?;
        let (fresh, is_end) = (&bytes[done..], |byte: &u8| matches!(byte, b'\n' | b'\r'));
        if done + fresh.iter().position(is_end).unwrap_or(fresh.len()) - line_start > LONGEST_LINE {
            let number = bytes[..line_start].iter().filter(|&&byte| byte == b'\n').count() + 1;
            bail!(
                "line {number} is longer than the limit of {} KiB; put each record on a line of its own",
                LONGEST_LINE >> 10
            );
        }
        line_start = fresh.iter().rposition(is_end).map_or(line_start, |last| done + last + 1);
    }
}

fn utf_32(bytes: &[u8]) -> Option<String> {
    let unit = match bytes.first_chunk()? {
        [0xFF, 0xFE, 0, 0] => u32::from_le_bytes,
        [0, 0, 0xFE, 0xFF] => u32::from_be_bytes,
        _ => return None,
    };
    bytes.as_chunks().0.iter().map(|&four| char::from_u32(unit(four))).collect()
}

/// Most of a table is ASCII, which in UTF-16 has a zero in every other byte.
fn unmarked_utf_16(bytes: &[u8]) -> Option<&'static Encoding> {
    let units = bytes[..bytes.len().min(4096)].as_chunks::<2>().0;
    let is_ascii_at =
        |low: usize| 2 * units.iter().filter(|unit| unit[low] != 0 && unit[1 - low] == 0).count() > units.len();
    [UTF_16LE, UTF_16BE].into_iter().zip(0..).find(|&(_, low)| is_ascii_at(low)).map(|(encoding, _)| encoding)
}
