//! A table of matches.

use anyhow::{Context, Result, anyhow, bail, ensure};
use ransac_pose::MAX_MATCHES;

use super::cells::{DELIMITERS, best_delimiter, for_each_record, is_comment, split};
use super::header::{ADVICE, Columns};
use super::number::{Numbers, is_number};
use super::text::{Line, Text};

/// Titles and comments above the table, at most.
const LONGEST_PREAMBLE: usize = 1000;

/// So many rows of numbers in a run end the search for a header. A title may hold a date or a calibration.
const ROWS_AFTER_ANY_HEADER: usize = 8;

#[derive(Debug, Default)]
pub struct MatchFile {
    pub pixels: Vec<[f64; 2]>,
    pub points: Vec<[f64; 3]>,
    pub scores: Option<Vec<f64>>,
    pub warning: Option<String>,
}

impl MatchFile {
    pub fn parse(text: &Text) -> Result<Self> {
        let mut file = Self::default();
        if let Some(layout) = Layout::of(text).with_context(|| text.name.clone())? {
            file.read_rows(&layout).with_context(|| text.name.clone())?;
        }
        file.warning = file.warning.map(|warning| format!("warning: {}: {warning}", text.name));
        Ok(file)
    }

    fn read_rows(&mut self, Layout { columns, first_row, delimiter }: &Layout<'_>) -> Result<()> {
        let (mut numbers, mut scores, mut holes, mut first_hole) = (Numbers::default(), Vec::new(), 0, 0);
        for_each_record(*first_row, *delimiter, |line, cells| {
            // Files that were joined repeat their header.
            if !columns.names.is_empty() && cells.iter().take(columns.width).eq(&columns.names) {
                return Ok(());
            }
            // pandas numbers the columns that have no names.
            if self.points.is_empty() && cells.iter().zip(0..).all(|(cell, column)| cell.parse() == Ok(column)) {
                return Ok(());
            }
            check_width(cells, columns, *delimiter).with_context(|| format!("line {line}"))?;
            ensure!(
                self.points.len() < MAX_MATCHES,
                "there are more than the limit of {MAX_MATCHES} matches; pass a random subset"
            );
            let mut value = |column: usize| {
                let cell = cells.get(column).copied().unwrap_or_default();
                numbers.parse(cell).map_err(|fault| {
                    let name = columns.names.get(column).map(|name| format!(" ({name})")).unwrap_or_default();
                    anyhow!("line {line}, column {}{name}: \"{cell:.40}\" {fault}", column + 1)
                })
            };
            let [u, v, x, y, z] = columns.coordinates;
            let (pixel, point, score) =
                ([value(u)?, value(v)?], [value(x)?, value(y)?, value(z)?], columns.score.map(value).transpose()?);
            if !pixel.iter().chain(&point).all(|value| value.is_finite()) || score.is_some_and(f64::is_nan) {
                (holes, first_hole) = (holes + 1, if holes == 0 { line } else { first_hole });
            }
            self.pixels.push(pixel);
            self.points.push(point);
            scores.extend(score);
            Ok(())
        })?;
        let counts_up = self.pixels.len() > 3
            && self.pixels.iter().zip(0..).all(|(pixel, row)| pixel[0] == self.pixels[0][0] + f64::from(row));
        ensure!(
            !(counts_up && columns.names.is_empty() && columns.width == 6),
            "the first column counts the rows, and there is no header; add one to {ADVICE}"
        );
        self.scores = columns.score.map(|_| scores);
        self.warning = (holes > 0).then(|| {
            format!("empty or NaN cells in {holes} of the rows, first on line {first_hole}; a row without a coordinate is an outlier, and one without a score is ranked last")
        });
        Ok(())
    }
}

fn check_width(cells: &[&str], columns: &Columns, delimiter: u8) -> Result<()> {
    let (found, expected) = (cells.iter().rposition(|cell| !cell.is_empty()).map_or(0, |last| last + 1), columns.width);
    if found > expected {
        let advice = if delimiter == b',' {
            "with decimal commas, separate the cells by semicolons"
        } else {
            "remove the extra cells, or name them in a header"
        };
        bail!("there are {found} cells where {expected} are expected; {advice}");
    }
    // Between blanks, any cell may be the one that is missing.
    let fewest = if delimiter == b' ' { expected } else { columns.coordinates.into_iter().max().unwrap_or(0) + 1 };
    ensure!(
        cells.len() >= fewest,
        "there are {} cells where {expected} are expected; write NaN for a missing value, and # before a comment",
        cells.len()
    );
    Ok(())
}

struct Layout<'a> {
    columns: Columns,
    first_row: Line<'a>,
    delimiter: u8,
}

