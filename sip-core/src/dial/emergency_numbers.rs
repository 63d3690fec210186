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
    /// An outside-line prefix that is only inferred, and so recognises nothing.
    sent_prefix: String,
    /// Those of `numbers` that include the outside-line prefix, because without it they are
    /// extensions.
    prefixed: Vec<String>,
    present: Country,
    home: Country,
    guessed: Vec<Country>,
}

/// A country's numbers, the main one first. It is empty for a country that is not known.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
struct Country(Vec<(&'static str, ServiceKind)>);

impl Country {
    fn new(code: Option<&str>) -> Self {
        Self(code.into_iter().flat_map(table::numbers).collect())
    }

    fn is_known(&self) -> bool {
        !self.0.is_empty()
    }

    fn has(&self, number: &str) -> bool {
        self.0.iter().any(|each| each.0 == number)
    }

    /// The main number, if it reaches every service. Japan's reaches the police alone.
    fn number_for_all_services(&self) -> Option<&'static str> {
        self.0.first().filter(|main| main.1 == ServiceKind::General).map(|main| main.0)
    }

    /// What a visitor would have dialled for this service, had they known the country.
    fn number_for(&self, kind: ServiceKind) -> Option<&'static str> {
        let serves = |each: &&(_, ServiceKind)| kind == ServiceKind::General || each.1 == kind;
        self.number_for_all_services().or_else(|| Some(self.0.iter().find(serves)?.0))
    }

    /// As in North America, where 112 is an ordinary extension in many offices.
    fn has_911_in_place_of_112(&self) -> bool {
        self.has("911") && !self.has("112")
    }
}

/// The digits that may be sent for an emergency number, best first.
#[derive(Debug, Default)]
pub(crate) struct Fallbacks {
    /// What was dialled and, for a visitor, the number of the country that they are in.
    pub own: Vec<String>,
    /// General emergency numbers that the caller did not dial. Any of them may be an extension
    /// here.
    pub other: Vec<String>,
}

impl EmergencyNumbers {
    /// The numbers of two countries, by ISO 3166 code, with 112 and 911. Where the countries give
    /// one number different meanings, the present one decides.
    pub fn new(present: Option<&str>, home: Option<&str>) -> Self {
        let (present, home) = (Country::new(present), Country::new(home));
        let universal = UNIVERSAL.map(|number| (number, ServiceKind::General));
        let listed = [&present.0[..], &home.0, &universal].concat();
        let empty = Self {
            numbers: Vec::new(),
            prefix: String::new(),
            sent_prefix: String::new(),
            prefixed: Vec::new(),
            present,
            home,
            guessed: Vec::new(),
        };
        listed.into_iter().fold(empty, |all, (number, kind)| all.with_number(number, kind.into()))
    }

