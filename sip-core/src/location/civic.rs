//! Street addresses (RFC 5139).

use std::collections::BTreeMap;
use std::fmt;

use super::{Error, one_line};

pub(super) const MAX_VALUE: usize = 255;

/// An address, as RFC 5139 elements. `Display` gives it in the order in which it is spoken.
#[derive(Clone, Default, PartialEq, Eq)]
pub struct Civic {
    /// By index into `KEYS`, which keeps the schema's order.
    elements: BTreeMap<usize, String>,
}

/// Everyday names, accepted beside the keys.
const ALIASES: [(&str, &str); 8] = [
    ("street", "RD"),
    ("number", "HNO"),
    ("floor", "FLR"),
    ("city", "A3"),
    ("state", "A1"),
    ("postcode", "PC"),
    ("zip", "PC"),
    ("building", "BLD"),
];

/// Countries where the house number is spoken before the street.
const NUMBER_FIRST: [&str; 14] =
    ["AU", "CA", "FR", "GB", "HK", "IE", "IN", "LU", "MY", "NZ", "PH", "SG", "US", "ZA"];

impl Civic {
    /// Every element, in the order that the schema demands.
    pub const KEYS: &[&str] = &[
        "country", "A1", "A2", "A3", "A4", "A5", "A6", "PRM", "PRD", "RD", "STS", "POD", "POM",
        "RDSEC", "RDBR", "RDSUBBR", "HNO", "HNS", "LMK", "LOC", "FLR", "NAM", "PC", "BLD", "UNIT",
        "ROOM", "SEAT", "PLC", "PCN", "POBOX", "ADDCODE",
    ];

    /// An address from keys and values in any order, as by [`Civic::set`].
    pub fn from_pairs<K: AsRef<str>, V: AsRef<str>>(
        pairs: impl IntoIterator<Item = (K, V)>,
    ) -> Result<Self, Error> {
        let mut civic = Self::default();
        for (key, value) in pairs {
            civic.set(key.as_ref(), value.as_ref())?;
        }
        Ok(civic)
    }

    /// The same, but one element cannot have two values, under whatever names.
    pub fn from_distinct_pairs<K: AsRef<str>, V: AsRef<str>>(
        pairs: impl IntoIterator<Item = (K, V)>,
    ) -> Result<Self, Error> {
        let mut civic = Self::default();
        for (key, value) in pairs {
            let earlier = civic.get(key.as_ref()).map(str::to_owned);
            civic.set(key.as_ref(), value.as_ref())?;
            if earlier.is_some_and(|earlier| civic.get(key.as_ref()) != Some(&earlier)) {
                return Err(Error::CivicTwice(find_key(key.as_ref()).map_or("", |found| found.1)));
            }
        }
        Ok(civic)
    }

    /// Sets one element, or removes it if the value is blank. The key may be in any case, or an
    /// everyday name such as `street`.
    pub fn set(&mut self, key: &str, value: &str) -> Result<(), Error> {
        let (index, key) = find_key(key).ok_or_else(|| Error::CivicKey(one_line(key)))?;
        let mut value = one_line(value);
        if value.is_empty() {
            self.elements.remove(&index);
            return Ok(());
        }
        if value.chars().count() > MAX_VALUE {
            return Err(Error::CivicTooLong(key));
        }
        if key == "country" {
            value = crate::dial::country_code(&value).ok_or(Error::Country)?;
        }
        self.elements.insert(index, value);
        Ok(())
    }

    /// The value of one element.
    pub fn get(&self, key: &str) -> Option<&str> {
        self.elements.get(&find_key(key)?.0).map(String::as_str)
    }

    /// The elements that are set, in the schema's order.
    pub fn iter(&self) -> impl Iterator<Item = (&'static str, &str)> {
        self.elements.iter().filter_map(|(i, value)| Some((*Self::KEYS.get(*i)?, value.as_str())))
    }