impl<'a> Layout<'a> {
    /// None for a header with no rows.
    fn of(text: &'a Text) -> Result<Option<Self>> {
        let (mut lines, mut run) = (Vec::new(), 0);
        for line in text.lines().take(LONGEST_PREAMBLE) {
            let numbers = if is_comment(line.text) { 0 } else { best_delimiter(line.text).1 };
            run = if numbers >= 4 { run + 1 } else { 0 };
            lines.push((line, numbers));
            if run == ROWS_AFTER_ANY_HEADER {
                break;
            }
        }
        let mut headers = (0..lines.len()).filter(|&index| lines[index].1 < 4 && !is_comment(lines[index].0.text));
        match headers.find_map(|index| Some((index, header_in(lines[index].0.text)?))) {
            Some((index, columns)) => {
                let columns = columns.with_context(|| format!("line {}", lines[index].0.number))?;
                // A row of units may come between the header and the numbers.
                let mut rows = lines[index + 1..].iter().filter(|(line, _)| !is_comment(line.text)).peekable();
                rows.next_if(|(_, numbers)| *numbers == 0);
                Ok(rows.next().map(|&(first_row, _)| Self::new(columns, first_row, &lines[index + 1..])))
            }
            None => Self::without_plain_header(&lines).map(Some),
        }
    }

    /// The header is in a comment, as NumPy writes it, or there is none.
    fn without_plain_header(lines: &[(Line<'a>, usize)]) -> Result<Self> {
        let first = lines.iter().position(|&(line, numbers)| {
            numbers >= 3 && 2 * numbers > split(line.text, best_delimiter(line.text).0).len()
        });
        let first = first.ok_or_else(|| anyhow!("there are no matches; give a row of u v x y z for each"))?;
        let is_aligned = |delimiter| {
            delimiter == b'\t' && split(lines[first].0.text, b'\t').iter().filter(|cell| cell.is_empty()).count() > 2
        };
        let delimiter = Some(delimiter_of(&lines[first..])).filter(|&delimiter| !is_aligned(delimiter)).unwrap_or(b' ');
        let width = lines[first..]
            .iter()
            .take(ROWS_AFTER_ANY_HEADER)
            .map(|(line, _)| split(line.text, delimiter).len())
            .max()
            .unwrap_or(0);
        for (line, _) in lines[..first].iter().rev() {
            let comment = line.text.trim_start_matches(['#', '%', '/', ' ']);
            match header_in(comment.rsplit(':').next().unwrap_or(comment)) {
                Some(Ok(columns)) if columns.width == width => {
                    return Ok(Self::new(columns, lines[first].0, &lines[first..]));
                }
                Some(Ok(columns)) if columns.coordinates.is_sorted() => {}
                Some(_) => bail!("line {}: the names there do not match the {width} columns; {ADVICE}", line.number),
                None if !is_comment(line.text)
                    && split(line.text, delimiter).len() == width
                    && (delimiter != b' ' || line.text.len() < 8 * width && !line.text.contains([':', ','])) =>
                {
                    bail!("line {}: these are unknown names for columns; {ADVICE}", line.number)
                }
                None => {}
            }
        }
        let columns = Columns::without_header(width).with_context(|| format!("line {}", lines[first].0.number))?;
        Ok(Self::new(columns, lines[first].0, &lines[first..]))
    }

    fn new(columns: Columns, first_row: Line<'a>, rows: &[(Line<'a>, usize)]) -> Self {
        // Several tabs may line the columns up, where one would mark an empty cell.
        let is_aligned = |delimiter| delimiter == b'\t' && split(first_row.text, b'\t').len() > columns.width;
        let delimiter = Some(delimiter_of(rows)).filter(|&delimiter| !is_aligned(delimiter)).unwrap_or(b' ');
        Self { columns, first_row, delimiter }
    }
}

/// That of the first row with the most numbers.
fn delimiter_of(rows: &[(Line<'_>, usize)]) -> u8 {
    rows.iter().rev().max_by_key(|(_, numbers)| numbers).map_or(b',', |(line, _)| best_delimiter(line.text).0)
}

fn header_in(line: &str) -> Option<Result<Columns>> {
    DELIMITERS.into_iter().find_map(|delimiter| {
        let mut cells = split(line, delimiter);
        // Between blanks, a unit in brackets belongs to the name before it.
        cells.retain(|cell| delimiter != b' ' || !cell.starts_with(['(', '[']));
        // A sentence about the columns is no header, and a row of numbers is none.
        let is_sentence = delimiter == b' ' && cells.iter().any(|cell| cell.ends_with([',', ':']));
        if is_sentence || cells.iter().filter(|cell| is_number(cell)).count() > 1 {
            None
        } else {
            Columns::from_header(cells)
        }
    })
}
