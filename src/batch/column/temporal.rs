//! Dates, times and intervals as ISO 8601 text.

use arrow_array::cast::AsArray;
use arrow_array::temporal_conversions::{date32_to_datetime, time64ns_to_time};
use arrow_array::types::{IntervalDayTimeType, IntervalMonthDayNanoType, IntervalYearMonthType};
use arrow_array::{Array, downcast_temporal_array};
use arrow_buffer::ArrowNativeType;
use arrow_schema::{DataType, IntervalUnit, TimeUnit};

use super::ByRow;

const SECOND: i128 = 1_000_000_000;
const HOUR: i128 = 3600 * SECOND;
const DAY: i128 = 24 * HOUR;

/// The text of each row of `array`, if it is of one of these types. An instant is given in UTC.
pub(super) fn texts(array: &dyn Array) -> Option<ByRow<'_, String>> {
    let counts: ByRow<'_, i64> = downcast_temporal_array!(
        array => Box::new(|row| array.value(row).to_i64().unwrap_or_default()),
        DataType::Interval(unit) => return Some(intervals(array, *unit)),
        _ => return None
    );
    let text = move |row| match (array.data_type(), counts(row)) {
        // DuckDB and PostgreSQL keep the extremes for these. In nanoseconds they are real times.
        (DataType::Date32, days) if days.abs() == i64::from(i32::MAX) => infinity(days),
        (DataType::Timestamp(unit, _), count)
            if *unit != TimeUnit::Nanosecond && count.unsigned_abs() >= i64::MAX as u64 =>
        {
            infinity(count)
        }
        (DataType::Timestamp(unit, zone), count) => {
            let (nanos, zone) = (in_nanos(count, *unit), if zone.is_some() { "Z" } else { "" });
            format!("{}T{}{zone}", date(nanos.div_euclid(DAY)), time(nanos.rem_euclid(DAY)))
        }
        (DataType::Time32(unit) | DataType::Time64(unit), count) => time(in_nanos(count, *unit)),
        (DataType::Date64, millis) => date(in_nanos(millis, TimeUnit::Millisecond).div_euclid(DAY)),
        (_, days) => date(days.into()),
    };
    Some(Box::new(text))
}

/// Whether `count` of `unit` is no whole number of seconds.
pub(super) fn has_fraction(count: i64, unit: TimeUnit) -> bool {
    count % (SECOND / in_nanos(1, unit)) as i64 != 0
}

fn in_nanos(count: i64, unit: TimeUnit) -> i128 {
    i128::from(count)
        * match unit {
            TimeUnit::Second => SECOND,
            TimeUnit::Millisecond => 1_000_000,
            TimeUnit::Microsecond => 1_000,
            TimeUnit::Nanosecond => 1,
        }
}

fn infinity(count: i64) -> String {
    if count < 0 { "-infinity" } else { "infinity" }.to_owned()
}

/// The day that is `days` after 1970-01-01. Columns reach further than any library's calendar, but
/// the calendar repeats every 400 years.
fn date(days: i128) -> String {
    const DAYS_IN_400_YEARS: i128 = 146_097;
    let near = date32_to_datetime(days.rem_euclid(DAYS_IN_400_YEARS) as i32);
    let near = near.expect("it is between 1970 and 2370").date().to_string();
    let (year, month_and_day) = near.split_at(4);
    match year.parse().unwrap_or(0) + days.div_euclid(DAYS_IN_400_YEARS) * 400 {
        year @ 0..=9999 => format!("{year:04}{month_and_day}"),
        year => format!("{year:+05}{month_and_day}"),
    }
}

/// A time of day. Some writers store `24:00:00`, or a duration of any length and sign.
fn time(nanos: i128) -> String {
    let within_hour = time64ns_to_time((nanos.abs() % HOUR) as i64).expect("it is before 01:00");
    let sign = if nanos < 0 { "-" } else { "" };
    format!("{sign}{:02}{}", nanos.abs() / HOUR, &within_hour.to_string()[2..])
}

fn intervals(array: &dyn Array, unit: IntervalUnit) -> ByRow<'_, String> {
    Box::new(move |row| match unit {
        IntervalUnit::YearMonth => {
            interval(array.as_primitive::<IntervalYearMonthType>().value(row), 0, 0)
        }
        IntervalUnit::DayTime => {
            let value = array.as_primitive::<IntervalDayTimeType>().value(row);
            interval(0, value.days, in_nanos(value.milliseconds.into(), TimeUnit::Millisecond))
        }
        IntervalUnit::MonthDayNano => {
            let value = array.as_primitive::<IntervalMonthDayNanoType>().value(row);
            interval(value.months, value.days, value.nanoseconds.into())
        }
    })
}

/// Parquet's interval: months, days and milliseconds in 12 bytes.
pub(super) fn stored_interval(bytes: &[u8]) -> String {
    let part = |at: usize| u32::from_le_bytes(bytes.as_chunks().0[at]);
    let nanos = in_nanos(part(2).into(), TimeUnit::Millisecond);
    interval(part(0).cast_signed(), part(1).cast_signed(), nanos)
}

/// Such as `P14M3DT4.5S`.
fn interval(months: i32, days: i32, nanos: i128) -> String {
    let sign = if nanos < 0 { "-" } else { "" };
    let seconds = format!("{sign}{}.{:09}", nanos.abs() / SECOND, nanos.abs() % SECOND);
    format!("P{months}M{days}DT{}S", seconds.trim_end_matches('0').trim_end_matches('.'))
}
