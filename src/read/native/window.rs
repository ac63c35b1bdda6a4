//! Time windows, for `during` and the `time_window` modifier.

use jiff::Timestamp;
use jiff::tz::{self, TimeZone};

use crate::model::expr::EvalMode;
use crate::model::text::{did_you_mean, quoted};
use crate::model::value::{Bounds, DAY_NAMES, Value, Window, parse_time, time_from_value};
use crate::read::reader::Reader;
use crate::read::syntax::Node;

pub const WINDOW_KEYS: &[&str] = &["start", "end", "days", "tz"];

enum Edge {
    Instant(Timestamp),
    Minute(u16),
}

impl Reader<'_> {
    pub(super) fn window(
        &mut self,
        node: &Node,
        what: &str,
        more_keys: &[&str],
        mode: EvalMode,
    ) -> Option<Window> {
        self.keys(node, what, &[WINDOW_KEYS, more_keys])?;
        let zone = node
            .get("tz")
            .map_or(Some(TimeZone::UTC), |zone| self.zone(zone));
        let days = self
            .not_empty(node, "days")
            .map_or(Window::EVERY_DAY, |days| self.days(days));
        let [start, end] = ["start", "end"].map(|key| match node.get(key) {
            Some(edge) => self.edge(edge, mode, node.get("tz")).map(Some),
            None => Some(None),
        });
        let mut fail = |message: &str, hint| self.fail(node.at, format!("{what} {message}"), hint);
        let bounds = match (start?, end?) {
            (None, None) if !node.has("days") => {
                return fail("is empty", "give `start` and `end`, or `days`");
            }
            (Some(Edge::Minute(start)), Some(Edge::Minute(end)))
                if start == end || start == 24 * 60 =>
            {
                return fail(
                    "starts where it ends",
                    "for the whole day write 00:00 to 24:00, or only `days`",
                );
            }
            (Some(Edge::Minute(start)), Some(Edge::Minute(end))) => Bounds::Daily { start, end },
            (Some(Edge::Instant(start)), Some(Edge::Instant(end))) if end <= start => {
                return fail("ends before it starts", "swap `start` and `end`");
            }
            (Some(Edge::Instant(start)), Some(Edge::Instant(end))) => Bounds::Instants {
                start: Some(start),
                end: Some(end),
            },
            (Some(Edge::Instant(start)), None) => Bounds::Instants {
                start: Some(start),
                end: None,
            },
            (None, Some(Edge::Instant(end))) => Bounds::Instants {
                start: None,
                end: Some(end),
            },
            (None, None) => Bounds::Instants {
                start: None,
                end: None,
            },
            _ => {
                return fail(
                    "has only one time of day",
                    "write both `start` and `end` as HH:MM, or neither",
                );
            }
        };
        Some(Window {
            bounds,
            days,
            zone: zone?,
        })
    }

    fn edge(&mut self, node: &Node, mode: EvalMode, zone: Option<&Node>) -> Option<Edge> {
        if let Some(minute) = node.as_str().and_then(minute_of_day) {
            return Some(Edge::Minute(minute));
        }
        let (value, written) = (
            node.to_value(),
            quoted(node.as_name().unwrap_or(node.describe())),
        );
        // `9` and `0900` are meant as hours, and would be read as seconds into 1970.
        let is_hour = matches!(value, Value::Number(number) if (1.0..=2400.0).contains(&number));
        let Some(instant) = time_from_value(&value, mode.strict_types).filter(|_| !is_hour) else {
            let hint = "write HH:MM, or an instant with its offset such as 2026-03-01T09:00:00Z";
            return self.fail(
                node.at,
                format!("{written} is not a time that a window can use"),
                hint,
            );
        };
        if node
            .as_str()
            .is_some_and(|text| parse_time(text, true).is_none())
            && zone
                .and_then(Node::as_str)
                .is_some_and(|zone| !zone.ends_with("UTC"))
        {
            self.warning(
                node.at,
                format!("{written} has no offset, so it is UTC whatever `tz` says"),
                "write its offset, as in 2026-03-01T09:00:00+01:00",
            );
        }
        Some(Edge::Instant(instant))
    }

    fn zone(&mut self, node: &Node) -> Option<TimeZone> {
        let name = self.name(node, "`tz`")?;
        TimeZone::get(&name)
            .ok()
            .filter(|zone| !zone.is_unknown())
            .or_else(|| {
                let known: Vec<String> =
                    tz::db().available().map(|zone| zone.to_string()).collect();
                let hint = did_you_mean(&name, known.iter().map(String::as_str));
                let hint =
                    hint.unwrap_or_else(|| "write an IANA name such as Europe/Berlin".to_owned());
                self.fail(
                    node.at,
                    format!("unknown time zone {}", quoted(&name)),
                    hint,
                )
            })
    }

    fn days(&mut self, node: &Node) -> u8 {
        let names: Vec<(&str, usize)> = DAY_NAMES
            .iter()
            .enumerate()
            .flat_map(|(day, name)| [(&name[..3], day), (*name, day)])
            .collect();
        node.items()
            .iter()
            .filter_map(|day| self.keyword(day, "a day", &names))
            .fold(0, |days, day| days | 1 << day)
    }
}

fn minute_of_day(text: &str) -> Option<u16> {
    let (hour, minute) = text.split_once(':')?;
    if hour.len() > 2 || minute.len() != 2 || text.contains('+') {
        return None;
    }
    let (hour, minute): (u16, u16) = (hour.parse().ok()?, minute.parse().ok()?);
    Some(hour * 60 + minute).filter(|total| minute < 60 && *total <= 24 * 60)
}
