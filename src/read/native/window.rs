//! Time windows, for `during` and the `time_window` modifier.

use jiff::Timestamp;
use jiff::tz::{self, TimeZone};

use crate::model::{Bounds, DAY_NAMES, Reading, Window, did_you_mean, quoted, time_from_value};
use crate::read::Reader;
use crate::read::syntax::Node;

pub const WINDOW_KEYS: &[&str] = &["start", "end", "days", "tz"];

enum Edge {
    Instant(Timestamp),
    Minute(u16),
}

impl Reader<'_> {
    pub(super) fn window(&mut self, node: &Node, what: &str, more_keys: &[&str], reading: Reading) -> Option<Window> {
        self.keys(node, what, &[WINDOW_KEYS, more_keys])?;
        let zone = node.get("tz").map_or(Some(TimeZone::UTC), |zone| self.zone(zone));
        let days = self.not_empty(node, "days").map_or(Window::EVERY_DAY, |days| self.days(days));
        // Beside a zone, an instant without an offset could mean either that zone or UTC.
        let needs_offset = reading.strict_types || zone.as_ref().is_some_and(|zone| zone.iana_name() != Some("UTC"));
        let [start, end] = ["start", "end"].map(|key| match node.get(key) {
            Some(edge) => self.edge(edge, needs_offset && edge.as_str().is_some() || reading.strict_types).map(Some),
            None => Some(None),
        });
        let mut fail = |message: &str, hint| self.fail(node.at, format!("{what} {message}"), hint);
        let bounds = match (start?, end?) {
            (None, None) if !node.has("days") => return fail("is empty", "give `start` and `end`, or `days`"),
            (Some(Edge::Minute(start)), Some(Edge::Minute(end))) if start == end || start == 24 * 60 => {
                return fail("starts where it ends", "for the whole day write 00:00 to 24:00, or only `days`");
            }
            (Some(Edge::Minute(start)), Some(Edge::Minute(end))) => Bounds::Daily { start, end },
            (Some(Edge::Instant(start)), Some(Edge::Instant(end))) if end <= start => {
                return fail("ends before it starts", "swap `start` and `end`");
            }
            (Some(Edge::Instant(start)), Some(Edge::Instant(end))) => {
                Bounds::Instants { start: Some(start), end: Some(end) }
            }
            (Some(Edge::Instant(start)), None) => Bounds::Instants { start: Some(start), end: None },
            (None, Some(Edge::Instant(end))) => Bounds::Instants { start: None, end: Some(end) },
            (None, None) => Bounds::Instants { start: None, end: None },
            _ => return fail("has only one time of day", "write both `start` and `end` as HH:MM, or neither"),
        };
        Some(Window { bounds, days, zone: zone? })
    }

    fn edge(&mut self, node: &Node, needs_offset: bool) -> Option<Edge> {
        let edge = node.as_str().and_then(minute_of_day).map(Edge::Minute);
        edge.or_else(|| time_from_value(&node.to_value(), needs_offset).map(Edge::Instant)).or_else(|| {
            let message =
                format!("{} is not a time that a window can use", quoted(node.as_name().unwrap_or(node.describe())));
            self.fail(node.at, message, "write HH:MM, or an instant with its offset such as 2026-03-01T09:00:00Z")
        })
    }

    fn zone(&mut self, node: &Node) -> Option<TimeZone> {
        let name = self.name(node, "`tz`")?;
        TimeZone::get(&name).ok().filter(|zone| !zone.is_unknown()).or_else(|| {
            let known: Vec<String> = tz::db().available().map(|zone| zone.to_string()).collect();
            let hint = did_you_mean(&name, known.iter().map(String::as_str));
            let hint = hint.unwrap_or_else(|| "write an IANA name such as Europe/Berlin".to_owned());
            self.fail(node.at, format!("unknown time zone {}", quoted(&name)), hint)
        })
    }

    fn days(&mut self, node: &Node) -> u8 {
        let names: Vec<(&str, usize)> =
            DAY_NAMES.iter().enumerate().flat_map(|(day, name)| [(&name[..3], day), (*name, day)]).collect();
        node.items().iter().filter_map(|day| self.keyword(day, "a day", &names)).fold(0, |days, day| days | 1 << day)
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
