//! The functions and operators that an expression can call.
//!
//! This file only names them. Each has one entry in `expr/functions/table.rs`, which gives its
//! types, its body and everything else that the rest of the code needs to know about it.

use strum::VariantArray;

/// What an [`Op::Call`](super::Op::Call) calls. Of a method, the receiver is the first argument.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, VariantArray)]
pub enum Function {
    // Operators.
    /// `a == b`. Values of different kinds are neither equal nor unequal.
    Equal,
    /// `a != b`.
    NotEqual,
    /// `a < b`.
    Less,
    /// `a <= b`.
    AtMost,
    /// `a > b`.
    Greater,
    /// `a >= b`.
    AtLeast,
    /// `item in list`, or `key in map`.
    In,
    /// `a + b`, which also joins strings and lists, and moves a time by a duration.
    Add,
    /// `a - b`, of numbers, times or durations.
    Subtract,
    /// `a * b`.
    Multiply,
    /// `a / b`.
    Divide,
    /// `a % b`.
    Remainder,
    /// `-a`.
    Negate,

    // Keys, indexes and absence.
    /// Whether a value is present: `has(a.b)`, `a != null`, or the JSON form's `exists`.
    Exists,
    /// Whether a map has a key, or a list has an index.
    HasKey,
    /// `map[key]` or `list[index]`. A missing key is absent, and an index past the end is unknown.
    Index,
    /// `map[?key]` or `list[?index]`. Whatever is missing is absent.
    OptionalIndex,
    /// A further step after `.?`, where the map itself may be absent.
    ChainedIndex,
    /// The `[key, value]` or `[index, item]` pairs that a comprehension with two variables runs
    /// over.
    Entries,

    // Strings and lists.
    /// `size(a)`: the characters of a string, the items of a list, or the keys of a map.
    Size,
    /// `text.contains(part)`.
    Contains,
    /// `text.startsWith(prefix)`.
    StartsWith,
    /// `text.endsWith(suffix)`.
    EndsWith,
    /// `text.matches(regex)`. It searches, so a regex without anchors may match any part.
    Matches,
    /// `text.lowerAscii()`.
    LowerAscii,
    /// `text.upperAscii()`.
    UpperAscii,
    /// `text.trim()`.
    Trim,
    /// `text.split(separator)`, with an optional limit on the parts.
    Split,
    /// `list.join()`, with an optional separator.
    Join,
    /// `text.replace(old, new)`, with an optional limit on the replacements.
    Replace,
    /// `text.substring(start)`, with an optional end. Both count characters.
    Substring,
    /// `text.indexOf(part)`, with an optional start.
    IndexOf,
    /// `text.lastIndexOf(part)`, with an optional start.
    LastIndexOf,
    /// `sets.contains(list, wanted)`, and the JSON form's `hasAll`.
    SetsContains,
    /// `sets.intersects(a, b)`, and the JSON form's `hasAny`.
    SetsIntersects,

    // Conversions.
    /// `int(a)`, of a number, a string or a time.
    Int,
    /// `double(a)`, of a number or a string.
    Double,
    /// `string(a)`, of anything but a list or a map.
    String,
    /// `bool(a)`, of a boolean or a string.
    Bool,
    /// `timestamp(a)`, of a string or a number.
    Timestamp,
    /// `duration(text)`, such as `duration("1h30m")`.
    Duration,

    // The parts of a time.
    /// `time.getFullYear()`. This and the other parts of a time take an optional time zone.
    Year,
    /// `time.getMonth()`, from 0.
    Month,
    /// `time.getDate()`: the day of the month, from 1.
    Date,
    /// `time.getDayOfMonth()`, from 0.
    DayOfMonth,
    /// `time.getDayOfWeek()`, from 0 for Sunday.
    DayOfWeek,
    /// `time.getDayOfYear()`, from 0.
    DayOfYear,
    /// `time.getHours()`, or the whole hours of a duration.
    Hours,
    /// `time.getMinutes()`, or the whole minutes of a duration.
    Minutes,
    /// `time.getSeconds()`, or the whole seconds of a duration.
    Seconds,

    // Networks.
    /// `cidr(text)`: a network.
    Cidr,
    /// `network.containsIP(address)`.
    ContainsIp,

    // What only OpenFGA's conditions have.
    /// `uint(a)`: as `int`, but unknown below zero.
    Uint,
    /// `ipaddress(text)`: the network of just that address.
    IpAddress,
    /// `address.in_cidr(text)`.
    InCidr,
    /// A condition's parameter, converted to the type that the second argument names.
    Parameter,

    // Where the JSON form and its patterns differ from CEL.
    /// Its argument if that is a number, and otherwise unknown. The JSON form orders only numbers.
    AsNumber,
    /// The JSON form's `in`, to which a list on the left means any of its items.
    Listed,
    /// The JSON form's `contains` under `strict_types`, which looks only in lists.
    ListContains,
    /// The JSON form's `contains`, which looks in a list or in a string.
    ListOrTextContains,
    /// A time under `strict_types`, where only RFC 3339 with an offset will do.
    StrictTimestamp,
    /// The two ends of `between` as times. The second argument says whether they are read strictly.
    Period,
    /// Whether a time is in a [`Self::Period`], with both ends included.
    Between,
    /// Whether a time is in a weekly window, which was parsed when the file was read.
    During,
    /// The JSON form's `inCidr`: whether an address is in a network, or in any of a list.
    InNetworks,
    /// True of a map and of an absent value, and otherwise unknown. It guards a pattern's keys.
    IsMap,
    /// Whether a value is a list.
    IsList,
    /// Whether a scalar is one of a pattern's literals, compared by its text.
    OneOf,
    /// Whether a scalar has the text of a pattern's reference, or of one of its items.
    Fits,
    /// As [`Self::Fits`], under `strict_types`: the kinds must agree too.
    FitsStrictly,
}

impl Function {
    /// Every function, in the order of the variants.
    pub fn all() -> impl Iterator<Item = Self> {
        Self::VARIANTS.iter().copied()
    }

    /// Whether it is `==`, `!=` or an [order](Self::is_order).
    #[inline]
    pub fn is_comparison(self) -> bool {
        matches!(self, Self::Equal | Self::NotEqual) || self.is_order()
    }

    /// Whether it is `<`, `<=`, `>` or `>=`.
    #[inline]
    pub fn is_order(self) -> bool {
        matches!(
            self,
            Self::Less | Self::AtMost | Self::Greater | Self::AtLeast
        )
    }
}
