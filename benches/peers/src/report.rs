//! The results, as a Markdown table and a bar chart.
//!
//! Every row sets one figure of sayso's beside a baseline from the same run: a peer, sayso on a
//! smaller workload, or a fixed budget. The ratio of the two is what counts.

pub const MIB: f64 = 1024.0 * 1024.0;
/// How much longer a bar is for a ratio that is twice as large.
const BLOCKS_A_DOUBLING: f64 = 4.0;

/// What both figures of a row measure. More is better only of `PerSecond`.
#[derive(Clone, Copy)]
pub enum Unit {
    Seconds,
    Bytes,
    PerSecond,
}

/// What a row's ratio is, and what it should reach if there is a target.
#[derive(Clone, Copy)]
pub enum Target {
    /// How many times better than the baseline sayso is, and the least that this should be.
    Better(Option<f64>),
    /// How many times the baseline's cost sayso has, and the most that this should be.
    Within(f64),
}

/// One comparison.
struct Row {
    what: String,
    ours: f64,
    baseline_name: String,
    baseline: f64,
    unit: Unit,
    target: Target,
}

/// The rows so far, in the order in which they were measured.
#[derive(Default)]
pub struct Report {
    rows: Vec<Row>,
}

impl Report {
    /// Adds a row, and prints it to stderr at once, to show progress.
    pub fn add(
        &mut self,
        what: impl Into<String>,
        ours: f64,
        (baseline_name, baseline): (&str, f64),
        unit: Unit,
        target: Target,
    ) {
        let row = Row {
            what: what.into(),
            ours,
            baseline_name: baseline_name.to_owned(),
            baseline,
            unit,
            target,
        };
        eprint!("{}", row.line());
        self.rows.push(row);
    }

    pub fn table(&self) -> String {
        let lines: String = self.rows.iter().map(Row::line).collect();
        format!("| What | sayso | Beside | Ratio | Target |\n|---|---|---|---|---|\n{lines}")
    }

    /// The rows that compare with a peer, on a logarithmic scale.
    pub fn chart(&self) -> String {
        let rows: Vec<&Row> = self
            .rows
            .iter()
            .filter(|row| matches!(row.target, Target::Better(_)))
            .collect();
        let width = rows
            .iter()
            .map(|row| row.label().chars().count())
            .max()
            .unwrap_or(0);
        let bars: String = rows.iter().map(|row| row.bar(width)).collect();
        format!("Times better; four blocks are a doubling\n{bars}")
    }
}

impl Row {
    fn ratio(&self) -> f64 {
        match (self.target, self.unit) {
            (Target::Within(_), _) | (_, Unit::PerSecond) => self.ours / self.baseline,
            _ => self.baseline / self.ours,
        }
    }

    /// Its line of the table.
    fn line(&self) -> String {
        let ratio = self.ratio();
        let verdict = |is_met| if is_met { "met" } else { "**missed**" };
        let target = match self.target {
            Target::Better(None) => String::new(),
            Target::Better(Some(least)) => format!("{least}×, {}", verdict(ratio >= least)),
            Target::Within(most) => format!("at most {most}×, {}", verdict(ratio <= most)),
        };
        let comparison = match self.target {
            Target::Better(_) => "better",
            Target::Within(_) => "as much",
        };
        let ours = with_unit(self.ours, self.unit);
        let baseline = with_unit(self.baseline, self.unit);
        format!(
            "| {} | {ours} | {}: {baseline} | {}× {comparison} | {target} |\n",
            self.what,
            self.baseline_name,
            rounded(ratio)
        )
    }

    fn label(&self) -> String {
        format!("{} / {}", self.what, self.baseline_name)
    }

    /// Its line of the chart, with the label padded to `width`.
    fn bar(&self, width: usize) -> String {
        let ratio = self.ratio();
        let blocks = "█".repeat((ratio.log2() * BLOCKS_A_DOUBLING).max(0.0) as usize);
        format!("{:width$} {blocks} {}×\n", self.label(), rounded(ratio))
    }
}

/// The value in the largest scale that it reaches, or else in the smallest.
fn with_unit(value: f64, unit: Unit) -> String {
    let scales: &[(f64, &str)] = match unit {
        Unit::Seconds => &[(1.0, "s"), (1e-3, "ms"), (1e-6, "µs"), (1e-9, "ns")],
        Unit::Bytes => &[(MIB, "MiB"), (1.0, "B")],
        Unit::PerSecond => &[(1e3, "k/s")],
    };
    let (scale, name) = scales
        .iter()
        .find(|(scale, _)| value >= *scale)
        .unwrap_or(&scales[scales.len() - 1]);
    format!("{} {name}", rounded(value / scale))
}

/// To about three digits.
fn rounded(number: f64) -> String {
    let decimals = if number < 10.0 {
        2
    } else if number < 100.0 {
        1
    } else {
        0
    };
    format!("{number:.decimals$}")
}
