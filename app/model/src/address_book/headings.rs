//! What the headings of a CSV file mean, in seven languages.

use super::labels::label_for;
use crate::text::fold;

pub(super) enum Column {
    FullName,
    /// With its place in the spoken name.
    NamePart(usize),
    Organisation,
    /// `group` pairs it with a label, as `phone 1`.
    Number {
        label: String,
        group: String,
    },
    /// Google's description of the number of the same group.
    Label {
        group: String,
    },
    Other,
}

// These lists are of whole headings, with no accents, spaces or marks.
const FULL_NAMES: &str = "name fullname displayname contact kontakt naam volledigenaam weergavenaam nomcomplet \
    nomaffiche anzeigename vollstandigername nombrecompleto nomecompleto nominativo employee person mitarbeiter";
const NAME_PARTS: [&str; 3] = [
    "firstname givenname forename first vorname prenom nombre nome primeironome nomeproprio voornaam",
    "middlename additionalname weiterevornamen deuxiemeprenom segundonombre segundonome nomedomeio secondonome \
     tussenvoegsel middelstenaam",
    "lastname familyname surname last nachname familienname nom nomdefamille apellidos apellido sobrenome apelido \
     cognome achternaam",
];
const ORGANISATIONS: &str = "company companyname organization organisation organizationname organization1name firma \
    unternehmen societe entreprise organizacion compania empresa organizacao societa azienda bedrijf";
const NUMBERS: &str = "number no nr nummer numero extension ext sip sipaddress sipuri callback ruckmeldung rappel isdn rnis rdsi \
    particular otro devoluciondellamada radiotelefono";

/// Whose name it is, in `Staff Name`.
const NAMED: &str = "staff employee contact customer client person user member full display entry";
/// Beside a word for "number", these make it a telephone's.
const NUMBERED: &str =
    "contact direct office work home business main sip extension centralita ayudante contacto";
const PHONE_WORDS: &str = "tel cell gsm handy ddi voip tlf tfno portable durchwahl ramal";
const PHONE_STEMS: &str = "phone telefon telefoon mobil mobiel movil telemovel celular cellulare fax telecopie rufnummer \
    pager localizador radiomessagerie";

fn lists(list: &str, word: &str) -> bool {
    list.split_whitespace().any(|each| each == word)
}

pub(super) fn column(heading: &str) -> Column {
    let heading = fold(heading);
    let words: Vec<_> =
        heading.split(|c: char| !c.is_alphanumeric()).filter(|it| !it.is_empty()).collect();
    let whole = words.concat();
    let has_word =
        |list| words.iter().any(|word| lists(list, word.trim_end_matches(char::is_numeric)));
    let has_stem = |list: &str| list.split_whitespace().any(|stem| whole.contains(stem));
    let group = words.iter().filter(|word| !lists("label type value", word)).copied().collect();
    let names_someone =
        |it: Option<&str>| it.is_some_and(|who| lists(NAMED, who.trim_end_matches('s')));
    if let Some(place) = NAME_PARTS.iter().position(|list| lists(list, &whole)) {
        Column::NamePart(place)
    } else if lists(FULL_NAMES, &whole) || names_someone(whole.strip_suffix("name")) {
        Column::FullName
    } else if lists(ORGANISATIONS, &whole) {
        Column::Organisation
    } else if has_stem("phonetic yomi mail") || has_word("model carrier provider") {
        Column::Other
    } else if has_stem("phone") && has_stem("label type") {
        Column::Label { group }
    } else if has_stem(PHONE_STEMS)
        || has_word(PHONE_WORDS)
        || lists(NUMBERS, &whole)
        || has_stem(NUMBERED) && (has_word("no nr line numero") || has_stem("number nummer"))
    {
        Column::Number { label: label_for(&heading), group }
    } else {
        Column::Other
    }
}
