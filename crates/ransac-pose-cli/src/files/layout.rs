//! What the first lines of a table say about the rest: where its rows start, and how they are split.

use anyhow::{Context, Result, bail, ensure};

use super::cells::{
    DELIMITERS, best_delimiter, cells, comment, count_numbers, filled_width, is_comment, is_open, split,
};
use super::header::{Columns, Schema};
use super::number::parse;
use super::text::Line;

/// Titles and comments above the table, at most.
pub const LONGEST_PREAMBLE: usize = 1000;

/// So many rows of numbers in a run end the search for a header. A title may hold a date or a calibration.
const ROWS_AFTER_ANY_HEADER: usize = 8;

/// A line with fewer may be a header.
const NUMBERS_IN_A_ROW: usize = 4;

pub struct Layout {
    pub columns: Columns,
    pub delimiter: u8,
    /// The number of the line on which the rows start.
    pub first_row: usize,
    /// Whether the rows start with ids such as `#1`, and so look like comments.
    pub has_marked_ids: bool,
}

/// One of the first lines.
#[derive(Clone, Copy)]
struct Sample<'a> {
    number: usize,
    text: &'a str,
    delimiter: u8,
    /// Zero in a comment.
    numbers: usize,
}

impl<'a> Sample<'a> {
    fn new(number: usize, text: &'a str) -> Self {
        let (delimiter, numbers) = if is_comment(text) { (b',', 0) } else { best_delimiter(text) };
        Self { number, text, delimiter, numbers }
    }

    fn is_mostly_numbers(&self) -> bool {
        self.numbers >= 3 && 2 * self.numbers > split(self.text, self.delimiter).len()
    }

    /// Has so many cells, and each is a number or is missing.
    fn is_row_with_holes(&self, delimiter: u8, width: usize) -> bool {
        let cells = cells(self.text, delimiter);
        !is_comment(self.text) && cells.len() >= width && cells.iter().all(|cell| parse(cell).is_some())
    }
}

/// Takes lines until they settle the layout.
pub fn first_lines(mut next_line: impl FnMut() -> Result<Option<Line>>) -> Result<Vec<Line>> {
    let (mut lines, mut run) = (Vec::new(), 0);
    while run < ROWS_AFTER_ANY_HEADER
        && lines.len() < LONGEST_PREAMBLE
        && let Some(line) = next_line()?
    {
        run = if Sample::new(line.number, &line.text).numbers >= NUMBERS_IN_A_ROW { run + 1 } else { 0 };
        lines.push(line);
    }
    Ok(lines)
}

/// The line without its mark, if it may be a row that starts with an id such as `#1`.
pub fn without_id_mark(line: &str) -> Option<&str> {
    let line = line.trim_start();
    let rest = line.strip_prefix("\"#").or_else(|| line.strip_prefix('#'))?;
    let is_row = |delimiter| {
        let cells = cells(rest, delimiter);
        count_numbers(&cells) >= 2
            || cells.len() > NUMBERS_IN_A_ROW && cells[1..].iter().all(|cell| parse(cell).is_some())
    };
    (rest.starts_with(char::is_alphanumeric) && DELIMITERS.into_iter().any(is_row)).then_some(rest)
}

