//! The country in which a position lies, with no question to any server.

use sip_core::dial::country_code;
use sip_core::location::Position;

const GRID: &str = include_str!("../../../../assets/countries.txt");
const CELLS_A_DEGREE: f64 = 4.0;

/// `None` at sea and near a border, where a wrong guess could turn an extension into a call for help.
pub(super) fn at(position: &Position) -> Option<String> {
    let row = ((90.0 - position.latitude()) * CELLS_A_DEGREE) as usize;
    let mut column = ((180.0 + position.longitude()) * CELLS_A_DEGREE) as usize;
    for run in GRID.lines().filter(|line| !line.starts_with('#')).nth(row)?.split(' ') {
        let code = run.trim_start_matches(|c: char| c.is_ascii_digit());
        match column.checked_sub(run.strip_suffix(code)?.parse().ok()?) {
            Some(rest) => column = rest,
            None => return country_code(code),
        }
    }
    None
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_city_names_its_country_and_a_border_or_the_sea_names_none() {
        for (name, latitude, longitude, country) in [
            ("Vienna", 48.21, 16.37, Some("AT")),
            ("Munich", 48.14, 11.58, Some("DE")),
            ("Seattle", 47.61, -122.33, Some("US")),
            ("Tokyo", 35.68, 139.69, Some("JP")),
            ("Sydney", -33.87, 151.21, Some("AU")),
            ("Maseru's hinterland", -29.6, 28.2, Some("LS")),
            ("Anadyr", 64.73, 177.51, Some("RU")),
            ("Basel", 47.56, 7.59, None),
            ("El Paso", 31.76, -106.49, None),
            ("the Atlantic", 30.0, -40.0, None),
            ("the South Pole", -90.0, 180.0, None),
        ] {
            let position = Position::new(latitude, longitude).unwrap();
            assert_eq!(at(&position).as_deref(), country, "{name}");
        }
    }
}