    /// Also recognises the numbers of a country that is only guessed, as from the time zone. None
    /// of them is ever sent unless it was dialled, and the guess voids no exemption. While the
    /// present country is unknown, the first guess gives the
    /// [general number](Self::general_number).
    #[must_use]
    pub fn with_guessed_country(mut self, code: &str) -> Self {
        let country = Country::new(Some(code));
        for (number, kind) in &country.0 {
            self = self.with_number(number, (*kind).into());
        }
        if !self.present.is_known() && self.guessed.is_empty() {
            self.numbers.sort_by_key(|(number, _)| {
                country.0.iter().position(|each| each.0 == number).unwrap_or(usize::MAX)
            });
        }
        self.guessed.extend(Some(country).filter(Country::is_known));
        self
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

    /// Also sends each number after this prefix, where none is [set](Self::with_prefix). It is for
    /// a prefix that is only inferred, and makes nothing that is dialled an emergency number.
    #[must_use]
    pub fn with_sent_prefix(mut self, prefix: &str) -> Self {
        self.sent_prefix = normalise(prefix);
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
        if UNIVERSAL.contains(&number.as_str()) && !self.is_foreign(&number) {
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

    /// The numbers to try for `dialled`, each with and without the outside-line prefix.
    pub(crate) fn fallbacks(&self, dialled: &str) -> Fallbacks {
        let has_prefix =
            self.service_of(dialled).is_none() || self.prefixed.iter().any(|each| each == dialled);
        let bare = dialled.strip_prefix(&self.prefix).filter(|_| has_prefix).unwrap_or(dialled);
        let is_visitors = !self.present.has(bare)
            && (UNIVERSAL.contains(&bare)
                || self.guessed.iter().chain([&self.home]).any(|country| country.has(bare)));
        let kind = self.service_of(bare).map_or(ServiceKind::General, Service::kind);
        let local = self.present.number_for(kind).filter(|_| is_visitors);
        let general = self.known_country().and_then(Country::number_for_all_services);
        let unasked = general.into_iter().chain(UNIVERSAL);
        let unasked = unasked.filter(|number| *number != "112" || self.may_try_112());

        let mut own = vec![dialled.to_owned()];
        for form in [bare].into_iter().chain(local).flat_map(|number| self.forms_of(number)) {
            // Someone who dials 9-112 in a US office has not asked for the desk at 112.
            if !own.contains(&form) && (form != "112" || self.may_try_112()) {
                own.push(form);
            }
        }
        let mut other = Vec::new();
        for form in unasked.flat_map(|number| self.forms_of(number)) {
            if !own.contains(&form) && !other.contains(&form) {
                other.push(form);
            }
        }
        Fallbacks { own, other }
    }

    /// A number without and with the outside-line prefix, less the forms that are exempt.
    fn forms_of(&self, number: &str) -> impl Iterator<Item = String> {
        let is_emergency = |form: &String| self.recognise(form).is_some();
        let bare = Some(number.to_owned()).filter(is_emergency);
        let prefixed = match self.prefix.is_empty() {
            true => bare.as_ref().map(|bare| format!("{}{bare}", self.sent_prefix)),
            false => Some(format!("{}{number}", self.prefix)).filter(is_emergency),
        };
        bare.into_iter().chain(prefixed)
    }

    /// Where the caller is known to be, or else where they have said that they live.
    fn known_country(&self) -> Option<&Country> {
        [&self.present, &self.home].into_iter().find(|country| country.is_known())
    }

    /// Whether the caller is known to be outside the countries where 112 may be an extension.
    fn may_try_112(&self) -> bool {
        let doubts =
            !self.present.is_known() && self.guessed.iter().any(Country::has_911_in_place_of_112);
        !doubts && self.known_country().is_some_and(|country| !country.has_911_in_place_of_112())
    }

    /// Whether 112 or 911 may be an extension, since no country here is known to use it.
    fn is_foreign(&self, number: &str) -> bool {
        match self.known_country() {
            Some(_) => !self.present.has(number) && !self.home.has(number),
            None => self.guessed.iter().any(|country| !country.has(number)),
        }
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

    /// `dialled` less any outside-line prefix, if it is a number of the country that gives the
    /// [general number](Self::general_number). Any other phone there can call it.
    pub fn local_form(&self, dialled: &str) -> Option<&'static str> {
        let mut countries =
            [&self.present].into_iter().chain(self.guessed.first()).chain([&self.home]);
        let here = countries.find(|country| country.is_known())?;
        let listed = |digits: &str| here.0.iter().map(|each| each.0).find(|each| *each == digits);
        let (digits, _) = self.recognise(dialled)?;
        listed(&digits).or_else(|| listed(digits.strip_prefix(&self.prefix)?))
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

    fn list(numbers: &EmergencyNumbers, dialled: &str) -> String {
        let Fallbacks { own, other } = numbers.fallbacks(dialled);
        format!("{} / {}", own.join(" "), other.join(" "))
    }

    #[test]
    fn fallbacks_have_both_forms_and_never_an_extension() {
        let austria = EmergencyNumbers::new(Some("AT"), None).with_prefix("0");
        assert_eq!(list(&austria, "144"), "144 0144 / 112 0112 911 0911");
        assert_eq!(list(&austria.without("911"), "0112"), "0112 112 / 0911");
        let america = EmergencyNumbers::new(Some("US"), None).with_prefix("9");
        assert_eq!(list(&america, "9911"), "9911 911 / ");
        assert_eq!(list(&america, "911"), "911 9911 / ");
        assert_eq!(list(&america, "9112"), "9112 911 9911 / ");
        assert_eq!(list(&america.without("112"), "9112"), "9112 911 9911 / ");
    }

    #[test]
    fn only_a_visitors_number_or_one_for_all_services_leads_to_other_digits() {
        for (present, home, dialled, expected) in [
            (Some("US"), Some("DE"), "112", "112 911 / "),
            (Some("US"), Some("DE"), "110", "110 911 / "),
            (Some("DE"), Some("US"), "911", "911 112 / "),
            (Some("GB"), None, "112", "112 / 999 911"),
            (Some("JP"), None, "119", "119 / 112 911"),
            (Some("JP"), None, "911", "911 110 / 112"),
            (Some("CN"), Some("AT"), "144", "144 120 / 112 911"),
            (None, Some("CA"), "112", "112 / 911"),
            (None, Some("MX"), "911", "911 / "),
            (None, None, "911", "911 / "),
            (None, None, "112", "112 / 911"),
        ] {
            let numbers = EmergencyNumbers::new(present, home);
            assert_eq!(list(&numbers, dialled), expected, "{present:?} {home:?}");
        }
    }

    #[test]
    fn a_guessed_country_is_recognised_but_supplies_no_fallback_and_voids_no_exemption() {
        let guessed = EmergencyNumbers::default().with_guessed_country("GB");
        assert_eq!((kind(&guessed, "999").is_some(), guessed.general_number()), (true, "999"));
        assert_eq!(list(&guessed, "911"), "911 / ");
        let at_home = EmergencyNumbers::new(None, Some("US")).with_guessed_country("DE");
        assert_eq!((kind(&at_home, "110").is_some(), at_home.general_number()), (true, "112"));
        assert_eq!(kind(&at_home.without("112"), "112"), None);
        let abroad = EmergencyNumbers::new(None, Some("DE")).with_guessed_country("US");
        assert_eq!(list(&abroad, "911"), "911 / ");
        let office = EmergencyNumbers::default().with_guessed_country("US").without("112");
        assert_eq!(kind(&office, "112"), None);
    }

    #[test]
    fn an_inferred_prefix_is_sent_but_recognises_nothing() {
        let numbers = EmergencyNumbers::new(Some("US"), None).with_sent_prefix("9");
        assert_eq!((list(&numbers, "911").as_str(), kind(&numbers, "9911")), ("911 9911 / ", None));
    }
}