impl Layout {
    /// None for a header with no rows.
    pub fn of(lines: &[Line], schema: &Schema) -> Result<Option<Self>> {
        let plain: Vec<_> = lines.iter().map(|line| Sample::new(line.number, &line.text)).collect();
        let below_header = &plain[find_header(&plain, schema).map_or(0, |(index, _)| index)..];
        let is_row = |line: &Sample<'_>| {
            line.numbers >= 3 || line.numbers > 0 && line.is_row_with_holes(line.delimiter, NUMBERS_IN_A_ROW)
        };
        let is_marked_row =
            |line: &&Sample<'_>| without_id_mark(line.text).is_some_and(|row| is_row(&Sample::new(0, row)));
        let Some(marked) = below_header.iter().find(is_marked_row).filter(|_| !below_header.iter().any(is_row)) else {
            let layout = Self::of_samples(&plain, schema)?;
            ensure!(
                layout.is_some() || lines.len() < LONGEST_PREAMBLE,
                "the first {LONGEST_PREAMBLE} lines hold no row; remove what stands above the rows"
            );
            return Ok(layout);
        };
        let samples: Vec<_> = lines
            .iter()
            .map(|line| Sample::new(line.number, without_id_mark(&line.text).unwrap_or(&line.text)))
            .collect();
        match Self::of_samples(&samples, schema) {
            Ok(Some(layout)) if !layout.columns.names.is_empty() && !layout.columns.reads(0) => {
                Ok(Some(Self { has_marked_ids: true, ..layout }))
            }
            _ => bail!(
                "line {}: every row starts with #, which marks a comment; remove it, or if the first column holds ids, give the header id, {}",
                marked.number,
                schema.usual_names(", ")
            ),
        }
    }

    fn of_samples(lines: &[Sample<'_>], schema: &Schema) -> Result<Option<Self>> {
        let Some((index, columns)) = find_header(lines, schema) else {
            return Self::without_plain_header(lines, schema).map(Some);
        };
        let columns = columns.with_context(|| format!("line {}", lines[index].number))?;
        let below = &lines[index + 1..];
        let delimiter = delimiter_of(below);
        let is_units = |line: &&Sample<'_>| {
            let cells = cells(line.text, delimiter);
            let mut read = columns.coordinates.iter().filter_map(|&column| cells.get(column));
            line.numbers == 0
                && !is_open(line.text, delimiter)
                && !read.any(|cell| cell.contains(|c: char| c.is_ascii_digit()))
        };
        let mut rows = below.iter().filter(|line| !is_comment(line.text)).peekable();
        rows.next_if(is_units);
        Ok(rows.next().map(|first_row| Self::new(columns, first_row, delimiter)))
    }

    /// The header is in a comment, as NumPy writes it, or there is none.
    fn without_plain_header(lines: &[Sample<'_>], schema: &Schema) -> Result<Self> {
        let count = schema.coordinates.len();
        // A depth map may start with more sky than the lines in hand.
        let full = lines.iter().position(Sample::is_mostly_numbers);
        let known = full
            .or_else(|| lines.iter().position(|line| line.is_row_with_holes(line.delimiter, count)))
            .with_context(|| format!("there are no matches; give a row of {} for each", schema.usual_names(" ")))?;
        let rows: Vec<_> = lines[known..].iter().filter(|line| !is_comment(line.text)).collect();
        let delimiter = delimiter_of(&lines[known..]);
        let gaps = split(rows[0].text, b'\t').iter().filter(|cell| cell.is_empty()).count();
        let delimiter = if delimiter == b'\t' && full.is_some() && gaps > 2 { b' ' } else { delimiter };
        let has_outer_bars = delimiter == b'|'
            && rows.iter().all(|line| line.text.trim_start().starts_with('|') && line.text.trim_end().ends_with('|'));
        let indent = usize::from(has_outer_bars);
        let filled = rows.iter().take(ROWS_AFTER_ANY_HEADER).map(|line| filled_width(&cells(line.text, delimiter)));
        let (filled, written) = (filled.max().unwrap_or(0), cells(rows[0].text, delimiter).len() - indent);
        // Empty cells at the end are a spreadsheet's padding, unless the rows need them.
        let width = if filled < count + indent { written } else { filled };

        let first = lines[..known].iter().position(|line| line.is_row_with_holes(delimiter, count)).unwrap_or(known);
        let columns = match header_in_comments(&lines[..first], schema, delimiter, width)? {
            Some(columns) => columns,
            None => {
                let width = width.saturating_sub(indent);
                let columns = schema.columns_by_place(width).with_context(|| {
                    format!(
                        "line {}: there are {width} columns and no header; give {count} or {} ({} score), or a header to {}",
                        lines[known].number,
                        count + 1,
                        schema.usual_names(" "),
                        schema.advice()
                    )
                })?;
                if has_outer_bars { columns.indented() } else { columns }
            }
        };
        Ok(Self::new(columns, &lines[first], delimiter))
    }

    fn new(columns: Columns, first_row: &Sample<'_>, delimiter: u8) -> Self {
        // Several tabs may line the columns up, where one would mark an empty cell.
        let is_aligned = delimiter == b'\t' && split(first_row.text, b'\t').len() > columns.width;
        let delimiter = if is_aligned { b' ' } else { delimiter };
        Self { columns, delimiter, first_row: first_row.number, has_marked_ids: false }
    }

    /// Whether a line that is left out, as a comment or a title, could have been meant as a row.
    pub fn resembles_row(&self, line: &str) -> bool {
        let cells = cells(comment(line).unwrap_or(line), self.delimiter);
        let read: Vec<_> = self.columns.coordinates.iter().filter_map(|&column| cells.get(column).copied()).collect();
        if read.len() > 1 && read.iter().all(|&cell| cell == "-") {
            // No units, or no values. Between bars it is Markdown's rule.
            self.delimiter != b'|'
        } else if is_comment(line) || !self.columns.names.is_empty() {
            let is_as_wide = read.len() == self.columns.coordinates.len() && filled_width(&cells) <= self.columns.width;
            is_as_wide && count_numbers(&read) >= 2 && read.iter().filter(|cell| parse(cell).is_none()).count() <= 1
        } else {
            // With no header to part the titles from the rows, it may be a row that was cut short or mistyped.
            count_numbers(&read) > 0 || best_delimiter(line).1 >= NUMBERS_IN_A_ROW
        }
    }
}

fn find_header(lines: &[Sample<'_>], schema: &Schema) -> Option<(usize, Result<Columns>)> {
    let mut words =
        lines.iter().enumerate().filter(|(_, line)| line.numbers < NUMBERS_IN_A_ROW && !is_comment(line.text));
    words.find_map(|(index, line)| Some((index, schema.columns_by_name(line.text)?)))
}

fn header_in_comments(above: &[Sample<'_>], schema: &Schema, delimiter: u8, width: usize) -> Result<Option<Columns>> {
    for line in above.iter().rev() {
        let text = line.text.trim_start_matches(['#', '%', '/', ' ']);
        match schema.columns_by_name(text.rsplit(':').next().unwrap_or(text)) {
            Some(Ok(columns)) if columns.width == width => return Ok(Some(columns)),
            Some(Ok(columns)) if columns.coordinates.is_sorted() => {}
            Some(_) => {
                bail!("line {}: the names there do not match the {width} columns; {}", line.number, schema.advice())
            }
            None if !is_comment(line.text)
                && split(line.text, delimiter).len() == width
                && (delimiter != b' ' || line.text.len() < 8 * width && !line.text.contains([':', ','])) =>
            {
                bail!("line {}: these are unknown names for columns; {}", line.number, schema.advice())
            }
            None => {}
        }
    }
    Ok(None)
}

/// That of the first row with the most numbers.
fn delimiter_of(rows: &[Sample<'_>]) -> u8 {
    rows.iter().rev().max_by_key(|line| line.numbers).map_or(b',', |line| line.delimiter)
}
