//! Windows of time, such as "09:00 to 17:00 on weekdays in Berlin".

use std::fmt;
use std::hash::{Hash, Hasher};

use jiff::Timestamp;
use jiff::tz::TimeZone;

use super::time::Time;

/// The days of the week, in the order of the bits of [`Window::days`].
pub const DAY_NAMES: [&str; 7] = [
    "sunday",
    "monday",
    "tuesday",
    "wednesday",
    "thursday",
    "friday",
    "saturday",
];

/// When a window opens and closes. The start is inside it, and the end is not.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Bounds {
    /// One stretch of time. An end that is `None` is open.
    Instants {
        start: Option<Timestamp>,
        end: Option<Timestamp>,
    },
    /// The same hours each day, as minutes after midnight on the zone's wall clock. An end before
    /// the start is on the next day, and an end equal to the start makes it the whole day.
    Daily { start: u16, end: u16 },
}

/// The times that lie within some bounds and on some days of the week.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Window {
    pub bounds: Bounds,
    /// One bit for each day of the week, with Sunday lowest.
    pub days: u8,
    /// The zone whose clock gives the day and the time of day.
    pub zone: TimeZone,
}

impl Window {
    /// The value of [`Self::days`] that leaves no day out.
    pub const EVERY_DAY: u8 = 0x7f;

    pub fn contains(&self, time: Time) -> bool {
        let instant = time.nearest_timestamp();
        let local = time.wall_clock(self.zone.to_offset(instant));
        let mut day = local.weekday();
        let is_in_bounds = match self.bounds {
            Bounds::Instants { start, end } => {
                start.is_none_or(|start| start <= instant) && end.is_none_or(|end| instant < end)
            }
            Bounds::Daily { start, end } => {
                let minute = local.hour() as u16 * 60 + local.minute() as u16;
                // The hours after midnight belong to the day on which the window opened.
                if end < start && minute < end {
                    day = day.previous();
                }
                if start < end {
                    (start..end).contains(&minute)
                } else {
                    !(end..start).contains(&minute)
                }
            }
        };
        is_in_bounds && self.days & (1 << day.to_sunday_zero_offset()) != 0
    }

    /// Its days from Monday on, such as "mon, tue, sun".
    fn day_list(&self) -> String {
        let names: Vec<&str> = [1, 2, 3, 4, 5, 6, 0]
            .into_iter()
            .filter(|day| self.days & (1 << day) != 0)
            .map(|day: usize| &DAY_NAMES[day][..3])
            .collect();
        names.join(", ")
    }
}

impl Hash for Window {
    fn hash<H: Hasher>(&self, state: &mut H) {
        (&self.bounds, self.days, self.zone.iana_name()).hash(state);
    }
}

/// For people, such as "09:00 to 17:00 on mon, tue (Europe/Berlin)".
impl fmt::Display for Window {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut parts = Vec::new();
        match self.bounds {
            Bounds::Instants { start, end } => {
                if let Some(start) = start {
                    parts.push(format!("from {start}"));
                }
                if let Some(end) = end {
                    parts.push(format!("until {end}"));
                }
            }
            Bounds::Daily { start, end } => {
                parts.push(format!("{} to {}", time_of_day(start), time_of_day(end)));
            }
        }
        if self.days != Self::EVERY_DAY {
            parts.push(format!("on {}", self.day_list()));
        }
        let zone = self.zone.iana_name().unwrap_or("UTC");
        write!(f, "{} ({zone})", parts.join(" "))
    }
}

/// Minutes after midnight as `09:30`.
fn time_of_day(minutes: u16) -> String {
    format!("{:02}:{:02}", minutes / 60, minutes % 60)
}