    /// Whether no element is set.
    pub fn is_empty(&self) -> bool {
        self.elements.is_empty()
    }

    /// Whether it names a street or a building, and not only an area. A house number alone counts
    /// only if the town or village is given too.
    pub fn names_a_door(&self) -> bool {
        self.has_any(&["RD", "A6", "LMK", "BLD", "NAM"])
            || self.has_any(&["HNO"]) && self.names_a_town()
    }

    pub(super) fn names_a_town(&self) -> bool {
        self.has_any(&["A3", "A4", "A5", "PC", "PCN"])
    }

    fn has_any(&self, keys: &[&str]) -> bool {
        keys.iter().any(|key| self.get(key).is_some())
    }

    fn join(&self, keys: &[&str]) -> String {
        keys.iter().filter_map(|key| self.get(key)).collect::<Vec<_>>().join(" ")
    }

    fn labelled(&self, label: &str, key: &str) -> String {
        self.get(key).map(|value| format!("{label} {value}")).unwrap_or_default()
    }
}

fn find_key(key: &str) -> Option<(usize, &'static str)> {
    let key = key.trim();
    let alias = ALIASES.iter().find(|(alias, _)| alias.eq_ignore_ascii_case(key));
    let key = alias.map_or(key, |(_, key)| key);
    Civic::KEYS.iter().copied().enumerate().find(|(_, known)| known.eq_ignore_ascii_case(key))
}

impl fmt::Display for Civic {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let road = self.join(&["PRM", "PRD", "RD", "STS", "POD", "POM"]);
        let number = self.join(&["HNO", "HNS"]);
        let (street, town) = if self.get("country").is_none_or(|c| NUMBER_FIRST.contains(&c)) {
            (format!("{number} {road}"), self.join(&["A3", "A1", "PC"]))
        } else {
            (format!("{road} {number}"), self.join(&["PC", "A3", "A1"]))
        };
        let parts = [
            self.join(&["NAM"]),
            self.join(&["LMK"]),
            street.trim().to_owned(),
            self.join(&["RDSEC", "RDBR", "RDSUBBR"]),
            self.labelled("building", "BLD"),
            self.labelled("floor", "FLR"),
            self.labelled("unit", "UNIT"),
            self.labelled("room", "ROOM"),
            self.labelled("seat", "SEAT"),
            self.join(&["LOC"]),
            self.labelled("PO box", "POBOX"),
            self.join(&["A6", "A5", "A4"]),
            town,
            self.join(&["PCN"]),
            self.join(&["A2"]),
            self.join(&["country"]),
        ];
        let spoken: Vec<_> = parts.into_iter().filter(|part| !part.is_empty()).collect();
        f.write_str(&spoken.join(", "))
    }
}

impl fmt::Debug for Civic {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Civic(..)")
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn elements_come_out_in_schema_order() {
        let civic = Civic::from_pairs([("room", "4"), ("hno", "1"), ("street", "Hof")]).unwrap();
        assert_eq!(civic.iter().map(|(key, _)| key).collect::<Vec<_>>(), ["RD", "HNO", "ROOM"]);
    }

    #[test]
    fn it_is_spoken_as_its_country_does() {
        let spoken = |country| {
            let pairs = [("RD", "Kai"), ("HNO", "12"), ("FLR", "3"), ("country", country)];
            Civic::from_pairs(pairs).unwrap().to_string()
        };
        assert_eq!(spoken("uk"), "12 Kai, floor 3, GB");
        assert_eq!(spoken("at"), "Kai 12, floor 3, AT");
    }

    #[test]
    fn errors_name_the_cause() {
        let mut civic = Civic::default();
        assert_eq!(civic.set("road", "x"), Err(Error::CivicKey("road".into())));
        assert_eq!(civic.set("country", "Austria"), Err(Error::Country));
        assert_eq!(civic.set("rd", &"x".repeat(256)), Err(Error::CivicTooLong("RD")));
    }
}
