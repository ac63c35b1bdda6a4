//! Reading a time from text, in SQL.
//!
//! Each database's own reader takes other spellings than Check does, or fails on a row. So the SQL
//! checks the shape of the text itself, and computes the time from its digits. They stand at these
//! positions, which SQL counts from 1:
//!
//! ```text
//! 2026-03-01T09:00:00.5+01:00
//! 1    6  9  12 15      the zone follows the seconds
//!                 17    the seconds, with their colon
//! ```

use super::expression::Expression;
use super::writer::Writer;
use crate::model::answer::Dialect::{Mysql, Postgres, Sqlite};

/// A regex for a day that exists, with 29 February only in leap years.
const DATE: &str = "([0-9]{4}-((0[1-9]|1[0-2])-(0[1-9]|1[0-9]|2[0-8])\
                    |(0[13-9]|1[0-2])-(29|30)\
                    |(0[13578]|1[02])-31)\
                    |([0-9]{2}(0[48]|[2468][048]|[13579][26])\
                    |([02468][048]|[13579][26])00)-02-29)";
/// A regex for a time of day, whose seconds may be left out.
const CLOCK: &str = "[Tt ]([01][0-9]|2[0-3]):[0-5][0-9](:([0-5][0-9]|60)([.][0-9]+)?)?";
/// A regex for an offset from UTC.
const ZONE: &str = "([Zz]|[-+]([01][0-9]|2[0-3])(:?[0-5][0-9])?)";

/// The number that `days_since_1970` counts for 1 January 1970, before it takes this off.
const DAY_NUMBER_OF_1970: u32 = 865_566;

/// Which values count as a time.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Strictness {
    /// A date alone, a time without an offset and a number of seconds all do.
    Lenient,
    /// As under `strict_types`, only a time of day with an offset does.
    Strict,
}

/// SQL for a time since 1970, in two parts, since SQLite's integers could not hold it as one.
pub struct TimeParts {
    pub seconds: String,
    pub nanos: String,
}

/// SQL for what follows the minutes in the text of a time. Either part may be empty.
struct Tail {
    /// With their colon and their fraction.
    seconds: String,
    zone: String,
}

