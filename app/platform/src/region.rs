//! The country that the system is set up for.

use sip_core::dial::country_code;

/// An ISO 3166 code. The language setting is the last resort, since `en-US` is used everywhere.
pub fn country() -> Option<String> {
    super::os::region()
        .as_deref()
        .and_then(country_code)
        .or_else(|| of_locale(&sys_locale::get_locale()?))
}

fn of_locale(locale: &str) -> Option<String> {
    locale.split(['.', '@']).next()?.split(['-', '_']).skip(1).find_map(country_code)
}

/// The country of the system's time zone, which follows a travelling computer.
#[cfg(unix)]
pub(super) fn of_time_zone() -> Option<String> {
    let zone =
        jiff::tz::TimeZone::try_system().ok().and_then(|it| it.iana_name().map(str::to_owned));
    // Some systems no longer have the files of the old names.
    let zone =
        zone.or_else(|| Some(std::env::var("TZ").ok()?.trim_start_matches(':').to_owned()))?;
    let table = std::fs::read_to_string("/usr/share/zoneinfo/zone.tab").unwrap_or_default();
    in_zone_table(&table, &zone).or_else(|| of_old_name(&zone))
}

/// The links in the time zone database would not do: `Iceland` leads to Abidjan, which has the same clock.
#[cfg(unix)]
fn of_old_name(zone: &str) -> Option<String> {
    let is_it = |name: &str| name == zone || name.ends_with('/') && zone.starts_with(name);
    let mut rows = include_str!("old_zones.txt").lines().filter_map(|row| row.split_once(": "));
    rows.find(|(_, names)| names.split(' ').any(is_it))
        .and_then(|(country, _)| country_code(country))
}

#[cfg(unix)]
fn in_zone_table(table: &str, zone: &str) -> Option<String> {
    let row = table.lines().find(|row| row.split('\t').nth(2) == Some(zone))?;
    row.split('\t').next().map(str::to_owned)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_language_alone_names_no_country() {
        assert_eq!(of_locale("de_AT.UTF-8").as_deref(), Some("AT"));
        assert_eq!(of_locale("zh-Hant-TW").as_deref(), Some("TW"));
        assert_eq!(of_locale("de"), None);
    }

    #[cfg(unix)]
    #[test]
    fn a_time_zone_names_its_country() {
        let table = "# comment\nAT\t+4813+01620\tEurope/Vienna\n";
        assert_eq!(in_zone_table(table, "Europe/Vienna").as_deref(), Some("AT"));
        assert_eq!(in_zone_table(table, "UTC").or(of_old_name("UTC")), None);
        for (zone, country) in
            [("Asia/Saigon", "VN"), ("Iceland", "IS"), ("US/Pacific", "US"), ("US/Samoa", "AS")]
        {
            assert_eq!(of_old_name(zone).as_deref(), Some(country));
        }
    }
}
