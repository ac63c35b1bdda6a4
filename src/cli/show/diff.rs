//! A diff's report, for a terminal or for a pull request.

use anstyle::Style;

use super::{BOLD, DIM, GREEN, RED, YELLOW, paint, plain, verdict};
use crate::model::answer::Decision;
use crate::model::text::{abridged, counted};
use crate::tools::diff::{Flip, GatewayEdit, Report, RequestSource};

/// How many of each kind are printed for people. `--json` has them all.
const SHOWN: usize = 25;

struct Section {
    style: Style,
    heading: &'static str,
    count: usize,
    /// The lines of each item that is shown, ready for a terminal.
    items: Vec<Vec<String>>,
}

fn section<T>(
    style: Style,
    heading: &'static str,
    items: &[T],
    lines: impl Fn(&T) -> Vec<String>,
) -> Section {
    Section {
        style,
        heading,
        count: items.len(),
        items: items.iter().take(SHOWN).map(lines).collect(),
    }
}

fn answer(decision: &Decision<'_>) -> String {
    let obligations: Vec<String> = decision
        .extras()
        .obligations
        .iter()
        .map(ToString::to_string)
        .collect();
    let with = if obligations.is_empty() || !decision.allowed {
        String::new()
    } else {
        format!(", with {}", obligations.join(", "))
    };
    verdict(decision) + &plain(&with)
}

fn flip(flip: &Flip<'_>) -> Vec<String> {
    let source = flip.rule.as_ref().map_or_else(
        || format!("(from {})", flip.source),
        |rule| format!("for {rule}"),
    );
    let mut lines = vec![format!(
        "{} {}",
        plain(&flip.request.summary()),
        paint(DIM, &source)
    )];
    lines.extend(
        (flip.source == RequestSource::Search).then(|| plain(&flip.request.to_json()).into_owned()),
    );
    lines.extend([
        format!("was {}", answer(&flip.old)),
        format!("now {}", answer(&flip.new)),
    ]);
    lines
}

fn edited(
    GatewayEdit {
        name,
        change,
        old,
        new,
    }: &GatewayEdit,
) -> Vec<String> {
    let parts = old
        .iter()
        .map(|part| format!("was {part}"))
        .chain(new.iter().map(|part| format!("now {part}")));
    [format!("{change}: {name}")]
        .into_iter()
        .chain(parts)
        .map(|line| plain(&abridged(&line, 400)).into_owned())
        .collect()
}

fn sections(report: &Report<'_>) -> impl Iterator<Item = Section> {
    let line = |text: String| plain(&text).into_owned();
    let all = [
        section(GREEN, "Newly allowed", &report.newly_allowed, flip),
        section(RED, "Newly denied", &report.newly_denied, flip),
        section(
            YELLOW,
            "Allowed with other obligations",
            &report.changed_obligations,
            flip,
        ),
        section(YELLOW, "Routes", &report.changed_routes, edited),
        section(YELLOW, "Issuers", &report.changed_issuers, edited),
        section(YELLOW, "Undecided", &report.undecided, |undecided| {
            vec![line(undecided.to_string())]
        }),
        section(BOLD, "Not replayed", &report.skipped_lines, |it| {
            vec![line(format!("{}: {}", it.source, it.why))]
        }),
        section(
            BOLD,
            "Rules that no request matched",
            &report.unmatched_rules,
            |rule| vec![line(rule.to_string())],
        ),
        section(BOLD, "Not covered", &report.not_covered, |gap| {
            vec![line(gap.clone())]
        }),
    ];
    all.into_iter().filter(|section| section.count > 0)
}

impl Section {
    fn body(&self) -> String {
        let items = self
            .items
            .iter()
            .map(|lines| format!("  {}\n", lines.join("\n    ")));
        let more = (self.count > SHOWN)
            .then(|| format!("  and {} more; --json lists them\n", self.count - SHOWN));
        items.chain(more).collect()
    }
}

fn conclusion(report: &Report<'_>) -> String {
    let requests = counted(report.compared, "request");
    match report.differences {
        0 if report.proved_same => "proved: no request gets another answer".to_owned(),
        0 if !report.undecided.is_empty() => {
            format!("undecided: no difference in {requests}, but there may be one")
        }
        0 if report.compared == 0 => "no request was compared".to_owned(),
        0 => format!("no difference in {requests}"),
        count if count == report.changed_routes.len() + report.changed_issuers.len() => {
            format!("{} in routes and issuers", counted(count, "difference"))
        }
        count => format!("{} in {requests}", counted(count, "difference")),
    }
}

pub fn text(report: &Report<'_>) -> String {
    let sections = sections(report).map(|it| {
        format!(
            "{} ({})\n{}\n",
            paint(it.style, it.heading),
            it.count,
            it.body()
        )
    });
    sections
        .chain([paint(BOLD, &conclusion(report)) + "\n"])
        .collect()
}

/// All that comes from a file stands in fenced blocks, where it can neither be markup nor mention anyone.
pub fn markdown(report: &Report<'_>) -> String {
    let sections = sections(report).map(|section| {
        let body = anstream::adapter::strip_str(&section.body()).to_string();
        let fence = "`".repeat(body.split(|c| c != '`').map(str::len).fold(2, usize::max) + 1);
        format!(
            "\n### {} ({})\n\n{fence}text\n{body}{fence}\n",
            section.heading, section.count
        )
    });
    [format!("## Policy diff\n\n**{}**\n", conclusion(report))]
        .into_iter()
        .chain(sections)
        .collect()
}
