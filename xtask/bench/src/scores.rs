//! Figures in dB for many clips, and the tables that sum them up.

/// The columns that [`Scores::cells`] fills.
pub const HEADINGS: [&str; 3] = ["mean", "worst", "worst clip"];

/// One figure for each clip.
#[derive(Clone, Debug, Default)]
pub struct Scores(Vec<(String, f64)>);

impl Scores {
    pub fn add(&mut self, clip: &str, decibels: f64) {
        self.0.push((clip.into(), decibels));
    }

    pub fn mean(&self) -> f64 {
        self.0.iter().map(|(_, decibels)| decibels).sum::<f64>() / self.0.len() as f64
    }

    pub fn cells(&self) -> [String; 3] {
        let worst = self.0.iter().min_by(|a, b| a.1.total_cmp(&b.1));
        let (clip, worst) = worst.cloned().unwrap_or_default();
        [format!("{:.1}", self.mean()), format!("{worst:.1}"), clip]
    }
}

/// A Markdown table whose columns also line up as plain text. The first row holds the headings.
pub fn table(rows: &[Vec<String>]) -> String {
    let width = |column: usize| rows.iter().map(|row| row[column].chars().count()).max();
    let widths: Vec<_> = (0..rows[0].len()).filter_map(width).collect();
    let line = |cells: &Vec<String>| {
        let padded = |(cell, &width): (&String, &usize)| match cell.parse::<f64>() {
            Ok(_) => format!("| {cell:>width$} "),
            Err(_) => format!("| {cell:width$} "),
        };
        cells.iter().zip(&widths).map(padded).collect::<String>() + "|\n"
    };
    let rule = widths.iter().map(|&width| "-".repeat(width)).collect();
    let lines = [&rows[0], &rule].into_iter().chain(&rows[1..]);
    lines.map(line).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_row_gives_the_mean_and_names_the_worst_clip() {
        let mut scores = Scores::default();
        for (clip, decibels) in [("sax", 9.0), ("tabla", -1.5), ("cello", 4.5)] {
            scores.add(clip, decibels);
        }
        assert_eq!(
            table(&[HEADINGS.map(String::from).into(), scores.cells().into()]),
            "| mean | worst | worst clip |\n\
             | ---- | ----- | ---------- |\n\
             |  4.0 |  -1.5 | tabla      |\n"
        );
    }
}
