//! The theory of calendars: the first instant that some windows and tests of the clock all allow.
//!
//! It tries one instant from each span in which no test can change its result. Take a time that
//! must lie between 09:00 and 17:30 in Berlin, on a Saturday. Nothing changes but on a half hour,
//! so the scan steps from one to the next, and stops at 09:00 on the first Saturday.
//!
//! To prove that there is no such instant, it must cover all of time. While no zone changes its
//! offset and no window starts or ends for good, every week is like the next. So one week of each
//! such stretch is enough, unless a test reads the date.

use jiff::tz::{Offset, TimeZone};
use jiff::{SignedDuration, Timestamp};

use super::classes::{Chosen, ClassId, Classes};
use crate::analysis::logic::term::{Operation, Shape, known};
use crate::expr::{Theory, parse_zone};
use crate::model::collections::HashSet;
use crate::model::expr::{Constant, Function, Prepared};
use crate::model::value::{Bounds, CALENDAR_CYCLE, Time, Value};

const NANOSECONDS_PER_SECOND: i128 = 1_000_000_000;
const MINUTE: i64 = 60;
const HOUR: i64 = 60 * MINUTE;
const DAY: i64 = 24 * HOUR;
const WEEK: SignedDuration = SignedDuration::from_secs(7 * DAY);

/// The start of the year -9999. No time that can be read is earlier.
pub const EARLIEST: Time = Time(SignedDuration::from_secs(-377_705_116_800));
/// The end of the year 9999 in the farthest west. No time that can be read is later.
pub const LATEST: Time = Time(SignedDuration::from_secs(253_402_300_800 + DAY - MINUTE));
/// The year 2100. From then on, zones follow fixed rules, and the calendar repeats after 400 years.
const SETTLED: Time = Time(SignedDuration::from_secs(4_102_444_800));

/// How many instants are tried if a test reads the date.
const MAX_INSTANTS: usize = 30_000;
const STEPS_PER_STRETCH: usize = 20;

/// How a search for an instant ended.
pub enum Scan {
    Found(Time),
    /// It is certain that there is no such instant.
    Impossible,
    /// A limit was reached first.
    GaveUp,
}

/// When the tests of one time can change their results.
struct Calendar {
    zones: Vec<TimeZone>,
    /// Sorted: the instants at which a window starts or ends for good, and the ends of time.
    cuts: Vec<Time>,
    /// Between cuts, nothing changes but at multiples of this many seconds on some zone's clock.
    grain: i64,
    /// Whether no test reads the date.
    is_weekly: bool,
}

/// Whether the operation reads a wall clock or a calendar, to the minute at the finest.
fn reads_wall_clock(operation: &Operation) -> bool {
    match operation.function() {
        Some(Function::During) => true,
        Some(Function::Seconds) | None => false,
        Some(function) => function.definition().takes_zone(),
    }
}

fn greatest_common_divisor(a: i64, b: i64) -> i64 {
    if b == 0 {
        a
    } else {
        greatest_common_divisor(b, a % b)
    }
}

impl Calendar {
    fn of(classes: &Classes<'_>, id: ClassId) -> Self {
        let mut calendar = Self {
            zones: Vec::new(),
            cuts: vec![Timestamp::MIN.into(), Timestamp::MAX.into(), LATEST],
            grain: HOUR,
            is_weekly: true,
        };
        for term in &classes.all[id].uses {
            if let Shape::Computed(operation, args) = classes.circuit.shape(*term)
                && let Some(function) = operation.function()
                && reads_wall_clock(&operation)
            {
                let second = args
                    .get(1)
                    .and_then(|arg| classes.argument(*arg, &Chosen::default()));
                calendar.add_test(function, second.flatten().as_deref());
            }
        }
        calendar.cuts.sort_unstable();
        calendar
    }

