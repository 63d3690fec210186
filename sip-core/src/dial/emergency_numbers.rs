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
    /// Those of `numbers` that have the prefix already, since without it they are extensions.
    prefixed: Vec<String>,
    /// Of 112 and 911, those that may be an extension: no country here is known to use them.
    foreign: Vec<&'static str>,
}

impl EmergencyNumbers {
    /// The numbers of two countries, by ISO 3166 code, with 112 and 911. Where the countries give
    /// one number different meanings, the present one decides.
    pub fn new(present: Option<&str>, home: Option<&str>) -> Self {
        let national: Vec<_> =
            [present, home].into_iter().flatten().flat_map(table::numbers).collect();
        let is_foreign =
            |number: &&str| !national.is_empty() && national.iter().all(|each| each.0 != *number);
        let foreign = UNIVERSAL.into_iter().filter(is_foreign).collect();
        let mut all =
            Self { numbers: Vec::new(), prefix: String::new(), prefixed: Vec::new(), foreign };
        for (number, kind) in
            national.into_iter().chain(UNIVERSAL.map(|number| (number, ServiceKind::General)))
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

    /// Makes a number an ordinary extension. It has no effect on 112 or 911 where that is the
    /// present or the home country's own, nor while no country is known.
    ///
    /// After the outside-line prefix it cannot be the extension, so there it stays an emergency
    /// number. Set the prefix first.
    #[must_use]
    pub fn without(mut self, number: &str) -> Self {
        let number = normalise(number);
        if UNIVERSAL.contains(&number.as_str()) && !self.foreign.contains(&number.as_str()) {
            return self;
        }
        if self.prefix.is_empty() {
            self.numbers.retain(|(known, _)| *known != number);
        } else if let Some((known, _)) = self.numbers.iter_mut().find(|(known, _)| *known == number)
        {
            known.insert_str(0, &self.prefix);
            self.prefixed.push(known.clone());
        }
        self
    }

    /// If the whole of `dialled` is an emergency number: the digits to send, and the service.
    ///
    /// The digits keep an outside-line prefix that was dialled, since the exchange may need it.
    pub fn recognise(&self, dialled: &str) -> Option<(String, Service)> {
        let mut digits = normalise(dialled);
        // On many desk phones `#` means "dial now".
        if self.service_of(&digits).is_none() {
            digits.truncate(digits.trim_end_matches('#').len());
        }
        let service = self
            .service_of(&digits)
            .or_else(|| self.service_of(digits.strip_prefix(&self.prefix)?))?;
        Some((digits, service.clone()))
    }

    /// The numbers to try for `dialled`: itself and the general number, and then whichever of 112
    /// and 911 is left. Each is listed with and without the outside-line prefix.
    pub(crate) fn fallbacks(&self, dialled: &str) -> (Vec<String>, Vec<String>) {
        let mut all = vec![dialled.to_owned()];
        let mut add = |numbers: &[&str]| {
            for number in numbers {
                let is_prefixed = self.service_of(number).is_none()
                    || self.prefixed.iter().any(|each| each == number);
                let bare =
                    number.strip_prefix(&self.prefix).filter(|_| is_prefixed).unwrap_or(number);
                for form in [bare.to_owned(), format!("{}{bare}", self.prefix)] {
                    if self.recognise(&form).is_some() && !all.contains(&form) {
                        all.push(form);
                    }
                }
            }
            all.len()
        };
        let own = add(&[dialled, self.general_number()]);
        add(&UNIVERSAL);
        let universal = all.split_off(own);
        (all, universal)
    }

    /// Whether `dialled` is `number`, in any spelling and with or without the outside-line prefix.
    pub(crate) fn is_same(&self, dialled: &str, number: &str) -> bool {
        let [dialled, number] = [dialled, number].map(|each| normalise(each).replace('#', ""));
        let is_prefixed = |long: &str, short| long.strip_prefix(&self.prefix) == Some(short);
        dialled == number || is_prefixed(&dialled, &number) || is_prefixed(&number, &dialled)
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
        for ordinary in ["1125550", "0112", "+112", "11", "999", "9911", "#112", "#", ""] {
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
            .without("112");
        assert_eq!(numbers.recognise("9-911"), Some(("9911".into(), Service::general())));
        assert_eq!(kind(&numbers, "112"), Some(ServiceKind::General));
        assert_eq!(kind(&numbers, "2222"), Some(ServiceKind::General));
        assert_eq!(kind(&numbers, "110"), None);
        assert_eq!(kind(&numbers, "9110"), Some(ServiceKind::Police));
    }

    #[test]
    fn a_hash_after_the_number_only_means_dial_now() {
        let numbers = EmergencyNumbers::default().with_prefix("9");
        assert_eq!(numbers.recognise("112#"), Some(("112".into(), Service::general())));
        assert_eq!(numbers.recognise("9 911 #"), Some(("9911".into(), Service::general())));
    }

    #[test]
    fn a_universal_number_can_be_an_extension_only_where_it_is_foreign() {
        for (present, home, is_extension) in [
            (Some("US"), Some("US"), true),
            (None, Some("US"), true),
            (Some("DE"), Some("US"), false),
            (Some("US"), Some("DE"), false),
            (None, None, false),
        ] {
            let numbers = EmergencyNumbers::new(present, home).without("112");
            assert_eq!(kind(&numbers, "112").is_none(), is_extension, "{present:?} {home:?}");
        }
    }

    #[test]
    fn fallbacks_have_both_forms_and_never_an_extension() {
        let list = |numbers: &EmergencyNumbers, dialled| {
            let (own, universal) = numbers.fallbacks(dialled);
            format!("{} / {}", own.join(" "), universal.join(" "))
        };
        let austria = EmergencyNumbers::new(Some("AT"), None).with_prefix("0");
        assert_eq!(list(&austria, "144"), "144 0144 112 0112 / 911 0911");
        let america = EmergencyNumbers::new(Some("US"), None).with_prefix("9");
        assert_eq!(list(&america, "9911"), "9911 911 / 112 9112");
        assert_eq!(list(&america, "911"), "911 9911 / 112 9112");
        assert_eq!(list(&america.without("112"), "9112"), "9112 911 9911 / ");
        assert_eq!(list(&EmergencyNumbers::new(Some("US"), None).without("112"), "911"), "911 / ");
    }
}
