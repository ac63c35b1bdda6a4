//! The table and the chart.

#[derive(Clone, Copy)]
pub enum Unit {
    Seconds,
    Bytes,
    PerSecond,
}

/// What a row's ratio is, and what it should reach if there is a target.
#[derive(Clone, Copy)]
pub enum Target {
    /// How many times better than the other.
    Better(Option<f64>),
    /// How many times the other's cost.
    Within(f64),
}

struct Row {
    what: String,
    ours: f64,
    other: (String, f64),
    unit: Unit,
    target: Target,
}

#[derive(Default)]
pub struct Report(Vec<Row>);

fn shown(value: f64, unit: Unit) -> String {
    let scales: &[(f64, &str)] = match unit {
        Unit::Seconds => &[(1.0, "s"), (1e-3, "ms"), (1e-6, "µs"), (1e-9, "ns")],
        Unit::Bytes => &[(1048576.0, "MiB"), (1.0, "B")],
        Unit::PerSecond => &[(1e3, "k/s")],
    };
    let (scale, name) = scales
        .iter()
        .find(|(scale, _)| value >= *scale)
        .unwrap_or(&scales[scales.len() - 1]);
    format!("{} {name}", rounded(value / scale))
}

fn rounded(number: f64) -> String {
    format!(
        "{number:.*}",
        usize::from(number < 100.0) + usize::from(number < 10.0)
    )
}

impl Row {
    fn ratio(&self) -> f64 {
        match (self.target, self.unit) {
            (Target::Within(_), _) | (_, Unit::PerSecond) => self.ours / self.other.1,
            _ => self.other.1 / self.ours,
        }
    }

    fn line(&self) -> String {
        let verdict = |is_met| if is_met { "met" } else { "**missed**" };
        let (ratio, target) = match self.target {
            Target::Better(None) => ("× better", String::new()),
            Target::Better(Some(least)) => (
                "× better",
                format!("{least}×, {}", verdict(self.ratio() >= least)),
            ),
            Target::Within(most) => (
                "× as much",
                format!("at most {most}×, {}", verdict(self.ratio() <= most)),
            ),
        };
        let (ours, other) = (shown(self.ours, self.unit), shown(self.other.1, self.unit));
        format!(
            "| {} | {ours} | {}: {other} | {}{ratio} | {target} |\n",
            self.what,
            self.other.0,
            rounded(self.ratio())
        )
    }
}

impl Report {
    pub fn add(
        &mut self,
        what: impl Into<String>,
        ours: f64,
        other: (&str, f64),
        unit: Unit,
        target: Target,
    ) {
        self.0.push(Row {
            what: what.into(),
            ours,
            other: (other.0.to_owned(), other.1),
            unit,
            target,
        });
        eprint!("{}", self.0[self.0.len() - 1].line());
    }

    pub fn table(&self) -> String {
        self.0.iter().fold(
            "| What | sayso | Beside | Ratio | Target |\n|---|---|---|---|---|\n".to_owned(),
            |table, row| table + row.line().as_str(),
        )
    }

    /// The rows that compare with a peer, on a logarithmic scale.
    pub fn chart(&self) -> String {
        let rows: Vec<(String, f64)> = self
            .0
            .iter()
            .filter(|row| matches!(row.target, Target::Better(_)))
            .map(|row| (format!("{} / {}", row.what, row.other.0), row.ratio()))
            .collect();
        let width = rows
            .iter()
            .map(|(label, _)| label.chars().count())
            .max()
            .unwrap_or(0);
        let bar = |(label, ratio): &(String, f64)| {
            format!(
                "{label:width$} {} {}×\n",
                "█".repeat((ratio.log2() * 4.0).max(0.0) as usize),
                rounded(*ratio)
            )
        };
        format!(
            "Times better; four blocks are a doubling\n{}",
            rows.iter().map(bar).collect::<String>()
        )
    }
}
