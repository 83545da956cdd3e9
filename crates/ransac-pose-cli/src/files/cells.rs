//! From lines to cells.

use anyhow::Result;
use csv::{ReaderBuilder, StringRecord};

use super::number::is_number;
use super::text::Line;

/// A space stands for any run of blanks. Where two split a line equally well, the earlier is meant.
pub const DELIMITERS: [u8; 5] = [b';', b'\t', b',', b'|', b' '];

pub fn is_comment(line: &str) -> bool {
    let line = line.trim_start();
    line.starts_with(['#', '%']) && !line.starts_with("#N/A") || line.starts_with("//")
}

/// The delimiter that finds the most numbers in this line, and how many.
pub fn best_delimiter(line: &str) -> (u8, usize) {
    let numbers = |delimiter| (delimiter, split(line, delimiter).iter().filter(|cell| is_number(cell)).count());
    let strong = DELIMITERS[..2].iter().map(|&delimiter| numbers(delimiter)).find(|&(_, count)| count >= 4);
    strong.or_else(|| DELIMITERS.into_iter().rev().map(numbers).max_by_key(|&(_, count)| count)).unwrap_or((b',', 0))
}

/// One line's cells, without empty ones at the end.
pub fn split(line: &str, delimiter: u8) -> Vec<String> {
    let mut all = Vec::new();
    _ = for_each_record(Line { number: 1, text: line, onward: line }, delimiter, |_, cells| {
        all.extend(cells.iter().map(|&cell| cell.to_owned()));
        Ok(())
    });
    while all.pop_if(|cell| cell.is_empty()).is_some() {}
    all
}

/// Visits the cells of each record from this line on, with the number of its line. Leaves out comments and blanks.
pub fn for_each_record(
    first: Line<'_>,
    delimiter: u8,
    mut visit: impl FnMut(usize, &[&str]) -> Result<()>,
) -> Result<()> {
    let mut visit = |number: usize, cells: Vec<&str>| {
        let is_data = cells.iter().any(|cell| !cell.is_empty()) && !is_comment(cells[0]);
        if is_data { visit(number, &cells) } else { Ok(()) }
    };
    if delimiter == b' ' {
        return first.onward.lines().zip(first.number..).try_for_each(|(line, number)| visit(number, words(line)));
    }
    // Setting up a reader takes far longer than splitting a line.
    if !first.onward.contains('"') {
        let cells = |line| str::split(line, char::from(delimiter)).map(unquoted).collect();
        return first.onward.lines().zip(first.number..).try_for_each(|(line, number)| visit(number, cells(line)));
    }
    let mut builder = ReaderBuilder::new();
    let (mut reader, mut record) = (
        builder.delimiter(delimiter).has_headers(false).flexible(true).from_reader(first.onward.as_bytes()),
        StringRecord::new(),
    );
    while reader.read_record(&mut record)? {
        // A record's position is before any blank lines that precede it.
        let (line, byte) = record.position().map_or((1, 0), |at| (at.line() as usize, at.byte() as usize));
        let blank_lines = first.onward.bytes().skip(byte).take_while(|&byte| byte == b'\n').count();
        let number = first.number + line - 1 + blank_lines;
        let is_unclosed = reader.position().byte() as usize == first.onward.len()
            && record.iter().next_back().is_some_and(|cell| cell.ends_with('\n'));
        anyhow::ensure!(!is_unclosed, "line {number}: a quotation mark is never closed");
        visit(number, record.iter().map(unquoted).collect())?;
    }
    Ok(())
}

fn unquoted(cell: &str) -> &str {
    cell.trim().trim_matches(['"', '“', '”']).trim()
}

/// The words of a line before any comment. Quotation marks keep words together.
fn words(line: &str) -> Vec<&str> {
    let mut is_quoted = false;
    // A no-break space between digits groups thousands.
    let is_gap = |c: char| {
        is_quoted ^= c == '"';
        !is_quoted && c.is_whitespace() && !matches!(c, '\u{A0}' | '\u{202F}')
    };
    line.split(is_gap)
        .filter(|word| !word.trim().is_empty())
        .take_while(|word| !word.starts_with('#') || *word == "#N/A")
        .map(unquoted)
        .collect()
}
