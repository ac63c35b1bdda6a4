//! The first instant that some windows and tests of the wall clock all admit.
//!
//! While no zone changes its offset and no window starts or ends for good, every week is like the next. So one week
//! of each such stretch tells all.

use jiff::tz::{Offset, TimeZone};
use jiff::{SignedDuration, Timestamp};

use super::classes::{Chosen, Classes};
use crate::analysis::logic::term::known;
use crate::analysis::logic::{Operation, Shape};
use crate::expr::Theory;
use crate::expr::parse_zone;
use crate::model::collections::HashSet;
use crate::model::expr::{Function, Prepared};
use crate::model::value::{Bounds, CALENDAR_CYCLE, Time, Value};

const DAY: i64 = 86_400;
/// The start of the year -9999, and the end of 9999 in the farthest west. No time that can be read lies outside.
pub const EARLIEST: Time = Time(SignedDuration::from_secs(-377_705_116_800));
pub const LATEST: Time = Time(SignedDuration::from_secs(253_402_300_800 + DAY - 60));
const WEEK: SignedDuration = SignedDuration::from_secs(7 * DAY);
/// From 2100 on, zones follow fixed rules, and the calendar repeats after 400 years.
const SETTLED: Time = Time(SignedDuration::from_secs(4_102_444_800));

const MAX_INSTANTS: usize = 30_000;

pub enum Scan {
    Found(Time),
    Nothing,
    Unsure,
}

struct Calendar {
    zones: Vec<TimeZone>,
    /// The instants at which a window starts or ends for good.
    cuts: Vec<Time>,
    /// Nothing changes but at multiples of this many seconds on some zone's clock.
    grain: i64,
    /// No test reads the date.
    is_weekly: bool,
}

fn is_of_the_clock(operation: &Operation) -> bool {
    operation.function().is_some_and(|it| {
        it == Function::During || it.definition().takes_zone() && it != Function::Seconds
    })
}

fn common_divisor(a: i64, b: i64) -> i64 {
    if b == 0 { a } else { common_divisor(b, a % b) }
}

impl Calendar {
    fn of(classes: &Classes<'_>, place: usize) -> Self {
        let cuts = vec![Timestamp::MIN.into(), Timestamp::MAX.into(), LATEST];
        let mut calendar = Self {
            zones: Vec::new(),
            cuts,
            grain: 3600,
            is_weekly: true,
        };
        for term in &classes.all[place].uses {
            let Shape::Computed(operation, args) = classes.circuit.shape(*term) else {
                continue;
            };
            let Some(function) = operation.function().filter(|_| is_of_the_clock(&operation))
            else {
                continue;
            };
            calendar.is_weekly &= function.definition().theory == Some(Theory::Week);
            let second = args
                .get(1)
                .and_then(|arg| classes.argument(*arg, &Chosen::default()))
                .flatten();
            let mut edges = vec![if function == Function::Minutes { 1 } else { 0 }];
            let zone = match second.as_deref() {
                Some(constant) if let Prepared::Window(window) = &constant.prepared => {
                    match window.bounds {
                        Bounds::Daily { start, end } => edges.extend([start, end]),
                        Bounds::Instants { start, end } => calendar
                            .cuts
                            .extend(start.into_iter().chain(end).map(Time::from)),
                    }
                    Some(window.zone.clone())
                }
                Some(constant) => constant.value.as_str().and_then(parse_zone),
                None => Some(TimeZone::UTC),
            };
            calendar.grain = edges.into_iter().fold(calendar.grain, |grain, minute| {
                common_divisor(grain, 60 * i64::from(minute))
            });
            calendar
                .zones
                .extend(zone.filter(|zone| !calendar.zones.contains(zone)));
        }
        calendar.cuts.sort_unstable();
        calendar
    }

    fn next_tick(&self, time: Time, offsets: &[Offset]) -> Time {
        let second = time.0.as_nanos().div_euclid(1_000_000_000) as i64;
        let wait = |offset: &Offset| {
            self.grain - (second + i64::from(offset.seconds())).rem_euclid(self.grain)
        };
        Time(SignedDuration::from_secs(
            second + offsets.iter().map(wait).min().unwrap_or(self.grain),
        ))
    }
}

/// The first such instant from `from` on. It heeds the class's bounds no more than its other uses.
pub fn scan(classes: &Classes<'_>, place: usize, from: Time) -> Scan {
    let (calendar, budget) = (Calendar::of(classes, place), classes.circuit.budget);
    if calendar.zones.is_empty() {
        return Scan::Found(from);
    }
    let admits = |time: Time| {
        classes.uses_admit(
            place,
            &known(Value::Time(time)),
            &Chosen::default(),
            &is_of_the_clock,
        )
    };
    let (mut start, mut since, mut seen, mut instants) = (from, from, HashSet::default(), 0);
    while let Some(cut) = calendar.cuts.iter().copied().find(|cut| *cut > start) {
        let now = start.nearest_timestamp();
        let offsets: Vec<Offset> = calendar
            .zones
            .iter()
            .map(|zone| zone.to_offset(now))
            .collect();
        let changes = calendar
            .zones
            .iter()
            .filter_map(|zone| Some(Time::from(zone.following(now).next()?.timestamp())));
        let end = changes
            .filter(|change| *change > start)
            .fold(cut, Time::min);
        if !budget.spend(20) {
            return Scan::Unsure;
        }
        if !seen.contains(&(offsets.clone(), cut)) {
            let (mut time, week_later) = (start, Time(start.0 + WEEK));
            while time < end && (time < week_later || !calendar.is_weekly) {
                if admits(time) {
                    return Scan::Found(time);
                }
                instants += 1;
                if budget.is_spent() || instants > MAX_INSTANTS && !calendar.is_weekly {
                    return Scan::Unsure;
                }
                time = calendar.next_tick(time, &offsets);
            }
            seen.extend((calendar.is_weekly && week_later <= end).then_some((offsets, cut)));
        }
        start = if end.0 > since.max(SETTLED).0 + CALENDAR_CYCLE + WEEK {
            cut
        } else {
            end
        };
        since = if start == cut { cut } else { since };
    }
    Scan::Nothing
}
