//! Which column is which.

use anyhow::{Result, bail};

use super::cells::{DELIMITERS, count_numbers, split};

const SCORE: &[&str] = &["score", "scores", "matchscore", "confidence", "conf", "similarity"];

/// So many known names make a line a header, even if others are wrong.
const FEWEST_KNOWN_NAMES: usize = 4;

/// For each coordinate, the columns that may hold it.
pub type Candidates = [Vec<usize>];

/// A kind of table: some coordinates, and optionally a score.
pub struct Schema {
    /// For each coordinate, its usual name and then the others, in lower case and without punctuation.
    pub coordinates: &'static [&'static [&'static str]],
    /// Corrects the candidates where a name's meaning depends on the header's other names.
    pub settle: fn(names: &[String], &mut Candidates) -> Result<()>,
    pub most_rows: usize,
}

impl Schema {
    pub fn usual_names(&self, separator: &str) -> String {
        self.coordinates.iter().map(|names| names[0]).collect::<Vec<_>>().join(separator)
    }

    pub fn advice(&self) -> String {
        format!("name the columns {} and optionally score", self.usual_names(", "))
    }

    /// The columns of a table with no header, if it can have this width.
    pub fn columns_by_place(&self, width: usize) -> Option<Columns> {
        let count = self.coordinates.len();
        (count..=count + 1).contains(&width).then(|| Columns {
            coordinates: (0..count).collect(),
            score: (width > count).then_some(count),
            names: Vec::new(),
            width,
        })
    }

    /// None if the line is no header at all.
    pub fn columns_by_name(&self, line: &str) -> Option<Result<Columns>> {
        DELIMITERS.into_iter().find_map(|delimiter| {
            let mut names = split(line, delimiter);
            // Between blanks, a unit in brackets belongs to the name before it.
            names.retain(|name| delimiter != b' ' || !name.starts_with(['(', '[']));
            // A sentence about the columns is no header, and a row of numbers is none.
            let is_sentence = delimiter == b' ' && names.iter().any(|name| name.ends_with([',', ':']));
            let numbers = count_numbers(&names.iter().map(String::as_str).collect::<Vec<_>>());
            let bare: Vec<_> = names.iter().map(|name| without_unit(name)).collect();
            let is_known = |name: &&String| self.roles().flatten().any(|known| known.eq_ignore_ascii_case(name));
            let is_header = !is_sentence && numbers <= 1 && bare.iter().filter(is_known).count() >= FEWEST_KNOWN_NAMES;
            is_header.then(|| self.assign(&bare, names))
        })
    }

    fn roles(&self) -> impl Iterator<Item = &'static [&'static str]> {
        self.coordinates.iter().copied().chain([SCORE])
    }

    fn assign(&self, bare: &[String], names: Vec<String>) -> Result<Columns> {
        let (mut found, count): (Vec<_>, _) =
            (self.roles().map(|role| columns_called(bare, role)).collect(), self.coordinates.len());
        (self.settle)(bare, &mut found[..count])?;
        for (columns, role) in found.iter().zip(self.roles()) {
            match columns.len() {
                0 if role != SCORE => bail!("the header has no column for {}; {}", role[0], self.advice()),
                2.. => bail!("the header has more than one column for {}; {}", role[0], self.advice()),
                _ => {}
            }
        }
        let coordinates = found[..count].iter().map(|columns| columns[0]).collect();
        Ok(Columns { coordinates, score: found[count].first().copied(), width: names.len(), names })
    }
}

pub struct Columns {
    /// In the schema's order.
    pub coordinates: Vec<usize>,
    pub score: Option<usize>,
    /// The header's cells, or none.
    pub names: Vec<String>,
    pub width: usize,
}

impl Columns {
    /// With an empty column before them.
    pub fn indented(mut self) -> Self {
        self.coordinates.iter_mut().chain(&mut self.score).chain([&mut self.width]).for_each(|column| *column += 1);
        self
    }

    pub fn reads(&self, column: usize) -> bool {
        self.coordinates.contains(&column) || self.score == Some(column)
    }
}

/// The first name that any column has wins, so that `row` beside `v` is only an extra column.
pub fn columns_called(header: &[String], names: &[&str]) -> Vec<usize> {
    let called = |name| (0..header.len()).filter(|&column| header[column].eq_ignore_ascii_case(name)).collect();
    names.iter().copied().map(called).find(|columns: &Vec<_>| !columns.is_empty()).unwrap_or_default()
}

/// `u [px]` gives `u`, and `World_X` gives `WorldX`.
pub fn without_unit(name: &str) -> String {
    name.chars().take_while(|c| !matches!(c, '(' | '[' | '/')).filter(|c| c.is_alphanumeric()).collect()
}
