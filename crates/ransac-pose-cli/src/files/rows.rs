//! From the lines of a table to its rows of numbers.

use anyhow::{Context, Result, anyhow, bail, ensure};

use super::cells::{cells, filled_width, is_comment};
use super::header::Schema;
use super::layout::{Layout, without_id_mark};
use super::number::Numbers;
use super::tally::Tally;
use super::text::Line;

pub const HOLES: &str = "a row without a coordinate is an outlier, and one without a score is ranked last";

#[derive(Clone, Copy)]
pub struct Row<'a> {
    /// In the schema's order.
    pub coordinates: &'a [f64],
    /// In every row or in none.
    pub score: Option<f64>,
}

impl Row<'_> {
    pub fn has_hole(&self) -> bool {
        !self.coordinates.iter().all(|value| value.is_finite()) || self.score.is_some_and(f64::is_nan)
    }
}

pub type Visit<'a> = dyn FnMut(Row<'_>) -> Result<()> + 'a;

/// Turns lines into rows, and keeps account of those that it leaves out.
pub struct Rows<'a> {
    schema: &'a Schema,
    layout: &'a Layout,
    numbers: Numbers,
    coordinates: Vec<f64>,
    count: usize,
    /// The last row's first coordinate, for as long as each has been one more than the one before.
    counter: Option<f64>,
    holes: Tally,
    /// Rows of bare separators since the last row. They are padding unless another follows.
    empty: Tally,
    has_title: bool,
    comments: Tally,
    titles: Tally,
}

impl<'a> Rows<'a> {
    pub fn new(schema: &'a Schema, layout: &'a Layout) -> Self {
        let (numbers, holes, empty, comments, titles) = Default::default();
        let coordinates = vec![0.0; schema.coordinates.len()];
        Self {
            schema,
            layout,
            numbers,
            coordinates,
            count: 0,
            counter: None,
            has_title: false,
            holes,
            empty,
            comments,
            titles,
        }
    }

    /// Whether a row starts on this line. Takes the mark off its id.
    pub fn admit(&mut self, line: &mut Line) -> Result<bool> {
        let (layout, is_above) = (self.layout, line.number < self.layout.first_row);
        // With no header, empty rows below a title only set it apart.
        let is_spacing = line.number == layout.first_row && self.has_title && layout.columns.names.is_empty();
        self.has_title |= is_above && !is_comment(&line.text);
        if let Some((count, first)) = line.empty_rows_above.total().filter(|_| !is_above && !is_spacing) {
            self.empty.add(count, first);
        }
        if layout.has_marked_ids && !is_above {
            if let Some(row) = without_id_mark(&line.text) {
                line.text = row.to_owned();
                return Ok(true);
            }
            ensure!(
                is_comment(&line.text) || !layout.resembles_row(&line.text),
                "line {}: the rows above start with # and this one does not, so they may be ids or comments; remove the marks, or those rows",
                line.number
            );
        }
        let left_out = match is_comment(&line.text) {
            true => &mut self.comments,
            false if is_above => &mut self.titles,
            false => return Ok(true),
        };
        left_out.add(usize::from(layout.resembles_row(&line.text)), line.number);
        Ok(false)
    }

    /// False for a line that turns out to be a header.
    pub fn read(&mut self, line: &Line, visit: &mut Visit<'_>) -> Result<bool> {
        let (Layout { columns, delimiter, first_row, .. }, number) = (self.layout, line.number);
        let cells = cells(&line.text, *delimiter);
        // Files that were joined repeat their header.
        if !columns.names.is_empty() && cells.iter().take(columns.width).eq(&columns.names) {
            return Ok(false);
        }
        // pandas numbers the columns that have no names.
        let is_numbering = || cells.iter().zip(0..).all(|(cell, column)| cell.parse() == Ok(column));
        if number == *first_row && columns.names.is_empty() && is_numbering() {
            self.titles.add(1, number);
            return Ok(false);
        }
        self.check_width(&cells).with_context(|| format!("line {number}"))?;
        let (empty, first_empty) = std::mem::take(&mut self.empty).total().unwrap_or_default();
        let most = self.schema.most_rows;
        ensure!(self.count + empty < most, "there are more than the limit of {most} matches; pass a random subset");
        self.holes.add(empty, first_empty);
        for _ in 0..empty {
            self.coordinates.fill(f64::NAN);
            visit(Row { coordinates: &self.coordinates, score: columns.score.map(|_| f64::NAN) })?;
        }
        let mut value = |column: usize| {
            let cell = cells.get(column).copied().unwrap_or_default();
            self.numbers.parse(cell).map_err(|fault| {
                let name = columns.names.get(column).map(|name| format!(" ({name})")).unwrap_or_default();
                anyhow!("line {number}, column {}{name}: \"{cell:.40}\" {fault}", column + 1)
            })
        };
        for (coordinate, &column) in self.coordinates.iter_mut().zip(&columns.coordinates) {
            *coordinate = value(column)?;
        }
        let score = columns.score.map(value).transpose()?;
        // A list numbered (1), (2), ... reads as negative.
        let first = self.coordinates[0].abs();
        self.counter = (self.count == 0 || self.counter == Some(first - 1.0)).then_some(first);
        self.count += empty + 1;
        let row = Row { coordinates: &self.coordinates, score };
        self.holes.add(usize::from(row.has_hole()), number);
        visit(row).map(|()| true)
    }

    fn check_width(&self, cells: &[&str]) -> Result<()> {
        let Layout { columns, delimiter, .. } = self.layout;
        let (found, expected) = (filled_width(cells), columns.width);
        if found > expected {
            let advice = if *delimiter == b',' {
                "with decimal commas, separate the cells by semicolons"
            } else {
                "remove the extra cells, or name them in a header"
            };
            bail!("there are {found} cells where {expected} are expected; {advice}");
        }
        // Between blanks, any cell may be the one that is missing.
        let fewest = if *delimiter == b' ' { expected } else { columns.coordinates.iter().max().unwrap_or(&0) + 1 };
        ensure!(
            cells.len() >= fewest,
            "there are {} cells where {expected} are expected; write NaN for a missing value, and # before a comment",
            cells.len()
        );
        Ok(())
    }

    pub fn finish(self) -> Result<Vec<String>> {
        let columns = &self.layout.columns;
        ensure!(
            !(self.count > 3 && self.counter.is_some() && columns.names.is_empty() && columns.score.is_some()),
            "the first column counts the rows, and there is no header; add one to {}",
            self.schema.advice()
        );
        let warnings = [
            self.holes.total().map(|(count, line)| {
                format!("empty or NaN cells in {count} of the rows, first on line {line}; {HOLES}")
            }),
            self.comments.total().map(|(count, line)| {
                format!("comments that look like rows are not counted: {count}, first on line {line}; remove the mark to read one")
            }),
            self.titles.total().map(|(count, line)| {
                format!("lines that look like rows are taken for titles or units, and not counted: {count}, first on line {line}; to read one, put it below a header, with a number or NaN in every cell")
            }),
        ];
        Ok(warnings.into_iter().flatten().collect())
    }
}
