//! Which dial strings are emergency calls here and now.

use super::{Service, ServiceKind, is_dial_string, normalise, table};

/// Emergency numbers everywhere (3GPP TS 22.101 clause 10.1.1).
const UNIVERSAL: [&str; 2] = ["112", "911"];

/// The emergency numbers that apply to one account in one place (RFC 6881 ED-5, ED-6).
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct EmergencyNumbers {
    /// Those of the present country first, its main number foremost.
    numbers: Vec<(String, Service)>,
    prefix: String,
}

impl EmergencyNumbers {
    /// The numbers of two countries, by ISO 3166 code, with 112 and 911. Where the countries give
    /// one number different meanings, the present one decides.
    pub fn new(present: Option<&str>, home: Option<&str>) -> Self {
        let mut all = Self { numbers: Vec::new(), prefix: String::new() };
        let national = [present, home].into_iter().flatten().flat_map(table::numbers);
        for (number, kind) in national.chain(UNIVERSAL.map(|number| (number, ServiceKind::General)))
        {
            all = all.with_number(number, kind.into());
        }
        all
    }

    /// Adds a number, unless it is known already or is no dial string.
    #[must_use]
    pub fn with_number(mut self, number: &str, service: Service) -> Self {
        let number = normalise(number);
        if is_dial_string(&number) && self.service_of(&number).is_none() {
            self.numbers.push((number, service));
        }
        self
    }

    /// Also recognises each number after this outside-line prefix, as in 9-911.
    #[must_use]
    pub fn with_prefix(mut self, prefix: &str) -> Self {
        self.prefix = normalise(prefix);
        self
    }

    /// Makes a number an ordinary extension. It has no effect on 112 and 911.
    ///
    /// After the outside-line prefix it cannot be the extension, so there it stays an emergency
    /// number. Set the prefix first.
    #[must_use]
    pub fn without(mut self, number: &str) -> Self {
        let number = normalise(number);
        if UNIVERSAL.contains(&number.as_str()) {
            return self;
        }
        if self.prefix.is_empty() {
            self.numbers.retain(|(known, _)| *known != number);
        } else if let Some((known, _)) = self.numbers.iter_mut().find(|(known, _)| *known == number)
        {
            known.insert_str(0, &self.prefix);
        }
        self
    }

    /// If the whole of `dialled` is an emergency number: the digits to send, and the service.
    ///
    /// The digits keep an outside-line prefix that was dialled, since the exchange may need it.
    pub fn recognise(&self, dialled: &str) -> Option<(String, Service)> {
        let digits = normalise(dialled);
        let service = self
            .service_of(&digits)
            .or_else(|| self.service_of(digits.strip_prefix(&self.prefix)?))?;
        Some((digits, service.clone()))
    }

    /// The number to tell someone to dial from another phone: the present country's main one.
    pub fn general_number(&self) -> &str {
        self.numbers.first().map_or(UNIVERSAL[0], |(number, _)| number)
    }

    /// Every number and its service, those of the present country first.
    pub fn iter(&self) -> impl Iterator<Item = (&str, &Service)> {
        self.numbers.iter().map(|(number, service)| (number.as_str(), service))
    }

    fn service_of(&self, digits: &str) -> Option<&Service> {
        self.iter().find(|(number, _)| *number == digits).map(|(_, service)| service)
    }
}

impl Default for EmergencyNumbers {
    /// Only 112 and 911.
    fn default() -> Self {
        Self::new(None, None)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn kind(numbers: &EmergencyNumbers, dialled: &str) -> Option<ServiceKind> {
        numbers.recognise(dialled).map(|(_, service)| service.kind())
    }

    #[test]
    fn only_whole_dial_strings_count() {
        let numbers = EmergencyNumbers::default();
        assert_eq!(numbers.recognise("tel:1-1-2"), Some(("112".into(), Service::general())));
        for ordinary in ["1125550", "0112", "+112", "11", "999", "9911", "112#", ""] {
            assert_eq!(numbers.recognise(ordinary), None, "{ordinary}");
        }
    }

    #[test]
    fn the_present_country_decides_and_the_home_one_still_applies() {
        let numbers = EmergencyNumbers::new(Some("no"), Some("CN"));
        assert_eq!(kind(&numbers, "110"), Some(ServiceKind::Fire));
        assert_eq!(kind(&numbers, "120"), Some(ServiceKind::Ambulance));
        assert_eq!(EmergencyNumbers::new(Some("GB"), Some("US")).general_number(), "999");
        assert_eq!(EmergencyNumbers::new(Some("ZZ"), None).general_number(), "112");
    }

    #[test]
    fn prefix_additions_and_exemptions() {
        let numbers = EmergencyNumbers::new(Some("DE"), None)
            .with_number("2222", Service::general())
            .with_prefix("9")
            .without("110")
            .without("911");
        assert_eq!(numbers.recognise("9-911"), Some(("9911".into(), Service::general())));
        assert_eq!(kind(&numbers, "911"), Some(ServiceKind::General));
        assert_eq!(kind(&numbers, "2222"), Some(ServiceKind::General));
        assert_eq!(kind(&numbers, "110"), None);
        assert_eq!(kind(&numbers, "9110"), Some(ServiceKind::Police));
    }
}