    /// `zone_or_window` is the function's second argument, if it has one whose value is known.
    fn add_test(&mut self, function: Function, zone_or_window: Option<&Constant>) {
        self.is_weekly &= function.definition().theory == Some(Theory::Week);
        if function == Function::Minutes {
            self.tick_at(1);
        }
        let zone = match zone_or_window {
            Some(constant) if let Prepared::Window(window) = &constant.prepared => {
                match window.bounds {
                    Bounds::Daily { start, end } => {
                        self.tick_at(start.into());
                        self.tick_at(end.into());
                    }
                    Bounds::Instants { start, end } => {
                        self.cuts
                            .extend(start.into_iter().chain(end).map(Time::from));
                    }
                }
                Some(window.zone.clone())
            }
            Some(constant) => constant.value.as_str().and_then(parse_zone),
            None => Some(TimeZone::UTC),
        };
        if let Some(zone) = zone
            && !self.zones.contains(&zone)
        {
            self.zones.push(zone);
        }
    }

    /// Makes the grain fine enough that a tick falls on this minute of the day.
    fn tick_at(&mut self, minute: i64) {
        self.grain = greatest_common_divisor(self.grain, MINUTE * minute);
    }

    /// The next instant at which the clock of one of the offsets shows a multiple of the grain.
    fn next_tick(&self, time: Time, offsets: &[Offset]) -> Time {
        let second = time.0.as_nanos().div_euclid(NANOSECONDS_PER_SECOND) as i64;
        let wait = |offset: &Offset| {
            self.grain - (second + i64::from(offset.seconds())).rem_euclid(self.grain)
        };
        let shortest_wait = offsets.iter().map(wait).min().unwrap_or(self.grain);
        Time(SignedDuration::from_secs(second + shortest_wait))
    }

    fn next_cut(&self, after: Time) -> Option<Time> {
        self.cuts.iter().copied().find(|cut| *cut > after)
    }

    fn offsets_at(&self, time: Time) -> Vec<Offset> {
        let timestamp = time.nearest_timestamp();
        self.zones
            .iter()
            .map(|zone| zone.to_offset(timestamp))
            .collect()
    }

    /// When some zone next changes its offset, or `cut` if that comes first.
    fn end_of_stretch(&self, start: Time, cut: Time) -> Time {
        let timestamp = start.nearest_timestamp();
        self.zones
            .iter()
            .filter_map(|zone| Some(Time::from(zone.following(timestamp).next()?.timestamp())))
            .filter(|change| *change > start)
            .fold(cut, Time::min)
    }
}

/// The first instant from `from` on that the class's tests of the wall clock allow. The class's
/// bounds and its other uses are not looked at.
pub fn scan(classes: &Classes<'_>, id: ClassId, from: Time) -> Scan {
    let calendar = Calendar::of(classes, id);
    if calendar.zones.is_empty() {
        return Scan::Found(from);
    }
    let budget = classes.circuit.budget;
    let allows = |time: Time| {
        classes.uses_allow(
            id,
            &known(Value::Time(time)),
            &Chosen::default(),
            reads_wall_clock,
        )
    };
    let mut start = from;
    let mut last_cut = from;
    // The offsets and the next cut of each stretch of which a whole week has been tried.
    let mut tried_weeks = HashSet::default();
    let mut instants = 0;
    while let Some(cut) = calendar.next_cut(start) {
        if !budget.try_spend(STEPS_PER_STRETCH) {
            return Scan::GaveUp;
        }
        let offsets = calendar.offsets_at(start);
        let end = calendar.end_of_stretch(start, cut);
        if !tried_weeks.contains(&(offsets.clone(), cut)) {
            let week_later = Time(start.0 + WEEK);
            let is_week_enough = calendar.is_weekly && week_later <= end;
            let stop = if is_week_enough { week_later } else { end };
            let mut time = start;
            while time < stop {
                if allows(time) {
                    return Scan::Found(time);
                }
                instants += 1;
                if budget.is_spent() || (instants > MAX_INSTANTS && !calendar.is_weekly) {
                    return Scan::GaveUp;
                }
                time = calendar.next_tick(time, &offsets);
            }
            if is_week_enough {
                tried_weeks.insert((offsets, cut));
            }
        }
        // After a whole cycle under settled rules, nothing new can come before the next cut.
        let has_seen_cycle = end.0 > last_cut.max(SETTLED).0 + CALENDAR_CYCLE + WEEK;
        start = if has_seen_cycle { cut } else { end };
        if start == cut {
            last_cut = cut;
        }
    }
    Scan::Impossible
}
