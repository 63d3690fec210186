//! The country that the system is set up for.

use sip_core::dial::country_code;

/// An ISO 3166 code. The language setting is the last resort, since `en-US` is used everywhere.
pub(crate) fn country() -> Option<String> {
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
    let zone = jiff::tz::TimeZone::try_system().ok()?;
    in_zone_table(&std::fs::read_to_string("/usr/share/zoneinfo/zone.tab").ok()?, zone.iana_name()?)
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
        assert_eq!(in_zone_table(table, "UTC"), None);
    }
}
