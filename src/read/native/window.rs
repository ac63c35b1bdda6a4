//! Time windows, for `during` and the `time_window` modifier.
//!
//! `start` and `end` are both times of day, which come round daily in the zone `tz`. Or they are
//! instants, of which either may be left out. `days` limits a window to some days of the week.

use jiff::Timestamp;
use jiff::tz::{self, TimeZone};

use crate::model::expr::EvalMode;
use crate::model::text::{did_you_mean, quoted};
use crate::model::value::{Bounds, DAY_NAMES, Value, Window, parse_time, time_from_value};
use crate::read::reader::Reader;
use crate::read::syntax::Node;

pub const WINDOW_KEYS: &[&str] = &["start", "end", "days", "tz"];
const MINUTES_PER_DAY: u16 = 24 * 60;

/// The `start` or the `end` of a window.
#[derive(Clone, Copy)]
enum Edge {
    /// It is left out.
    Open,
    Instant(Timestamp),
    /// A time of day, in minutes since midnight.
    Minute(u16),
}

/// Why two edges make no window.
struct BadBounds {
    /// It follows the window's name in a message.
    problem: &'static str,
    hint: &'static str,
}

impl Reader<'_> {
    /// Reads a window. `more_keys` are those that the caller reads from the same map.
    pub(super) fn window(
        &mut self,
        node: &Node,
        what: &str,
        more_keys: &[&str],
        mode: EvalMode,
    ) -> Option<Window> {
        self.keys(node, what, &[WINDOW_KEYS, more_keys])?;
        let zone = match node.get("tz") {
            Some(zone) => self.zone(zone),
            None => Some(TimeZone::UTC),
        };
        let days = match self.not_empty(node, "days") {
            Some(days) => self.days(days),
            None => Window::EVERY_DAY,
        };
        let start = self.edge(node, "start", mode);
        let end = self.edge(node, "end", mode);
        if !node.has_any(&["start", "end", "days"]) {
            let hint = "give `start` and `end`, or `days`";
            return self.fail(node.at, format!("{what} is empty"), hint);
        }
        match bounds(start?, end?) {
            Ok(bounds) => Some(Window {
                bounds,
                days,
                zone: zone?,
            }),
            Err(BadBounds { problem, hint }) => {
                self.fail(node.at, format!("{what} {problem}"), hint)
            }
        }
    }

    fn edge(&mut self, window: &Node, key: &str, mode: EvalMode) -> Option<Edge> {
        let Some(node) = window.get(key) else {
            return Some(Edge::Open);
        };
        if let Some(minute) = node.as_str().and_then(minute_of_day) {
            return Some(Edge::Minute(minute));
        }
        let written = quoted(node.as_name().unwrap_or(node.describe()));
        let Some(instant) = instant(&node.to_value(), mode) else {
            let message = format!("{written} is not a time that a window can use");
            let hint = "write HH:MM, or an instant with its offset such as 2026-03-01T09:00:00Z";
            return self.fail(node.at, message, hint);
        };
        let lacks_offset = node
            .as_str()
            .is_some_and(|text| parse_time(text, true).is_none());
        let has_other_zone = window
            .str_of("tz")
            .is_some_and(|zone| !zone.ends_with("UTC"));
        if lacks_offset && has_other_zone {
            let message = format!("{written} has no offset, so it is UTC whatever `tz` says");
            let hint = "write its offset, as in 2026-03-01T09:00:00+01:00";
            self.warning(node.at, message, hint);
        }
        Some(Edge::Instant(instant))
    }

    fn zone(&mut self, node: &Node) -> Option<TimeZone> {
        let name = self.name(node, "`tz`")?;
        if let Ok(zone) = TimeZone::get(&name)
            && !zone.is_unknown()
        {
            return Some(zone);
        }
        let known: Vec<String> = tz::db().available().map(|zone| zone.to_string()).collect();
        let hint = did_you_mean(&name, known.iter().map(String::as_str))
            .unwrap_or_else(|| "write an IANA name such as Europe/Berlin".to_owned());
        self.fail(
            node.at,
            format!("unknown time zone {}", quoted(&name)),
            hint,
        )
    }

    /// Reads names of days, whole or of three letters. Returns a bit for each, by its index in
    /// [`DAY_NAMES`].
    fn days(&mut self, node: &Node) -> u8 {
        let names: Vec<(&str, usize)> = DAY_NAMES
            .iter()
            .enumerate()
            .flat_map(|(index, name)| [(&name[..3], index), (*name, index)])
            .collect();
        let mut days = 0;
        for item in node.items() {
            if let Some(index) = self.keyword(item, "a day", &names) {
                days |= 1 << index;
            }
        }
        days
    }
}

fn bounds(start: Edge, end: Edge) -> Result<Bounds, BadBounds> {
    let instants = |start, end| Ok(Bounds::Instants { start, end });
    match (start, end) {
        (Edge::Minute(start), Edge::Minute(end)) if start == end || start == MINUTES_PER_DAY => {
            Err(BadBounds {
                problem: "starts where it ends",
                hint: "for the whole day write 00:00 to 24:00, or only `days`",
            })
        }
        (Edge::Minute(start), Edge::Minute(end)) => Ok(Bounds::Daily { start, end }),
        (Edge::Minute(_), _) | (_, Edge::Minute(_)) => Err(BadBounds {
            problem: "has only one time of day",
            hint: "write both `start` and `end` as HH:MM, or neither",
        }),
        (Edge::Instant(start), Edge::Instant(end)) if end <= start => Err(BadBounds {
            problem: "ends before it starts",
            hint: "swap `start` and `end`",
        }),
        (Edge::Instant(start), Edge::Instant(end)) => instants(Some(start), Some(end)),
        (Edge::Instant(start), Edge::Open) => instants(Some(start), None),
        (Edge::Open, Edge::Instant(end)) => instants(None, Some(end)),
        (Edge::Open, Edge::Open) => instants(None, None),
    }
}

fn instant(value: &Value, mode: EvalMode) -> Option<Timestamp> {
    // `9` and `0900` are meant as hours, and would be read as seconds into 1970.
    if matches!(value, Value::Number(number) if (1.0..=2400.0).contains(number)) {
        return None;
    }
    time_from_value(value, mode.strict_types)
}

/// Reads `H:MM` or `HH:MM`, up to `24:00`.
fn minute_of_day(text: &str) -> Option<u16> {
    let (hour, minute) = text.split_once(':')?;
    // Rust would take a `+` before either number.
    if hour.len() > 2 || minute.len() != 2 || text.contains('+') {
        return None;
    }
    let hour: u16 = hour.parse().ok()?;
    let minute: u16 = minute.parse().ok()?;
    let total = hour * 60 + minute;
    (minute < 60 && total <= MINUTES_PER_DAY).then_some(total)
}