impl Writer<'_> {
    /// The rows in which Check can read `text` as a time.
    pub(super) fn is_time(&mut self, text: &str, strictness: Strictness) -> Expression {
        let shape = match strictness {
            Strictness::Strict => format!("^{DATE}{CLOCK}{ZONE}"),
            Strictness::Lenient => format!("^{DATE}({CLOCK}{ZONE}?)?"),
        };
        let test = match self.dialect {
            Postgres => {
                let regex = self.text_parameter(&format!("{shape}$"));
                format!("{} ~ {regex}", self.bytewise(text))
            }
            // There `$` also matches before a last line break.
            Mysql => {
                let regex = self.text_parameter(&format!("{shape}[|]$"));
                format!("CONCAT({text}, '|') REGEXP {regex}")
            }
            // It has no regexes.
            Sqlite => self.with_text(text, |writer, text| {
                writer.is_time_by_globs(text, strictness).into_text()
            }),
        };
        test.into()
    }

    /// The time that `text` spells, in the rows where it spells one.
    pub(super) fn time_parts(&mut self, text: &str) -> TimeParts {
        TimeParts {
            seconds: self.time_part(text, Self::whole_seconds),
            nanos: self.time_part(text, Self::nanoseconds),
        }
    }

    fn time_part(&mut self, text: &str, part: fn(&Self, &str) -> String) -> String {
        self.with_text(text, |writer, text| match writer.dialect {
            // Its cast of anything but digits is an error.
            Postgres => {
                let is_time = writer.is_time(text, Strictness::Lenient).into_text();
                format!("CASE WHEN {is_time} THEN {} END", part(writer, text))
            }
            Sqlite | Mysql => part(writer, text),
        })
    }

    /// Gives `body` a name for `text`, so that it is worked out only once, where the database can.
    fn with_text(&mut self, text: &str, body: impl FnOnce(&mut Self, &str) -> String) -> String {
        // OFFSET keeps PostgreSQL from putting the text back in at each use.
        let barrier = match self.dialect {
            Mysql => return body(self, text),
            Postgres => " OFFSET 0",
            Sqlite => "",
        };
        let name = self.alias();
        let text = self.bytewise(text);
        let body = body(self, &name);
        format!("(SELECT {body} FROM (SELECT {text} AS {name}{barrier}) AS {name}_text)")
    }

    fn tail(&self, text: &str) -> Tail {
        let rest = format!("substr({text}, 17)");
        let zone = match self.dialect {
            Mysql => format!("REGEXP_REPLACE({rest}, '^[.:0-9]+', '')"),
            Postgres | Sqlite => format!("ltrim({rest}, '0123456789.:')"),
        };
        Tail {
            seconds: format!("substr({text}, 17, length({rest}) - length({zone}))"),
            zone,
        }
    }

    /// What the regexes above say, for SQLite.
    fn is_time_by_globs(&self, text: &str, strictness: Strictness) -> Expression {
        let date = format!("substr({text}, 1, 10)");
        let has_date = Expression::all([
            format!("{text} GLOB '[0-9]*'").into(),
            // A day that does not exist comes back as another.
            format!("date({date}, '+0 days') = {date}").into(),
            format!("instr({text}, char(0)) = 0").into(),
        ]);
        let is_date_alone = match strictness {
            Strictness::Strict => false.into(),
            Strictness::Lenient => format!("length({text}) = 10").into(),
        };
        let Tail { seconds, zone } = self.tail(text);
        let has_clock = Expression::all([
            format!("substr({text}, 11, 6) GLOB '[Tt ][0-2][0-9]:[0-5][0-9]'").into(),
            format!("substr({text}, 12, 2) < '24'").into(),
            are_seconds_by_globs(&seconds),
            is_zone_by_globs(&zone, strictness),
        ]);
        Expression::all([has_date, Expression::any([is_date_alone, has_clock])])
    }

    /// The number that `count` digits from position `from` spell. A part that is left out is 0.
    fn digits(&self, text: &str, from: u8, count: u8) -> String {
        self.as_integer(&self.concat("'0'", &format!("substr({text}, {from}, {count})")))
    }

    fn whole_seconds(&self, text: &str) -> String {
        let days = self.days_since_1970(text);
        let hour = self.digits(text, 12, 2);
        let minute = self.digits(text, 15, 2);
        let Tail { seconds, zone } = self.tail(text);
        // A leap second counts as the one before it.
        let least = self.pick("least", "min", "least");
        let second = format!("{least}({}, 59)", self.digits(&seconds, 2, 2));

        let offset_hours = self.digits(&zone, 2, 2);
        let offset_minutes = self.digits(&format!("replace({zone}, ':', '')"), 4, 2);
        let offset = format!("({offset_hours} * 60 + {offset_minutes})");
        let sign = format!("CASE WHEN substr({zone}, 1, 1) = '-' THEN -1 ELSE 1 END");
        format!("((({days} * 24 + {hour}) * 60 + {minute} - {sign} * {offset}) * 60 + {second})")
    }

    /// The usual "days from civil" formula, in integers. Years are counted from March, so that a
    /// leap day comes last, and from 400 BC, so that none is negative.
    fn days_since_1970(&self, text: &str) -> String {
        let year = self.digits(text, 1, 4);
        let month = self.digits(text, 6, 2);
        let day = self.digits(text, 9, 2);

        let is_from_march = self.quotient(&format!("({month} + 9)"), "12");
        let year = format!("({year} + 399 + {is_from_march})");
        // Four years have 1461 days. A century has no leap day, unless it is a fourth one.
        let before_year = format!(
            "{} - {} + {}",
            self.quotient(&format!("{year} * 1461"), "4"),
            self.quotient(&year, "100"),
            self.quotient(&year, "400")
        );
        // From March on, every five months have 153 days.
        let before_month = self.quotient(&format!("(({month} + 9) % 12 * 153 + 2)"), "5");
        format!("({before_year} + {before_month} + {day} - {DAY_NUMBER_OF_1970})")
    }

    /// The first nine digits of the fraction of the seconds, filled up with zeros.
    fn nanoseconds(&self, text: &str) -> String {
        let fraction = format!("substr({}, 5)", self.tail(text).seconds);
        self.digits(&self.concat(&fraction, "'000000000'"), 1, 9)
    }
}

/// Whether `seconds` is empty, or is like `:07` or `:07.25`.
fn are_seconds_by_globs(seconds: &str) -> Expression {
    let has_two_digits = Expression::any([
        format!("{seconds} GLOB ':[0-5][0-9]*'").into(),
        format!("{seconds} GLOB '[:]60*'").into(),
    ]);
    let has_fraction = Expression::all([
        format!("substr({seconds}, 4) GLOB '.[0-9]*'").into(),
        format!("substr({seconds}, 5) NOT GLOB '*[^0-9]*'").into(),
    ]);
    let ends_well = Expression::any([format!("length({seconds}) = 3").into(), has_fraction]);
    Expression::any([
        format!("{seconds} = ''").into(),
        Expression::all([has_two_digits, ends_well]),
    ])
}

/// Whether `zone` is like `Z`, `+01`, `+0100` or `+01:00`, or is empty where that will do.
fn is_zone_by_globs(zone: &str, strictness: Strictness) -> Expression {
    let is_utc = match strictness {
        Strictness::Strict => format!("{zone} IN ('Z', 'z')"),
        Strictness::Lenient => format!("{zone} IN ('Z', 'z', '')"),
    };
    let shapes = ["", "[0-5][0-9]", ":[0-5][0-9]"]
        .map(|minutes| format!("{zone} GLOB '[-+][0-2][0-9]{minutes}'").into());
    let is_offset = Expression::all([
        Expression::any(shapes),
        format!("substr({zone}, 2, 2) < '24'").into(),
    ]);
    Expression::any([is_utc.into(), is_offset])
}
